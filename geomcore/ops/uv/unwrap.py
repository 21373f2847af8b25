"""Automatic UV unwrapping: cut a surface into charts (UV islands) that lie flat, and pack them.

1. Start with each face as a chart of its own, which is the fallback.
2. Divide the faces that have neighbours into *patches* small enough for xatlas, which finds the
   charts of each patch and flattens them.
3. xatlas knows only triangles, and its seams may cross a polygon. Move each polygon whole into the
   chart of its largest triangle, its *anchor*.
4. A polygon that is then folded, badly stretched or lying over another takes the fallback.
5. Pack the charts, all at one scale, into the unit square (`_pack_charts`).

    D-------C                                     D-------C
    | 1   / |    xatlas put a seam along A-C.     |       |    D is placed by extending
    |   /   |    The anchor ABC is in chart 0.    |   0   |    the anchor's mapping.
    | /   0 |                                     |       |
    A-------B                                     A-------B
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import each, flags_at, indices, take_rows, where
from geomcore.numeric.grouping import best_members, components, group_means, group_sums
from geomcore.numeric.vectors import barycentric, unit
from geomcore.ops.uv._pack_charts import pack_charts
from geomcore.ops.uv._xatlas_process import Flattened, flatten_triangles
from geomcore.ops.uv.project import box_sides, selected_faces, with_face_uvs
from geomcore.query import measure
from geomcore.query.seams import fans_between
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Array, Flags, FloatRows, Ints, Selection
from geomcore.runtime.intrinsics import new_flags
from geomcore.runtime.kernel import kernel, subroutine

#: xatlas takes more than proportional time, so it gets about this many triangles at once.
_PATCH_TRIANGLES = 16_000
#: A face with more corners is a chart by itself.
_MOST_CORNERS = 256
#: xatlas works in float32, and ignores triangles under a fixed area.
_PATCH_SIZE = 1000.0
#: xatlas joins points that coincide, so a seam's sides draw back by this share of their faces.
_SEAM_GAP = 2e-3


def unwrap_uvs(
    mesh: Mesh, selection: Selection = True, margin: float = 0.005, seams: Flags | None = None
) -> Mesh:
    """Give the selected faces UVs that do not overlap, at one density, `margin` apart.

    No chart runs across the edges that `seams` flags.
    """
    chosen = each(selection, mesh.face_count)
    if not chosen.any():
        return mesh
    opened = mesh if seams is None or not seams.any() else _cut_open(mesh, seams)
    submesh = selected_faces(opened, chosen)
    topology = submesh.topology
    uvs, charts = _flatten_each_face(submesh), indices(submesh.face_count)
    joined = flags_at(topology.corner_faces[topology.corner_pairs >= 0], submesh.face_count)
    failures = 0
    for faces in _split_into_patches(
        submesh, where(joined & (topology.face_sizes <= _MOST_CORNERS))
    ):
        patch, corners, scale = _extract_patch(submesh, faces)
        if (found := _unwrap_patch(patch)) is None:
            failures += len(faces)
            continue
        patch_uvs, patch_charts = found
        kept = patch_charts >= 0
        at_kept = kept[patch.topology.corner_faces]
        uvs[corners[at_kept]] = patch_uvs[at_kept] / scale
        charts[faces[kept]] = charts.max() + 1 + patch_charts[kept]
    if failures:
        warn(f"xatlas failed on {counted(failures, 'face')}; each of them is a chart of its own")
    labels, numbers = np.unique(charts, return_inverse=True)
    packed = pack_charts(
        uvs, topology.corner_next, numbers[topology.corner_faces], len(labels), margin
    )
    return with_face_uvs(mesh, chosen, packed)


def _cut_open(mesh: Mesh, seams: Flags) -> Mesh:
    """The same faces and corners, with points of their own on each side of the seams."""
    fans, count = fans_between(mesh, seams)
    places = measure.centres(mesh, "corner")
    inwards = measure.centres(mesh, "face")[mesh.topology.corner_faces] - places
    on_seam = flags_at(mesh.edge_points[seams].ravel(), mesh.point_count)[mesh.corner_points]
    positions = group_means(fans, count, places + inwards * (_SEAM_GAP * on_seam)[:, None])
    return Mesh(positions, Topology(count, mesh.face_offsets, fans))


def _flatten_each_face(mesh: Mesh) -> Array:
    """Lay each face flat at its true size, along its longest side."""
    faces, places = mesh.topology.corner_faces, measure.centres(mesh, "corner")
    sides = places[mesh.topology.corner_next] - places
    longest = best_members(faces, mesh.face_count, np.vecdot(sides, sides))
    normals = measure.face_normals(mesh)
    ups = unit(np.cross(normals, sides[longest]))
    rights = unit(
        np.where(
            np.abs(normals).max(axis=1, keepdims=True) > 0, np.cross(ups, normals), sides[longest]
        )
    )
    arms = places - places[longest][faces]
    return np.stack([np.vecdot(arms, rights[faces]), np.vecdot(arms, ups[faces])], axis=1)


def _split_into_patches(mesh: Mesh, faces: Array) -> Iterator[Array]:
    """Halve the faces across their longest extent until each patch is small enough."""
    centres, triangle_counts = measure.centres(mesh, "face"), mesh.topology.face_sizes - 2
    waiting = [faces] if len(faces) else []
    while waiting:
        faces = waiting.pop()
        if triangle_counts[faces].sum() <= _PATCH_TRIANGLES:
            yield np.sort(faces)
        else:
            along = centres[faces, np.ptp(centres[faces], axis=0).argmax()]
            waiting += np.array_split(faces[np.argsort(along, kind="stable")], 2)


def _extract_patch(mesh: Mesh, faces: Array) -> tuple[Mesh, Ints, float]:
    """Some faces as a mesh scaled to `_PATCH_SIZE`, with their old corners and the scale factor."""
    offsets, corners = take_rows(mesh.face_offsets, faces)
    points, corner_points = np.unique(mesh.corner_points[corners], return_inverse=True)
    positions = mesh.positions[points] - mesh.positions[points].min(axis=0)
    scale = _PATCH_SIZE / max(float(positions.max()), 1e-100)
    # Rounding as xatlas will keeps the triangulation, and so the charts, the same at any scale.
    positions = (positions * scale).round(6).astype(np.float32).astype(np.float64)
    return Mesh(positions, Topology(len(points), offsets, corner_points)), corners, scale


def _unwrap_patch(mesh: Mesh) -> tuple[Array, Array] | None:
    """Unwrap a patch: the corners' UVs at true size, and each face's chart or -1.

    None if xatlas failed.
    """
    triangles = triangle_corners(mesh)
    points, faces = mesh.corner_points[triangles], mesh.topology.corner_faces[triangles[:, 0]]
    if (found := flatten_triangles(mesh.positions, points)) is None:
        return None
    arms = mesh.positions[points[:, 1:]] - mesh.positions[points[:, :1]]
    areas = np.linalg.norm(np.cross(arms[:, 0], arms[:, 1]), axis=1) / 2
    charts, uvs = _without_false_planes(mesh, found, points, faces, areas)
    charts = np.where(np.isfinite(uvs).all(axis=(1, 2)), charts, -1)
    uvs = _at_true_size(np.where(charts[:, None, None] < 0, 0, uvs), charts + 1, areas)

    anchors = best_members(faces, mesh.face_count, np.where(charts < 0, -1, areas))
    corner_uvs = _rejoin_polygons(mesh, points, charts, uvs, anchors)
    face_charts = charts[anchors]
    moved = flags_at(faces[charts != face_charts[faces]], mesh.face_count)
    flat_areas = _signed_areas(corner_uvs[triangles])
    slack = 1e-4 * np.bincount(faces, areas)[faces]
    strained = (flat_areas < areas / 4 - slack) | (flat_areas > areas * 4 + slack)
    face_charts[faces[strained]] = -1
    face_charts[_overlapping_faces(mesh, corner_uvs, face_charts, moved)] = -1
    return corner_uvs, face_charts


def _without_false_planes(
    mesh: Mesh, found: Flattened, points: Array, faces: Array, areas: Array
) -> tuple[Array, Array]:
    """The triangles' charts and UVs, with the curved ones that xatlas took for planes redone.

    It joins neighbours that are within a degree of each other, however far that leads, so a dense
    smooth surface becomes one plane. Such a chart is cut up by the side of a box that each face
    looks at, and each piece is projected along its mean normal.
    """
    charts, uvs, planar = found
    vectors, keys = measure.face_normals(mesh)[faces] * areas[:, None], charts + 1
    projected_areas = np.linalg.norm(group_sums(keys, keys.max() + 1, vectors), axis=1)
    curved = where(planar & (projected_areas < 0.99 * np.bincount(keys, areas))[keys])
    if not len(curved):
        return charts, uvs
    sides = 6 * keys[curved].astype(np.int64) + box_sides(unit(vectors[curved]))
    places, ends = np.unique(
        sides[:, None] * mesh.point_count + points[curved], return_inverse=True
    )
    ends = ends.reshape(-1, 3)
    labels, count = components(len(places), ends[:, :2].ravel(), ends[:, 1:].ravel())
    pieces = labels[ends[:, 0]]
    normals = unit(group_sums(pieces, count, vectors[curved]))
    rights = unit(np.cross(np.eye(3)[np.abs(normals).argmin(axis=1)], normals))
    frames = np.stack([rights, np.cross(normals, rights)], axis=2)
    charts, uvs = charts.copy(), uvs.copy()
    charts[curved] = keys.max() + pieces
    uvs[curved] = mesh.positions[points[curved]] @ frames[pieces]
    return charts, uvs


def _signed_areas(uvs: Array) -> Array:
    a, b = uvs[:, 1] - uvs[:, 0], uvs[:, 2] - uvs[:, 0]
    return np.asarray((a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2)


def _at_true_size(uvs: Array, charts: Array, areas: Array) -> Array:
    """Give each chart the area that it has in space, and turn over those that are mirrored."""
    flat = np.bincount(charts, _signed_areas(uvs))
    scales = np.sqrt(np.bincount(charts, areas) / np.where(flat == 0, np.inf, np.abs(flat)))
    return np.asarray(uvs * np.stack([scales * np.sign(flat), scales], axis=1)[charts, None])


def _rejoin_polygons(mesh: Mesh, points: Array, charts: Array, uvs: Array, anchors: Array) -> Array:
    """Each corner's UV in the chart of its face's anchor triangle.

    Where the chart lacks the corner's point, the anchor's affine map is extrapolated to it.
    """
    own = anchors[mesh.topology.corner_faces]
    frames = mesh.positions[points[own]]
    arms = frames[:, 1:] - frames[:, :1]
    targets = measure.centres(mesh, "corner") - frames[:, 0]
    weights = barycentric(arms[:, 0], arms[:, 1], targets)
    guesses = uvs[own, 0] + ((uvs[own, 1:] - uvs[own, :1]) * weights[..., None]).sum(axis=1)

    known = (charts.astype(np.int64)[:, None] * mesh.point_count + points).ravel()
    wanted = charts[own].astype(np.int64) * mesh.point_count + mesh.corner_points
    keys, wedges = np.unique(np.concatenate([wanted, known]), return_inverse=True)
    wedges, known_wedges = wedges[: len(wanted)], wedges[len(wanted) :]
    places = group_means(wedges, len(keys), guesses)
    places[known_wedges] = uvs.reshape(-1, 2)
    return np.asarray(places[wedges])


def _overlapping_faces(mesh: Mesh, uvs: Array, charts: Array, moved: Flags) -> Flags:
    """Flag faces to take out of their charts so that no edges cross; `moved` ones by preference."""
    faces = mesh.topology.corner_faces
    sides = where(charts[faces] >= 0)
    segments = np.hstack([uvs[sides], uvs[mesh.topology.corner_next[sides]]])
    backwards = segments[:, 0] > segments[:, 2]
    segments[backwards] = np.roll(segments[backwards], 2, axis=1)
    order = np.lexsort((segments[:, 0], charts[faces[sides]]))
    return _flag_crossings(segments[order], faces[sides[order]], charts, moved)


@subroutine
def _straddles(segments: FloatRows, line: int, other: int) -> bool:
    """Whether the ends of one segment lie clearly on both sides of another's line."""
    x, y = segments[line, 0], segments[line, 1]
    dx, dy = segments[line, 2] - x, segments[line, 3] - y
    first = dx * (segments[other, 1] - y) - dy * (segments[other, 0] - x)
    second = dx * (segments[other, 3] - y) - dy * (segments[other, 2] - x)
    slack = 1e-6 * (dx * dx + dy * dy)
    return bool(min(first, second) < -slack and max(first, second) > slack)


@kernel(cost=60)
def _flag_crossings(segments: FloatRows, faces: Ints, charts: Ints, yielding: Flags) -> Flags:
    """Flag one of every two faces whose sides cross, by a sweep from left to right.

    The segments must be sorted by chart, and then by their left end.
    """
    crossed = new_flags(len(charts))
    for one in range(len(segments)):
        a = faces[one]
        low, high = min(segments[one, 1], segments[one, 3]), max(segments[one, 1], segments[one, 3])
        for other in range(one + 1, len(segments)):
            b = faces[other]
            if crossed[a] or charts[a] != charts[b] or segments[other, 0] > segments[one, 2]:
                break
            start, end = segments[other, 1], segments[other, 3]
            if crossed[b] or max(start, end) < low or min(start, end) > high:
                continue
            if _straddles(segments, one, other) and _straddles(segments, other, one):
                crossed[a if yielding[a] else b] = True
    return crossed
