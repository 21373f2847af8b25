import numpy as np
import pytest

from geomcore.numeric.columns import copy_columns, unit_columns, weave_windows
from geomcore.numeric.periodic import LONG
from geomcore.runtime.kernel import forced

MODES = pytest.mark.parametrize("mode", ["interpreted", "compiled"])


@pytest.mark.parametrize("order", ["C", "F"])
def test_unit_vectors_have_the_same_bits_however_they_are_found(order):
    vectors = np.asarray(np.random.default_rng(1).normal(size=(LONG, 3)), order=order)
    vectors[:4] = [[3, 0, -4], [0, 0, 0], [np.nan, 1, 2], [1e200, 0, 0]]
    with forced("compiled"):
        found = unit_columns(vectors)
    np.testing.assert_array_equal(found[:3], [[0.6, 0, -0.8], [0, 0, 0], [np.nan, 1, 2]])
    np.testing.assert_allclose(np.linalg.norm(found[4:], axis=1), 1)
    with forced("interpreted"), np.errstate(all="ignore"):
        np.testing.assert_array_equal(unit_columns(vectors), found)


@MODES
@pytest.mark.parametrize("width", [2, 3])
def test_columns_are_copied_into_rows(mode, width):
    vectors = np.arange(float(width * LONG)).reshape(width, -1).T
    with forced(mode):
        copy_columns(target := np.empty(vectors.shape), vectors)
    assert np.array_equal(target, vectors)


@MODES
@pytest.mark.parametrize("dtype", [np.int32, np.int64])
def test_weaving_keeps_every_bit(mode, dtype):
    limits, starts = np.iinfo(dtype), [(1, 0), (1, 1), (0, 1), (0, 0)]
    table = np.random.default_rng(1).integers(limits.min, limits.max, (60, 91), dtype)
    table[0, 0] = limits.max - (limits.max >> 11) + 1  # As a float64, this is a signalling NaN.
    with forced(mode):
        weave_windows(table, starts, cells := np.empty((50, 90, 4), dtype))
    assert np.array_equal(cells, np.dstack([table[r : r + 50, c : c + 90] for r, c in starts]))
