"""Pull faces out along their normals and wall the gap."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import extended, transfer_attributes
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
    at a point part there, so a manifold stays one. The moved faces keep their indices; walls and
    then caps are appended.

    A zero `direction` means along the normals. On its way a region is scaled to `taper` about its
    centre, and turned by `twist` degrees about its mean normal.

    A region whose whole outline is a border stands free. `cap_base` leaves a reversed copy of it
    behind, and the solid faces out whichever way it was pulled.
    """
    topology = mesh.topology
    chosen = each(selection, mesh.face_count)
    if not chosen.any():
        return Extruded(mesh, chosen.copy(), chosen.copy())
    regions = find_regions(mesh, chosen, individual)
    shaped = bool(np.any(taper != 1) or np.any(twist))
    face_regions, region_count = regions.by_face(mesh) if cap_base or shaped else (indices(0), 0)
    capped = _free_standing(mesh, regions, face_regions, region_count) if cap_base else indices(0)
    distances = each(distance, mesh.face_count)
    headings = directions_or(direction, face_normals(mesh)) if np.any(direction) else None
    offsets, rows = _fan_offsets(mesh, regions, distances, headings)
    shaping = _shaping(mesh, regions, face_regions, region_count, taper, twist) if shaped else None
    rails = PointPaths(regions.fan_points, offsets, shaping, rows)
    walls = SideFaces(regions.outline, regions.ahead, divisions if len(regions.outline) else 1)
    result = _build(mesh, regions.fans, rails, walls, capped)

    if "normal" in mesh.attributes and np.any(twist):
        turned = where((chosen & (np.asarray(twist) != 0))[topology.corner_faces])
        result = with_new_face_attributes(result, turned, lambda uvs: uvs)
    if len(capped) and (headings is not None or distances[capped].min() < 0):
        shadows = face_areas(mesh) if headings is None else np.vecdot(area_vectors(mesh), headings)
        pulls = np.bincount(face_regions[capped], (shadows * distances)[capped], region_count)
        result = flip_faces(result, (pulls < 0)[face_regions[_face_sources(mesh, walls, capped)]])
    top = np.concatenate([chosen, np.zeros(result.face_count - mesh.face_count, np.bool_)])
    side = slice(mesh.face_count, result.face_count - len(capped))
    return Extruded(result, top, flags_at(side, result.face_count))


def _build(mesh: Mesh, fans: Ints, rails: PointPaths, walls: SideFaces, capped: Ints) -> Mesh:
    topology, points, bases = mesh.topology, mesh.corner_points, rails.bases
    cap_offsets, cap_corners = take_rows(mesh.face_offsets, capped)
    if len(capped):
        cap_corners = reversed_corners(mesh)[cap_corners]
    walls_end = mesh.corner_count + walls.corner_count
    check_size(mesh.point_count + len(bases) * walls.divisions, walls_end + len(cap_corners))

    corner_points = np.empty(walls_end + len(cap_corners), np.int32)
    tops, fan_tops = corner_points[: mesh.corner_count], np.empty(len(bases), np.int32)
    corner_points[walls_end:] = points[cap_corners]
    held = flags_at(corner_points[walls_end:], mesh.point_count)
    first_step = _number_tops(points, fans, bases, walls.starts, walls.ends, held, fan_tops, tops)
    # Only the fans on an outline need points on the way up.
    steps, rims, middles = walls.divisions - 1, indices(0), indices(0)
    if steps:
        on_outline = flags_at(fans[walls.starts], len(bases))
        on_outline[fans[walls.ends]] = True
        rims, middles = where(on_outline), gather(first_step + steps * renumbered(on_outline), fans)
    walls.fill_points(
        PointColumns(points, middles, tops), corner_points[mesh.corner_count : walls_end]
    )

    def point_sources() -> Array:
        copies = bases[fan_tops >= mesh.point_count]
        return extended(mesh.point_count, copies, bases[rims].repeat(steps))

    def edges() -> Array:
        old = topology.corner_edges
        caps = old[topology.corner_prev[cap_corners]]
        return np.concatenate([old, walls.edge_sources(old[walls.starts]), caps])

    offsets = mesh.face_offsets, walls.face_offsets(mesh.corner_count), walls_end + cap_offsets[1:]
    result = transfer_attributes(
        mesh,
        np.concatenate(offsets),
        corner_points,
        points=point_sources,
        faces=lambda: _face_sources(mesh, walls, capped),
        corners=lambda: walls.corner_sources(mesh, cap_corners),
        edges=edges,
        positions=extruded_positions(mesh, rails, fan_tops, rims, steps),
    )
    return walls.unfolded(result, mesh.corner_count)


def _face_sources(mesh: Mesh, walls: SideFaces, capped: Ints) -> Ints:
    return extended(mesh.face_count, walls.face_sources(mesh), capped)


@kernel(cost=0.7)
def _number_tops(
    corner_points: Ints,
    fans: Ints,
    bases: Ints,
    starts: Ints,
    ends: Ints,
    held: FlagsOut,
    fan_tops: IntsOut,
    corner_tops: IntsOut,
) -> int:
    """Find the point that each fan and each corner ends at. Returns the number of points.

    A point that nothing stands on any more goes up with its first fan; other fans get a copy.
    """
    for wall in range(len(starts)):
        held[corner_points[starts[wall]]] = held[corner_points[ends[wall]]] = True
    for corner in range(len(fans)):
        if fans[corner] < 0:
            held[corner_points[corner]] = True
    count = len(held)
    for fan in range(len(bases)):
        if held[bases[fan]]:
            fan_tops[fan] = count
            count += 1
        else:
            fan_tops[fan], held[bases[fan]] = bases[fan], True
    for corner in range(len(fans)):
        corner_tops[corner] = corner_points[corner] if fans[corner] < 0 else fan_tops[fans[corner]]
    return count


def _free_standing(mesh: Mesh, regions: Regions, face_regions: Ints, count: int) -> Ints:
    """The faces of regions that have an outline and share none of it with another face."""
    topology = mesh.topology
    owners = gather(face_regions, gather(topology.corner_faces, regions.outline))
    free = flags_at(owners, count)
    uses = gather(topology.edge_uses, gather(topology.corner_edges, regions.outline))
    free[owners[uses > 1]] = False
    return where(gather(free, face_regions))


def _fan_offsets(
    mesh: Mesh, regions: Regions, distances: Array, headings: Array | None
) -> tuple[Array, Ints | None]:
    """The `offsets` and `rows` of the fans' rails. Without `headings`, they follow the normals."""
    fans, count = regions.fans, len(regions.fan_faces)

    def by_face() -> Array:
        return face_normals(mesh) if headings is None else headings

    def shared(combine: Callable[[Array, int, Array], Array], face_values: Array) -> Array:
        return combine(fans + 1, count + 1, gather(face_values, mesh.topology.corner_faces))[1:]

    if not len(regions.sides):  # No two corners share a fan.
        return by_face() * distances[:, None], regions.fan_faces
    if headings is None:
        offsets = fan_normals(mesh, fans + 1, count + 1)[1:]
    else:
        offsets = unit(shared(group_sums, headings))
    if len(cancelled := where(np.logical_and.reduce([*(offsets == 0).T]))):
        offsets[cancelled] = by_face()[regions.fan_faces[cancelled]]
    even = distances.min() == distances.max()
    offsets *= float(distances[0]) if even else shared(group_means, distances)[:, None]
    return offsets, None


def _shaping(
    mesh: Mesh, regions: Regions, face_regions: Ints, count: int, taper: Amount, twist: Amount
) -> TaperTwist:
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
