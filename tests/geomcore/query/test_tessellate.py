import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geomcore.ops.deform.transform import rotation
from geomcore.query.tessellate import triangle_corners
from tests import oracle, shapes


def assert_covers(mesh, area, normal=(0, 0, 1)):
    """Triangles that all face one way and add up to the area can neither overlap nor stick out."""
    a, b, c = mesh.positions[mesh.corner_points[triangle_corners(mesh)]].transpose(1, 0, 2)
    areas = np.cross(b - a, c - a) @ normal / 2
    assert len(areas) == mesh.corner_count - 2
    assert areas.min() > -1e-9 * area
    assert areas.sum() == pytest.approx(area)
    return areas


@pytest.mark.parametrize("start", range(4))
def test_a_dart_is_cut_at_its_notch(start):
    outline = np.roll([(0, 0), (4, 1), (0, 2), (3, 1)], start, axis=0)
    assert_covers(shapes.flat(outline), 1)


def test_a_keyhole_leaves_its_hole_open():
    assert_covers(shapes.keyhole(), 8)


def test_points_along_a_side_make_no_slivers():
    outline = [(0, 0), (1, 0), (2, 0), (3, 0), (3, 1), (3, 2), (0, 2)]
    assert assert_covers(shapes.flat(outline), 6).min() >= 0.5


@given(
    st.lists(st.floats(0.1, 10), min_size=4, max_size=60),
    st.tuples(*[st.floats(-180, 180)] * 3),
)
def test_star_shapes_in_any_plane(radii, degrees):
    angles = np.arange(len(radii)) * math.tau / len(radii)
    star = shapes.flat(np.stack([np.cos(angles), np.sin(angles)], 1) * np.array(radii)[:, None])
    turn = rotation(degrees)
    assert_covers(star.with_positions(star.positions @ turn.T), oracle.area(star), turn[:, 2])


@given(st.lists(st.tuples(st.integers(1, 5), st.integers(1, 5)), min_size=1, max_size=12))
def test_combs_full_of_collinear_and_doubled_points(columns):
    lower = [(x + dx, -down) for x, (down, _) in enumerate(columns) for dx in (0, 1)]
    upper = [(x + dx, up) for x, (_, up) in enumerate(columns) for dx in (0, 1)]
    assert_covers(shapes.flat(lower + upper[::-1]), sum(map(sum, columns)))


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=3, max_size=14))
def test_any_scribble_gets_triangles_that_keep_its_outline(outline):
    size, triangles = len(outline), triangle_corners(shapes.flat(outline)).tolist()
    sides = {side for triangle in triangles for side in oracle.sides(triangle)}
    assert {s for s in sides if s[::-1] not in sides} == set(oracle.sides(range(size)))


@pytest.mark.usefixtures("compiled")
def test_a_spiral_of_100000_corners():
    angles = np.linspace(0, 40 * math.tau, 50_000)
    arms = [np.stack([np.cos(angles), np.sin(angles)], 1) * (angles + r)[:, None] for r in (5, 2)]
    outline = np.concatenate([arms[0], arms[1][::-1]])
    (x, y), (next_x, next_y) = outline.T, np.roll(outline, -1, axis=0).T
    assert_covers(shapes.flat(outline), (x * next_y - y * next_x).sum() / 2)
