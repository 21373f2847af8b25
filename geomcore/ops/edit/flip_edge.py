"""Edge flip on polygon meshes. `edge_rules` has a drawing, and says when an edge may flip."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.numeric.arrays import each, flags_at, indices, where
from geomcore.numeric.pair_table import find_pair, insert_pair, table_size
from geomcore.ops.common.edge_rules import FLIP_REFUSALS, UNPAIRED, judge_flip, judge_sides
from geomcore.ops.results import NewEdges
from geomcore.runtime.array_types import Ints, IntsOut, Selection
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import kernel


class _Corners(NamedTuple):
    """The half-edges. Faces keep their sizes, so the first two arrays never change."""

    corner_faces: Ints
    corner_next: Ints
    corner_points: IntsOut
    corner_edges: IntsOut
    corner_pairs: IntsOut
    #: The old corner whose attributes each corner takes.
    corner_sources: IntsOut


class _Edges(NamedTuple):
    """Each edge's lower and higher point, and one of its half-edges."""

    edge_lows: IntsOut
    edge_highs: IntsOut
    edge_corner: IntsOut


def flip_edges(mesh: Mesh, selection: Selection = True) -> NewEdges:
    """Move both ends of each selected edge one corner on, counter-clockwise round its two faces.

    Edges are taken in order. One that cannot flip is skipped with a warning.
    """
    topology = mesh.topology
    edges = where(each(selection, mesh.edge_count))
    points, corner_edges = mesh.corner_points.copy(), topology.corner_edges.copy()
    sources = indices(mesh.corner_count)
    pairs, ends = topology.corner_pairs.copy(), mesh.edge_points
    refusals = _flip(
        edges,
        _Corners(topology.corner_faces, topology.corner_next, points, corner_edges, pairs, sources),
        _Edges(ends[:, 0].copy(), ends[:, 1].copy(), topology.edge_corner.copy()),
    )
    for code, reason in FLIP_REFUSALS.items():
        if len(refused := edges[refusals == code]):
            warn(f"skipped {counted(len(refused), 'edge')}: {reason} (see edge {refused[0]})")
    result = transfer_attributes(
        mesh, mesh.face_offsets, points, corners=sources, edges=corner_edges
    )
    flipped = flags_at(edges[refusals == 0], mesh.edge_count)
    return NewEdges(result, np.asarray(flipped[corner_edges[result.topology.edge_corner]]))


@kernel(cost=4)
def _flip(chosen: Ints, corners: _Corners, edges: _Edges) -> Ints:
    """Flip the chosen edges in order, and return the refusal code of each.

    A flip gives one corner of each face another point. Two hash tables find an edge by its ends,
    and a corner by its face and point.
    """
    faces, after, points, corner_edges, pairs, sources = corners
    lows, highs, edge_corner = edges
    by_ends = new_ints(table_size(len(lows) + len(chosen)), -1)
    for edge in range(len(lows)):
        insert_pair(by_ends, lows, highs, edge)
    by_face = new_ints(table_size(len(points) + 2 * len(chosen)), -1)
    for corner in range(len(points)):
        insert_pair(by_face, faces, points, corner)

    refusals = new_ints(len(chosen), 0)
    for i in range(len(chosen)):
        edge = chosen[i]
        one = edge_corner[edge]
        other = pairs[one]
        if judge_sides(points, faces, one, other):
            refusals[i] = UNPAIRED
            continue
        tip_c, tip_d = after[after[one]], after[after[other]]
        c, d = points[tip_c], points[tip_d]
        joined = find_pair(by_ends, lows, highs, min(c, d), max(c, d)) >= 0
        repeats = not joined and (
            find_pair(by_face, faces, points, faces[one], d) >= 0
            or find_pair(by_face, faces, points, faces[other], c) >= 0
        )
        refusals[i] = judge_flip(c, d, joined, repeats)
        if refusals[i]:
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
