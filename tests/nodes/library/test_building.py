import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.building.axes import face_axes
from geomcore.errors import collect_warnings
from geomcore.ops.create import primitives
from geomcore.ops.deform.transform import transform_points
from geomcore.ops.extrude.faces import extrude_faces
from geomcore.query import measure
from geomcore.scene.instances import instance_count
from nodes import Expr, Link, evaluate
from nodes.library import building
from tests import oracle, shapes
from tests.wiring import chain, from_parameter

WALL = shapes.flat([(0, 0), (10, 0), (10, 4), (0, 4)])


def run(mesh, kind, **inputs):
    graph = from_parameter().with_parameter("door", "float", default=2)
    return evaluate(chain(("it", kind, inputs), graph=graph), {"mesh": mesh})


def areas(mesh):
    return [np.linalg.norm(oracle.area_vector(mesh.positions[face])) for face in mesh.faces()]


def tags(mesh):
    return mesh.attribute("tag").decoded().tolist()


@pytest.mark.parametrize(
    ("sizes", "widths", "names"),
    [
        ("a: 1, b: ~1, c: ~2", [1, 3, 6], "abc"),
        ("a: 25%, b: ~1, a: max(door, 1) / 2,", [2.5, 6.5, 1], "aba"),
        ("a: 5, b: ~1, c: 15", [2.5, 7.5], "ac"),
        ("a: 3", [3, 7], ["a", ""]),
        ("a: 0, b: position.x, c: ~0.1", [5, 5], "bc"),
    ],
)
def test_sizes(sizes, widths, names):
    mesh = run(WALL, "split_tiles", sizes=sizes)
    assert areas(mesh) == pytest.approx(np.multiply(widths, 4))
    assert tags(mesh) == list(names)
    assert (np.diff(measure.centres(mesh, "face")[:, 0]) > 0).all()


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ("", "there are no sizes"),
        ("a: 1 b: 2", "put a comma"),
        ("1, wall 2", "size 2 .* put a colon"),
        ("a:, 1", "size 1 .* number is missing"),
        ("~5%", "not both"),
        ("a: -1", "size 1 .* must be at least 0"),
        ("a: dor", "did you mean 'door'"),
        ("a b: 1", "one word"),
        ("a: (1, b: 2", "size 1"),
    ],
)
def test_a_mistake_in_the_sizes_is_explained(sizes, message):
    with pytest.raises(MeshloomError, match=message):
        run(WALL, "split_tiles", sizes=sizes)


def test_a_gable_splits_into_a_trapezium_and_a_triangle():
    mesh = run(shapes.flat([(0, 0), (4, 0), (2, 2)]), "split_tiles", axis="up", sizes="1, ~1")
    assert areas(mesh) == pytest.approx([3, 1])


@pytest.mark.parametrize(
    ("outline", "expected"),
    [
        ([(0, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2)], [3, 1, 1]),
        ([(0, 0), (2, 0), (2, 2), (1, 1), (0, 2)], [2, 0.5, 0.5]),
        ([(0, 0), (1, 1), (2, 0), (2, 2), (0, 2)], [0.5, 0.5, 2]),
    ],
)
def test_a_cut_may_pass_through_corners_and_along_sides(outline, expected):
    mesh = run(shapes.flat(outline), "repeat_tiles", axis="up", size=1)
    assert areas(mesh) == pytest.approx(expected)
    assert not mesh.problems()


@pytest.mark.parametrize("size", [0.4, 0.5, 1, 1.5])
def test_a_face_with_a_hole_keeps_its_area(size):
    mesh = run(run(shapes.keyhole(), "repeat_tiles", size=size), "repeat_tiles", axis="up")
    assert oracle.area(mesh) == pytest.approx(8)
    assert oracle.is_oriented(mesh)


