import numpy as np
import pytest

from geomcore.numeric import noise

PLACES = np.random.default_rng(0).uniform(-20, 20, (1500, 3))


def test_uniform_is_splitmix64():
    # The generator's first outputs from the state 0, as published with it.
    expected = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert noise.uniform(0, np.arange(3)).tolist() == [(n >> 11) / 2**53 for n in expected]


def test_seeds_streams_and_fractional_ids_are_unrelated():
    ids = np.arange(4000)
    runs = [
        noise.uniform(1, ids),
        noise.uniform(2, ids),
        noise.uniform(1, ids, 1),
        noise.uniform(1, ids + 0.5),
    ]
    assert np.abs(np.corrcoef(runs) - np.eye(4)).max() < 0.06


def test_fractal_noise_is_smooth_centred_and_seeded():
    values = noise.fractal(PLACES, 3, 0.5, 0)
    assert abs(values.mean()) < 0.02
    assert 0.1 < values.std() < 0.4
    assert np.abs(noise.fractal(PLACES + 1e-4, 3, 0.5, 0) - values).max() < 2e-3
    assert abs(np.corrcoef(values, noise.fractal(PLACES, 3, 0.5, 1))[0, 1]) < 0.1
    assert noise.fractal(np.rint(PLACES), 3, 0.5, 0).std() > 0.1


def test_without_jitter_the_sites_are_the_cells_middles():
    nearest, second, _ = noise.cellular(PLACES, 0, 0)
    arms = np.sort(np.abs(PLACES % 1 - 0.5), axis=1)
    assert nearest == pytest.approx(np.linalg.norm(arms, axis=1))
    arms[:, 2] = 1 - arms[:, 2]
    assert second == pytest.approx(np.linalg.norm(arms, axis=1))


def test_cell_distances_never_jump():
    line = np.linspace(0, 30, 3000)[:, None] * np.array([0.48, 0.6, -0.64])
    nearest, second, cells = noise.cellular(line, 1, 3)
    assert np.abs(np.diff([nearest, second])).max() <= 30 / 2999 + 1e-9
    assert 25 < len(set(cells)) < 70
