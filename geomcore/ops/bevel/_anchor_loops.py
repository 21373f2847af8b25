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
from geomcore.numeric.arrays import flags_at, gather, indices, offsets_of, rows_of, where
from geomcore.ops.common.fans import Fans, ordered_fans, two_sided
from geomcore.runtime.array_types import Array, Flags, Ints


class AnchorLoops(NamedTuple):
    """A loop of anchors and spans for each wing that is bevelled."""

    #: CSR offsets of each loop's spans, and the loop of each span.
    offsets: Ints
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
    #: The fans of corners that lie between two different bevelled edges. Each has one anchor.
    sectors: Fans

    @property
    def sizes(self) -> Ints:
        """The number of spans in each loop."""
        return np.diff(self.offsets)


def find_anchor_loops(mesh: Mesh, points: Flags, bevelled: Flags) -> AnchorLoops:
    """The loops for the wings at the flagged points. `bevelled` flags half-edges, in pairs.

    With none bevelled, the points themselves are cut off.
    """
    before, glued = mesh.topology.corner_prev, two_sided(mesh)
    wings = ordered_fans(mesh, points[mesh.corner_points], glued)
    owners = rows_of(wings.offsets)
    counts = np.bincount(owners[bevelled[wings.corners]], minlength=len(wings.closed))
    if bevelled.any():
        wings, counts = _take_fans(wings, counts > 0), counts[counts > 0]
    corner_wings = wings.by_corner(mesh.corner_count)

    runs = ordered_fans(mesh, gather(counts, corner_wings) > 1, glued & ~bevelled)
    sectors = _take_fans(runs, bevelled[runs.firsts] & bevelled[before[runs.lasts]])
    # Where a bevel ends between only two faces, both must be cut to make room for its end.
    cramped = wings.closed & (np.diff(wings.offsets) == 2) & (counts == 1)
    cut = ~(bevelled | bevelled[before]) | gather(cramped, corner_wings)
    cut[sectors.corners] = False
    return _number_spans(mesh, wings, counts, bevelled, cut, sectors)


def _take_fans(fans: Fans, kept: Array) -> Fans:
    sizes = np.diff(fans.offsets)
    return Fans(offsets_of(sizes[kept]), fans.corners[kept.repeat(sizes)], fans.closed[kept])


def _number_spans(
    mesh: Mesh, wings: Fans, counts: Array, bevelled: Flags, cut: Flags, sectors: Fans
) -> AnchorLoops:
    """Number the spans round each wing, and link them with the old corners."""
    corners, loop_of = wings.corners, rows_of(wings.offsets)
    ends = wings.offsets[1:] - 1
    # Each corner may have three spans: across its outgoing side, itself, and a boundary gap.
    gaps = flags_at(ends[~wings.closed], len(corners))
    present = np.stack([bevelled[corners], cut[corners], gaps], axis=1)
    numbers = offsets_of(present.ravel())
    offsets = numbers[3 * wings.offsets]
    numbers = numbers[:-1].reshape(-1, 3)
    anchors = np.where(numbers == offsets[1:][loop_of, None], offsets[loop_of, None], numbers)

    def by_corner(values: Array) -> Ints:
        spread = np.full(mesh.corner_count, -1, np.int32)
        spread[corners] = values
        return spread

    earlier, later = _neighbours(wings.offsets)
    places = where(present.ravel())
    preceding, following = _neighbours(offsets)
    return AnchorLoops(
        offsets,
        rows_of(offsets),
        following,
        preceding,
        mesh.corner_points[wings.firsts],
        counts,
        places % 3 == 0,
        np.stack([corners[earlier], corners, corners], axis=1).ravel()[places],
        np.stack([corners, corners, corners[later]], axis=1).ravel()[places],
        by_corner(anchors[:, 1]),
        by_corner(anchors[:, 2]),
        by_corner(np.where(present[:, 1], numbers[:, 1], -1)),
        by_corner(np.where(present[:, 0], numbers[:, 0], -1)),
        sectors,
    )


def _neighbours(offsets: Ints) -> tuple[Ints, Ints]:
    """The items before and after each one, when every row is a loop."""
    preceding, following = indices(offsets[-1]) - 1, indices(offsets[-1]) + 1
    preceding[offsets[:-1]], following[offsets[1:] - 1] = offsets[1:] - 1, offsets[:-1]
    return preceding, following
