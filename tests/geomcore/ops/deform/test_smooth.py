import numpy as np
import pytest

from geomcore.mesh.join import join_meshes
from geomcore.ops.deform.smooth import smooth_points
from geomcore.ops.deform.transform import transform_points
from tests import oracle, shapes


def test_each_iteration_moves_a_share_of_the_way_to_the_neighbours():
    # The mean of a box corner's neighbours is a third of the corner.
    box = shapes.box()
    assert np.allclose(smooth_points(box, True, 3, 0.5).positions, box.positions * (2 / 3) ** 3)


def test_only_selected_points_move():
    box, chosen = shapes.box(), np.arange(8) == 0
    result = smooth_points(box, chosen, 1, 1.0)
    assert np.allclose(result.positions, box.positions / np.where(chosen, 3, 1)[:, None])


def test_a_border_is_pinned_or_else_smoothed_as_a_curve():
    sheet = shapes.sheet()
    inner = np.abs(sheet.positions).max(axis=1) < 1
    bumpy = sheet.with_positions(sheet.positions + np.outer(inner, (0, 1, 0)))
    assert np.allclose(smooth_points(bumpy, True, 40, 1.0).positions, sheet.positions)
    loose = smooth_points(bumpy, True, 2, pin_borders=False)
    assert not loose.positions[~inner, 1].any()
    assert oracle.area(loose) < oracle.area(bumpy)


@pytest.mark.parametrize("iterations", [1, 100])
def test_every_solid_keeps_its_own_volume(solid, iterations):
    both = join_meshes([solid, transform_points(shapes.box(), translate=(9, 0, 0))])
    result = smooth_points(both, True, iterations, 1.0, keep_volume=True)
    assert oracle.volume(result) == pytest.approx(oracle.volume(solid) + 1)
    assert np.allclose(result.positions[-8:], both.positions[-8:])


def test_keeping_volume_still_removes_noise():
    torus = shapes.torus(24, 12)
    noise = np.random.default_rng(0).normal(0, 0.03, torus.positions.shape)
    noisy = torus.with_positions(torus.positions + noise)
    x, y, z = smooth_points(noisy, True, 10, keep_volume=True).positions.T
    assert np.hypot(np.hypot(x, z) - 2, y).std() < 0.02
