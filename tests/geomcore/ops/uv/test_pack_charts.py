import itertools

import numpy as np
import pytest

from geomcore import MeshloomWarning
from geomcore.ops.uv._pack_charts import pack_charts
from tests import oracle


def packed(loops, margin):
    count, size = loops.shape[:2]
    following = np.roll(np.arange(count * size).reshape(count, size), -1, axis=1).ravel()
    charts = np.arange(count).repeat(size)
    return pack_charts(loops.reshape(-1, 2), following, charts, count, margin).reshape(loops.shape)


def areas(loops):
    return np.array([oracle.area_vector(np.pad(loop, ((0, 0), (0, 1))))[2] for loop in loops])


@pytest.mark.parametrize("seed", range(3))
def test_charts_keep_their_shape_and_their_distance(seed):
    loops = np.random.default_rng(seed).random((20, 3, 2))
    result = packed(loops, 0.02)
    assert np.ptp(areas(result) / areas(loops)) < 1e-9
    assert (areas(result) / areas(loops)).min() > 0
    assert 0.01 - 1e-9 <= result.min() < result.max() <= 0.99 + 1e-9
    outlines = np.linspace(result, np.roll(result, 1, axis=1), 20, axis=1).reshape(20, -1, 2)
    for a, b in itertools.combinations(outlines, 2):
        assert np.linalg.norm(a[:, None] - b, axis=2).min() >= 0.02 - 1e-9


def test_equal_squares_fill_the_square():
    squares = np.tile([(0.0, 0), (1, 0), (1, 1), (0, 1)], (16, 1, 1))
    assert areas(packed(squares, 0)).sum() == pytest.approx(1)
    with pytest.warns(MeshloomWarning, match="narrowed to 0.1"):
        assert areas(packed(squares, 0.25)).sum() == pytest.approx(0.6**2, rel=0.03)


def test_triangles_nest_closer_than_their_boxes():
    assert areas(packed(np.tile([(0.0, 0), (1, 0), (0, 1)], (18, 1, 1)), 0)).sum() > 0.6
