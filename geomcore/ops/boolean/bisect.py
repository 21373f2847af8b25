"""Cut a mesh with a plane, and cap the cross-section.

1. Give each point a sign: above the plane, below it or on it. Split the edges that cross.
2. In each face with points on both sides, join those on the plane by cuts that run inside the
   face, and trace the pieces. A face for which that fails is triangulated first.
3. Keep the faces on the wanted side, and fill the boundary loops that the cut opened.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.join import join_meshes
from geomcore.numeric.arrays import flags_at, indices, rows_of, take_rows, where
from geomcore.numeric.chains import cycles, successors
from geomcore.numeric.vec3 import Triple
from geomcore.ops.common.boundary_loops import boundary_sides
from geomcore.ops.common.curve_passthrough import split_curve_segments
from geomcore.ops.common.from_corner_loops import from_corner_loops
from geomcore.ops.common.submesh import keep_faces
from geomcore.ops.edit.split_edge import split_edges
from geomcore.ops.remesh.triangulate import triangulate_faces
from geomcore.ops.repair.fill_holes import cap_section
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags, Floats

Keep = Literal["below", "above", "both"]

# The directions in which a half-edge can leave a point on the plane, counter-clockwise within its
# face. Ahead and back run along the line in which the face meets the plane.
_AHEAD, _UP, _BACK, _DOWN = range(4)


class Plane(NamedTuple):
    """A plane with a unit normal, which points to the side called above."""

    normal: Floats
    #: How far it lies from the origin, along its normal.
    height: float

    @classmethod
    def through(cls, point: Triple, normal: Triple) -> Plane:
        if not (largest := np.abs(normal).max()):
            raise MeshloomError("the plane's normal cannot be zero")
        direction = np.divide(normal, largest)
        direction /= np.linalg.norm(direction)
        return cls(direction, float(direction @ point))

    def heights(self, mesh: Mesh, margin: float = 0) -> Floats:
        """Each point's signed distance from the plane; zero within `margin` or rounding error."""
        low, high = measure.bounds(mesh)
        margin = max(margin, 1e-9 * (high - low).max(), 1e-14 * np.abs([low, high]).max())
        heights = mesh.positions @ self.normal - self.height
        return np.where(np.abs(heights) <= margin, 0, heights)

    def flattened(self, positions: Array, chosen: Array) -> Array:
        """The positions, with the chosen ones moved onto the plane."""
        moved = positions.copy()
        moved[chosen] -= np.outer(moved[chosen] @ self.normal - self.height, self.normal)
        return moved


class Bisected(NamedTuple):
    """The cut mesh. `caps` and `above` flag faces."""

    mesh: Mesh
    caps: Flags
    #: The edges that lie in the plane, apart from those within a cap.
    section: Flags
    above: Flags


def bisect_mesh(
    mesh: Mesh,
    point: Triple = (0, 0, 0),
    normal: Triple = (0, 1, 0),
    keep: Keep = "below",
    cap: bool = True,
) -> Bisected:
    """Cut the faces that cross a plane, and keep one side or both. The normal points above.

    Capping both sides separates them. A face that lies in the plane goes with the side that is
    behind it, as that is where its solid is.
    """
    plane = Plane.through(point, normal)
    mesh = _cut_curves(mesh, plane)
    mesh, signs = _cut(mesh, plane, np.sign(plane.heights(mesh)).astype(np.int8))
    faces = mesh.topology.corner_faces
    leanings = np.bincount(faces, signs[mesh.corner_points], mesh.face_count)
    if (level := leanings == 0).any():
        leanings[level] = -measure.area_vectors(mesh)[level] @ plane.normal
    above = leanings > 0
    if keep == "both" and not cap:
        section = np.asarray(~signs[mesh.edge_points].any(axis=1))
        return Bisected(mesh, np.zeros(mesh.face_count, np.bool_), section, above)

    loose = ~mesh.topology.used_points
    curved, halves = mesh.topology.on_curves, []
    if keep != "above":
        points = (loose | curved) & (signs <= 0)
        halves.append(_keep_half(mesh, signs, ~above, points, plane, cap, False))
    if keep != "below":
        points = loose & (signs >= (1 if keep == "both" else 0))
        if keep == "both" and mesh.curve_count:  # Curves within the plane have gone below.
            steps = mesh.topology.curves.segment_points()
            curved = flags_at(steps[(signs[steps] > 0).any(axis=1)], mesh.point_count)
        halves.append(
            _keep_half(mesh, signs, above, points | curved & (signs >= 0), plane, cap, True)
        )
    meshes, *selections = zip(*halves, strict=True)
    return Bisected(join_meshes(meshes), *map(np.concatenate, selections))


