"""The straight skeleton: the lines that an outline's corners trace as its sides move inward."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.building.wavefront.events import trace_fronts
from geomcore.building.wavefront.tree import LEAF_SIZE
from geomcore.numeric.arrays import rows_of
from geomcore.numeric.vectors import unit
from geomcore.runtime.array_types import Array, Flags, Ints

#: The sizes at which an outline is tried, which make the fixed tolerance finer or coarser.
_ZOOMS = np.array([1, 100, 0.03, 10, 0.2, 1000, 0.005])


class Skeleton(NamedTuple):
    #: x, y and the distance from the outline. The outline's own corners come first.
    nodes: Array
    #: The side whose region lies to the left, the node it leaves, and the node it reaches.
    arcs: Array
    #: The outline of each node.
    outlines: Array
    #: The outlines that have no sound skeleton.
    failed: Flags


def straight_skeleton(places: Array, following: Array, offsets: Ints) -> Skeleton:
    """Each row of `offsets` is the corners of one outline, with its holes.

    Side `i` runs from corner `i` to `following[i]`, and has the inside on its left. Events that
    lie just about the tolerance apart can tangle, so such an outline is tried with another.
    """
    attempts = np.zeros(len(offsets) - 1, np.int32)
    finer = np.maximum(np.diff(offsets) / 1000, 1)  # Many corners mean short sides.
    for _ in _ZOOMS:
        skeleton = _traced(places, following, offsets, finer * _ZOOMS[attempts])
        if not skeleton.failed.any():
            break
        attempts += skeleton.failed
    return skeleton


def _traced(places: Array, following: Array, offsets: Ints, zooms: Array) -> Skeleton:
    count, outlines = len(places), rows_of(offsets)
    lows = np.minimum.reduceat(places, offsets[:-1])
    units = (np.maximum.reduceat(places, offsets[:-1]) - lows).max(axis=1) / zooms
    room = 4 * int(np.diff(offsets).max()) + 16
    nodes, arcs = np.zeros((3 * count + room, 3)), np.zeros((8 * count + 8 * room, 3), np.int32)
    nodes[:count, :2] = (places - lows[outlines]) / units[outlines, None]
    owners = np.append(outlines, np.zeros(len(nodes) - count, np.int32))
    front = (
        np.zeros((room, 8), np.int32),
        np.zeros((room, 7)),
        np.zeros((4 * room // LEAF_SIZE, 16)),
    )
    ways = unit(places[following] - places)
    failed, node_count, arc_count = trace_fronts(
        offsets, following, ways, *front, nodes, owners, arcs
    )
    nodes, owners, arcs = nodes[:node_count], owners[:node_count], arcs[:arc_count]

    # No region may pass a node twice, share an arc with one on the same side, or be inside out.
    sides, starts, stops = arcs.T.astype(np.int64)
    for firsts in (sides, stops):
        keys = np.sort(starts * node_count + firsts)
        failed[owners[keys[1:][np.diff(keys) == 0] // node_count]] = True
    a, b = (nodes[ends, :2] - nodes[sides, :2] for ends in (starts, stops))
    areas = np.bincount(sides, a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0], count)
    failed[outlines[areas < -1e-5 * zooms[outlines] ** 2]] = True

    nodes *= units[owners, None]
    nodes[:, :2] += lows[owners]
    return Skeleton(nodes, arcs, owners, failed)
