"""The shape of a bevel: the curve of each span, and the patch inside a ring of them.

Every place is an arm from the ring's old point.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.numeric.grouping import group_means
from geomcore.numeric.vectors import dots, lengths, unit
from geomcore.ops.bevel.rings import Rings
from geomcore.ops.common.fans import Wedges
from geomcore.runtime.array_types import Array, FloatRows, Floats


class Profile(NamedTuple):
    """A curve from (1, 0) to (0, 1) in the unit square, whose corner (1, 1) is the old edge."""

    #: A point for each half segment, so that the middle one is there for an odd count too.
    points: FloatRows
    #: How much a patch swells: 0 is flat and 1 is a sphere.
    fullness: float

    @classmethod
    def superellipse(cls, segments: int, profile: float) -> Profile:
        """The curve whose middle is at x = y = sqrt(profile), in even steps."""
        if profile >= 1 or profile <= 0:
            ramp = np.linspace(0, 1, segments + 1)
            half = np.stack([ramp * 0 + 1, ramp] if profile >= 1 else [1 - ramp, ramp * 0], axis=1)
        elif profile == 0.5:
            angles = np.linspace(0, math.pi / 4, segments + 1)
            half = np.stack([np.cos(angles), np.sin(angles)], axis=1)
        else:
            half = _half_superellipse(segments, profile)
        # The fullness is that which puts a box's corner on the matching superellipsoid.
        inverse_power = -math.log2(min(max(profile, 1e-9), 1)) / 2
        fullness = ((2 / 3) ** inverse_power - 2 / 3) / (math.sqrt(2 / 3) - 2 / 3)
        return cls(np.concatenate([half, half[-2::-1, ::-1]]), max(fullness, -1))


def _half_superellipse(steps: int, profile: float) -> FloatRows:
    power, middle = -2 / math.log2(profile), math.sqrt(profile)
    # Sample the coordinate that changes faster, and solve for the other.
    fast = np.linspace(0 if power >= 1 else 1, middle, 2049)
    slow = (1 - fast**power) ** (1 / power)
    slow[-1] = middle
    x, y = (slow, fast) if power >= 1 else (fast, slow)
    run = np.concatenate([[0], np.cumsum(np.hypot(np.diff(x), np.diff(y)))])
    wanted = np.linspace(0, run[-1], steps + 1)
    return np.stack([np.interp(wanted, run, x), np.interp(wanted, run, y)], axis=1)


def span_curves(rings: Rings, wedges: Wedges, anchors: Array, profile: Profile) -> Array:
    """The profile fitted to every span, of shape (spans, profile points, 3).

    The unit square maps to the parallelogram of the two anchors and an apex. That is the old
    point, except where a patch takes over and the curve crosses its edge squarely.
    """
    starts, ends = anchors, anchors[rings.following]
    axes = wedges.leads[rings.end_corners]
    along_start, along_end = dots(starts, axes), dots(ends, axes)
    off_start = lengths(starts - axes * along_start[:, None])
    off_end = lengths(ends - axes * along_end[:, None])
    shares = off_start / np.maximum(off_start + off_end, 1e-300)
    patched = (rings.bevel_counts > 1) & (rings.sizes > 2)
    reach = along_start + shares * (along_end - along_start)
    apexes = axes * np.where(rings.on_edges & patched[rings.owners], reach, 0)[:, None]
    x, y = profile.points.T[:, None, :, None]
    return np.asarray(
        (1 - y) * starts[:, None] + (1 - x) * ends[:, None] + (x + y - 1) * apexes[:, None]
    )


def patch_grids(
    rings: Rings, wedges: Wedges, spans: Array, curves: Array, fullness: float | None
) -> Array:
    """The inside of the patch at each of the spans' first anchors, of shape (spans, h, h, 3).

    `[i, j, k]` is `j + 1` segments along span `i` and `k + 1` back along the span before; `h` is
    half the segments. A rib runs from the middle of each span to the ring's centre, and the four
    curves round an anchor bound a Coons patch. Without a `fullness` the centre is the old point.
    """
    segments = curves.shape[1] // 2
    steps = 2 * np.arange(1, segments // 2 + 1)
    shares = steps / segments
    owners, middles = rings.owners[spans], curves[spans, segments]
    if fullness is None:
        centres, ribs = middles * 0, middles[:, None] * (1 - shares)[:, None]
    else:
        on_edges = rings.on_edges[spans, None]
        headings = np.where(on_edges, -wedges.leads[rings.end_corners[spans]], unit(-middles))
        centres = _centres(owners, middles, headings, fullness)
        ribs = _arcs(middles, centres, headings, shares, min(max(fullness, 0), 1))

    before = np.searchsorted(spans, rings.preceding[spans])
    own, other = curves[spans], curves[spans[before]]
    u, v = shares[:, None, None], shares[:, None]
    ruled = (1 - v) * own[:, steps, None] + v * ribs[before][:, :, None]
    ruled += (1 - u) * other[:, None, 2 * segments - steps] + u * ribs[:, None]
    for weights, corners in (
        ((1 - u) * (1 - v), own[:, 0]),
        (u * (1 - v), middles),
        ((1 - u) * v, middles[before]),
        (u * v, centres),
    ):
        ruled -= weights * corners[:, None, None]
    return np.asarray(ruled)


def _centres(owners: Array, middles: Array, headings: Array, fullness: float) -> FloatRows:
    """The mean of where circles top out that leave each middle along its heading."""
    count = owners[-1] + 1
    means = group_means(owners, count, middles)[owners]
    inward = unit(means - middles)
    cosines = dots(headings, inward)[:, None]
    rises = (headings - cosines * inward) / (1 + np.maximum(cosines, 0))
    rises *= lengths(means - middles)[:, None]
    return np.asarray(means + fullness * group_means(owners, count, rises)[owners])


def _arcs(starts: Array, ends: Array, headings: Array, shares: Floats, bend: float) -> Array:
    """Even steps along circular arcs that set out along the headings, if `bend` is 1."""
    chords = ends - starts
    cosines = dots(headings, unit(chords))
    sideways = headings - unit(chords) * cosines[:, None]
    angles = bend * np.minimum(np.arctan2(lengths(sideways), cosines), math.pi / 3)[:, None]
    # The chord to a share of an arc turns from the whole chord by the rest of its angle.
    reach = shares * np.sinc(shares * angles / math.pi) / np.sinc(angles / math.pi)
    turns = (1 - shares) * angles
    normals = unit(sideways) * lengths(chords)[:, None]
    return np.asarray(
        starts[:, None]
        + (reach * np.cos(turns))[..., None] * chords[:, None]
        + (reach * np.sin(turns))[..., None] * normals[:, None]
    )
