"""Cut a mesh with a plane, and cap the cross-section.

1. Give each point a sign: above the plane, below it or on it. Split the edges that cross.
2. In each face with points on both sides, join those on the plane by cuts that run inside the
   face, and trace the pieces. A face for which that fails is triangulated first.
3. Keep the faces on the wanted side, and fill the boundary loops that the cut opened.
"""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.join import join_meshes
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import (
    any_set,
    flags_at,
    indices,
    offsets_of,
    repeated,
    rows_of,
    sizes_of,
    take_rows,
    where,
)
from geomcore.numeric.chains import cycles, successors
from geomcore.numeric.vec3 import Triple
from geomcore.numeric.vectors import cross, dots
from geomcore.ops.common.curve_passthrough import split_curve_segments
from geomcore.ops.common.from_corner_loops import from_corner_loops
from geomcore.ops.common.submesh import keep_faces
from geomcore.ops.edit.split_edge import split_edges
from geomcore.ops.remesh.triangulate import triangulate_faces
from geomcore.ops.repair.fill_holes import cap_section
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags, Floats, Ints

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
        if not (largest := max(map(abs, normal))):
            raise MeshloomError("the plane's normal cannot be zero")
        direction = np.divide(normal, largest)
        direction /= math.sqrt(direction @ direction)
        return cls(direction, float(direction @ point))

    def heights(self, mesh: Mesh, margin: float = 0) -> Floats:
        """Each point's signed distance from the plane; zero within `margin` or rounding error."""
        low, high = (end.tolist() for end in measure.bounds(mesh))
        size = max(b - a for a, b in zip(low, high, strict=True))
        heights = mesh.positions @ self.normal - self.height
        heights[np.abs(heights) <= max(margin, 1e-9 * size, 1e-14 * max(map(abs, low + high)))] = 0
        return heights

    def flatten(self, positions: Array, chosen: Array | slice) -> None:
        """Move the chosen positions onto the plane, in place."""
        some = positions[chosen]
        positions[chosen] = some - (some @ self.normal - self.height)[:, None] * self.normal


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
    leanings = _row_sums(mesh.face_offsets, signs.take(mesh.corner_points))
    above = leanings > 0
    if any_set(level := leanings == 0):
        above[level] = measure.area_vectors(mesh)[level] @ plane.normal < 0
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
    if len(halves) == 1:
        return halves[0]
    meshes, *selections = zip(*halves, strict=True)
    return Bisected(join_meshes(meshes), *map(np.concatenate, selections))


def _keep_half(
    mesh: Mesh, signs: Array, kept: Flags, loose: Flags, plane: Plane, cap: bool, above: bool
) -> Bisected:
    """One side of a cut mesh: the `kept` faces and `loose` points, capped if asked."""
    points, on_plane = mesh.corner_points, signs == 0
    sides = where(on_plane.take(points))
    faces = mesh.face_offsets.searchsorted(sides, "right") - 1
    last = sides + 1 == mesh.face_offsets[faces + 1]
    tails, heads = points[sides], points[np.where(last, mesh.face_offsets[faces], sides + 1)]
    level = on_plane[heads]
    sides, faces, tails, heads = sides[level], faces[level], tails[level], heads[level]
    half, own = keep_faces(mesh, kept, loose), kept[faces]
    # The half-edges in the plane, as they are numbered in the half.
    new_faces = where(kept).searchsorted(faces[own])
    sides = half.face_offsets[new_faces] + sides[own] - mesh.face_offsets[faces[own]]
    caps = np.zeros(half.face_count, np.bool_)
    if cap:  # An edge is opened if it keeps one of its several faces.
        keys = np.minimum(tails, heads).astype(np.int64) << 32 | np.maximum(tails, heads)
        edges = np.sort(keys).searchsorted(keys)
        opened = (np.bincount(edges[own])[edges[own]] == 1) & (np.bincount(edges)[edges[own]] > 1)
        half, caps = cap_section(half, flags_at(sides[opened], half.corner_count), plane.normal)
    section = flags_at(half.topology.corner_edges[sides], half.edge_count)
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
    ends = signs.take(mesh.edge_points)
    crossing = where(ends[:, 0] * ends[:, 1] < 0)
    split, all_signs = (
        _split_edges(mesh, plane, crossing),
        np.append(signs, np.zeros(len(crossing), np.int8)),
    )
    crossed = where(_on_both_sides(split.face_offsets, all_signs.take(split.corner_points)))
    if not len(crossed):
        return split, all_signs

    # Only the crossed faces are traced, as a mesh of their own.
    offsets, sources = take_rows(split.face_offsets, crossed)
    some = Mesh(split.positions, Topology(split.point_count, offsets, split.corner_points[sources]))
    corners = where(all_signs[some.corner_points] == 0)
    ins, starts, stops = _find_cuts(some, plane, all_signs, corners)
    offsets, corners = trace_pieces(some, corners, (ins == _UP) | (ins == _BACK), starts, stops)
    points, sizes = some.corner_points[corners], sizes_of(offsets)
    off_plane = _row_sums(offsets, np.abs(all_signs[points]))
    failed = _on_both_sides(offsets, all_signs[points]) | (off_plane == 0) | (sizes < 3)
    failed[rows_of(offsets)[points == points[successors(offsets)]]] = True
    owners = some.topology.corner_faces[corners[offsets[:-1]]]
    if any_set(failed):  # A twisted or self-crossing face has no inside, but its triangles have.
        tangled = flags_at(crossed[owners[failed]], mesh.face_count) & (
            mesh.topology.face_sizes > 3
        )
        if any_set(tangled):
            return _cut(triangulate_faces(mesh, tangled), plane, signs)
    pieces = _among_other_faces(split, crossed, owners, sizes, sources[corners])
    return from_corner_loops(split, *pieces), all_signs


