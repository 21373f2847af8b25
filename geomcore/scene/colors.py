"""Colours are stored in sRGB, and are multiplied as linear light."""

from __future__ import annotations

import numpy as np

from geomcore.runtime.array_types import Array


def to_linear(colors: Array) -> Array:
    """Convert sRGB to linear, clipped to between 0 and 1. Alpha is only clipped."""
    result = np.clip(colors, 0, 1, dtype=np.float64)
    rgb = result[..., :3]
    rgb[:] = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return np.asarray(result)


def to_srgb(colors: Array) -> Array:
    """Convert linear to sRGB, clipped to between 0 and 1. Alpha is only clipped."""
    result = np.clip(colors, 0, 1, dtype=np.float64)
    rgb = result[..., :3]
    rgb[:] = np.where(rgb <= 0.0031308, rgb * 12.92, 1 + 1.055 * (rgb ** (1 / 2.4) - 1))
    return np.asarray(result)


def tint_each(colors: Array, tints: Array) -> Array:
    """All of `colors` times the first tint, then times the second, and so on, as float32 rows.

    The result has alpha if either has.
    """
    product = np.ones((len(tints), len(colors), max(colors.shape[1], tints.shape[1])))
    product[..., : colors.shape[1]] = to_linear(colors)
    product[..., : tints.shape[1]] *= to_linear(tints)[:, None]
    return to_srgb(product.reshape(-1, product.shape[2])).astype(np.float32)
