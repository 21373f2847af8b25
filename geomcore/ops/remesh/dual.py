"""The dual mesh: a point for each face, and a face for each point.

Each old face gives a new point, at its centre. Walking round an old point from face to face lists
the corners of a new face, or *cell*. Here the point p becomes the cell (0, 1, 2, 3)::

    o-------o-------o
    |       |       |
    |   3...|...2   |
    o---:---p---:---o
    |   0...|...1   |
    |       |       |
    o-------o-------o

There is a cell for each wing, a fan of faces joined by edges that have exactly two. An open wing,
as on a boundary, gets one only with `keep_borders`. Three *outer* corners then close it: the middle
of its last edge, the old point, and the middle of its first edge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, transfer_attributes
from geomcore.mesh.attributes import is_uv_set
from geomcore.mesh.topology import Ragged
from geomcore.numeric.arrays import flags_at, gather, indices, renumbered, shortened, where
from geomcore.numeric.grouping import first_members
from geomcore.numeric.vectors import cross, dots
from geomcore.ops.common.curve_passthrough import with_curves_of, without_curves
from geomcore.ops.common.history_places import polygon_places, with_patch_places
from geomcore.ops.common.new_face_attributes import writable
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags, FlagsOut, Ints, IntsOut, SingleRows
from geomcore.runtime.intrinsics import new_flags
from geomcore.runtime.kernel import inlined, kernel


class _Cells(NamedTuple):
    """The new faces. All but `offsets` have a row for each of their corners."""

    offsets: IntsOut
    #: The corner's new point, which has the number of its old face. At first -1 if it is outer.
    points: IntsOut
    #: The old corner that it lies beside.
    corners: IntsOut
    #: Whether its side crosses or runs along the edge before that corner, not the one after.
    behind: FlagsOut


class _HalfEdges(NamedTuple):
    """The old mesh."""

    face_offsets: Ints
    corner_points: Ints
    corner_faces: Ints
    corner_pairs: Ints


def dual_mesh(mesh: Mesh, keep_borders: bool = False) -> Mesh:
    """Put point `i` at the mean of face `i`, and a face round each closed wing of three or more.

    With `keep_borders`, an open wing gets a face too, through its point and the middles of its
    two outer edges. Attributes stay on their domains.
    """
    if mesh.curve_count:
        return with_curves_of(dual_mesh(without_curves(mesh), keep_borders), mesh)
    topology = mesh.topology
    if not keep_borders and len(crowded := where(topology.edge_uses > 2)):
        warn(
            f"made no faces at the ends of {counted(len(crowded), 'edge')} with more than two "
            f"faces (see edge {crowded[0]})"
        )
    cells = _find_cells(mesh, keep_borders)
    # An open wing ends on an edge, its point and another edge.
    outer = where(cells.points < 0) if keep_borders else indices(0)
    nears, fars, numbers = _outer_points(mesh, cells, outer)
    distinct = first_members(numbers, numbers.max(initial=-1) + 1)
    cells.points[outer] = mesh.face_count + numbers
    ends = mesh.corner_points[nears[distinct]], mesh.corner_points[fars[distinct]]
    positions = measure.centres(mesh, "face")
    if len(distinct):
        positions = np.vstack([positions, (mesh.positions[ends[0]] + mesh.positions[ends[1]]) / 2])

    def point_sources() -> Sources:
        offsets, sources = _faces_and_pairs(mesh, mesh.corner_points, *ends)
        blend = Blend.means(indices(len(positions)), offsets, sources)
        return Sources(sources[offsets[:-1]], blend)

    def corner_sources() -> Sources:
        rows = cells.points
        if len(outer):
            rows = rows.copy()
            rows[outer] = mesh.face_count + indices(len(outer))
        means = _faces_and_pairs(mesh, indices(mesh.corner_count), nears, fars)
        return Sources(cells.corners, Blend.everywhere(rows, *means), history=history)

    def history() -> Array:
        """A cell is a patch at its old point."""
        return cells.corners[cells.offsets[:-1]].repeat(np.diff(cells.offsets))

    result = transfer_attributes(
        mesh,
        cells.offsets,
        cells.points,
        points=point_sources,
        faces=lambda: cells.points[cells.offsets[:-1]],
        corners=corner_sources,
        edges=lambda: _edges_beside(mesh, cells.corners, cells.behind),
        positions=positions,
    )
    for name, item in result.attributes.items():
        if is_uv_set(name, item):
            with writable(item.values) as uvs:
                _continue_uv_charts(mesh, name, result, cells, uvs)
        elif name == "normal":
            with writable(item.values) as normals:
                normals[:] = 0
    return with_patch_places(result, slice(None), lambda: polygon_places(np.diff(cells.offsets)))


def _faces_and_pairs(mesh: Mesh, items: Ints, firsts: Array, seconds: Array) -> tuple[Ints, Ints]:
    """A ragged array with a row of items for each face, and then one for each pair."""
    if not len(firsts):
        return mesh.face_offsets, items
    offsets = np.append(mesh.face_offsets, mesh.corner_count + 2 * indices(len(firsts)) + 2)
    return offsets, np.append(items, np.stack([firsts, seconds], axis=1))


def _edges_beside(mesh: Mesh, corners: Ints, behind: Flags) -> Array:
    """The edge that leaves each old corner, or where `behind` is set, the one that arrives."""
    sides = np.where(behind, gather(mesh.topology.corner_prev, corners), corners)
    return gather(mesh.topology.corner_edges, sides)


def _outer_points(mesh: Mesh, cells: _Cells, outer: Ints) -> tuple[Array, Array, Array]:
    """The two old corners that each outer corner lies between, and its point, counted from 0."""
    if not len(outer):
        return outer, outer, outer
    topology, nears, behind = mesh.topology, cells.corners[outer], cells.behind[outer]
    fars = np.where(behind, topology.corner_prev[nears], topology.corner_next[nears])
    sites = _edges_beside(mesh, nears, behind)
    fars[1::3], sites[1::3] = nears[1::3], mesh.edge_count + mesh.corner_points[nears[1::3]]
    return nears, fars, renumbered(flags_at(sites, mesh.edge_count + mesh.point_count))[sites]


def _find_cells(mesh: Mesh, keep_borders: bool) -> _Cells:
    topology = mesh.topology
    unpaired = np.count_nonzero(topology.corner_pairs < 0) if keep_borders else 0
    repeats = np.count_nonzero(topology.repeated_corners) if keep_borders else 0
    most = mesh.corner_count + 3 * (unpaired + repeats)  # Each open wing has two unpaired ends.
    offsets = np.zeros(most // 3 + 1, np.int32)
    columns: list[Array] = [np.empty(most, kind) for kind in (np.int32, np.int32, np.bool_)]
    half_edges = _HalfEdges(
        mesh.face_offsets, mesh.corner_points, topology.corner_faces, topology.corner_pairs
    )
    count = _walk_wings(topology.point_corners, half_edges, keep_borders, _Cells(offsets, *columns))
    offsets = shortened(offsets, count + 1)
    return _Cells(offsets, *(shortened(column, offsets[-1]) for column in columns))


@inlined
def _across(
    face_offsets: Ints, points: Ints, faces: Ints, pairs: Ints, corner: int, behind: bool
) -> tuple[int, bool]:
    """Step round a point into the next face, over a corner's incoming side if `behind` is set.

    Otherwise the step is over its outgoing side. Returns the corner reached, or -1, and the value
    of `behind` for the next step. It changes where the two faces wind in opposite ways.
    """
    start, stop = face_offsets[faces[corner]], face_offsets[faces[corner] + 1]
    if behind:
        side = far = corner - 1 if corner > start else stop - 1
    else:
        side, far = corner, corner + 1 if corner + 1 < stop else start
    pair = pairs[side]
    # A side from a point to itself has both its ends there, and joins no faces.
    if pair < 0 or points[far] == points[corner]:
        return -1, False
    if points[pair] == points[corner]:
        return pair, True
    last = pair + 1 == face_offsets[faces[pair] + 1]
    return face_offsets[faces[pair]] if last else pair + 1, False


@kernel(cost=2)
def _walk_wings(
    corners_by_point: Ragged, half_edges: _HalfEdges, keep_borders: bool, cells: _Cells
) -> int:
    """Fill in `cells`, counter-clockwise round one point after another. Returns their number."""
    point_offsets, point_corners = corners_by_point
    face_offsets, points, faces, pairs = half_edges
    offsets, sites, corners, behinds = cells
    passed, count = new_flags(len(points)), 0
    for point in range(len(point_offsets) - 1):
        # Open wings come first: from an unpaired outgoing side, then from an incoming one.
        for sweep in range(0 if keep_borders else 2, 3):
            for item in range(point_offsets[point], point_offsets[point + 1]):
                first, opened = point_corners[item], sweep < 2
                if passed[first] or (
                    opened
                    and _across(face_offsets, points, faces, pairs, first, sweep == 1)[0] >= 0
                ):
                    continue
                start = at = offsets[count]
                corner, behind = first, sweep != 1
                while corner >= 0 and not passed[corner]:
                    if at > start and sites[at - 1] == faces[corner]:
                        at -= 1  # A keyhole face comes twice in a row.
                    sites[at], corners[at], behinds[at] = faces[corner], corner, behind
                    passed[corner], at = True, at + 1
                    corner, behind = _across(face_offsets, points, faces, pairs, corner, behind)
                if opened:
                    sites[at] = sites[at + 1] = sites[at + 2] = -1
                    corners[at], behinds[at] = corners[at - 1], behinds[at - 1]
                    corners[at + 1] = corners[at + 2] = first
                    behinds[at + 1] = behinds[at + 2] = sweep == 1
                    at += 3
                elif sites[at - 1] == sites[start]:
                    at -= 1
                if (opened or corner == first) and at - start > 2:
                    count += 1
                    offsets[count] = at
    return count


@kernel(cost=1)
def _flag_other_charts(
    start: int, stop: int, offsets: Ints, corners: Ints, uvs: SingleRows, out: FlagsOut
) -> None:
    """Flag the new corners whose old UV differs from that of their cell's first corner."""
    for face in range(start, stop):
        u, v = uvs[corners[offsets[face]], 0], uvs[corners[offsets[face]], 1]
        for corner in range(offsets[face], offsets[face + 1]):
            out[corner] = uvs[corners[corner], 0] != u or uvs[corners[corner], 1] != v


