"""Turn edges between their two faces."""

from __future__ import annotations

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.numeric.arrays import each, flags_at, indices, where
from geomcore.numeric.pair_table import find_pair, insert_pair, table_size
from geomcore.ops.results import NewEdges
from geomcore.runtime.array_types import Ints, IntsOut, Selection
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import kernel

_REFUSALS = {
    1: "a flip needs exactly two faces that look the same way",
    2: "flipping would double an edge",
    3: "flipping would put a point in a face twice",
}
_UNPAIRED, _DOUBLES, _REPEATS = _REFUSALS


def flip_edges(mesh: Mesh, selection: Selection = True) -> NewEdges:
    """Move both ends of each selected edge one corner on, counter-clockwise round its two faces.

    Edges are taken in order. One that cannot turn is skipped with a warning.
    """
    topology = mesh.topology
    edges = where(each(selection, mesh.edge_count))
    points, corner_edges = mesh.corner_points.copy(), topology.corner_edges.copy()
    sources = indices(mesh.corner_count)
    refusals = _flip(
        edges,
        topology.corner_faces,
        topology.corner_next,
        mesh.edge_points[:, 0].copy(),
        mesh.edge_points[:, 1].copy(),
        topology.edge_corner.copy(),
        topology.corner_pairs.copy(),
        points,
        corner_edges,
        sources,
    )
    for code, reason in _REFUSALS.items():
        if len(refused := edges[refusals == code]):
            warn(f"skipped {counted(len(refused), 'edge')}: {reason} (see edge {refused[0]})")
    result = transfer_attributes(
        mesh, mesh.face_offsets, points, corners=sources, edges=corner_edges
    )
    turned = flags_at(edges[refusals == 0], mesh.edge_count)
    return NewEdges(result, np.asarray(turned[corner_edges[result.topology.edge_corner]]))


@kernel(cost=4)
def _flip(
    edges: Ints,
    faces: Ints,
    after: Ints,
    lows: IntsOut,
    highs: IntsOut,
    edge_corner: IntsOut,
    pairs: IntsOut,
    points: IntsOut,
    corner_edges: IntsOut,
    sources: IntsOut,
) -> Ints:
    """Faces keep their sizes, so a flip only gives one corner of each another point."""
    by_ends = new_ints(table_size(len(lows) + len(edges)), -1)
    for edge in range(len(lows)):
        insert_pair(by_ends, lows, highs, edge)
    by_face = new_ints(table_size(len(points) + 2 * len(edges)), -1)
    for corner in range(len(points)):
        insert_pair(by_face, faces, points, corner)

    refusals = new_ints(len(edges), 0)
    for i in range(len(edges)):
        edge = edges[i]
        one = edge_corner[edge]
        other = pairs[one]
        if other < 0 or faces[one] == faces[other] or points[one] == points[other]:
            refusals[i] = _UNPAIRED
            continue
        tip_c, tip_d = after[after[one]], after[after[other]]
        c, d = points[tip_c], points[tip_d]
        if c == d or find_pair(by_ends, lows, highs, min(c, d), max(c, d)) >= 0:
            refusals[i] = _DOUBLES
            continue
        if (
            max(
                find_pair(by_face, faces, points, faces[one], d),
                find_pair(by_face, faces, points, faces[other], c),
            )
            >= 0
        ):
            refusals[i] = _REPEATS
            continue
        # Each face takes over the side that followed the edge in the other.
        for side, taken, tip in ((one, after[other], tip_d), (other, after[one], tip_c)):
            corner_edges[side], pairs[side] = corner_edges[taken], pairs[taken]
            edge_corner[corner_edges[side]] = side
            if pairs[side] >= 0:
                pairs[pairs[side]] = side
            points[after[side]], sources[after[side]] = points[tip], sources[tip]
            insert_pair(by_face, faces, points, after[side])
        one, other = after[one], after[other]
        corner_edges[one] = corner_edges[other] = edge
        pairs[one], pairs[other], edge_corner[edge] = other, one, one
        lows[edge], highs[edge] = min(c, d), max(c, d)
        insert_pair(by_ends, lows, highs, edge)
    return refusals