def _split_edges(mesh: Mesh, plane: Plane, edges: Ints) -> Mesh:
    """Add a point where each of these edges passes through the plane."""
    if not len(edges):
        return mesh
    lows, highs = (mesh.positions[mesh.edge_points[edges]] @ plane.normal - plane.height).T
    factors = np.zeros(mesh.edge_count)
    factors[edges] = lows / (lows - highs)
    split = split_edges(mesh, flags_at(edges, mesh.edge_count), 1, factors, slid=False).mesh
    positions = split.positions.copy()
    plane.flatten(positions, slice(mesh.point_count, None))
    return split.with_positions(positions)


def _row_sums(offsets: Array, signs: Array) -> Ints:
    totals = offsets_of(signs).take(offsets)
    return totals[1:] - totals[:-1]


def _on_both_sides(offsets: Array, signs: Array) -> Flags:
    return np.abs(_row_sums(offsets, signs)) < _row_sums(offsets, np.abs(signs))


def _among_other_faces(
    mesh: Mesh, faces: Ints, owners: Array, sizes: Array, corners: Array
) -> tuple[Ints, Ints]:
    """All faces as loops of corners, with these ones replaced by pieces, sorted by their owners."""
    counts = np.ones(mesh.face_count, np.int32)
    counts[faces] = np.bincount(owners)
    in_pieces = repeated(flags_at(faces, mesh.face_count), counts)
    all_sizes, starts = (
        repeated(a, counts) for a in (mesh.topology.face_sizes, mesh.face_offsets[:-1])
    )
    all_sizes[in_pieces] = sizes
    offsets = offsets_of(all_sizes)
    loops = repeated(starts - offsets[:-1], all_sizes) + indices(offsets[-1])
    loops[take_rows(offsets, where(in_pieces))[1]] = corners
    return offsets, loops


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
    following = np.concatenate([topology.corner_next, forward, backward])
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
    lines = cross(plane.normal, normals)
    places = mesh.positions[points[corners]]

    def way_to(others: Array) -> tuple[Array, Array]:
        arms, sign = mesh.positions[points[others]] - places, signs[points[others]]
        level = np.where(dots(arms, lines) > 0, _AHEAD, _BACK)
        return np.where(sign > 0, _UP, np.where(sign < 0, _DOWN, level)), arms

    outs, out_arms = way_to(topology.corner_next[corners])
    ins, in_arms = way_to(topology.corner_prev[corners])
    reflex = dots(cross(out_arms, in_arms), normals) < 0
    sweeps = np.where((ins == outs) & reflex, 4, (ins - outs) % 4)
    opens, closes = (where((outs != way) & ((way - outs) % 4 < sweeps)) for way in (_AHEAD, _BACK))
    # Along the line, a face's cuts open and close in turn, so the nth of each belong together.
    balanced = np.bincount(faces[opens], minlength=mesh.face_count) == np.bincount(
        faces[closes], minlength=mesh.face_count
    )
    along = dots(places - places[:1], lines)
    opens, closes = (e[np.lexsort([along[e], faces[e]])] for e in (opens, closes))
    opens, closes = (e[balanced[faces[e]]] for e in (opens, closes))
    several = np.bincount(faces[opens], minlength=mesh.face_count) > 1
    crossing = faces[opens[along[opens] > along[closes]]]
    sound = ~(several & flags_at(crossing, mesh.face_count))[faces[opens]]
    return ins, corners[opens[sound]], corners[closes[sound]]
