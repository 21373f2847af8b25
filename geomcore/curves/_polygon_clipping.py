"""2D polygon clipping for `offset`, through manifold3d. A loop is an (n, 2) array."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from geomcore.query.polygons_with_holes import quarter_turn, stand_in_a_column, windings_if_disjoint
from geomcore.runtime.array_types import Array, Floats

#: A mitre that would reach further than this multiple of the distance is squared off.
MITRE_LIMIT = 4.0
#: Gaps and details below this size are rounding errors.
GRAIN = 1e-4


class Joins(NamedTuple):
    """How an offset goes round the outside of a corner: by an arc, or else by a mitre."""

    round: bool
    #: Steps in a quarter turn.
    segments: int


def signed_area(loop: Array) -> float:
    x, y = (loop - loop[0]).T
    return float(x[:-1] @ y[1:] - y[:-1] @ x[1:]) / 2


def orientations(loops: list[Array]) -> Floats:
    """1 for each loop that has the area on its left, else -1.

    A loop is a hole if it lies wholly within an odd number of others.
    """
    from manifold3d import CrossSection

    if stand_in_a_column(loops):
        loops = quarter_turn(loops, 1)
    if len(loops) > 1:
        found = windings_if_disjoint(loops, list(CrossSection.even_odd(loops).to_polygons()))
        if found is not None:
            return found
    areas = np.array([signed_area(loop) for loop in loops])
    lows, highs = (np.array([end(loop, axis=0) for loop in loops]) for end in (np.min, np.max))
    ways, sizes = np.where(areas < 0, -1.0, 1.0), np.abs(areas)
    by_left = np.argsort(lows[:, 0])
    lefts = lows[by_left, 0]
    for i, loop in enumerate(loops):
        near = by_left[lefts.searchsorted(lows[i, 0]) : lefts.searchsorted(highs[i, 0])]
        within = (lows[near] >= lows[i]).all(axis=1) & (highs[near] <= highs[i]).all(axis=1)
        if len(inner := near[within & (sizes[near] < sizes[i])]):
            region = CrossSection.non_zero([loop])
            for j in inner:
                if (CrossSection.non_zero([loops[j]]) - region).area() <= 1e-6 * sizes[j]:
                    ways[j] *= -1
    return ways


def oriented(loops: list[Array], ways: Array) -> list[Array]:
    """The loops, with each reversed unless its item of `ways` is positive."""
    return [loop if way > 0 else loop[::-1] for loop, way in zip(loops, ways, strict=True)]


def is_clear(moved: list[Array], sources: list[Array], closed: bool) -> bool:
    """Whether moved curves cross nothing: then the area that they enclose is their signed area."""
    from manifold3d import CrossSection

    if not closed:
        band = np.vstack([moved[0], sources[0][::-1]])
        moved = [band if signed_area(band) > 0 else band[::-1]]
    region, areas = CrossSection(moved), [signed_area(loop) for loop in moved]
    error = abs(region.area() - sum(areas))
    return bool(region.num_contour() == len(moved) and error <= 1e-8 * np.abs(areas).sum())


def offset_region(loops: list[Array], distance: float, joins: Joins) -> list[Array]:
    """The boundary loops of the loops' region (non-zero rule), grown by a signed distance."""
    from manifold3d import CrossSection, JoinType

    kind = JoinType.Round if joins.round else JoinType.Miter
    return _loops(
        CrossSection.non_zero(loops).offset(distance, kind, MITRE_LIMIT, 4 * joins.segments)
    )


def union(pieces: list[Array]) -> list[Array]:
    """The boundary loops of the union of polygons, whichever way each runs. Hairline gaps close."""
    from manifold3d import CrossSection, JoinType

    region = CrossSection(oriented(pieces, np.array([signed_area(piece) for piece in pieces])))
    return _loops(region.offset(GRAIN, JoinType.Miter, 20).offset(-GRAIN, JoinType.Miter, 20))


def discs(centres: Array, radius: float, segments: int) -> list[Array]:
    """A polygon round each centre, with `segments` sides to a quarter turn."""
    angles = np.arange(4 * segments) * np.pi / 2 / segments
    return list(centres[:, None] + radius * np.stack([np.cos(angles), np.sin(angles)], axis=1))


def kept_runs(loop: Array, kept: Array) -> list[tuple[Array, bool]]:
    """The runs of a loop's kept sides, each with whether it is closed."""
    if kept.all():
        return [(loop, True)]
    start = int(kept.argmin()) + 1
    runs = np.split(np.roll(loop, -start, axis=0), np.flatnonzero(~np.roll(kept, -start))[:-1] + 1)
    return [(run, False) for run in runs if len(run) > 1]


def _loops(region: Any) -> list[Array]:
    return [np.asarray(loop) for loop in region.simplify(GRAIN).to_polygons()]
