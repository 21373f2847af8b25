import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.curves.loft import loft_curves
from geomcore.ops.deform.transform import rotation
from tests import oracle
from tests.outlines import assert_solid, curves, ring, ring_area, square


@pytest.mark.parametrize("ways", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize("shift", [0, 3])
def test_two_rings_make_a_frustum_wherever_they_start_and_however_they_run(ways, shift):
    top = np.roll(ring(1, 7, (4, 3, 0)), shift, axis=0)
    mesh, side, start, end = loft_curves(curves(ring(2, 7)[:: ways[0]], top[:: ways[1]]))
    assert_solid(mesh, ring_area(1, 7) * (4 + 2 + 1))
    assert (side.sum(), start.sum(), end.sum()) == (7, 1, 1)


def test_a_curve_with_fewer_points_keeps_its_corners_and_blends_its_values():
    corners = square(2, (0, 3, 0))
    steps = np.roll(corners, -1, axis=0) - corners
    dense = np.stack([corners + steps * k / 3 for k in range(3)], axis=1).reshape(-1, 3)
    mesh = loft_curves(curves(square(2), np.roll(dense, 5, axis=0))).mesh
    assert_solid(mesh, 12)
    assert np.allclose(mesh.attribute("place").values, mesh.positions)


def test_a_curve_of_no_size_is_a_tip():
    mesh = loft_curves(curves(square(2), square(0, (0, 3, 0)))).mesh
    assert_solid(mesh, 4)
    assert oracle.counts(mesh) == (5, 8, 5)


@pytest.mark.parametrize("count", [3, 4, 12])
def test_a_closed_loft_is_a_ring(count):
    section = square(1, (4, 0, 0)) @ rotation((90, 0, 0)).T
    turns = [rotation((0, 360 * i / count, 0)).T for i in range(count)]
    loops = [np.roll(section, i, axis=0)[:: (-1) ** i] @ turn for i, turn in enumerate(turns)]
    mesh = loft_curves(curves(*loops), closed=True).mesh
    assert_solid(mesh, ring_area(4.5, count) - ring_area(3.5, count))
    assert oracle.uv_area(mesh) == pytest.approx(1)


def test_rings_that_go_up_and_back_down_make_a_cup():
    loops = [square(size, (0, y, 0)) for size, y in ((4, 0), (4, 3), (2, 3), (2, 1))]
    assert_solid(loft_curves(curves(*loops)).mesh, 48 - 8)


def test_open_curves_make_a_sheet_that_crosses_only_if_not_aligned():
    lines = curves([(0, 0, 0), (4, 0, 0)], [(4, 0, 2), (2, 0, 2), (0, 0, 2)], closed=False)
    assert oracle.area(loft_curves(lines).mesh) == pytest.approx(8)
    assert oracle.area(loft_curves(lines, align=False).mesh) == pytest.approx(0)


def test_too_few_or_mixed_curves_are_refused():
    with pytest.raises(MeshloomError, match="at least 2 curves"):
        loft_curves(curves(square(1)))
    with pytest.raises(MeshloomError, match="curve 1 is open and curve 0 is closed"):
        loft_curves(curves(square(1), square(2)).with_curves([[0, 1, 2, 0], [4, 5]]))


def test_u_follows_the_mean_length_of_each_column_over_very_many_rings():
    widths = np.linspace(1, 5, 9001)
    rings = [[(0, y, 0), (0, y, 1), (w, y, 1), (w, y, 0)] for y, w in enumerate(widths)]
    mesh = loft_curves(curves(*np.array(rings)), caps=False, align=False).mesh
    us = np.unique(mesh.attribute("uv").values[:, 0].round(5))
    assert us == pytest.approx(np.array([0, 1, 4, 5, 8]) / 8)
