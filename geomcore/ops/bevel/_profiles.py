r"""Bevel, step 3: the profile curve of each span, and the patch that rounds a cap.

The profile is a superellipse in the unit square, which an affine map fits to each span (left).
A cap is divided by *ribs*, from the middle of each span to its centre. The two half spans and two
ribs round each anchor bound a Coons patch, which is sampled as a grid (right)::

    (0, 1) b--.._ - - + (1, 1), the old edge       middle +-----rib-----+ centre
                 `-.  :                                   |             |
                    \ :                         half span |    grid    rib
                     \:                                   |             |
                      a (1, 0)                     anchor +--half span--+ middle

Every position is a displacement from the loop's old point.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from geomcore.numeric.arrays import frozen
from geomcore.numeric.grouping import group_means
from geomcore.numeric.vectors import dots, lengths, unit
from geomcore.ops.bevel._anchor_loops import AnchorLoops
from geomcore.ops.common.fans import Wedges
from geomcore.runtime.array_types import Array, FloatRows, Floats


class Profile(NamedTuple):
    """A curve from (1, 0) to (0, 1) in the unit square, whose corner (1, 1) is the old edge."""

    #: A point for each half segment, so that the middle one is there for an odd count too.
    #: Each is given by the weights of the corners (1, 0), (0, 1) and (1, 1).
    weights: FloatRows
    #: How much a patch swells: 0 is flat and 1 is a sphere.
    fullness: float

    @classmethod
    @lru_cache(16)
    def superellipse(cls, segments: int, profile: float) -> Profile:
        """The superellipse whose middle is at x = y = sqrt(profile), in steps of equal length."""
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
        x, y = np.concatenate([half, half[-2::-1, ::-1]]).T
        return cls(frozen(np.stack([1 - y, 1 - x, x + y - 1], axis=1)), max(fullness, -1))


def _half_superellipse(steps: int, profile: float) -> FloatRows:
    """The curve from (1, 0) to its middle, resampled by arc length."""
    power, middle = -2 / math.log2(profile), math.sqrt(profile)
    # Sample the coordinate that changes faster, and solve for the other.
    fast = np.linspace(0 if power >= 1 else 1, middle, 2049)
    slow = (1 - fast**power) ** (1 / power)
    slow[-1] = middle
    x, y = (slow, fast) if power >= 1 else (fast, slow)
    run = np.concatenate([[0], np.cumsum(np.hypot(np.diff(x), np.diff(y)))])
    wanted = np.linspace(0, run[-1], steps + 1)
    return np.stack([np.interp(wanted, run, x), np.interp(wanted, run, y)], axis=1)


def span_frames(loops: AnchorLoops, wedges: Wedges, anchors: Array) -> Array:
    """Each span's two anchors and its apex, to which a profile's corners map: (spans, 3, 3).

    The apex is the old point, except beside a patch, where it moves along the bevelled edge to lie
    between the anchors.
    """
    starts, ends = anchors, anchors.take(loops.following, axis=0)
    axes = wedges.leads.take(loops.end_corners, axis=0)
    along_start, along_end = dots(starts, axes), dots(ends, axes)
    off_start = lengths(starts - axes * along_start[:, None])
    off_end = lengths(ends - axes * along_end[:, None])
    fractions = off_start / np.maximum(off_start + off_end, 1e-300)
    patched = (loops.bevel_counts > 1) & (loops.sizes > 2)
    reach = along_start + fractions * (along_end - along_start)
    apexes = axes * np.where(loops.on_edges & patched[loops.span_loops], reach, 0)[:, None]
    return np.concatenate([starts, ends, apexes], axis=1).reshape(-1, 3, 3)


def patch_grids(
    loops: AnchorLoops, wedges: Wedges, spans: Array, curves: Array, fullness: float | None
) -> Array:
    """The inner points of the Coons patch at each span's first anchor, of shape (spans, h, h, 3).

    `[i, j, k]` is `j + 1` segments along span `i` and `k + 1` back along the span before; `h` is
    half the segments. Without a `fullness`, the ribs run straight to the old point.
    """
    segments = curves.shape[1] // 2
    steps = 2 * np.arange(1, segments // 2 + 1)
    fractions = steps / segments
    owners, middles = loops.span_loops[spans], curves[spans, segments]
    if fullness is None:
        centres, ribs = middles * 0, middles[:, None] * (1 - fractions)[:, None]
    else:
        on_edges = loops.on_edges[spans, None]
        tangents = np.where(on_edges, -wedges.leads[loops.end_corners[spans]], unit(-middles))
        centres = _centres(owners, middles, tangents, fullness)
        ribs = _arcs(middles, centres, tangents, fractions, min(max(fullness, 0), 1))

    before = np.searchsorted(spans, loops.preceding[spans])
    own, other = curves[spans], curves[spans[before]]
    u, v = fractions[:, None, None], fractions[:, None]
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


def _centres(owners: Array, middles: Array, tangents: Array, fullness: float) -> FloatRows:
    """The centre of each span's cap: the mean of the spans' middles, raised by `fullness`.

    The full rise is the mean height of circular arcs that leave each middle along its tangent and
    peak over that mean.
    """
    count = owners[-1] + 1
    means = group_means(owners, count, middles)[owners]
    inward = unit(means - middles)
    cosines = dots(tangents, inward)[:, None]
    rises = (tangents - cosines * inward) / (1 + np.maximum(cosines, 0))
    rises *= lengths(means - middles)[:, None]
    return np.asarray(means + fullness * group_means(owners, count, rises)[owners])


def _arcs(starts: Array, ends: Array, tangents: Array, fractions: Floats, bend: float) -> Array:
    """Points along circular arcs. With `bend` 1 they start along the tangents; 0 is straight."""
    chords = ends - starts
    directions = unit(chords)
    cosines = dots(tangents, directions)
    sideways = tangents - directions * cosines[:, None]
    angles = bend * np.minimum(np.arctan2(lengths(sideways), cosines), math.pi / 3)[:, None]
    # The chord to a fraction of an arc turns from the whole chord by the rest of its angle.
    reach = fractions * np.sinc(fractions * angles / math.pi) / np.sinc(angles / math.pi)
    turns = (1 - fractions) * angles
    normals = unit(sideways) * lengths(chords)[:, None]
    return np.asarray(
        starts[:, None]
        + (reach * np.cos(turns))[..., None] * chords[:, None]
        + (reach * np.sin(turns))[..., None] * normals[:, None]
    )
