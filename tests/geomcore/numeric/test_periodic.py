import math

import numpy as np
import pytest

from geomcore.numeric.periodic import cosine, modulo, sine
from geomcore.runtime.kernel import forced

RANDOM = np.random.default_rng(1)
ANGLES = {
    "small": RANDOM.uniform(-7, 7, 18_000),
    "large": RANDOM.uniform(-1e5, 1e5, 18_000),
    "huge": RANDOM.uniform(-1e18, 1e18, 18_000),
    "tiny": np.geomspace(1e-300, 1, 18_000),
    "right angles": np.arange(-9000, 9000) * (math.pi / 2),
    "columns": np.asfortranarray(RANDOM.uniform(-7, 7, (6000, 3))),
}


@pytest.mark.parametrize("name", ANGLES)
@pytest.mark.parametrize(("ours", "theirs"), [(sine, math.sin), (cosine, math.cos)])
def test_sines_are_the_c_library_s_to_the_last_place_however_they_run(name, ours, theirs):
    expected = np.vectorize(theirs)(angles := ANGLES[name])
    with forced("compiled"):
        found = ours(angles)
    assert (np.abs(found - expected) <= np.spacing(np.abs(expected))).all()
    with forced("interpreted"):
        assert np.array_equal(ours(angles), found)


@pytest.mark.parametrize("mode", ["interpreted", "compiled"])
def test_a_sine_keeps_the_sign_of_zero_and_passes_on_what_is_no_number(mode):
    angles = np.tile([0.0, -0.0], 9000)
    with forced(mode):
        assert np.array_equal(np.signbit(sine(angles)), np.signbit(angles))
        assert (cosine(angles) == 1).all()
        angles[7] = np.nan
        assert np.flatnonzero(np.isnan(sine(angles))).tolist() == [7]


@pytest.mark.parametrize("divisor", [3.0, 360.0, 0.1, 0.3137, 1e-9, -2.5])
def test_remainders_are_python_s(divisor):
    steps = np.arange(-2000, 2000)
    values = np.concatenate([steps, steps * divisor, ANGLES["large"], ANGLES["huge"], [-1e-30]])
    found = modulo(values, np.array([divisor]))
    assert found.tolist() == [value % divisor for value in values.tolist()]
