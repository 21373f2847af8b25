"""Pull faces out along their normals and wall the gap."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.arrays import (
    Amount,
    Array,
    Flags,
    Ints,
    Selection,
    Vectors,
    each,
    flags_at,
    indices,
    renumbered,
    take_rows,
    unit,
    where,
)
from geomcore.grouping import components, first_members, group_means, group_sums
from geomcore.limits import check_size
from geomcore.lineage import carry, extended
from geomcore.measure import area_vectors, centres, face_areas, face_normals, fan_normals
from geomcore.mesh import Mesh
from geomcore.ops.flip_faces import flip_faces, reversed_corners
from geomcore.ops.fresh_faces import with_fresh_corners
from geomcore.ops.vectors import UP, directions_or, weighted_means
from geomcore.ops.walls import Rails, Shaping, Walls, rail_positions


class Extruded(NamedTuple):
    mesh: Mesh
    top: Flags
    side: Flags


class _Regions(NamedTuple):
    """How the selected faces hang together."""

    #: The half-edges on the regions' outlines, each of which gets a wall.
    outline: Ints
    #: Each corner's fan: the selected corners at one point that move as one. -1 if unselected.
    fans: Ints
    #: The first corner of each fan.
    fan_corners: Ints
    face_regions: Ints
    region_count: int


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
    regions = _find_regions(mesh, chosen, individual)
    capped = where(_free_standing(mesh, regions) if cap_base else np.zeros(0))
    distances = each(distance, mesh.face_count)
    headings = directions_or(direction, face_normals(mesh)) if np.any(direction) else None
    rails = Rails(
        mesh.corner_points[regions.fan_corners],
        _fan_offsets(mesh, regions, distances, headings),
        _shaping(mesh, regions, taper, twist),
    )
    result, face_sources = _build(mesh, regions, rails, capped, divisions)

    if "normal" in mesh.attributes and np.any(twist):
        turned = where((chosen & (np.asarray(twist) != 0))[topology.corner_faces])
        result = with_fresh_corners(result, turned, lambda uvs: uvs)
    if len(capped) and (headings is not None or distances[capped].min() < 0):
        shadows = face_areas(mesh) if headings is None else np.vecdot(area_vectors(mesh), headings)
        pulls = np.bincount(
            regions.face_regions[capped], (shadows * distances)[capped], regions.region_count
        )
        result = flip_faces(result, (pulls < 0)[regions.face_regions[face_sources]])
    side = slice(mesh.face_count, result.face_count - len(capped))
    return Extruded(
        result, flags_at(where(chosen), result.face_count), flags_at(side, result.face_count)
    )


def _build(
    mesh: Mesh, regions: _Regions, rails: Rails, capped: Ints, divisions: int
) -> tuple[Mesh, Ints]:
    """The extruded mesh, and the source of each of its faces."""
    topology, points = mesh.topology, mesh.corner_points
    outline, ahead = regions.outline, topology.corner_next[regions.outline]
    cap_offsets, cap_corners = take_rows(mesh.face_offsets, capped)
    if len(capped):
        cap_corners = reversed_corners(mesh)[cap_corners]
    walls = Walls(outline, ahead, divisions if len(outline) else 1)
    walls_end = mesh.corner_count + walls.corner_count
    check_size(mesh.point_count + len(rails.bases) * walls.divisions, walls_end + len(cap_corners))

    fan_points, copied = _fan_points(mesh, regions, rails.bases, [outline, ahead, cap_corners])
    tops = np.where(regions.fans < 0, points, fan_points[regions.fans])
    # Only the fans on an outline need points on the way up.
    steps, on_outline = walls.divisions - 1, np.zeros(len(copied), np.bool_)
    if steps:
        on_outline[regions.fans[outline]] = on_outline[regions.fans[ahead]] = True
    rims = where(on_outline)
    point_sources = extended(mesh.point_count, rails.bases[copied], rails.bases[rims].repeat(steps))
    first_step = len(point_sources) - len(rims) * steps
    positions = mesh.positions.take(point_sources, axis=0)
    positions[fan_points], positions[first_step:] = rail_positions(mesh, rails, rims, steps)

    def climb(corners: Ints) -> Array:
        rows = np.empty((len(corners), steps + 2), np.int32)
        rows[:, 0], rows[:, -1] = points[corners], tops[corners]
        if steps:
            firsts = first_step + steps * renumbered(on_outline)[regions.fans[corners]]
            rows[:, 1:-1] = firsts[:, None] + indices(steps)
        return rows

    def edges() -> Array:
        old = topology.corner_edges
        caps = old[topology.corner_prev[cap_corners]]
        return np.concatenate([old, walls.edge_sources(old[outline]), caps])

    wall_points = walls.corner_points(climb(outline), climb(ahead))
    wall_offsets = mesh.corner_count + 4 * indices(walls.corner_count // 4)
    face_sources = extended(mesh.face_count, walls.face_sources(mesh), capped)
    result = carry(
        mesh,
        np.concatenate([mesh.face_offsets[:-1], wall_offsets, walls_end + cap_offsets]),
        np.concatenate([tops, wall_points, points[cap_corners]]),
        points=point_sources,
        faces=face_sources,
        corners=lambda: extended(mesh.corner_count, walls.corner_sources(), cap_corners),
        edges=edges,
        positions=positions,
    )
    return walls.unfolded(result, mesh.corner_count), face_sources


def _fan_points(
    mesh: Mesh, regions: _Regions, bases: Ints, standing: list[Ints]
) -> tuple[Array, Array]:
    """The point that each fan ends at, and whether that is a new one.

    A point that nothing stands on any more goes up with its first fan; other fans get a copy.
    """
    moves = ~flags_at(mesh.corner_points[regions.fans < 0], mesh.point_count)
    for corners in standing:
        moves[mesh.corner_points[corners]] = False
    moves &= mesh.topology.used_points
    copied = ~flags_at(first_members(bases, mesh.point_count)[moves], len(bases))
    return np.where(copied, mesh.point_count + renumbered(copied), bases), copied


def _find_regions(mesh: Mesh, chosen: Array, individual: bool) -> _Regions:
    topology = mesh.topology
    faces = topology.corner_faces
    selected = chosen[faces]
    if not individual:
        sides, others = topology.later_sides(selected)
    else:
        sides, others = _slits(mesh, selected)
    inner = flags_at(sides, mesh.corner_count)
    inner[others] = True
    fans, fan_count = topology.fans(sides, others)
    firsts = first_members(fans, fan_count)
    moving = selected[firsts]
    return _Regions(
        where(selected & ~inner),
        renumbered(moving)[fans],
        firsts[moving],
        *components(mesh.face_count, faces[sides], faces[others]),
    )


def _slits(mesh: Mesh, selected: Flags) -> tuple[Ints, Ints]:
    """The half-edges along which a keyhole face meets itself."""
    topology = mesh.topology
    if not topology.repeated_corners.any():
        return indices(0), indices(0)
    corners = where(selected)
    keys = topology.corner_faces[corners].astype(np.int64) << 32 | topology.corner_edges[corners]
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    others = corners[firsts[groups]]
    return corners[others != corners], others[others != corners]


def _free_standing(mesh: Mesh, regions: _Regions) -> Flags:
    """The faces of regions that have an outline and share none of it with another face."""
    topology = mesh.topology
    owners = regions.face_regions[topology.corner_faces[regions.outline]]
    free = flags_at(owners, regions.region_count)
    free[owners[topology.edge_uses[topology.corner_edges[regions.outline]] > 1]] = False
    return free[regions.face_regions]


def _fan_offsets(mesh: Mesh, regions: _Regions, distances: Array, headings: Array | None) -> Array:
    """How far and which way each fan moves. Without the faces' `headings`, it is along normals."""
    faces = mesh.topology.corner_faces
    count, moving = len(regions.fan_corners), regions.fans >= 0
    own_faces = faces[regions.fan_corners]

    def by_face() -> Array:
        return face_normals(mesh) if headings is None else headings

    if count == np.count_nonzero(moving):  # No two corners share a fan.
        return (by_face() * distances[:, None]).take(own_faces, axis=0)
    if headings is None:
        directions = fan_normals(mesh, regions.fans + 1, count + 1)[1:]
    else:
        directions = unit(group_sums(regions.fans[moving], count, headings[faces[moving]]))
    if (cancelled := ~directions.any(axis=1)).any():
        directions[cancelled] = by_face()[own_faces[cancelled]]
    if distances.min() == distances.max():
        return directions * float(distances[0])
    return directions * group_means(regions.fans[moving], count, distances[faces[moving]])[:, None]


def _shaping(mesh: Mesh, regions: _Regions, taper: Amount, twist: Amount) -> Shaping | None:
    if np.all(taper == 1) and not np.any(twist):
        return None
    areas = face_areas(mesh)

    def means(values: Array) -> Array:
        return weighted_means(regions.face_regions, regions.region_count, values, areas)

    return Shaping(
        regions.face_regions[mesh.topology.corner_faces[regions.fan_corners]],
        means(centres(mesh, "face")),
        directions_or(means(face_normals(mesh)).round(12), UP),
        means(each(taper, mesh.face_count)),
        means(each(twist, mesh.face_count)),
    )
