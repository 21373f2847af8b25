r"""Bevel, step 1: the loop of anchors and spans that replaces each point. Connectivity only.

Going counter-clockwise round the point, a *span* crosses each bevelled edge, each corner that is
cut off, and the gap at a boundary. Between one span and the next lies an *anchor*: a new point, at
which all the edges and corners on the way end. Span `i` runs from anchor `i` to the next anchor
of its loop, so anchors and spans share their indices. At a box's corner, by edges bevelled::

      one edge      two edges     three edges
       |   |            |            |   |
       |   |            a            a---b
       a---b           /|\          / \ / \
      /     \         / b \        /   c   \
     /       \       / / \ \          / \

The first two loops have two spans, which are *twins*: one curve, run both ways. In the first, one
crosses the edge and the other cuts off the corner of the face below. The third surrounds a cap.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import indices, rows_of, sizes_of
from geomcore.numeric.chains import successors
from geomcore.ops.common.fans import Fans, ordered_fans
from geomcore.runtime.array_types import Flags, Ints, IntsOut
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel


class AnchorLoops(NamedTuple):
    """A loop of anchors and spans for each wing that is bevelled."""

    #: CSR offsets of each loop's spans, their number, and the loop of each span.
    offsets: Ints
    sizes: Ints
    span_loops: Ints
    #: The next and the previous span in the same loop.
    following: Ints
    preceding: Ints
    #: The old point of each loop, and how many bevelled edges meet there.
    points: Ints
    bevel_counts: Ints
    #: Whether each span crosses a bevelled edge.
    on_edges: Flags
    #: The old corners in which each span starts and ends.
    start_corners: Ints
    end_corners: Ints
    #: For each old corner, the anchors at which its outgoing and its incoming side end, or -1.
    leaving: Ints
    arriving: Ints
    #: For each old corner, the span that cuts it off and the span across its outgoing side, or -1.
    cuts: Ints
    crossings: Ints
    #: The fans of several corners between two different bevelled edges. Each has one anchor.
    sectors: Fans


def find_anchor_loops(mesh: Mesh, glued: Flags, points: Flags, bevelled: Flags) -> AnchorLoops:
    """The loops for the wings at the flagged points. `bevelled` flags half-edges, in pairs.

    With none bevelled, the points themselves are cut off. `glued` is `two_sided`.
    """
    wings = ordered_fans(mesh, points.take(mesh.corner_points), glued)
    leaving, arriving, cuts, crossings = np.full((4, mesh.corner_count), -1, np.int32)
    offsets, counts, on_edges, starts, ends, sector_offsets, sector_corners = _number_spans(
        wings, bevelled, bool(bevelled.any()), leaving, arriving, cuts, crossings
    )
    following = successors(offsets)
    preceding = np.empty_like(following)
    preceding[following] = indices(len(following))
    return AnchorLoops(
        offsets,
        sizes_of(offsets),
        rows_of(offsets),
        following,
        preceding,
        mesh.corner_points.take(starts.take(offsets[:-1])),
        counts,
        on_edges,
        starts,
        ends,
        leaving,
        arriving,
        cuts,
        crossings,
        Fans(sector_offsets, sector_corners, np.zeros(len(sector_offsets) - 1, np.bool_)),
    )


@kernel(cost=2)
def _number_spans(
    wings: Fans,
    bevelled: Flags,
    of_edges: bool,
    leaving: IntsOut,
    arriving: IntsOut,
    cuts: IntsOut,
    crossings: IntsOut,
) -> tuple[Ints, Ints, Flags, Ints, Ints, Ints, Ints]:
    """Number the spans round each wing, and link them with the old corners.

    Returns the loops' offsets and bevel counts; the spans' `on_edges`, start and end corners; and
    the sectors' offsets and corners.
    """
    wing_offsets, corners, closed = wings
    most = 2 * len(corners) + len(closed)
    offsets, counts = new_ints(len(closed) + 1, 0), new_ints(len(closed), 0)
    on_edges, starts, ends = new_flags(most), new_ints(most, 0), new_ints(most, 0)
    sector_offsets, sectors = new_ints(len(corners) // 2 + 1, 0), new_ints(len(corners), 0)
    loop = span = sector = 0
    for wing in range(len(closed)):
        own = corners[wing_offsets[wing] : wing_offsets[wing + 1]]
        size, count, seen = len(own), 0, 0
        for corner in own:
            count += int(bevelled[corner])
        if of_edges and not count:
            continue
        # Where a bevel ends between only two faces, both must be cut to make room for its end.
        cramped = closed[wing] and size == 2 and count == 1
        for i in range(size):
            corner, later = own[i], own[i + 1 if i + 1 < size else 0]
            if bevelled[corner]:
                crossings[corner], on_edges[span], seen = span, True, seen + 1
                starts[span], ends[span], span = own[i - 1], corner, span + 1
            leaving[corner] = span
            enclosed = count > 1 and (closed[wing] or 0 < seen < count)
            if cramped or not (enclosed or bevelled[corner] or bevelled[later]):
                cuts[corner], starts[span], ends[span], span = span, corner, corner, span + 1
            arriving[corner] = span
            if enclosed and bevelled[corner] and not bevelled[later]:
                at, step = sector_offsets[sector], 0
                while not (step and bevelled[own[(i + step) % size]]):
                    sectors[at + step], step = own[(i + step) % size], step + 1
                sector_offsets[sector + 1], sector = at + step, sector + 1
        if not closed[wing]:
            starts[span], ends[span], span = own[size - 1], own[0], span + 1
        for corner in own:  # The loop closes: its last span ends at its first anchor.
            leaving[corner] = offsets[loop] if leaving[corner] == span else leaving[corner]
            arriving[corner] = offsets[loop] if arriving[corner] == span else arriving[corner]
        counts[loop], offsets[loop + 1], loop = count, span, loop + 1
    return (
        offsets[: loop + 1],
        counts[:loop],
        on_edges[:span],
        starts[:span],
        ends[:span],
        sector_offsets[: sector + 1],
        sectors[: sector_offsets[sector]],
    )
