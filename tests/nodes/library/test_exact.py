"""Project, Patch, Classify and Cut Curves."""

from math import pi, sin

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geomcore import Mesh, MeshloomError
from geomcore.errors import collect_warnings
from geomcore.exact import Cylinder, Plane, Sphere
from geomcore.exact.classify import classify_points
from geomcore.exact.cutting import cut_curves
from geomcore.exact.patch_from_curves import span_curves
from geomcore.mesh.join import join_meshes
from geomcore.runtime.kernel import forced
from nodes import Expr, Link, evaluate
from tests import oracle, shapes
from tests.wiring import chain, field_values, from_parameter

BOX = shapes.box()
SQUARE = shapes.flat([(0, 0), (2, 0), (2, 2), (0, 2)])
ORIGIN, UP = (0, 0, 0), (0, 1, 0)


def curve(*points, closed=False):
    return Mesh.from_faces(points, []).with_curves([[*range(len(points)), *[0] * closed]])


def run(mesh, node_type, **inputs):
    return evaluate(chain(("it", node_type, inputs), graph=from_parameter()), {"mesh": mesh})


def paths(mesh):
    return [(mesh.positions[points].round(9) + 0).tolist() for points in mesh.curves()]


def test_project_moves_the_selected_points():
    assert_allclose(run(BOX, "project", radius=3**0.5).positions, BOX.positions * 2)
    flat = run(BOX, "project", shape="plane", selection=Expr("position.y > 0"), factor=0.5)
    assert set(flat.positions[:, 1]) == {-0.5, 0.25}


@pytest.mark.parametrize("sides", [5, 32])
def test_three_patches_weld_into_a_capped_cylinder(sides):
    graph = chain(
        ("low", "circle", {"segments": sides}),
        ("high", "transform", {"translate": (0, 2, 0)}),
        ("rims", "join", {"mesh_2": Link("low")}),
        ("wall", "patch", {"shape": "cylinder"}),
        ("lid", "patch", {"mesh": Link("high")}),
        ("base", "patch", {"mesh": Link("low"), "flip": True}),
        ("all", "join", {"mesh_2": Link("lid"), "mesh_3": Link("wall")}),
        ("can", "weld", {"distance": 0}),
    )
    mesh = evaluate(graph)
    assert oracle.border_count(mesh) == 0
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(sides * sin(2 * pi / sides))
    assert sorted(map(len, mesh.faces()))[:-2] == [4] * (mesh.face_count - 2)


@pytest.mark.parametrize(("other_side", "height"), [(False, 0.4), (True, 1.6)])
def test_a_circle_cuts_a_cap_from_a_sphere(other_side, height):
    inputs = {"shape": "sphere", "centre": (0, -0.6, 0), "other_side": other_side}
    graph = chain(("rim", "circle", {"radius": 0.8, "segments": 64}), ("cap", "patch", inputs))
    mesh = evaluate(graph)
    assert oracle.area(mesh) == pytest.approx(2 * pi * height, rel=0.005)
    assert oracle.border_count(mesh) == 64


def test_a_shallow_dome_still_bulges():
    inputs = {"shape": "sphere", "centre": (0, -60, 0), "radius": 61}
    mesh = evaluate(chain(("rim", "circle", {"radius": 11}), ("dome", "patch", inputs)))
    assert mesh.positions[:, 1].max() == pytest.approx(1)
    assert (oracle.border_count(mesh), oracle.euler(mesh)) == (32, 1)


def test_open_curves_connect_in_any_order_and_values_are_carried():
    border = join_meshes([curve((1, 0, 0), UP, (0, 0, 1)), curve((1, 0, 0), (0, 0, 1))])
    mesh = run(border.with_attribute("heat", "point", [7.0] * 5), "patch", shape="sphere")
    assert oracle.border_count(mesh) == 3
    assert mesh.point_count > 20
    assert (mesh.positions >= 0).all()
    assert set(mesh.attribute("heat").values) == {7}


@pytest.mark.parametrize("seed", range(12))
def test_jagged_borders_are_kept_on_every_surface(seed):
    rng = np.random.default_rng(seed)
    turns, radii = np.arange(40) * pi / 20, rng.uniform(0.2, 1.4, 40)
    star = np.c_[radii * np.cos(turns), radii * np.sin(turns), np.ones(40)]
    rings = [star, star * (0.1, 0.1, 1)]
    for surface in Plane((0, 0, 1), (0, 0, 1)), Sphere(ORIGIN, 1), Cylinder(ORIGIN, UP, 1):
        loops = rings
        if isinstance(surface, Cylinder):
            loops = [np.c_[np.sin(r[:, 0]), r[:, 1], np.cos(r[:, 0])] for r in rings]
        border = join_meshes([curve(*surface.project(loop), closed=True) for loop in loops])
        mesh = span_curves(border, surface).mesh
        assert np.array_equal(mesh.positions[:80], border.positions)
        assert (oracle.border_count(mesh), oracle.euler(mesh)) == (80, 0)
        assert oracle.is_oriented(mesh)
        if isinstance(surface, Plane):
            assert oracle.area(mesh) == pytest.approx(0.99 * oracle.area_vector(star)[2])


