import numpy as np
import pytest

from geomcore.numeric.arrays import repeated


@pytest.mark.parametrize("count", [0, 5, 1 << 16, 150_001])
def test_repeating_in_pieces_gives_what_numpy_does(count):
    random = np.random.default_rng(0)
    values, counts = random.random(count).astype(np.float32), random.integers(0, 4, count)
    np.testing.assert_array_equal(repeated(values, counts), values.repeat(counts), strict=True)
