import json

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError, MeshloomWarning
from geomcore.errors import collect_warnings
from geomcore.mesh.join import join_meshes
from geomcore.query import measure
from geomcore.scene.instances import InstanceGroup, from_groups
from nodes import Graph, Link, NodeError, evaluate, load_graph, save_graph
from nodes.fields.fields import compute
from nodes.picks.value import describe_pick
from nodes.picks.version_1 import pick_field
from tests import oracle, shapes
from tests.version_1_picks import make_pick
from tests.wiring import chain

#: The top of a box, the edge of the top at +X, and the corner at +X, +Y and +Z.
DIRECTIONS = {"face": (0, 1, 0), "edge": (1, 1, 0), "point": (1, 1, 1)}


def pick_on_box(domain):
    box = shapes.box()
    return make_pick(box, domain, [(measure.centres(box, domain) @ DIRECTIONS[domain]).argmax()])


def taken(pick, mesh):
    return compute(pick_field(pick), mesh, pick["pick"]["domain"])


def changed_box(size=1, divisions=1, levels=0, ahead=None):
    graph = chain(
        ("a", "box", {"size": size, "divisions": divisions}), ("b", "subdivide", {"levels": levels})
    )
    return join_meshes([*([ahead] if ahead else []), evaluate(graph)])


FAR_BOX = shapes.box().with_positions(shapes.box().positions + np.array([4, 0, 0]))


@pytest.mark.parametrize("domain", DIRECTIONS)
@pytest.mark.parametrize(
    "change",
    [
        {"size": [5, 0.01, 2]},
        {"divisions": 3},
        {"divisions": 4, "size": [1, 9, 3]},
        {"levels": 1},
        {"levels": 3},
        {"levels": 1, "divisions": 2, "size": [2, 1, 3]},
        {"ahead": FAR_BOX},
        {"ahead": shapes.torus()},
        {"ahead": FAR_BOX, "size": 2, "levels": 2},
    ],
    ids=str,
)
def test_a_pick_on_a_box_is_found_again(domain, change):
    mesh = changed_box(**change)
    flags = taken(pick_on_box(domain), mesh)
    cuts = change.get("divisions", 1) * 2 ** change.get("levels", 0)
    assert flags.sum() == {"face": cuts**2, "edge": cuts, "point": 1}[domain]
    assert np.flatnonzero(flags)[0] >= (change["ahead"].count(domain) if "ahead" in change else 0)
    # Whatever is taken lies as far along the picked axes as along any.
    places = measure.centres(mesh, domain)[flags] / change.get("size", 1)
    along = places[:, np.array(DIRECTIONS[domain], bool)]
    assert np.allclose(along, np.abs(places).max(axis=1, keepdims=True))


def test_the_top_is_still_what_rises_after_saving(tmp_path):
    graph = chain(("a", "box", {}), ("up", "extrude", {"selection": pick_on_box("face")}))
    save_graph(graph, tmp_path / "a.mloom")
    graph = (
        load_graph(tmp_path / "a.mloom")
        .with_input("a", "divisions", 5)
        .with_input("a", "size", [2, 1, 3])
    )
    assert oracle.volume(evaluate(graph)) == pytest.approx(12)
    assert describe_pick(graph.nodes["up"].inputs["selection"]) == "1 picked face"


def test_numbers_hold_through_any_deformation(any_mesh):
    for domain in DIRECTIONS:
        chosen = shapes.some(any_mesh.count(domain), 1)
        pick = make_pick(any_mesh, domain, np.flatnonzero(chosen))
        bent = any_mesh.with_positions(np.sin(any_mesh.positions[:, ::-1] * 3) + 7)
        assert np.array_equal(taken(pick, bent), chosen)


def test_islands_that_swap_places_in_a_join_keep_their_picks():
    pick = make_pick(join_meshes([shapes.box(), FAR_BOX]), "face", [2])
    assert np.flatnonzero(taken(pick, join_meshes([FAR_BOX, shapes.box()]))).tolist() == [8]


