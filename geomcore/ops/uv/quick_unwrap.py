"""Quick UV unwrapping: group faces by the way they look, and project each group onto a plane.

1. Neighbours that look at the same side of a box make a chart. A scrap, a chart that is far smaller
   than the one beside it, joins that one if it is not too steep for it.
2. Each chart is projected along its mean normal, or along its side's if that is too steep for some
   face. A warped polygon that would fold there is a chart of its own.
3. A chart that lies over itself, as a spiral ramp does, or that closes round a marked seam, is cut
   in two until no piece does (`_overlaps`).
4. Each chart is turned to fill its bounding box, scaled to its true area, and packed.
"""

from __future__ import annotations

import math

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, flags_at, gather, indices, renumbered, where
from geomcore.numeric.grouping import best_members, components, first_members, group_by, group_sums
from geomcore.numeric.vec3 import cross, dot, offset, row
from geomcore.numeric.vectors import dots, lengths, unit
from geomcore.ops.uv._overlaps import border_segments, part_overlaps
from geomcore.ops.uv._pack_charts import place_charts
from geomcore.ops.uv.project import Planes, cast_uvs, face_box_sides, selected_faces, with_face_uvs
from geomcore.query import measure
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import (
    Array,
    Flags,
    FlagsOut,
    FloatRows,
    FloatRowsOut,
    IntRows,
    Ints,
    Selection,
)
from geomcore.runtime.kernel import kernel

#: No face is projected at a steeper angle than the one with this cosine, 60 degrees.
_STEEPEST = 0.5
#: A scrap has less than this share of its neighbour's area.
_SCRAP = 0.1
#: Scraps join in this many rounds, since one can lie within another.
_SCRAP_ROUNDS = 2
#: A chart is tried at this many angles within a quarter turn.
_TURNS = 15
#: Near each axis, but at an odd angle. A long, straight border that ran along v would make the
#: search for overlaps quadratic.
_ASKEW = np.eye(3) + 0.2137 * np.eye(3)[[1, 2, 0]] + 0.1291 * np.eye(3)[[2, 0, 1]]
#: The outward normal of each side that `face_box_sides` names.
_SIDE_NORMALS = np.eye(3).repeat(2, axis=0) * np.tile([-1, 1], 3)[:, None]


def unwrap_by_projection(
    mesh: Mesh, selection: Selection = True, margin: float = 0.005, seams: Flags | None = None
) -> Mesh:
    """Give the selected faces UVs that do not overlap, at one density, `margin` apart.

    The two faces of an edge that `seams` flags end up in different charts.
    """
    chosen = each(selection, mesh.face_count)
    if not chosen.any():
        return mesh
    submesh = selected_faces(mesh, chosen)
    across = _faces_across(submesh)
    if seams is not None:
        across[seams[mesh.topology.corner_edges][chosen[mesh.topology.corner_faces]]] = -1
    vectors = measure.area_vectors(submesh)
    areas = lengths(vectors)
    charts, axes = _find_charts(submesh, across, vectors, areas)
    rights = unit(np.cross(_ASKEW[np.abs(axes).argmin(axis=1)], axes))
    ups = np.cross(axes, rights)
    anchors = submesh.corner_points[submesh.face_offsets[first_members(charts, len(axes))]]
    planes = Planes(submesh.positions[anchors], rights, ups, np.zeros((len(axes), 2)))
    pieces, count = part_overlaps(submesh, across, charts, planes)
    parents = charts[first_members(pieces, count)]
    planes = Planes._make(rows[parents] for rows in planes)

    flat = dots(group_sums(pieces, count, vectors), axes[parents])
    ratios = np.divide(np.bincount(pieces, areas), flat, np.ones(count), where=flat > 0)
    planes = _packed(submesh, across, pieces, planes, np.sqrt(ratios), margin)
    uvs = cast_uvs(submesh, planes, pieces)
    return with_face_uvs(mesh, chosen, uvs.clip(0, 1, out=uvs))


def _faces_across(mesh: Mesh) -> Ints:
    """The face beyond each half-edge; -1 unless there is exactly one, which is wound alike."""
    pairs = mesh.topology.corner_pairs
    across = gather(mesh.topology.corner_faces, pairs, -1)
    across[gather(mesh.corner_points, pairs, -1) == mesh.corner_points] = -1
    return across


