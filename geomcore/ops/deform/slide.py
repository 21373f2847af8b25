"""Where points go when they slide along edges, and edge loops along their rings.

A *rail* is the way that a point slides, from where it is to where a factor of 1 or -1 takes it. A
*flank* is the strip of faces on one side of a line of chosen edges. A *side* says which way is
positive, in four numbers: a direction, and how much it leads outwards from the line's centre. The
last tells apart the flanks of a flat ring, whose directions cancel.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import take_rows, where
from geomcore.numeric.grouping import best_members, components, group_means
from geomcore.numeric.vectors import dots, unit
from geomcore.query.selection_frame import curve_segments
from geomcore.runtime.array_types import Array, Flags

Side = tuple[float, float, float, float]

#: Added to every side, to settle the lines that lie square to it.
_BIAS = 1e-3 * np.array([0.8, 0.47, 0.29, 0.17])


class Rails(NamedTuple):
    """Where the chosen points slide to. One that cannot go a way has its own position there."""

    points: Array
    #: The positions at a factor of 1, and at -1.
    ahead: Array
    behind: Array
    #: Whether each slides with a line of edges. Any other takes its edge that best fits the side.
    in_line: Flags
    #: The side that says most clearly what these rails do. It is the one to store.
    side: Side


def slide_rails(
    mesh: Mesh, chosen: Flags, side: Sequence[float] = (0, 0, 0, 0), axes: Array | None = None
) -> Rails:
    """The rails of the chosen points. The columns of `axes` stand for X, Y and Z in `side`.

    Points that chosen edges join into lines or loops slide across the faces beside those. Lone
    points, and those of a patch or of lines that branch, each slide along one edge.
    """
    topology, points = mesh.topology, where(chosen)
    wanted = np.add(side, _BIAS)
    wanted[:3] = wanted[:3] if axes is None else axes @ wanted[:3]
    corners = np.sort(
        topology.point_corners.items[take_rows(topology.point_corners.offsets, points)[1]]
    )
    ends = np.stack([mesh.positions[points]] * 2)
    in_line, clearest = _along_rings(mesh, chosen, points, corners, wanted, ends)
    _along_edges(mesh, points, corners, ~in_line, wanted[:3], ends)
    if not in_line.any() and len(points):
        clearest = np.append(unit(ends[0] - mesh.positions[points]).mean(axis=0), 0)
        clearest = np.array(side, np.float64) if len(points) > 1 and any(side) else clearest
    x, y, z, outwards = (unit(clearest[None])[0].round(3) + 0.0).tolist()
    return Rails(points, ends[0], ends[1], in_line, (x, y, z, outwards))


def _along_edges(
    mesh: Mesh, points: Array, corners: Array, lone: Flags, direction: Array, ends: Array
) -> None:
    """Fill in `ends` for the `lone` points: the edges that lead most with and against a way."""
    topology, segments = mesh.topology, curve_segments(mesh)
    steps = np.append(topology.corner_next[corners], topology.corner_prev[corners])
    starts = np.concatenate([np.tile(mesh.corner_points[corners], 2), *segments.T])
    stops = np.concatenate([mesh.corner_points[steps], *segments.T[::-1]])
    kept = np.isin(starts, points[lone])
    if not kept.any():
        return
    starts, stops = starts[kept], mesh.positions[stops[kept]]
    fits = unit(stops - mesh.positions[starts]) @ unit(direction[None])[0]
    movers, owners = np.unique(starts, return_inverse=True)
    for end, scores in zip(ends, (fits, -fits), strict=True):
        best = best_members(owners, len(movers), scores)
        leads = scores[best] > 0.05  # An edge that is square to the way is no way to go.
        end[np.searchsorted(points, movers[leads])] = stops[best[leads]]


def _along_rings(
    mesh: Mesh, chosen: Flags, points: Array, corners: Array, wanted: Array, ends: Array
) -> tuple[Flags, Array]:
    """Fill in `ends` for the points of lines. Returns which those are, and their clearest side."""
    topology, positions, at = mesh.topology, mesh.positions, mesh.corner_points
    following, previous = topology.corner_next, topology.corner_prev

    def point_slots(some: Array) -> Array:
        return np.searchsorted(points, some)

    def slots(some: Array) -> Array:
        return np.searchsorted(corners, some)

    # The lines: connected chosen edges, without a branch.
    halves = corners[chosen[at[following[corners]]]]
    pairs = point_slots(topology.edge_points[np.unique(topology.corner_edges[halves])])
    degrees = np.bincount(pairs.ravel(), minlength=len(points))
    lines, line_count = components(len(points), pairs[:, 0], pairs[:, 1])
    in_line = (degrees > 0) & (np.bincount(lines, degrees > 2, line_count) == 0)[lines]
    if not len(halves := halves[in_line[point_slots(at[halves])]]):
        return in_line, np.zeros(4)

    # The flanks: corners that are joined along the line, or round a point within it. Each has a
    # twin, numbered `count` higher, which stands for the other side of the line.
    count, inner = len(corners), corners[degrees[point_slots(at[corners])] == 2]
    sides, owners = np.append(inner, previous[inner]), np.tile(inner, 2)
    beyond = topology.corner_pairs[sides]
    joined = beyond >= 0
    sides, owners, beyond = sides[joined], owners[joined], beyond[joined]
    beyond = np.where(at[beyond] == at[owners], beyond, following[beyond])
    rungs = ~(chosen[at[sides]] & chosen[at[following[sides]]])
    opposite = topology.corner_pairs[halves]
    firsts = slots(np.concatenate([halves, owners[rungs], halves[opposite >= 0]]))
    seconds = np.concatenate(
        [slots(following[halves]), slots(beyond[rungs]), slots(opposite[opposite >= 0]) + count]
    )
    labels, flank_count = components(
        2 * count,
        np.append(firsts, firsts + count),
        np.append(seconds, (seconds + count) % (2 * count)),
    )

    # Each end of each half-edge has a rail: the next side of its face or, where the line turns
    # round a quad's corner, the diagonal.
    starts = np.append(halves, following[halves])
    stops = np.append(previous[halves], following[following[halves]])
    is_quad = topology.face_sizes[topology.corner_faces[starts]] == 4
    stops = np.where(
        chosen[at[stops]], np.where(is_quad, following[following[starts]], starts), stops
    )
    movers, here = point_slots(at[starts]), positions[at[starts]]
    flanks, twins = labels[slots(starts)], labels[slots(starts) + count]
    ways = unit(positions[at[stops]] - here)
    arms = unit(here - group_means(lines, line_count, positions[points])[lines[movers]])
    means = group_means(flanks, flank_count, np.column_stack([ways, dots(ways, arms)]))
    leads = means[flanks] - means[twins]
    is_ahead = leads @ wanted > 0
    in_line[movers[flanks == twins]] = False  # Like a Möbius strip's, this line has one side only.
    for end, taken in zip(ends, (is_ahead, ~is_ahead), strict=True):
        taken = taken & (flanks != twins)
        moved, keys = np.unique(movers[taken], return_inverse=True)
        end[moved] = group_means(keys, len(moved), positions[at[stops[taken]]])
    return in_line, np.where(is_ahead[:, None], leads, -leads).mean(axis=0)
