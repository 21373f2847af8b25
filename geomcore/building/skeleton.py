r"""The straight skeleton of polygons with holes, by wavefront propagation.

Every edge of an outline moves inward at unit speed. The shrinking outline is the *wavefront*. Its
vertices move along their angle bisectors and trace the skeleton's *arcs*, which meet at *nodes*.
The arcs divide the polygon into one *face* for each edge::

    +-----------------+
    | \             / |
    |   o---------o   |      a rectangle: two new nodes, five arcs and four faces
    | /             \ |
    +-----------------+

Nodes arise at events. In an *edge event*, an edge shrinks to nothing. In a *split event*, a reflex
vertex (one whose interior angle is over 180 degrees) hits an edge and splits the wavefront::

    edge event:      \         /            \     /
                      \       /      ->      \   /
                       o-----o                 o

    split event:         \   /
                          \ /                \     /
                           o         ->       \   /
                      -----------          ----o o----

The `wavefront` package simulates this, with a kinetic BVH to find the split events. This module
scales each outline for it, checks the result, and tries again at another scale if that failed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.building.wavefront.events import (
    Outlines,
    SkeletonArrays,
    new_workspace,
    trace_wavefronts,
)
from geomcore.numeric.arrays import rows_of
from geomcore.numeric.vectors import unit
from geomcore.runtime.array_types import Array, Flags, Ints

#: The sizes at which an outline is tried, which make the fixed tolerance finer or coarser.
_SCALES = np.array([1, 100, 0.03, 10, 0.2, 1000, 0.005])


class Skeleton(NamedTuple):
    """The straight skeletons of several outlines."""

    #: x, y and the distance from the outline. The outline's own vertices come first.
    nodes: Array
    #: Each arc, once in each direction: the edge whose face is on its left, its start node and its
    #: end node.
    arcs: Array
    #: The outline of each node.
    outlines: Array
    #: The outlines for which no valid skeleton was found.
    failed: Flags


def straight_skeleton(coords: Array, following: Array, offsets: Ints) -> Skeleton:
    """The skeletons of outlines, given (n, 2) coordinates. `failed` flags those that have none.

    Outline `k`, with its holes, has the vertices from `offsets[k]` up to `offsets[k + 1]`. Edge `i`
    runs from vertex `i` to `following[i]`, and has the inside on its left. Events that lie just
    about the tolerance apart can tangle the wavefront, so a failed outline is tried at other
    scales.
    """
    attempts = np.zeros(len(offsets) - 1, np.int32)
    finer = np.maximum(np.diff(offsets) / 1000, 1)  # Many vertices mean short edges.
    for _ in _SCALES:
        skeleton = _try_skeleton(coords, following, offsets, finer * _SCALES[attempts])
        if not skeleton.failed.any():
            break
        attempts += skeleton.failed
    return skeleton


def _try_skeleton(coords: Array, following: Array, offsets: Ints, scales: Array) -> Skeleton:
    """One attempt, with each outline's bounding box scaled to the size given in `scales`."""
    count, outlines = len(coords), rows_of(offsets)
    lows = np.minimum.reduceat(coords, offsets[:-1])
    units = (np.maximum.reduceat(coords, offsets[:-1]) - lows).max(axis=1) / scales
    room = 4 * int(np.diff(offsets).max()) + 16
    nodes, arcs = np.zeros((3 * count + room, 3)), np.zeros((8 * count + 8 * room, 3), np.int32)
    nodes[:count, :2] = (coords - lows[outlines]) / units[outlines, None]
    owners = np.append(outlines, np.zeros(len(nodes) - count, np.int32))
    directions = unit(coords[following] - coords)
    failed, node_count, arc_count = trace_wavefronts(
        Outlines(offsets, following, directions),
        new_workspace(room),
        SkeletonArrays(nodes, owners, arcs),
    )
    nodes, owners, arcs = nodes[:node_count], owners[:node_count], arcs[:arc_count]

    # No face may pass a node twice, run along an arc the same way as another, or be inside out.
    edges, starts, stops = arcs.T.astype(np.int64)
    for firsts in (edges, stops):
        keys = np.sort(starts * node_count + firsts)
        failed[owners[keys[1:][np.diff(keys) == 0] // node_count]] = True
    a, b = (nodes[ends, :2] - nodes[edges, :2] for ends in (starts, stops))
    areas = np.bincount(edges, a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0], count)
    failed[outlines[areas < -1e-5 * scales[outlines] ** 2]] = True

    nodes *= units[owners, None]
    nodes[:, :2] += lows[owners]
    return Skeleton(nodes, arcs, owners, failed)
