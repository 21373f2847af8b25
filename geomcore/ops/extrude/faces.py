"""Extrude faces: move regions of them, and join each to its old outline with side faces.

The corners of a region that meet at a point form a fan, which follows one path. `_regions` finds
the fans and outlines, and `side_faces` builds the quads.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import append_sources, transfer_attributes
from geomcore.mesh.winding import reversed_corners
from geomcore.numeric.arrays import each, flags_at, gather, indices, renumbered, take_rows, where
from geomcore.numeric.grouping import group_means, group_sums, weighted_means
from geomcore.numeric.vectors import UP, directions_or, unit
from geomcore.ops.common.new_face_attributes import with_new_face_attributes
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.ops.extrude._regions import Regions, find_regions
from geomcore.ops.extrude.side_faces import (
    PointColumns,
    PointPaths,
    SideFaces,
    TaperTwist,
    extruded_positions,
)
from geomcore.query.measure import area_vectors, centres, face_areas, face_normals, fan_normals
from geomcore.runtime.array_types import (
    Amount,
    Array,
    Flags,
    FlagsOut,
    Ints,
    IntsOut,
    Selection,
    Vectors,
)
from geomcore.runtime.kernel import kernel
from geomcore.runtime.limits import check_size


class Extruded(NamedTuple):
    """The mesh, with flags for the moved elements (`top`) and for the side faces (`side`)."""

    mesh: Mesh
    top: Flags
    side: Flags


def extrude_faces(
    mesh: Mesh,
    selection: Selection = True,
    distance: Amount = 1.0,
    *,
    individual: bool = False,
    cap_base: bool = True,
    direction: Vectors = (0, 0, 0),
    divisions: int = 1,
    taper: Amount = 1.0,
    twist: Amount = 0.0,
) -> Extruded:
    """Move the selected faces by `distance`, and join them to where they were with quads.

    Faces that share an edge move as one region unless `individual` is set. Faces that only touch
    at a point separate there, so a manifold stays one. The moved faces keep their indices; side
    faces and then caps are appended.

    A zero `direction` means along the normals. On its way a region is scaled to `taper` about its
    centre, and turned by `twist` degrees about its mean normal.

    A region whose whole outline is boundary stands free. `cap_base` leaves a reversed copy of it
    behind, and the solid faces out whichever way it was pulled.
    """
    topology = mesh.topology
    chosen = each(selection, mesh.face_count)
    if not chosen.any():
        return Extruded(mesh, chosen.copy(), chosen.copy())
    regions = find_regions(mesh, chosen, individual)
    shaped = bool(np.any(taper != 1) or np.any(twist))
    face_regions, region_count = regions.by_face(mesh) if cap_base or shaped else (indices(0), 0)
    capped = (
        _free_standing_faces(mesh, regions, face_regions, region_count) if cap_base else indices(0)
    )
    distances = each(distance, mesh.face_count)
    directions = directions_or(direction, face_normals(mesh)) if np.any(direction) else None
    offsets, rows = _fan_offsets(mesh, regions, distances, directions)
    taper_twist = (
        _region_taper_twist(mesh, regions, face_regions, region_count, taper, twist)
        if shaped
        else None
    )
    paths = PointPaths(regions.fan_points, offsets, taper_twist, rows)
    side_faces = SideFaces(
        regions.outline, regions.outline_ends, divisions if len(regions.outline) else 1, individual
    )
    result = _build(mesh, regions.fans, paths, side_faces, capped)

    if "normal" in mesh.attributes and np.any(twist):
        turned = where((chosen & (np.asarray(twist) != 0))[topology.corner_faces])
        result = with_new_face_attributes(result, turned, lambda uvs: uvs)
    if len(capped) and (directions is not None or distances[capped].min() < 0):
        projected_areas = (
            face_areas(mesh) if directions is None else np.vecdot(area_vectors(mesh), directions)
        )
        volumes = np.bincount(
            face_regions[capped], (projected_areas * distances)[capped], region_count
        )
        result = flip_faces(
            result, (volumes < 0)[face_regions[_face_sources(mesh, side_faces, capped)]]
        )
    top = np.concatenate([chosen, np.zeros(result.face_count - mesh.face_count, np.bool_)])
    side = slice(mesh.face_count, result.face_count - len(capped))
    return Extruded(result, top, flags_at(side, result.face_count))


def _build(mesh: Mesh, fans: Ints, paths: PointPaths, side_faces: SideFaces, capped: Ints) -> Mesh:
    """Make the result: the old faces, the side faces, and reversed copies of the `capped` ones."""
    topology, points, base_points = mesh.topology, mesh.corner_points, paths.base_points
    cap_offsets, cap_corners = take_rows(mesh.face_offsets, capped)
    if len(capped):
        cap_corners = reversed_corners(mesh)[cap_corners]
    sides_end = mesh.corner_count + side_faces.corner_count
    check_size(
        mesh.point_count + len(base_points) * side_faces.divisions, sides_end + len(cap_corners)
    )

    corner_points = np.empty(sides_end + len(cap_corners), np.int32)
    tops, fan_tops = corner_points[: mesh.corner_count], np.empty(len(base_points), np.int32)
    corner_points[sides_end:] = points[cap_corners]
    occupied = flags_at(corner_points[sides_end:], mesh.point_count)
    first_step = _number_top_points(
        points, fans, base_points, side_faces.starts, side_faces.ends, occupied, fan_tops, tops
    )
    # Only the fans on an outline need middle points.
    steps, outline_fans, middles = side_faces.divisions - 1, indices(0), indices(0)
    if steps:
        on_outline = flags_at(fans[side_faces.starts], len(base_points))
        on_outline[fans[side_faces.ends]] = True
        outline_fans, middles = (
            where(on_outline),
            gather(first_step + steps * renumbered(on_outline), fans),
        )
    side_faces.fill_points(
        PointColumns(points, middles, tops), corner_points[mesh.corner_count : sides_end]
    )

    def point_sources() -> Array:
        copies = base_points[fan_tops >= mesh.point_count]
        return append_sources(mesh.point_count, copies, base_points[outline_fans].repeat(steps))

    def edges() -> Array:
        old = topology.corner_edges
        caps = old[topology.corner_prev[cap_corners]]
        return np.concatenate([old, side_faces.edge_sources(old[side_faces.starts]), caps])

    offsets = (
        mesh.face_offsets,
        side_faces.face_offsets(mesh.corner_count),
        sides_end + cap_offsets[1:],
    )
    result = transfer_attributes(
        mesh,
        np.concatenate(offsets),
        corner_points,
        points=point_sources,
        faces=lambda: _face_sources(mesh, side_faces, capped),
        corners=lambda: side_faces.corner_sources(mesh, cap_corners),
        edges=edges,
        positions=extruded_positions(mesh, paths, fan_tops, outline_fans, steps),
    )
    return side_faces.with_uvs_and_normals(result, mesh.corner_count)


def _face_sources(mesh: Mesh, side_faces: SideFaces, capped: Ints) -> Ints:
    return append_sources(mesh.face_count, side_faces.face_sources(mesh), capped)


@kernel(cost=0.7)
def _number_top_points(
    corner_points: Ints,
    fans: Ints,
    base_points: Ints,
    starts: Ints,
    ends: Ints,
    occupied: FlagsOut,
    fan_tops: IntsOut,
    corner_tops: IntsOut,
) -> int:
    """Find the point that each fan and each corner ends at. Returns the number of points.

    A point that no cap, side face or unselected face uses moves with its first fan. Every other
    fan gets a new point. `occupied` starts as the points of the caps.
    """
    for edge in range(len(starts)):
        occupied[corner_points[starts[edge]]] = occupied[corner_points[ends[edge]]] = True
    for corner in range(len(fans)):
        if fans[corner] < 0:
            occupied[corner_points[corner]] = True
    count = len(occupied)
    for fan in range(len(base_points)):
        if occupied[base_points[fan]]:
            fan_tops[fan] = count
            count += 1
        else:
            fan_tops[fan], occupied[base_points[fan]] = base_points[fan], True
    for corner in range(len(fans)):
        corner_tops[corner] = corner_points[corner] if fans[corner] < 0 else fan_tops[fans[corner]]
    return count


def _free_standing_faces(mesh: Mesh, regions: Regions, face_regions: Ints, count: int) -> Ints:
    """The faces of regions that have an outline and share none of it with another face."""
    topology = mesh.topology
    owners = gather(face_regions, gather(topology.corner_faces, regions.outline))
    free = flags_at(owners, count)
    uses = gather(topology.edge_uses, gather(topology.corner_edges, regions.outline))
    free[owners[uses > 1]] = False
    return where(gather(free, face_regions))


def _fan_offsets(
    mesh: Mesh, regions: Regions, distances: Array, directions: Array | None
) -> tuple[Array, Ints | None]:
    """The `offsets` and `rows` of the fans' paths. Without `directions`, they follow normals."""
    fans, count = regions.fans, len(regions.fan_faces)

    def by_face() -> Array:
        return face_normals(mesh) if directions is None else directions

    def shared(combine: Callable[[Array, int, Array], Array], face_values: Array) -> Array:
        return combine(fans + 1, count + 1, gather(face_values, mesh.topology.corner_faces))[1:]

    if not len(regions.sides):  # No two corners share a fan.
        return by_face() * distances[:, None], regions.fan_faces
    if directions is None:
        offsets = fan_normals(mesh, fans + 1, count + 1)[1:]
    else:
        offsets = unit(shared(group_sums, directions))
    if len(cancelled := where(np.logical_and.reduce([*(offsets == 0).T]))):
        offsets[cancelled] = by_face()[regions.fan_faces[cancelled]]
    even = distances.min() == distances.max()
    offsets *= float(distances[0]) if even else shared(group_means, distances)[:, None]
    return offsets, None


def _region_taper_twist(
    mesh: Mesh, regions: Regions, face_regions: Ints, count: int, taper: Amount, twist: Amount
) -> TaperTwist:
    """The centre, axis, taper and twist of each region, as means weighted by area."""
    areas = face_areas(mesh)

    def means(values: Array) -> Array:
        return weighted_means(face_regions, count, values, areas)

    return TaperTwist(
        face_regions[regions.fan_faces],
        means(centres(mesh, "face")),
        directions_or(means(face_normals(mesh)).round(12), UP),
        means(each(taper, mesh.face_count)),
        means(each(twist, mesh.face_count)),
    )