def _keep_half(
    mesh: Mesh, signs: Array, kept: Flags, loose: Flags, plane: Plane, cap: bool, above: bool
) -> Bisected:
    """One side of a cut mesh: the `kept` faces and `loose` points, capped if asked."""
    corners = kept[mesh.topology.corner_faces]
    on_plane = signs[mesh.corner_points] == 0
    level = (on_plane & on_plane[mesh.topology.corner_next])[corners]
    half = keep_faces(mesh, kept, loose)
    caps = np.zeros(half.face_count, np.bool_)
    if cap:
        opened = level & boundary_sides(half) & ~boundary_sides(mesh)[corners]
        half, caps = cap_section(half, opened, plane.normal)
    section = flags_at(half.topology.corner_edges[where(level)], half.edge_count)
    return Bisected(half, caps, section, np.full(half.face_count, above))


def _cut_curves(mesh: Mesh, plane: Plane) -> Mesh:
    """Add a point wherever a curve passes through the plane."""
    curves = mesh.topology.curves
    if not curves.curve_count:
        return mesh
    heights = plane.heights(mesh)[curves.segment_points()]
    crossing = np.sign(heights).prod(axis=1) < 0
    before, after = heights[crossing].T
    return split_curve_segments(mesh, curves.segments()[crossing], before / (before - after))


def _cut(mesh: Mesh, plane: Plane, signs: Array) -> tuple[Mesh, Array]:
    """Leave no face with points on both sides. Returns the mesh, and the sign of each point."""
    crossing = signs[mesh.edge_points].prod(axis=1) < 0
    lows, highs = (mesh.positions[mesh.edge_points[crossing]] @ plane.normal - plane.height).T
    factors = np.zeros(mesh.edge_count)
    factors[crossing] = lows / (lows - highs)
    split, added = split_edges(mesh, crossing, 1, factors, slid=False)
    split = split.with_positions(plane.flattened(split.positions, added))
    all_signs = np.append(signs, np.zeros(len(lows), np.int8))
    crossed = _on_both_sides(split.face_offsets, all_signs[split.corner_points])
    if not crossed.any():
        return split, all_signs

    offsets, corners = _split_crossed_faces(split, plane, all_signs, crossed)
    points, pieces = split.corner_points[corners], rows_of(offsets)
    failed = _on_both_sides(offsets, all_signs[points])
    failed |= ~flags_at(pieces[all_signs[points] != 0], len(failed)) | (np.diff(offsets) < 3)
    failed[pieces[points == points[successors(offsets)]]] = True
    owners = split.topology.corner_faces[corners[offsets[:-1]]]
    tangled = flags_at(owners[failed], mesh.face_count) & crossed & (mesh.topology.face_sizes > 3)
    if tangled.any():  # A twisted or self-crossing face has no inside, but its triangles have.
        return _cut(triangulate_faces(mesh, tangled), plane, signs)
    return from_corner_loops(split, offsets, corners), all_signs


def _on_both_sides(offsets: Array, signs: Array) -> Flags:
    rows, count = rows_of(offsets), len(offsets) - 1
    return flags_at(rows[signs > 0], count) & flags_at(rows[signs < 0], count)


def _split_crossed_faces(
    mesh: Mesh, plane: Plane, signs: Array, crossed: Flags
) -> tuple[Array, Array]:
    corners = where(crossed[mesh.topology.corner_faces] & (signs[mesh.corner_points] == 0))
    ins, starts, stops = _find_cuts(mesh, plane, signs, corners)
    return trace_pieces(mesh, corners, (ins == _UP) | (ins == _BACK), starts, stops)