def _continue_uv_charts(mesh: Mesh, name: str, dual: Mesh, cells: _Cells, uvs: Array) -> None:
    """Give a face that straddles a UV seam the chart of its first corner, continued past the seam.

    Otherwise it would stretch across the texture, from one chart to the other.
    """
    old = np.asarray(mesh.attribute(name).values, np.float32)
    astray = np.empty(dual.corner_count, np.bool_)
    _flag_other_charts.spread(dual.face_count, cells.offsets, cells.corners, old, astray)
    if not len(strays := where(astray)):
        return
    firsts = cells.offsets[np.searchsorted(cells.offsets, strays, side="right") - 1]
    anchors, faces = cells.corners[firsts], cells.points[firsts]
    nexts = np.where(
        anchors + 1 < mesh.face_offsets[faces + 1], anchors + 1, mesh.face_offsets[faces]
    )
    origins = mesh.positions[mesh.corner_points[anchors]]
    along = mesh.positions[mesh.corner_points[nexts]] - origins
    inward = dual.positions[faces] - origins
    arms = dual.positions[dual.corner_points[strays]] - origins
    normals = cross(along, inward)
    whole = dots(normals, normals)
    whole[whole <= measure.FLAT * dots(along, along) ** 2] = np.inf
    s = dots(cross(arms, inward), normals) / whole
    t = dots(cross(along, arms), normals) / whole
    middles = uvs[firsts]
    uvs[strays] = (
        old[anchors]
        + s[:, None] * (old[nexts] - old[anchors])
        + t[:, None] * (middles - old[anchors])
    )
