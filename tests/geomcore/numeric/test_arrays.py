import numpy as np
import pytest

from geomcore.numeric.arrays import each, each_row, gather, repeated


@pytest.mark.parametrize("count", [0, 5, 1 << 16, 150_001])
def test_repeating_in_pieces_gives_what_numpy_does(count):
    random = np.random.default_rng(0)
    values, counts = random.random(count).astype(np.float32), random.integers(0, 4, count)
    np.testing.assert_array_equal(repeated(values, counts), values.repeat(counts), strict=True)


@pytest.mark.parametrize("value", [True, 2.5, np.float32(3), np.arange(4), np.arange(8)[::2], [7]])
def test_each_broadcasts_as_numpy_does(value):
    np.testing.assert_array_equal(each(value, 4), np.broadcast_to(value, 4), strict=True)
    assert not each(value, 4).flags.writeable


@pytest.mark.parametrize("value", [(1, 2, 3), np.arange(6.0)[::2], np.ones((1, 3)), np.eye(3)])
def test_each_row_broadcasts_as_numpy_does(value):
    np.testing.assert_array_equal(each_row(value, 3), np.broadcast_to(value, (3, 3)))


@pytest.mark.parametrize("count", [0, 5, 150_001])
def test_gathering_blanks_the_rows_without_a_source(count):
    random = np.random.default_rng(0)
    values, sources = random.random((9, 2)), random.integers(-1, 9, count)
    expected = np.where(sources[:, None] < 0, 1, values[sources])
    np.testing.assert_array_equal(gather(values, sources, 1), expected)
    gather(values, sources, 1, out := np.empty((count, 2)))
    np.testing.assert_array_equal(out, expected)