@pytest.mark.parametrize(
    ("domain", "element", "mesh"),
    [
        ("face", 0, shapes.primitives.grid(2, 2, 3, 3)),
        ("point", 4, shapes.primitives.grid(2, 2, 3, 3)),
        ("edge", 1, shapes.primitives.grid(2, 2, 1, 1)),
        ("face", 0, join_meshes([shapes.primitives.grid(2, 2, 2, 2)] * 2)),
        ("face", 0, shapes.empty()),
    ],
)
def test_a_doubtful_match_warns(domain, element, mesh):
    with pytest.warns(MeshloomWarning, match="may not be"):
        taken(make_pick(shapes.primitives.grid(2, 2, 2, 2), domain, [element]), mesh)


@pytest.mark.usefixtures("compiled")
def test_a_large_pick_stays_small_and_is_roughly_found():
    sheet, finer = (shapes.primitives.grid(2, 2, n, n) for n in (200, 300))
    pick = make_pick(sheet, "face", np.flatnonzero(measure.centres(sheet, "face")[:, 0] > 0))
    assert len(json.dumps(pick)) < 60_000
    with pytest.warns(MeshloomWarning):
        flags = taken(pick, finer)
    assert (flags == (measure.centres(finer, "face")[:, 0] > 0)).mean() > 0.99


@pytest.mark.parametrize("key", ["domain", "parts", "islands"])
def test_a_damaged_pick_is_an_error_on_its_node(key):
    pick = pick_on_box("face")
    del pick["pick"][key]
    with pytest.raises(NodeError, match=r"'up'.*damaged"):
        evaluate(
            Graph()
            .with_node("a", "box")
            .with_node("up", "extrude", mesh=Link("a"), selection=pick)
            .with_output(Link("up"))
        )


def rows(*places, turns=None):
    """Copies of a triangle, a group for each list of places along X."""
    triangle = Mesh.from_faces([[0, 0, 0], [1, 0, 0], [0, 1, 0]], [[0, 1, 2]])
    groups = []
    for xs in places:
        matrices = np.tile(np.eye(3, 4), (len(xs), 1, 1))
        matrices[:, 0, 3] = xs
        if turns:
            cos, sin = (f(2 * np.pi * np.arange(turns) / turns) for f in (np.cos, np.sin))
            matrices[:, :2, :2] = np.transpose([[cos, -sin], [sin, cos]], (2, 0, 1))
        groups.append(InstanceGroup(triangle, matrices))
    return from_groups(groups)


ROW = [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("before", "picked", "after", "found", "sure"),
    [
        (rows(ROW), [2], rows([0, 2, 4, 6, 8]), [2], True),
        (rows(ROW), [2, 4], rows([*ROW, 5, 6]), [2, 4], True),
        (rows(ROW), [2, 4], rows(ROW[1:]), [1, 3], True),
        (rows(ROW), [2], rows([20, 21], ROW), [4], True),
        (rows(ROW, [20, 21]), [2, 6], rows([20, 21], ROW), [1, 4], True),
        (rows(ROW, ROW), [7], rows(ROW, np.add(ROW, 9)), [7], True),
        (rows([0] * 6, turns=6), [2], rows([0] * 12, turns=12), [4], True),
        (rows(range(3000)), range(2000), rows(range(3001)), list(range(2000)), True),
        (rows(ROW), [2], rows([0, 1, 2.6, 4]), [2], False),
        (rows(ROW), [4], rows([10, 20, 30]), [2], False),
        (rows([0, 1, 3, 4]), [2], rows([0, 3, 3.5, 4]), [2], False),
        (rows(ROW), [2], Mesh.empty(), [], False),
    ],
)
def test_picked_copies_are_found_again(before, picked, after, found, sure):
    field = pick_field(json.loads(json.dumps(make_pick(before, "instance", picked))))
    assert np.flatnonzero(compute(field, before, "instance")).tolist() == list(picked)
    with collect_warnings() as warnings:
        assert np.flatnonzero(compute(field, after, "instance")).tolist() == found
    assert ["picked instance" in text for text in warnings] == [True] * (not sure)


def test_a_pick_of_copies_is_refused_on_faces():
    with pytest.raises(MeshloomError, match="where the domain is 'instance'"):
        compute(pick_field(make_pick(rows(ROW), "instance", [1])), rows(ROW), "face")