def trace_pieces(
    mesh: Mesh, corners: Array, from_above: Array, starts: Array, stops: Array
) -> tuple[Array, Array]:
    """The faces that result from parallel cuts, as CSR offsets and the old corners of each.

    Cut `i` runs from corner `starts[i]` to corner `stops[i]`, both among `corners`, and all cuts in
    a face run the same way. `from_above` flags those of `corners` whose incoming half-edge comes
    from the left of that direction, or from straight behind.

    Each cut is two more half-edges. A piece is traced by turning as far left as possible at every
    corner, which from a given way in is the next way out, clockwise.
    """
    topology, count = mesh.topology, mesh.corner_count
    forward = count + indices(len(starts))
    backward = forward + len(starts)
    ahead, back = np.full((2, count), -1, np.int32)
    ahead[starts], back[stops] = forward, backward

    def first_of(*ways: Array) -> Array:
        chosen = ways[-1]
        for way in ways[-2::-1]:
            chosen = np.where(way >= 0, way, chosen)
        return chosen

    first, second = np.where(
        from_above, (ahead[corners], back[corners]), (back[corners], ahead[corners])
    )
    following = np.append(topology.corner_next, np.zeros(2 * len(starts), np.int32))
    arrivals = topology.corner_prev[corners]
    following[arrivals] = first_of(first, second, corners)
    # Each cut that leaves a corner has a twin that arrives there.
    for leaving, onward in ((first, first_of(second, corners)), (second, corners)):
        ways = leaving[leaving >= 0]
        twins = np.where(ways < count + len(starts), ways + len(starts), ways - len(starts))
        following[twins] = onward[leaving >= 0]

    offsets, sides = cycles(following)
    loops = np.concatenate([indices(count), starts, stops])[sides]
    order = np.argsort(topology.corner_faces[loops[offsets[:-1]]], kind="stable")
    offsets, places = take_rows(offsets, order)
    return offsets, loops[places]


def _find_cuts(
    mesh: Mesh, plane: Plane, signs: Array, corners: Array
) -> tuple[Array, Array, Array]:
    """Join corners on the plane wherever the line between them runs inside their face.

    Returns the direction to each corner's predecessor, and the two end corners of each cut.
    """
    topology, points = mesh.topology, mesh.corner_points
    faces = topology.corner_faces[corners]
    normals = measure.face_normals(mesh)[faces]
    lines = np.cross(plane.normal, normals)
    places = mesh.positions[points[corners]]

    def way_to(others: Array) -> tuple[Array, Array]:
        arms, sign = mesh.positions[points[others]] - places, signs[points[others]]
        level = np.where(np.einsum("ij,ij->i", arms, lines) > 0, _AHEAD, _BACK)
        return np.where(sign > 0, _UP, np.where(sign < 0, _DOWN, level)), arms

    outs, out_arms = way_to(topology.corner_next[corners])
    ins, in_arms = way_to(topology.corner_prev[corners])
    reflex = np.einsum("ij,ij->i", np.cross(out_arms, in_arms), normals) < 0
    sweeps = np.where((ins == outs) & reflex, 4, (ins - outs) % 4)
    opens, closes = (where((outs != way) & ((way - outs) % 4 < sweeps)) for way in (_AHEAD, _BACK))
    # Along the line, a face's cuts open and close in turn, so the nth of each belong together.
    balanced = np.bincount(faces[opens], minlength=mesh.face_count) == np.bincount(
        faces[closes], minlength=mesh.face_count
    )
    along = np.einsum("ij,ij->i", places - places[:1], lines)
    opens, closes = (e[np.lexsort([along[e], faces[e]])] for e in (opens, closes))
    opens, closes = (e[balanced[faces[e]]] for e in (opens, closes))
    several = np.bincount(faces[opens], minlength=mesh.face_count) > 1
    crossing = faces[opens[along[opens] > along[closes]]]
    sound = ~(several & flags_at(crossing, mesh.face_count))[faces[opens]]
    return ins, corners[opens[sound]], corners[closes[sound]]
