"""Pull faces out along their normals and wall the gap."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.arrays import (
    Amount,
    Array,
    Flags,
    FloatRows,
    Ints,
    Selection,
    SingleRowsOut,
    each,
    flags_at,
    indices,
    renumbered,
    take_rows,
    where,
)
from geomcore.grouping import components, first_members, group_means
from geomcore.kernel import kernel
from geomcore.limits import check_size
from geomcore.lineage import carry, extended
from geomcore.measure import dot, face_areas, face_normals, fan_normals, offset
from geomcore.mesh import Mesh
from geomcore.ops.flip_faces import flip_faces, reversed_corners
from geomcore.ops.fresh_faces import with_fresh_corners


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
) -> Extruded:
    """Move the selected faces by `distance`, and join them to where they were with quads.

    Faces that share an edge move as one region unless `individual` is set. Faces that only touch
    at a point part there, so a manifold stays one. The moved faces keep their indices; walls and
    then caps are appended.

    A region whose whole outline is a border stands free. `cap_base` leaves a reversed copy of it
    behind, and the solid faces out whichever way it was pulled.
    """
    topology = mesh.topology
    chosen = each(selection, mesh.face_count)
    if not chosen.any():
        return Extruded(mesh, chosen.copy(), chosen.copy())
    distances = each(distance, mesh.face_count)
    regions = _find_regions(mesh, chosen, individual)
    outline, ahead = regions.outline, topology.corner_next[regions.outline]
    capped = where(_free_standing(mesh, regions) if cap_base else np.zeros(0))
    cap_offsets, cap_corners = take_rows(mesh.face_offsets, capped)
    if len(capped):
        cap_corners = reversed_corners(mesh)[cap_corners]
    walls = slice(mesh.corner_count, mesh.corner_count + 4 * len(outline))
    check_size(mesh.point_count + len(regions.fan_corners), walls.stop + len(cap_corners))

    # A point that nothing stands on any more goes up with its first fan; other fans get a copy.
    points = mesh.corner_points
    bases = points[regions.fan_corners]
    moves = ~flags_at(points[regions.fans < 0], mesh.point_count)
    moves[points[outline]] = moves[points[ahead]] = moves[points[cap_corners]] = False
    copied = ~flags_at(
        first_members(bases, mesh.point_count)[moves & topology.used_points], len(bases)
    )
    fan_points = np.where(copied, mesh.point_count + renumbered(copied), bases)
    tops = np.where(regions.fans < 0, points, fan_points[regions.fans])
    point_sources = extended(mesh.point_count, bases[copied])
    positions = mesh.positions.take(point_sources, axis=0)
    with np.errstate(over="ignore"):
        lifted = mesh.positions.take(bases, axis=0) + _fan_offsets(mesh, regions, distances)
    positions[fan_points] = lifted

    def quads(a: Array, b: Array, c: Array, d: Array) -> Array:
        return np.stack([a, b, c, d], axis=1).ravel()

    def edges() -> Array:
        old = topology.corner_edges
        along, none = old[outline], np.full(len(outline), -1)
        caps = old[topology.corner_prev[cap_corners]]
        return np.concatenate([old, quads(along, none, along, none), caps])

    wall_points = quads(points[outline], points[ahead], tops[ahead], tops[outline])
    wall_offsets = walls.start + 4 * indices(len(outline))
    face_sources = extended(mesh.face_count, topology.corner_faces[outline], capped)
    result = carry(
        mesh,
        np.concatenate([mesh.face_offsets[:-1], wall_offsets, walls.stop + cap_offsets]),
        np.concatenate([tops, wall_points, points[cap_corners]]),
        points=point_sources,
        faces=face_sources,
        corners=lambda: extended(
            mesh.corner_count, quads(outline, ahead, ahead, outline), cap_corners
        ),
        edges=edges,
        positions=positions,
    )

    def lay_out(uvs: Array) -> Array:
        _unfold_walls.spread(len(outline), positions, wall_points, uvs)
        return uvs

    result = with_fresh_corners(result, slice(walls.start, None), lay_out)
    if len(capped) and distances[capped].min() < 0:
        pulls = np.bincount(
            regions.face_regions[capped],
            (face_areas(mesh) * distances)[capped],
            regions.region_count,
        )
        result = flip_faces(result, (pulls < 0)[regions.face_regions[face_sources]])
    side = slice(mesh.face_count, mesh.face_count + len(outline))
    return Extruded(
        result, flags_at(where(chosen), result.face_count), flags_at(side, result.face_count)
    )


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


def _fan_offsets(mesh: Mesh, regions: _Regions, distances: Array) -> Array:
    """How far and which way each fan moves."""
    faces = mesh.topology.corner_faces
    count, moving = len(regions.fan_corners), regions.fans >= 0
    own_faces = faces[regions.fan_corners]
    if count == np.count_nonzero(moving):  # No two corners share a fan.
        return (face_normals(mesh) * distances[:, None]).take(own_faces, axis=0)
    directions = fan_normals(mesh, regions.fans + 1, count + 1)[1:]
    if (cancelled := ~directions.any(axis=1)).any():
        directions[cancelled] = face_normals(mesh)[own_faces[cancelled]]
    if np.ptp(distances) == 0:
        return directions * float(distances[0])
    return directions * group_means(regions.fans[moving], count, distances[faces[moving]])[:, None]


@kernel(cost=1)
def _unfold_walls(
    start: int, stop: int, positions: FloatRows, wall_points: Ints, uvs: SingleRowsOut
) -> None:
    """Lay each wall flat from its base edge, at the texture density that the edge has."""
    for wall in range(start, stop):
        first = 4 * wall
        base = offset(positions, wall_points[first], wall_points[first + 1])
        length = dot(base, base)
        du, dv = uvs[first + 1, 0], uvs[first + 1, 1]
        du, dv = float(du) - float(uvs[first, 0]), float(dv) - float(uvs[first, 1])
        for foot, top in ((first + 1, first + 2), (first, first + 3)):
            rise = offset(positions, wall_points[foot], wall_points[top])
            if length > 0 and dot(rise, rise) < 1e24 * length:
                along = dot(rise, base) / length
                up = math.sqrt(max(dot(rise, rise) / length - along * along, 0.0))
                uvs[top, 0] += along * du - up * dv
                uvs[top, 1] += along * dv + up * du
