from collections import namedtuple

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.query.curve_frames import Paths, require_paths
from geomcore.runtime.kernel import forced
from tests import shapes

Frames = namedtuple("Frames", "sides tangents normals")


def frames_along(paths):
    return Frames(np.cross(paths.tangents, paths.normals), paths.tangents, paths.normals)


def test_distances_start_again_on_each_curve():
    points = [(0, 0), (0, 2), (0, 0), (3, 0), (3, 4)]
    paths = Paths.of(shapes.flat(points, [[2, 3, 4]]).with_curves([[0, 1], [2, 3, 4, 2]]))
    assert paths.distances.tolist() == [0, 2, 0, 3, 7]
    assert paths.lengths.tolist() == [2, 12]
    places, shares = paths.locate(np.array([0, 0, 1, 1, 1]), np.array([-1, 2, 0, 4, 12]))
    assert (places.tolist(), shares.tolist()) == ([0, 0, 2, 3, 4], [0, 1, 0, 0.25, 1])


@pytest.mark.parametrize("make", [*shapes.CURVED, shapes.empty])
def test_frames_are_right_handed_unit_axes(make):
    axes = np.stack(frames_along(Paths.of(make())), axis=1)
    assert np.allclose(axes @ axes.transpose(0, 2, 1), np.eye(3))
    assert np.allclose(np.linalg.det(axes), 1)


def test_a_flat_outline_has_normals_up_and_sides_outward():
    paths = Paths.of(shapes.outline())
    frames = frames_along(paths)
    assert np.allclose(frames.normals, (0, 1, 0))
    assert np.allclose(frames.sides, paths.positions / 2**0.5)


def test_on_a_helix_the_frame_falls_behind_frenets_by_the_torsion():
    t = np.linspace(0, 9, 2000)
    paths = Paths.of(shapes.curve(np.stack([np.cos(t), t / 2, -np.sin(t)], 1)))
    frames = frames_along(paths)
    inward = -paths.positions * (1, 0, 1)
    angles = np.unwrap(np.arctan2((inward * frames.sides).sum(1), (inward * frames.normals).sum(1)))
    assert np.allclose(angles - angles[0], 0.5 / 1.25 * paths.distances, atol=2e-3)


def test_the_twist_of_a_closed_curve_is_spread_evenly():
    t = np.arange(600) * 2 * np.pi / 600
    knot = [np.sin(t) + 2 * np.sin(2 * t), np.sin(3 * t), np.cos(t) - 2 * np.cos(2 * t)]
    paths = Paths.of(shapes.curve(np.stack(knot, 1), closed=True))
    sides, _, normals = frames_along(paths)
    twists = (np.roll(normals, -1, 0) * sides - np.roll(sides, -1, 0) * normals).sum(1) / 2
    rates = twists / paths.steps
    assert 0.1 < abs(twists.sum()) <= np.pi
    assert np.allclose(rates, rates.mean(), rtol=0.01)


def test_a_mesh_without_curves_is_told_how_to_get_some():
    with pytest.raises(MeshloomError, match="'profile' has no curves; Edges To Curves"):
        require_paths(shapes.box(), "profile")


def test_distances_in_any_order_are_located():
    paths = Paths.of(shapes.curve(np.arange(40)[:, None] * (2.0, 0, 0)))
    distances = np.random.default_rng(0).uniform(0, 78, 200)
    places, shares = paths.locate(np.zeros(200, int), distances)
    assert np.array_equal(places, distances // 2)
    assert np.allclose(shares, distances % 2 / 2)


def test_curves_that_straddle_chunks_are_each_measured_once():
    count, size = 700, 97
    positions = np.arange(count * size)[:, None] * (0, 0, 0.5)
    mesh = Mesh.from_faces(positions, []).with_curves(np.arange(count * size).reshape(count, size))
    with forced("compiled"):
        paths = Paths.of(mesh)
        assert np.allclose(paths.factors.reshape(count, size), np.linspace(0, 1, size))
        assert np.allclose(np.stack(frames_along(paths), 1), [(-1, 0, 0), (0, 0, 1), (0, 1, 0)])