@pytest.mark.parametrize(
    ("border", "shape", "message"),
    [
        (BOX, "plane", "Edges To Curves"),
        (curve(ORIGIN, UP, (1, 0, 0)), "plane", r"ends at \(0, 0, 0\)"),
        (curve(ORIGIN, (1, 1, 0), UP, (1, 0, 0), closed=True), "plane", "crosses"),
        (curve(ORIGIN, UP, (0, 2, 0), closed=True), "plane", "crosses"),
        (curve((1, 0, 0), (0, 0, 1), (-1, 0, 0), (0, 0, -1), closed=True), "cylinder", "endless"),
    ],
)
def test_a_bad_border_is_named(border, shape, message):
    with pytest.raises(MeshloomError, match=message):
        run(border, "patch", shape=shape)


def test_a_border_off_the_surface_is_used_with_a_warning():
    with collect_warnings() as warnings:
        span_curves(curve(*2 * np.eye(3), closed=True), Sphere(ORIGIN, 1))
    assert "lies 1 off the sphere" in warnings[0]


def test_classify_gives_three_selections():
    points = Mesh.from_faces([ORIGIN, (0.5, 0.1, 0), (0.5, 0.5, 0.5), UP], [])
    graph = from_parameter().with_node("cube", "box")
    found = [
        field_values(points, "point", "classify", place, graph, target=Link("cube")).tolist()
        for place in ("inside", "boundary", "outside")
    ]
    assert found == [[1, 0, 0, 0], [0, 1, 1, 0], [0, 0, 0, 1]]


@pytest.mark.parametrize("mode", ["interpreted", "compiled"])
def test_overlapping_solids_count_as_one(mode):
    pair = join_meshes([BOX, BOX.with_positions(BOX.positions + 0.25)])
    points = np.random.default_rng(0).uniform(-1, 1, (300, 3))
    within = (np.abs(points) < 0.5).all(axis=1) | (np.abs(points - 0.25) < 0.5).all(axis=1)
    with forced(mode):
        assert np.array_equal(classify_points(pair, points, 0) < 0, within)


@pytest.mark.parametrize("tolerance", [0, 0.1, 5])
def test_many_points_are_placed_by_their_distance_from_a_box(tolerance):
    steps = np.arange(-8, 9) / 8
    points = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    beyond = np.abs(points) - 0.5
    distances = np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(axis=1), 0)
    with forced("compiled"):
        places = classify_points(BOX, points, tolerance)
    assert np.array_equal(places, np.sign(distances) * (np.abs(distances) > tolerance))


def test_faces_and_curves_exclude_their_borders():
    points = np.array([(1, 1, 0), (1, 0, 0), ORIGIN, (2, 0, 0), (1, 1, 0.1)], float)
    assert classify_points(SQUARE, points, 1e-6).tolist() == [-1, 0, 0, 0, 1]
    corner = ORIGIN, (2, 0, 0), (2, 2, 0)
    assert classify_points(curve(*corner), points, 1e-6).tolist() == [1, -1, 0, -1, 1]
    assert classify_points(curve(*corner, closed=True), points, 0).tolist() == [-1] * 4 + [1]
    with pytest.raises(MeshloomError, match="4 open edges"):
        classify_points(SQUARE, points, 0, "solid")


@pytest.mark.parametrize("mode", ["interpreted", "compiled"])
@pytest.mark.parametrize(
    ("points", "cuts"),
    [
        ([(1, 1, -1), (1, 1, 3)], [[1, 1, 0]]),
        ([(0, 1, 1), (1, 1, 0), (2, 1, 1)], [[1, 1, 0]]),
        ([(2, 1, -1), (2, 1, 1)], [[2, 1, 0]]),
        ([(-1, 0.5, 0), (1, 0.5, 0), (3, 0.5, 0)], [[0, 0.5, 0], [2, 0.5, 0]]),
        ([(-1, 0, 0), (3, 0, 0)], [[0, 0, 0], [2, 0, 0]]),
        ([(-1, 1, 0), (1, -1, 0)], [[0, 0, 0]]),
        ([(1, 1, 0), (1, 1, 1)], []),
        ([(3, 1, -1), (3, 1, 1)], []),
    ],
)
def test_curves_are_split_where_they_touch(points, cuts, mode):
    with forced(mode):
        mesh, ends = cut_curves(curve(*points), SQUARE, 1e-6)
    assert [path[-1] for path in paths(mesh)] == [*cuts, list(points[-1])]
    assert [path[0] for path in paths(mesh)] == [list(points[0]), *cuts]
    assert ends.sum() == 2 * len(cuts)


def test_a_closed_curve_is_cut_only_at_the_faces():
    loop = curve(ORIGIN, (2, 0, 0), (0, 2, 0), closed=True)
    loop = join_meshes([loop, loop.with_positions(loop.positions + 5), loop])
    loop = loop.with_attribute("x", "point", loop.positions[:, 0])
    graph = from_parameter().with_node("cube", "box")
    inside, outside = (
        evaluate(
            chain(("it", "cut_curves", {"cutter": Link("cube"), "keep": keep}), graph=graph),
            {"mesh": loop},
        )
        for keep in ("inside", "outside")
    )
    assert paths(inside) == [[[0, 0.5, 0], [0, 0, 0], [0.5, 0, 0]]] * 2
    assert paths(outside)[0] == [[0.5, 0, 0], [2, 0, 0], [0, 2, 0], [0, 0.5, 0]]
    assert outside.topology.curves.closed.tolist() == [False, True, False]
    assert_allclose(outside.attribute("x").values, outside.positions[:, 0])
    within = curve((1, 1, 0), (1.5, 1, 0), (1, 1.5, 0), closed=True)
    assert cut_curves(within, SQUARE, 1e-6).mesh == within
