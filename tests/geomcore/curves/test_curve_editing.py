import math

import numpy as np
import pytest

from geomcore.curves.fillet import fillet_curves
from geomcore.curves.from_edges import edges_to_curves
from geomcore.curves.resampling import (
    resample_by_count,
    resample_by_length,
    reverse_curves,
    trim_curves,
)
from geomcore.mesh.join import join_meshes
from tests import oracle, shapes
from tests.wiring import field_values


def test_resampling_spaces_points_along_the_curve_and_blends_their_values():
    mesh = resample_by_count(shapes.decorated(shapes.elbow()), 4)
    assert np.allclose(mesh.positions, [(1, 0, 0), (2, 1, 0), (2, 2, 1), (2, 2, 3)])
    oracle.assert_places_follow(mesh)


@pytest.mark.parametrize(("length", "sizes"), [(1, [7, 9]), (0.99, [8, 10]), (99, [2, 4])])
def test_no_step_is_longer_than_asked(length, sizes):
    mesh = resample_by_length(join_meshes([shapes.elbow(), shapes.outline()]), length)
    assert list(map(len, mesh.curves())) == sizes


def test_faces_stay_when_the_curves_on_them_are_redrawn():
    mesh = resample_by_count(shapes.box_with_curves(), 5)
    assert (oracle.volume(mesh), mesh.point_count) == (pytest.approx(1), 18)


@pytest.mark.parametrize(
    ("make", "arguments", "expected"),
    [
        (shapes.elbow, (0.25, 0.5), [(2, 0.5, 0), (2, 2, 0)]),
        (shapes.elbow, (1, 4, "distance"), [(2, 0, 0), (2, 2, 0), (2, 2, 1)]),
        (shapes.elbow, (4, 1, "from_ends"), [(2, 2, 1), (2, 2, 2)]),
        (shapes.elbow, (0.6, 0.4), []),
        (shapes.outline, (5, 5, "from_ends"), []),
        (shapes.outline, (7, 1, "distance"), [(0, 0, 1), (1, 0, 1), (1, 0, 0)]),
        (shapes.outline, (7, 0, "distance"), [(0, 0, 1), (1, 0, 1)]),
        (shapes.outline, (8, 1, "distance"), [(1, 0, 1), (1, 0, 0)]),
        (shapes.outline, (0.625, 1), [(-1, 0, 0), (-1, 0, 1), (1, 0, 1)]),
    ],
)
def test_trimming_keeps_a_stretch(make, arguments, expected):
    mesh = trim_curves(make(), *arguments)
    assert mesh.positions.tolist() == list(map(list, expected))
    assert mesh.curves() == [list(range(len(expected)))] * bool(expected)


def test_trimming_nothing_leaves_a_curve_closed():
    assert trim_curves(shapes.outline_with_hole(), 0, 1).curves()[0] == [0, 1, 2, 3, 0]


def test_only_curves_with_a_selected_point_are_reversed():
    mesh = reverse_curves(shapes.outline_with_hole(), np.arange(8) == 6)
    assert mesh.curves() == [[0, 1, 2, 3, 0], [4, 5, 6, 7, 4]]


def test_each_fillet_has_its_own_radius():
    radii = np.array([0.5, 1.2, 0.3, 0.7])
    mesh, made = fillet_curves(shapes.outline(), np.arange(4) < 3, radii, 3)
    assert oracle.enclosed_areas(mesh) == pytest.approx([4 - (radii[:3] ** 2).sum() / 4])
    assert made.tolist() == [True] * 12 + [False]


def test_fillets_that_are_too_large_meet_in_the_inscribed_circle():
    mesh = fillet_curves(shapes.outline(), True, 50, 4).mesh
    assert np.linalg.norm(mesh.positions, axis=1) == pytest.approx([1] * 16)


def test_a_fillet_in_space_saves_the_difference_of_corner_and_arc():
    mesh = fillet_curves(shapes.elbow(), True, 0.5, 200).mesh
    assert oracle.curve_lengths(mesh) == pytest.approx([6 - 2 * (1 - math.pi / 4)], 1e-5)


def test_borders_become_closed_curves_that_run_as_the_faces_do():
    sheet = shapes.decorated(shapes.sheet())
    mesh = edges_to_curves(sheet, sheet.topology.edge_uses == 1)
    assert (oracle.enclosed_areas(mesh), mesh.point_count) == ([9], 12)
    oracle.assert_places_follow(mesh)


def test_curves_end_where_edges_branch():
    assert oracle.curve_lengths(edges_to_curves(shapes.box(), True)) == [1] * 12


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("factor", [0, 0, 1 / 6, 0.5, 1]),
        ("distance", [0, 0, 1, 3, 6]),
        ("curve", [-1, 0, 0, 0, 0]),
        ("length", [0, 6, 6, 6, 6]),
        ("tangent", [(0, 0, 0), (1, 0, 0), (0.7071, 0.7071, 0), (0, 0.7071, 0.7071), (0, 0, 1)]),
    ],
)
def test_the_field_says_where_a_point_is_on_its_curve(output, expected):
    mesh = shapes.curve([(5, 5, 5), *shapes.elbow().positions]).with_curves([[1, 2, 3, 4]])
    assert np.allclose(field_values(mesh, "point", "along_curve", output), expected, atol=1e-4)
