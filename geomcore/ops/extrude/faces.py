"""Extrude faces: move regions of them, and join each to its old outline with side faces.

The corners of a region that meet at a point form a fan, which follows one path. `_regions` finds
the fans and outlines, and `side_faces` builds the quads.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Appended, transfer_attributes
from geomcore.mesh.winding import reversed_corners
from geomcore.numeric.arrays import (
    any_set,
    each,
    each_row,
    flags_at,
    gather,
    renumbered,
    take_rows,
    where,
)
from geomcore.numeric.grouping import group_means, group_sums, weighted_means
from geomcore.numeric.vectors import UP, directions_or, lengths, unit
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
    Ints,
    Selection,
    Vectors,
)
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
    chosen = each(selection, mesh.face_count)
    if not any_set(chosen):
        return Extruded(mesh, chosen.copy(), chosen.copy())
    regions = find_regions(mesh, chosen, individual, cap_base)
    patch, capped = regions.patch, where(regions.capped)

    def on_patch(amount: Amount) -> Array:
        return each(amount, mesh.face_count)[patch.faces]

    distances, directions, taper_twist = on_patch(distance), None, None
    if any_set(direction):
        given = each_row(direction, mesh.face_count)[patch.faces]
        directions = directions_or(given, face_normals(patch.mesh))
    if any_set(taper != 1) or any_set(twist):
        taper_twist = _region_taper_twist(regions, on_patch(taper), on_patch(twist))
    offsets, rows = _fan_offsets(regions, distances, directions)
    side_faces = SideFaces(
        patch.whole_corners(regions.outline),
        patch.whole_corners(regions.outline_ends),
        divisions if len(regions.outline) else 1,
        individual,
    )
    paths = PointPaths(regions.fan_points, offsets, taper_twist, rows)
    result = _build(mesh, regions, paths, side_faces, capped)

    if "normal" in mesh.attributes and any_set(twist):
        turned = where((chosen & (np.asarray(twist) != 0))[mesh.topology.corner_faces])
        result = with_new_face_attributes(result, turned, lambda uvs: uvs)
    if len(capped) and (directions is not None or any_set(distances[capped] < 0)):
        vectors = area_vectors(patch.mesh)
        areas = lengths(vectors) if directions is None else np.vecdot(vectors, directions)
        volumes = np.bincount(
            regions.face_regions[capped], (areas * distances)[capped], regions.region_count
        )
        inverted = np.zeros(mesh.face_count, np.bool_)
        inverted[patch.faces] = (volumes < 0)[regions.face_regions]
        if any_set(inverted):
            added = inverted[_face_sources(regions, side_faces.divisions, capped)]
            result = flip_faces(result, np.concatenate([inverted, added]))
    top = np.zeros(result.face_count, np.bool_)
    top[: mesh.face_count] = chosen
    side = slice(mesh.face_count, result.face_count - len(capped))
    return Extruded(result, top, flags_at(side, result.face_count))


def _build(
    mesh: Mesh, regions: Regions, paths: PointPaths, side_faces: SideFaces, capped: Ints
) -> Mesh:
    """Make the result: the old faces, the side faces, and reversed copies of the `capped` ones."""
    topology, patch, fans = mesh.topology, regions.patch, regions.fans
    base_points, first_side = regions.fan_points, topology.corner_count
    sides_end = first_side + side_faces.corner_count
    cap_ends = cap_corners = outline_fans = middles = capped[:0]
    if len(capped):
        cap_offsets, cap_corners = take_rows(patch.mesh.face_offsets, capped)
        cap_corners = patch.whole_corners(gather(reversed_corners(patch.mesh), cap_corners))
        cap_ends = cap_offsets[1:]
    check_size(
        mesh.point_count + len(base_points) * side_faces.divisions, sides_end + len(cap_corners)
    )

    corner_points, tops = np.empty(sides_end + len(cap_corners), np.int32), regions.fan_tops
    if len(tops) < len(fans):
        tops = gather(tops, fans)
    corner_points[:first_side] = topology.corner_points
    corner_points[:first_side][patch.corners] = tops
    if len(capped):
        gather(topology.corner_points, cap_corners, out=corner_points[sides_end:])
    if steps := side_faces.divisions - 1:  # Only the fans on an outline need middle points.
        on_outline = flags_at(fans[regions.outline], len(base_points))
        on_outline[fans[regions.outline_ends]] = True
        outline_fans = where(on_outline)
        middles = gather(regions.point_count + steps * renumbered(on_outline), fans)
    SideFaces(regions.outline, regions.outline_ends, side_faces.divisions).fill_points(
        PointColumns(patch.mesh.corner_points, middles, tops), corner_points[first_side:sides_end]
    )

    def point_sources() -> Appended:
        copies = base_points[regions.fan_tops >= mesh.point_count]
        return Appended(np.concatenate([copies, base_points[outline_fans].repeat(steps)]))

    def edges() -> Array:
        old = topology.corner_edges
        caps = old[topology.corner_prev[cap_corners]]
        return np.concatenate([old, side_faces.edge_sources(old[side_faces.starts]), caps])

    transfer = partial(
        transfer_attributes,
        face_offsets=np.concatenate(
            [topology.face_offsets, side_faces.face_offsets(first_side), sides_end + cap_ends]
        ),
        corner_points=corner_points,
        points=point_sources,
        faces=lambda: Appended(_face_sources(regions, side_faces.divisions, capped)),
        corners=lambda: side_faces.appended_corners(cap_corners),
        edges=edges,
        positions=extruded_positions(mesh, paths, regions.fan_tops, outline_fans, steps),
    )
    return side_faces.with_uvs_and_normals(mesh, transfer, cap_corners)


def _face_sources(regions: Regions, divisions: int, capped: Ints) -> Ints:
    """The old face of each side face, and then of each cap."""
    sides = regions.outline_faces.repeat(divisions) if divisions > 1 else regions.outline_faces
    return regions.patch.whole_faces(np.concatenate([sides, capped]))


def _fan_offsets(
    regions: Regions, distances: Array, directions: Array | None
) -> tuple[Array, Ints | None]:
    """The `offsets` and `rows` of the fans' paths. Without `directions`, they follow normals."""
    patch, fans, count = regions.patch.mesh, regions.fans, len(regions.fan_faces)

    def by_face() -> Array:
        return face_normals(patch) if directions is None else directions

    even = len(distances) == 1 or not any_set(distances != distances[0])
    if len(regions.outline) == len(fans):  # No two corners share a fan.
        return by_face() * (distances[0] if even else distances[:, None]), regions.fan_faces
    if directions is None:
        offsets = fan_normals(patch, fans, count)
    else:
        offsets = unit(group_sums(fans, count, directions, patch.topology.corner_faces))
    zeros = offsets == 0
    if len(cancelled := where(zeros[:, 0] & zeros[:, 1] & zeros[:, 2])):
        offsets[cancelled] = by_face()[regions.fan_faces[cancelled]]
    if even:
        offsets *= distances[0]
    else:
        offsets *= group_means(fans, count, distances, patch.topology.corner_faces)[:, None]
    return offsets, None


def _region_taper_twist(regions: Regions, tapers: Array, twists: Array) -> TaperTwist:
    """The centre, axis, taper and twist of each region, as means weighted by area."""
    patch = regions.patch.mesh
    shapes = np.empty((patch.face_count, 8))
    shapes[:, :3], shapes[:, 3:6] = centres(patch, "face"), face_normals(patch)
    shapes[:, 6], shapes[:, 7] = tapers, twists
    if regions.region_count < len(shapes):
        areas = face_areas(patch)
        shapes = weighted_means(regions.face_regions, regions.region_count, shapes, areas)
    if any_set(twists):
        shapes[:, 3:6] = directions_or(shapes[:, 3:6].round(12), UP)
    return TaperTwist(gather(regions.face_regions, regions.fan_faces), shapes)
