"""Cover the picked elements of a region with a few shapes that hold no others."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geomcore.numeric.arrays import flags_at, where
from geomcore.runtime.array_types import Array, Flags
from geomcore.runtime.cancel import checkpoint
from nodes.picks.shapes import TOLERANCE, Shape, Spans

#: A place that takes more shapes than this is stored by its elements' numbers instead.
MOST_SHAPES = 64
_MOST_CORNERS = 24
#: The half width of the outline round a slanted edge, as a share of its length.
_SLENDER = 0.04


class Candidates(NamedTuple):
    """The rows that an entry could take."""

    spans: Spans
    #: The copy that each is in. One shape may serve many copies.
    copies: Array
    picked: Flags
    #: Whether they are edges. Two parallel lines of those are not a band that more may fill.
    are_edges: bool
    #: For faces and edges: gives the places of one row's corners on an axis.
    corners: Callable[[int, str], Array] | None
    #: The element of each. A point or an edge has a row in each of its faces.
    elements: Array
    #: For faces: gives places just inside the corners and the sides of some rows.
    samples: Callable[[Array], Spans] | None


def cover(rows: Candidates, needed: Flags) -> list[tuple[Shape, Flags]] | None:
    """Shapes that hold the `needed` rows, each with the rows that it takes. None if too many."""
    needed = needed.copy()
    found: list[tuple[Shape, Flags]] = []
    copy_count = int(rows.copies.max()) + 1
    while needed.any():
        checkpoint()
        seed = int(needed.argmax())
        if len(found) == MOST_SHAPES or (shape := _shape_at(rows, needed, seed)) is None:
            return None
        inside = shape.contains(rows.spans, len(needed))
        served = flags_at(rows.copies[inside], copy_count)
        served[rows.copies[inside & ~rows.picked]] = False
        inside &= served[rows.copies]
        found.append((shape, inside))
        needed &= ~inside
    # A shape that was found early may lie within later ones.
    uses: Array = np.add.reduce([inside for _, inside in found], axis=0, dtype=np.uint8)
    kept = []
    for shape, inside in found:
        if (uses[inside] > 1).all():
            uses -= inside
        else:
            kept.append((shape, inside))
    return kept


def _shape_at(rows: Candidates, needed: Flags, seed: int) -> Shape | None:
    """A large shape that holds one row, and only picked ones of its copy."""
    own = where(rows.copies == rows.copies[seed])
    spans, picked, place = rows.spans, rows.picked, seed
    if len(own) < len(picked):
        spans = {axis: span.take(own) for axis, span in spans.items()}
        picked, needed, place = picked[own], needed[own], int(np.searchsorted(own, seed))
    count, alone = len(picked), np.array([place])

    def fits(shape: Shape) -> bool:
        inside = shape.find_exactly(spans, count)
        if inside is None or not inside[place] or (inside & ~picked).any():
            return False
        # Another face may reach into the shape, whose pieces it would take once that is divided.
        others = own[_overlapping(shape, spans, ~picked)] if rows.samples else own[:0]
        if not (rows.samples and len(others)):
            return True
        samples = rows.samples(others)
        return not shape.contains(samples, len(samples["u"].lows)).any()

    for start in (where(needed), alone):
        if (members := _grow(spans, picked, start)) is not None:
            members = _one_of_two_lines(spans, members, place) if rows.are_edges else members
            if np.ptp(rows.elements[own[members]]) == 0 and not _is_pole(spans, members):
                break  # Its rows may lie apart, and what is between them is not picked.
            if fits(shape := _box_round(spans, members)):
                return shape
    shapes = [_box_round(spans, alone)]
    box = Shape({axis: span.take(alone).extent for axis, span in spans.items()})
    if rows.corners and len(box.wide_axes) > 1 and (outlined := _outlined(rows, seed, box)):
        # The box of a triangle or a slanted edge would take pieces of its neighbours.
        shapes.insert(0 if rows.are_edges else 1, outlined)
    return next(filter(fits, shapes), None)


def _is_pole(spans: Spans, members: Array) -> bool:
    """Whether the rows of one point are all those at their `v`, as on a lathe's axis."""
    if len(members) < 3 or (span := spans.get("v")) is None:
        return False
    level = np.abs(span.middles - span.middles[members[0]]) <= TOLERANCE
    return bool(level.sum() == level[members].sum() == len(members) and span.flat[members].all())


def _outlined(rows: Candidates, row: int, box: Shape) -> Shape | None:
    """A row's box, limited to its face, or to a slender diamond along its edge."""
    assert rows.corners is not None
    corners = np.stack([rows.corners(row, axis) for axis in box.wide_axes[:2]], axis=1)
    if rows.are_edges:
        (start, end), middle = corners, corners.mean(axis=0)
        aside = (end - start) * (_SLENDER, -_SLENDER)
        corners = np.stack([start, middle + aside, end, middle - aside])
    if len(corners) > _MOST_CORNERS:
        return None
    return Shape.parse(Shape(box.ranges, tuple(map(tuple, corners.tolist()))).format())


def _overlapping(shape: Shape, spans: Spans, among: Flags) -> Flags:
    """Flag the rows whose boxes share more than a border with a shape's."""
    found, wide = among.copy(), shape.wide_axes
    for axis, (low, high) in shape.ranges.items():
        margin = TOLERANCE if axis in wide else -TOLERANCE
        found &= (spans[axis].highs > low + margin) & (spans[axis].lows < high - margin)
    return found


def _grow(spans: Spans, picked: Flags, start: Array) -> Array | None:
    """The picked rows in a box that grows from some, axis by axis, until others stop it."""
    within = {}
    for axis, span in spans.items():
        low, high = span.take(start).extent
        within[axis] = (span.middles >= low - TOLERANCE) & (span.middles <= high + TOLERANCE)

    def in_strip(free: str | None) -> Flags:
        others = [flags for axis, flags in within.items() if axis != free]
        return np.asarray(np.logical_and.reduce([np.ones_like(picked), *others]))

    if (in_strip(None) & ~picked).any():
        return None
    # An axis that nothing limits goes first, so that loops and rings are found whole.
    for axis in sorted(spans, key=lambda axis: bool((in_strip(axis) & ~picked).any())):
        middles = spans[axis].middles
        stops, centre = middles[in_strip(axis) & ~picked], middles[start[0]]
        low = stops[stops < centre].max(initial=-np.inf) + 2 * TOLERANCE
        high = stops[stops > centre].min(initial=np.inf) - 2 * TOLERANCE
        within[axis] |= (middles > low) & (middles < high)
    return where(in_strip(None) & picked)


def _one_of_two_lines(spans: Spans, members: Array, seed: int) -> Array:
    for span in spans.values():
        own = span.take(members)
        here = np.abs(own.middles - span.middles[seed]) <= TOLERANCE
        if own.flat.all() and not here.all() and np.ptp(own.middles[~here]) <= TOLERANCE:
            members = members[here]
    return members


def _box_round(spans: Spans, members: Array) -> Shape:
    """The members' bounds as they are stored, without the axes that they span from end to end."""
    ranges = {}
    for axis, span in spans.items():
        (low, high), (first, last) = span.take(members).extent, span.extent
        if low > first + TOLERANCE or high < last - TOLERANCE:
            ranges[axis] = (low, high) if high - low > TOLERANCE else (low, low)
    return Shape.parse(Shape(ranges).format())
