"""Edge loops, which run end to end, and edge rings, which lie side by side."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, flags_at, where
from geomcore.numeric.grouping import components, first_members
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags, Selection


def edge_loops(mesh: Mesh, seeds: Selection) -> Flags:
    """Flag the edge loops through the `seeds`, a selection of edges.

    A loop goes straight on through interior points of valence 4. On a boundary it follows the
    boundary loop, and stops only where several of those touch.
    """
    return _reached(
        mesh, seeds, np.concatenate([_opposite_links(mesh), _boundary_links(mesh)], axis=1)
    )


def edge_rings(mesh: Mesh, seeds: Selection) -> Flags:
    """Flag the edge rings through the `seeds`. A ring crosses quads, between opposite sides."""
    topology = mesh.topology
    starts = mesh.face_offsets[:-1][topology.face_sizes == 4]
    sides = np.append(starts, starts + 1)
    return _reached(mesh, seeds, topology.corner_edges[np.stack([sides, sides + 2])])


def _reached(mesh: Mesh, seeds: Selection, links: Array) -> Flags:
    labels, count = components(mesh.edge_count, links[0], links[1])
    return flags_at(labels[each(seeds, mesh.edge_count)], count)[labels]


def _opposite_links(mesh: Mesh) -> Array:
    """Pairs of edges that lie opposite each other at an interior point of valence 4."""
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


def _boundary_links(mesh: Mesh) -> Array:
    """Pairs of boundary edges that are the only two at a point."""
    boundary = where(mesh.topology.edge_uses == 1)
    ends, edges = mesh.edge_points[boundary].ravel(), boundary.repeat(2)
    plain = (np.bincount(ends, minlength=mesh.point_count) == 2)[ends]
    return np.stack([edges, edges[first_members(ends, mesh.point_count)[ends]]])[:, plain]
