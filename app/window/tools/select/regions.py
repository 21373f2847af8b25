"""Which elements lie in a lasso, or under a stroke of the brush. Free of Qt."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from app.window.tools.hit_test import HitTester
from app.window.tools.instance_hit_test import InstanceHitTester
from app.window.tools.projection import Pixel, Projection, nearest_on_segments
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import indices, where
from geomcore.runtime.array_types import Array, Flags, Ints

#: A stroke is searched for edges and large faces at no more than so many places along it.
_MOST_DABS = 64


def _in_bounds(pixels: Array, outline: Array, margin: float = 0.0) -> Ints:
    between = (pixels >= outline.min(axis=0) - margin) & (pixels <= outline.max(axis=0) + margin)
    return where(between[:, 0] & between[:, 1])


def in_lasso(lasso: Sequence[Pixel], pixels: Array) -> Flags:
    """Flag the pixels in a polygon, by the even-odd rule. A side meets only the rows it spans."""
    corners = np.array(lasso, np.float64)
    near = _in_bounds(pixels, corners)
    near = near[pixels[near, 1].argsort()]
    xs, ys = pixels[near, 0], pixels[near, 1]
    odd = np.zeros(len(near), np.bool_)
    for (x, y), (next_x, next_y) in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        if y != next_y:
            rows = slice(*ys.searchsorted(sorted((y, next_y))))
            odd[rows] ^= xs[rows] < x + (ys[rows] - y) * ((next_x - x) / (next_y - y))
    inside = np.zeros(len(pixels), np.bool_)
    inside[near] = odd
    return inside


def under_stroke(
    projection: Projection,
    ends: tuple[Pixel, Pixel],
    radius: float,
    tester: HitTester | InstanceHitTester,
    domain: Domain,
    xray: bool,
) -> Ints:
    """What a round brush takes between two pixels. An element may be listed more than once.

    It takes points, the edges that it touches, and faces and copies by their middles or its own.
    """
    line = np.array(ends, np.float64)
    dabs = np.linspace(line[1], line[0], min(1 + int(3 * math.dist(*ends) / radius), _MOST_DABS))

    def covers(pixels: Array) -> Flags:
        near = _in_bounds(pixels, line, radius)
        gaps, _ = nearest_on_segments(line[0] - pixels[near], line[1] - pixels[near], (0, 0))
        inside = np.zeros(len(pixels), np.bool_)
        inside[near] = gaps <= radius
        return inside

    found = [indices(0), tester.inside(projection, covers, domain, xray)]
    if domain == "edge" and isinstance(tester, HitTester):
        found.append(tester.edges_near(projection, dabs, radius, xray))
    elif domain != "point" and not xray:
        found += [tester.at(projection, (x, y), domain) for x, y in dabs]
    return np.concatenate(found)
