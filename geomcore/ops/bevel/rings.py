"""What a bevel leaves in place of a point: a ring of anchors, joined by spans.

The edges at a point are its *spokes*. Going counter-clockwise round it, a *span* crosses each
bevelled spoke, each corner that is cut off, and the gap at a border. Between one span and the next
lies an *anchor*: a new point, at which all the spokes and corners on the way now end. Span `i`
runs from anchor `i` to the next of its ring. On a box, with `=` bevelled::

    one edge     two edges    three edges
    ====a        ====a        ====a
        |  end      / "           | \\      two spans are one and the same curve;
    ====b  face  ==b  "       ====b--c     three or more surround a cap
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at, gather, indices, offsets_of, rows_of, where
from geomcore.ops.common.fans import Fans, ordered_fans, two_sided
from geomcore.runtime.array_types import Array, Flags, Ints


class Rings(NamedTuple):
    #: The spans of each ring, and the ring of each span.
    offsets: Ints
    owners: Ints
    following: Ints
    preceding: Ints
    #: The old point of each ring, and how many bevelled edges meet there.
    points: Ints
    bevel_counts: Ints
    #: Whether each span crosses a bevelled edge.
    on_edges: Flags
    #: The old corners in which each span starts and ends.
    start_corners: Ints
    end_corners: Ints
    #: For each old corner, or -1: the anchors at which its two sides now end,
    leaving: Ints
    arriving: Ints
    #: the span that cuts it off, and the span across the side that leaves it.
    cuts: Ints
    crossings: Ints
    #: The runs of corners that lie between two different bevelled edges.
    sectors: Fans

    @property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)


def find_rings(mesh: Mesh, points: Flags, bevelled: Flags) -> Rings:
    """The rings for the fans at the flagged points. `bevelled` flags half-edges, in pairs.

    With none bevelled, the points themselves are cut off.
    """
    before, glued = mesh.topology.corner_prev, two_sided(mesh)
    wings = ordered_fans(mesh, points[mesh.corner_points], glued)
    owners = rows_of(wings.offsets)
    counts = np.bincount(owners[bevelled[wings.corners]], minlength=len(wings.closed))
    if bevelled.any():
        wings, counts = _some(wings, counts > 0), counts[counts > 0]
    corner_wings = wings.by_corner(mesh.corner_count)

    runs = ordered_fans(mesh, gather(counts, corner_wings) > 1, glued & ~bevelled)
    sectors = _some(runs, bevelled[runs.firsts] & bevelled[before[runs.lasts]])
    # Where a bevel ends between only two faces, both must be cut to make room for its end.
    cramped = wings.closed & (np.diff(wings.offsets) == 2) & (counts == 1)
    cut = ~(bevelled | bevelled[before]) | gather(cramped, corner_wings)
    cut[sectors.corners] = False
    return _number(mesh, wings, counts, bevelled, cut, sectors)


def _some(fans: Fans, kept: Array) -> Fans:
    sizes = np.diff(fans.offsets)
    return Fans(offsets_of(sizes[kept]), fans.corners[kept.repeat(sizes)], fans.closed[kept])


def _number(
    mesh: Mesh, wings: Fans, counts: Array, bevelled: Flags, cut: Flags, sectors: Fans
) -> Rings:
    corners, ring_of = wings.corners, rows_of(wings.offsets)
    ends = wings.offsets[1:] - 1
    # Each corner may have three spans: across its leading side, itself, and a gap after it.
    gaps = flags_at(ends[~wings.closed], len(corners))
    present = np.stack([bevelled[corners], cut[corners], gaps], axis=1)
    numbers = offsets_of(present.ravel())
    offsets = numbers[3 * wings.offsets]
    numbers = numbers[:-1].reshape(-1, 3)
    anchors = np.where(numbers == offsets[1:][ring_of, None], offsets[ring_of, None], numbers)

    def by_corner(values: Array) -> Ints:
        spread = np.full(mesh.corner_count, -1, np.int32)
        spread[corners] = values
        return spread

    earlier, later = _neighbours(wings.offsets)
    places = where(present.ravel())
    preceding, following = _neighbours(offsets)
    return Rings(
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
