import json

import numpy as np
import pytest

from geomcore import MeshloomWarning
from geomcore.mesh.join import join_meshes
from geomcore.query import measure
from nodes import Graph, Link, NodeError, evaluate, load_graph, save_graph
from nodes.fields.fields import compute
from nodes.fields.stored_selection import describe_pick, make_pick, pick_field
from tests import oracle, shapes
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