def _find_charts(mesh: Mesh, across: Ints, vectors: Array, areas: Array) -> tuple[Ints, Array]:
    """Each face's chart, and the unit axis along which each chart is projected."""
    links = where(across > mesh.topology.corner_faces)
    here, there = mesh.topology.corner_faces.take(links), across.take(links)
    sides = face_box_sides(mesh, np.eye(3))
    charts, count = _joined(sides, here, there)
    for _ in range(_SCRAP_ROUNDS):
        hosts = _hosts_of_scraps(charts, count, here, there, areas)
        wished = sides[first_members(charts, count)[hosts]]
        moving = where((hosts != indices(count))[charts])
        steep = _too_steep(vectors[moving], areas[moving], _SIDE_NORMALS[wished[charts[moving]]])
        moving = moving[~flags_at(charts[moving[steep]], count)[charts[moving]]]
        if not len(moving):
            break
        sides[moving] = wished[charts[moving]]
        charts, count = _joined(sides, here, there)

    axes = unit(group_sums(charts, count, vectors))
    unfit = flags_at(charts[_too_steep(vectors, areas, gather(axes, charts))], count)
    unfit |= ~axes.any(axis=1)
    axes[unfit] = _SIDE_NORMALS[sides[first_members(charts, count)[unfit]]]

    folded, triangles = np.zeros(mesh.face_count, np.bool_), triangle_corners(mesh)
    corners = mesh.corner_points, mesh.topology.corner_faces
    _flag_folds(mesh.positions, *corners, triangles, charts, axes, folded)
    if not len(alone := where(folded)):
        return charts, axes
    own_axes = np.where(areas[alone, None] > 0, unit(vectors[alone]), axes[charts[alone]])
    charts[alone], axes = count + indices(len(alone)), np.concatenate([axes, own_axes])
    used = flags_at(charts, len(axes))
    return gather(renumbered(used), charts), axes[used]


def _joined(keys: Ints, here: Ints, there: Ints) -> tuple[Ints, int]:
    """The components that neighbours with equal keys make, and their number."""
    alike = keys.take(here) == keys.take(there)
    return components(len(keys), here[alike], there[alike])


def _hosts_of_scraps(charts: Ints, count: int, here: Ints, there: Ints, areas: Array) -> Array:
    """For each scrap its largest neighbour, and for any other chart itself."""
    sizes, a, b = np.bincount(charts, areas), charts.take(here), charts.take(there)
    apart = where(a != b)
    own = np.concatenate([indices(count), a[apart], b[apart]])
    beside = np.concatenate([indices(count), b[apart], a[apart]])
    scores = np.where(own == beside, 1, _SCRAP) * sizes[beside]
    return np.asarray(beside[best_members(own, count, scores)])


def _too_steep(vectors: Array, areas: Array, axes: Array) -> Flags:
    return np.asarray(dots(vectors, axes) < _STEEPEST * (1 - 1e-9) * areas)


@kernel(cost=2)
def _flag_folds(
    positions: FloatRows,
    corner_points: Ints,
    corner_faces: Ints,
    triangles: IntRows,
    charts: Ints,
    axes: FloatRows,
    folded: FlagsOut,
) -> None:
    """Flag the faces that have a triangle which looks away from their chart's axis."""
    for triangle in range(len(triangles)):
        face, a = corner_faces[triangles[triangle, 0]], corner_points[triangles[triangle, 0]]
        ab = offset(positions, a, corner_points[triangles[triangle, 1]])
        ac = offset(positions, a, corner_points[triangles[triangle, 2]])
        if dot(cross(ab, ac), row(axes, charts[face])) < -1e-12 * dot(ab, ab):
            folded[face] = True


def _packed(
    mesh: Mesh, across: Ints, charts: Ints, planes: Planes, scales: Array, margin: float
) -> Planes:
    """The planes that project each chart, at its scale, to its place in the unit square."""
    faces, count = mesh.topology.corner_faces, len(scales)
    own = gather(charts, faces)
    # A chart without area may be closed, and so has its first face for an outline.
    firsts = flags_at(first_members(charts, count), mesh.face_count)
    sides = where((gather(charts, across, -1) != own) | gather(firsts, faces))
    own = own[sides]
    segments = border_segments(mesh, sides, own, planes)
    turns = np.empty((count, 2))
    _find_turns(segments, *group_by(own, count), turns)
    cosines, sines = turns.T * scales
    turning = np.array([[cosines, sines], [-sines, cosines]]).transpose(2, 0, 1)
    axes = turning @ np.stack([planes.rights, planes.ups], axis=1)
    segments = border_segments(mesh, sides, own, planes._replace(rights=axes[:, 0], ups=axes[:, 1]))
    matrices, shifts = place_charts(segments[:, :2], segments[:, 2:], own, count, margin)
    axes = matrices @ axes
    return Planes(planes.origins, axes[:, 0], axes[:, 1], shifts)


@kernel(cost=15)
def _find_turns(segments: FloatRows, offsets: Ints, members: Ints, turns: FloatRowsOut) -> None:
    """The direction along which each chart's box is smallest, trying its longest segment first."""
    for chart in range(len(turns)):
        own = members[offsets[chart] : offsets[chart + 1]]
        longest = angle = 0.0
        for segment in own:
            dx = segments[segment, 2] - segments[segment, 0]
            dy = segments[segment, 3] - segments[segment, 1]
            if dx * dx + dy * dy > longest * (1 + 1e-6):
                longest, angle = dx * dx + dy * dy, math.atan2(dy, dx)
        least = math.inf
        for step in range(_TURNS):
            turned = angle + step * math.pi / (2 * _TURNS)
            cosine, sine = math.cos(turned), math.sin(turned)
            left = bottom = math.inf
            right = top = -math.inf
            for segment in own:
                x, y = segments[segment, 0], segments[segment, 1]
                u, v = cosine * x + sine * y, cosine * y - sine * x
                left, right, bottom, top = min(left, u), max(right, u), min(bottom, v), max(top, v)
            if not step or (right - left) * (top - bottom) < 0.99 * least:
                least = (right - left) * (top - bottom)
                turns[chart, 0], turns[chart, 1] = cosine, sine