@pytest.mark.parametrize("turn", [(0, 0, 0), (90, 30, 0), (10, 20, 30)])
def test_a_solid_stays_solid_and_its_attributes_follow(turn):
    solid = transform_points(extrude_faces(shapes.ell(), True, 1.0)[0], (5, 0, 0), turn, (1, 1, 1))
    mesh = run(shapes.decorated(solid), "repeat_tiles", size=Expr("0.3 + index / 20"), axis="up")
    mesh = run(mesh, "split_tiles", selection=Expr("index % 3 > 0"))
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(3)
    oracle.assert_places_follow(mesh)


def test_repeats_are_counted_and_numbered_both_ways():
    mesh = run(run(WALL, "repeat_tiles", axis="up", size=1.9), "repeat_tiles", size=3, tag="bay")
    assert oracle.counts(mesh) == (12, 17, 6)
    stored = [mesh.attribute(name).values.tolist() for name in ("row", "rows", "column", "columns")]
    assert stored == [[0, 0, 0, 1, 1, 1], [2] * 6, [0, 1, 2] * 2, [3] * 6]
    assert tags(mesh) == ["bay"] * 6
    assert run(WALL, "repeat_tiles", size=100).face_count == 1


def test_a_turned_floor_keeps_axes_along_its_sides():
    floor = transform_points(primitives.grid(1, 5, 1, 1), (0, 0, 0), (0, 30, 0), (1, 1, 1))
    across, up, _ = face_axes(floor)
    assert across[0] == pytest.approx([0.75**0.5, 0, -0.5])
    assert up[0] == pytest.approx([-0.5, 0, -(0.75**0.5)])


@pytest.mark.parametrize(
    ("direction", "normal"),
    [("front", (0, 0, 1)), ("left", (-1, 0, 0)), ("down", (0, -1, 0)), ("back", (0, 0, -1))],
)
def test_routing_by_direction_and_by_tag(direction, normal):
    box = building.tag(building.tag(shapes.box())[0], name="door_1", direction=direction)[0]
    whole, chosen, rest, flags = building.route(box, tags="door*")
    assert measure.face_normals(chosen).tolist() == [list(normal)]
    assert (whole, tags(rest), flags.sum()) == (box, ["wall"] * 5, 1)
    assert building.route(box, tags="wall, door_1", direction="side")[3].sum() == 4


def test_a_misspelt_tag_is_pointed_out():
    with collect_warnings() as messages:
        building.route(building.tag(WALL)[0], tags="wal")
    assert messages == ["no face has the tag 'wal'; did you mean 'wall'?"]


@pytest.mark.parametrize(
    ("fit", "half"),
    [("stretch", (5, 2, 1)), ("contain", (2, 2, 2)), ("unit", (10, 4, 1)), ("centre", (1, 1, 1))],
)
def test_a_module_is_fitted(fit, half):
    copies = building.fit_to_tiles(WALL, primitives.box((2, 2, 2)), fit=fit, offset=3)[1]
    low, high = measure.bounds(copies)
    assert (low + high) / 2 == pytest.approx([5, 2, 3])
    assert (high - low) / 2 == pytest.approx(half)


def test_variants_are_instances_that_face_outward():
    graph = chain(("tiles", "repeat_tiles", {"size": 0.25}), graph=from_parameter())
    graph = graph.with_node("thin", "box", size=(1, 1, 0.1)).with_node("thick", "box", size=3)
    inputs = {"module": Link("thin"), "module_3": Link("thick"), "variant": Expr("column")}
    graph = chain(("it", "fit_to_tiles", inputs | {"keep_tiles": False}), graph=graph)
    mesh = evaluate(graph, {"mesh": shapes.box()})
    assert instance_count(mesh) == 24
    assert oracle.volume(mesh) == pytest.approx(3 * 0.1 + 3 * 3)


def test_a_module_that_lies_flat_is_refused():
    with pytest.raises(MeshloomError, match="has no height"):
        building.fit_to_tiles(WALL, shapes.sheet())
