"""Follow edges end to end, as loops, or side by side, as rings."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, flags_at, where
from geomcore.numeric.grouping import components, first_members
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags, Selection


def edge_loops(mesh: Mesh, seeds: Selection) -> Flags:
    """The edges on a loop with a seed.

    A loop goes straight on through inner points with four edges. On a border it follows the border
    all the way round, and stops only where several borders touch.
    """
    return _reached(mesh, seeds, np.concatenate([_crossings(mesh), _border_links(mesh)], axis=1))


def edge_rings(mesh: Mesh, seeds: Selection) -> Flags:
    """The edges on a ring with a seed. A ring steps across quads, from a side to the opposite."""
    topology = mesh.topology
    starts = mesh.face_offsets[:-1][topology.face_sizes == 4]
    sides = np.append(starts, starts + 1)
    return _reached(mesh, seeds, topology.corner_edges[np.stack([sides, sides + 2])])


def _reached(mesh: Mesh, seeds: Selection, links: Array) -> Flags:
    labels, count = components(mesh.edge_count, links[0], links[1])
    return flags_at(labels[each(seeds, mesh.edge_count)], count)[labels]


def _crossings(mesh: Mesh) -> Array:
    """Pairs of edges that lie opposite each other at an inner point with four edges."""
    topology = mesh.topology
    points, edges = mesh.corner_points, topology.corner_edges
    regular = (measure.valences(mesh) == 4) & ~topology.non_manifold_points
    regular[mesh.edge_points[topology.edge_uses != 2]] = False
    corners = where(regular[points])
    ahead, behind = corners, topology.corner_prev[corners]
    # Stepping over both sides of each corner finds every pair, however the faces are wound.
    others = topology.corner_pairs[np.append(behind, ahead)]
    leaves = points[others] == points[np.append(corners, corners)]
    beyond = np.where(leaves, topology.corner_prev[others], topology.corner_next[others])
    return edges.take(np.stack([np.append(ahead, behind), beyond]))


def _border_links(mesh: Mesh) -> Array:
    """Pairs of border edges that are the only two at a point."""
    border = where(mesh.topology.edge_uses == 1)
    ends, edges = mesh.edge_points[border].ravel(), border.repeat(2)
    plain = (np.bincount(ends, minlength=mesh.point_count) == 2)[ends]
    return np.stack([edges, edges[first_members(ends, mesh.point_count)[ends]]])[:, plain]
