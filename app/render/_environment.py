"""The studio that lights materials, prefiltered for image-based lighting.

It is the split sum of Karis, "Real Shading in Unreal Engine 4" (2013): the studio blurred by the
GGX lobe at several roughnesses, and a table of how much that lobe reflects. material.glsl reads it.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from geomcore.runtime.array_types import Array

#: As in material.glsl. A map is twice as wide as it is high.
_HEIGHT, _LEVELS, _TABLE_SIDE = 64, 6, 32
#: Soft boxes, then the pools of light that they throw on the floor. Each has its middle and its
#: half-size as longitude and latitude, the width of its blurred edge, in degrees, and its radiance.
_LIGHTS = (
    ((-35, 32), (17, 14), 6, (1.9, 1.8, 1.65)),
    ((100, 14), (8, 26), 6, (1.3, 1.45, 1.75)),
    ((-150, 24), (22, 9), 6, (1.6, 1.65, 1.75)),
    ((40, 66), (40, 8), 6, (0.9, 0.9, 0.9)),
    ((-45, -26), (28, 14), 20, (0.36, 0.35, 0.33)),
    ((125, -28), (30, 14), 20, (0.18, 0.21, 0.27)),
)


def studio_radiance(height: int) -> Array:
    """Linear RGB by latitude, from straight down, and by longitude, from -Z through -X and +Z."""
    latitude = np.degrees(_latitudes(height))[:, None, None]
    longitude = ((np.arange(2 * height) + 0.5) * 180 / height - 180)[:, None]
    floor = (0.17, 0.16, 0.145) * (1 - latitude / 200)
    walls = np.array((0.27, 0.29, 0.33)) * (0.6 + 0.7 * np.exp(-np.abs(latitude) / 20))
    light = floor + (walls - floor) * np.clip(0.5 + latitude / 4, 0, 1)
    for (x, y), (width, tall), blur, radiance in _LIGHTS:
        across = np.clip(0.5 + (width - np.abs(longitude - x)) / blur, 0, 1)
        up = np.clip(0.5 + (tall - np.abs(latitude - y)) / blur, 0, 1)
        light = light + across * up * radiance
    return np.asarray(light)


@cache
def environment_layers() -> Array:
    """RGB layers: the studio at even steps of roughness from 0 to 1, then `_reflectance_table`.

    At roughness 1 the lobe is the cosine, so that layer gives the diffuse light too.
    """
    layers = np.zeros((_LEVELS + 1, _HEIGHT, 2 * _HEIGHT, 3), np.float32)
    layers[0] = studio_radiance(_HEIGHT)
    # A blur is the same at every longitude, so along each row it is a product of spectra.
    spectra = np.fft.rfft(layers[0], axis=1).swapaxes(0, 1)
    latitudes = _latitudes(_HEIGHT).astype(np.float32)
    ups, rings = np.sin(latitudes), np.cos(latitudes)
    turns = np.cos(np.arange(2 * _HEIGHT, dtype=np.float32) * np.pi / _HEIGHT)[:, None, None]
    cosines = np.outer(ups, ups) + np.outer(rings, rings) * turns
    for level in range(1, _LEVELS):
        spread = (level / (_LEVELS - 1)) ** 4
        weights = cosines.clip(0) * rings / ((1 + cosines) / 2 * (spread - 1) + 1) ** 2
        weights /= weights.sum(axis=(0, 2), keepdims=True)
        blurred = np.fft.rfft(weights, axis=0) @ spectra
        layers[level] = np.fft.irfft(blurred, axis=0).swapaxes(0, 1)
    layers[_LEVELS, :_TABLE_SIDE, :_TABLE_SIDE, :2] = _reflectance_table()
    return layers


def _latitudes(height: int) -> Array:
    return ((np.arange(height) + 0.5) / height - 0.5) * np.pi


def _reflectance_table() -> Array:
    """What a surface reflects of even light, as a factor of its reflectance head-on and an offset.

    Rows are by roughness and columns by the cosine of the view's angle, both from 0 to 1.
    """
    steps, samples = np.linspace(0, 1, _TABLE_SIDE), np.arange(128)
    spread, view = steps[:, None, None] ** 4, steps.clip(0.02)[:, None]
    # Microfacet normals in proportion to the GGX distribution, on a golden spiral.
    shares = (samples + 0.5) / len(samples)
    facet = np.sqrt((1 - shares) / (1 + (spread - 1) * shares))
    aside = np.sqrt((1 - facet**2).clip(0) * (1 - view**2)) * np.cos(2.39996 * samples)
    incidence = (facet * view + aside).clip(0, 1)
    light = (2 * incidence * facet - view).clip(0)
    masking = light * np.sqrt(spread + (1 - spread) * view**2)
    shadowing = view * np.sqrt(spread + (1 - spread) * light**2)
    weights = 2 * light * incidence / (facet * (masking + shadowing) + 1e-12)
    fresnel = (1 - incidence) ** 5
    return np.stack([(weights * part).mean(axis=2) for part in (1 - fresnel, fresnel)], axis=2)
