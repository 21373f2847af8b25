"""Fill flat outlines, which may cross and have holes, with few polygons.

1. Find the boundary loops of the region that the outlines enclose under a fill rule, by polygon
   clipping in manifold3d.
2. Drop doubled points, and relink loops that touch at a point.
3. Triangulate the region.
4. Locate each boundary point on the outlines, for attribute transfer.
5. Merge the triangles greedily into simple polygons. An island without holes becomes one face. A
   face cannot have a hole, so some edges stay round each::

    +-----------+
    |   +---+   |
    +---+   +---+      one hole: two faces
    |   +---+   |
    +-----------+
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from geomcore.curves.surface_builder import CurvePoints
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import (
    all_set,
    indices,
    offsets_of,
    rows_of,
    sizes_of,
    take_rows,
    where,
)
from geomcore.numeric.chains import cycles, successors
from geomcore.numeric.grouping import components, find, first_members
from geomcore.numeric.vectors import unit
from geomcore.ops.common.merge_faces import merge_across
from geomcore.query.bvh import TriangleBVH
from geomcore.query.polygons_with_holes import (
    first_equals,
    quarter_turn,
    stand_in_a_column,
    triangulate_rings,
    windings_if_disjoint,
)
from geomcore.runtime.array_types import Array, Flags, Floats, Ints
from geomcore.runtime.cancel import checkpoint
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel

#: Fill rules. `even_odd` and `non_zero` go by winding number. `nested` unites outlines that
#: overlap, and makes a hole of one that lies wholly within a solid one.
FillRule: TypeAlias = Literal["nested", "even_odd", "non_zero"]


class PlanarRegion(NamedTuple):
    """A region's boundary loops, which have it on their left, and its faces."""

    #: The points are numbered loop by loop. Loops that touch do not share a point.
    loop_offsets: Ints
    #: Where the points came from. A crossing is a blend of two.
    sources: Sources
    #: The plane of each point, and its two coordinates there.
    planes: Array
    coords: Array
    face_offsets: Ints
    corner_points: Ints
    #: Finds the outline that the boundary follows from each point to the next.
    side_outlines: Callable[[], Array]

    def face_outlines(self) -> Array:
        """The outline round each face's island: the earliest, if several were united."""
        if not len(self.corner_points):
            return indices(0)
        loops = rows_of(self.loop_offsets)
        corner_loops = loops[self.corner_points]
        face_loops = corner_loops[self.face_offsets[:-1]]
        islands, count = components(
            loops[-1] + 1, face_loops[rows_of(self.face_offsets)], corner_loops
        )
        arms = self.coords - self.coords[self.loop_offsets[loops]]
        turns = arms[:, 0] * arms[successors(self.loop_offsets), 1]
        turns -= arms[:, 1] * arms[successors(self.loop_offsets), 0]
        outer_first = np.argsort(-np.bincount(loops, turns))
        outer = outer_first[first_members(islands[outer_first], count)]
        earliest = np.minimum.reduceat(self.side_outlines(), self.loop_offsets[:-1])
        return np.asarray(earliest[outer[islands[face_loops]]])


def fill_region(
    outlines: CurvePoints,
    coords: Array,
    planes: Array | None = None,
    rule: FillRule = "nested",
    *,
    faces: bool = True,
) -> PlanarRegion:
    """Fill outlines, given two coordinates of about unit size for each of `outlines.points`.

    `planes` numbers the outlines' planes from 0. Only outlines in one plane affect each other. The
    result has no points if they enclose no area. Without `faces`, it has only the boundary.
    """
    loops = [coords[start:stop] for start, stop in pairwise(outlines.offsets.tolist())]
    planes = np.zeros(len(loops), np.int32) if planes is None else planes
    in_planes = defaultdict(list)
    for plane, loop in zip(planes.tolist(), loops, strict=True):
        in_planes[plane].append(loop)
    boundaries, boundary_planes = list[Array](), list[int]()
    for plane in sorted(in_planes):
        checkpoint()
        found = _boundary_loops(in_planes[plane], rule)
        boundaries += found
        boundary_planes += [plane] * len(found)
    flat = np.concatenate([coords[:0], *boundaries])
    sizes = np.array([*map(len, boundaries)], np.int32)
    point_planes = np.array(boundary_planes, np.int32).repeat(sizes)
    loop_offsets, kept = _clean_loops(flat, offsets_of(sizes), point_planes)
    flat, point_planes = flat.take(kept, 0), point_planes.take(kept)
    rows, count, starts = rows_of(loop_offsets), len(kept), loop_offsets[:-1]
    if not count:
        return PlanarRegion(
            loop_offsets, Sources(rows), point_planes, flat, loop_offsets, rows, lambda: rows
        )
    old_planes = planes.repeat(sizes_of(outlines.offsets))

    def locate(points: Array) -> tuple[Array, Floats]:
        return _locate_on_outlines(
            outlines.offsets,
            np.concatenate([coords, points]),
            np.concatenate([old_planes, point_planes]),
        )

    places, shares = locate(flat)
    # A loop starts where its outline did, so that a seam in the UVs stays put.
    along = places + shares
    lowest = where(along == np.minimum.reduceat(along, starts).take(rows))
    turns, bases = lowest[lowest.searchsorted(starts)] - starts, starts.take(rows)
    steps = indices(count) - bases + turns.take(rows)
    order = np.asarray(bases + steps % sizes_of(loop_offsets).take(rows), np.int32)
    places, shares, ordered = places.take(order), shares.take(order), flat.take(order, 0)
    sources = Sources(outlines.points.take(places))
    if len(new := where(shares > 0)):
        ends = outlines.points[successors(outlines.offsets)[places[new]]]
        sources = Sources(sources.main, Blend.between(new, sources.main[new], ends, shares[new]))

    def side_outlines() -> Array:
        middles = (ordered + ordered[successors(loop_offsets)]) / 2
        return rows_of(outlines.offsets)[locate(middles)[0]]

    face_offsets, corners = indices(1), indices(0)
    if faces:
        loop_planes = point_planes.take(starts)
        plane_offsets = [0, *(where(loop_planes[1:] != loop_planes[:-1]) + 1).tolist(), len(starts)]
        numbers = np.empty(count, np.int32)
        numbers[order] = indices(count)
        triangles = numbers.take(triangulate_rings(flat, loop_offsets, plane_offsets))
        face_offsets, corners = _merge_triangles(ordered, loop_offsets, triangles)
    return PlanarRegion(
        loop_offsets, sources, point_planes, ordered, face_offsets, corners, side_outlines
    )


def _boundary_loops(loops: list[Array], rule: FillRule) -> list[Array]:
    """The boundary loops of the region that the outlines of one plane enclose."""
    from manifold3d import CrossSection

    if stand_in_a_column(loops):
        return quarter_turn(_boundary_loops(quarter_turn(loops, 1), rule), -1)
    if rule == "non_zero" or (rule == "nested" and len(loops) == 1):
        return list(CrossSection.non_zero(loops).to_polygons())
    boundaries = list(CrossSection.even_odd(loops).to_polygons())
    if (
        rule == "even_odd" or windings_if_disjoint(loops, boundaries) is not None
    ):  # Then the two rules agree.
        return boundaries
    return list(_nested_region(loops).to_polygons())


def _clean_loops(coords: Array, offsets: Ints, planes: Array) -> tuple[Ints, Array]:
    """The offsets and points of loops, less the points that rounding has doubled at crossings."""
    following, kept = successors(offsets), np.empty(len(coords), np.bool_)
    steps = np.abs(coords.take(following, 0) - coords)
    kept[following] = np.maximum(steps[:, 0], steps[:, 1]) > 1e-11
    offsets, points = _without_degenerate_loops(offsets_of(kept)[offsets], where(kept))
    if relinked := _relink_touching(coords.take(points, 0), offsets, planes.take(points)):
        offsets, order = _without_degenerate_loops(*relinked)
        points = points[order]
    return offsets, points


def _without_degenerate_loops(offsets: Ints, points: Array) -> tuple[Ints, Array]:
    if all_set(whole := sizes_of(offsets) > 2):
        return offsets, points
    offsets, kept = take_rows(offsets, where(whole))
    return offsets, points[kept]


def _relink_touching(coords: Array, offsets: Ints, planes: Array) -> tuple[Ints, Ints] | None:
    """Relink loops that meet in a point, so that the region does not pass through it.

    It could do so only by an edge of no length. Returns the new loops' offsets and points, or None
    if none meet.
    """
    spots = first_equals(coords.round(11), planes)
    if all_set(spots == indices(len(spots))):
        return None
    counts = np.bincount(spots)
    shared, coords, following = where(counts[spots] > 1), coords @ (1, 1j), successors(offsets)
    preceding = np.argsort(following)
    out, back = (np.angle(coords[way[shared]] - coords[shared]) for way in (following, preceding))
    # The region lies counter-clockwise from each leaving side, as far as the next arriving one.
    base = out[first_members(spots[shared], len(counts))[spots[shared]]]
    leaving, arriving = (
        shared[np.lexsort(((angles - base) % (2 * np.pi), spots[shared]))] for angles in (out, back)
    )
    following[arriving] = following[leaving]
    return cycles(following)


def _nested_region(loops: list[Array]) -> Any:
    """The region under the `nested` rule, as a manifold3d `CrossSection`.

    An outline that lies wholly in a solid one is its hole. The solids, less their holes, are
    united.
    """
    import manifold3d

    unite, add = manifold3d.CrossSection.batch_boolean, manifold3d.OpType.Add
    shapes = [manifold3d.CrossSection.non_zero(loop) for loop in loops]
    shapes = sorted((s for s in shapes if not s.is_empty()), key=lambda shape: -shape.area())
    areas = np.array([shape.area() for shape in shapes])
    boxes = np.array([shape.bounds() for shape in shapes]).reshape(-1, 4) * (1, 1, -1, -1)
    slack = 1e-9 * np.abs(boxes).max(initial=0)
    by_left = np.argsort(boxes[:, 0])
    reaches = np.searchsorted(boxes[by_left, 0], boxes[:, [0, 2]] * (1, -1) - slack)
    depths, insides = np.zeros(len(shapes), np.int32), []
    for outer, (start, stop) in enumerate(reaches):
        checkpoint()
        near = by_left[start:stop]
        near = near[areas[near] < areas[outer] * (1 - 1e-9)]
        near = near[(boxes[near] >= boxes[outer] - slack).all(axis=1)]
        inside = [i for i in near if (shapes[i] - shapes[outer]).area() <= 1e-9 * areas[i]]
        depths[inside] = np.maximum(depths[inside], depths[outer] + 1)
        insides.append(inside)
    pieces = []
    for outer in where(depths % 2 == 0):
        holes = [shapes[i] for i in insides[outer] if depths[i] == depths[outer] + 1]
        pieces.append(shapes[outer] - unite(holes, add) if holes else shapes[outer])
    return unite(pieces, add)


def _locate_on_outlines(offsets: Ints, coords: Array, planes: Array) -> tuple[Array, Floats]:
    """For each new point, the start of the old segment that it lies on, and its fraction along it.

    `coords` and `planes` have the old points, which `offsets` divides into outlines, then the new.
    """
    count = int(offsets[-1])
    starts, shares = first_equals(coords, planes)[count:], np.zeros(len(coords) - count)
    if (crossings := where(starts >= count)).size:
        # Planes are stacked apart, and a triangle without area stands for each segment.
        rows = np.column_stack([coords, planes * np.abs(coords[:count]).max()])
        old, new, following = rows[:count], rows[count:][crossings], successors(offsets)
        degenerate = np.column_stack([indices(count), following, following]).ravel()
        bvh = TriangleBVH(Mesh(old, Topology(count, indices(count + 1) * 3, degenerate)))
        a = starts[crossings] = bvh.nearest(new).faces
        along, gone = (old[following[a]] - old[a])[:, :2], (new - old[a])[:, :2]
        squares = np.vecdot(along, along)
        shares[crossings] = np.vecdot(gone, along) / np.where(squares > 0, squares, 1)
    return starts, shares


def _merge_triangles(coords: Array, loop_offsets: Ints, triangles: Array) -> tuple[Ints, Ints]:
    """Merge triangles into simple polygons. Returns their face offsets and corner points.

    Round a hole some edges must stay. Those that meet the boundary most squarely are merged last,
    since one that grazes it would be in the way of a bevel.
    """
    count, points = len(triangles), triangles.ravel()
    topology = Topology(len(coords), 3 * indices(count + 1), points)
    pairs = topology.corner_pairs
    sides = where(pairs > indices(len(pairs)))
    faces = sides // 3
    islands, island_count = components(count, faces, pairs.take(sides) // 3)
    removed = np.ones(topology.edge_count, np.bool_)
    if len(sides) > count - island_count:  # Then some island's triangles form a ring.
        owners = islands.take(faces)
        ringed = np.bincount(owners, minlength=island_count) >= np.bincount(islands)
        sides, following = sides[ringed.take(owners)], successors(loop_offsets)
        forward = unit(coords.take(following, 0) - coords)
        back = np.empty_like(forward)
        back[following] = -forward
        a, b = points.take(sides), points.take(pairs.take(sides))
        ways = unit(coords.take(b, 0) - coords.take(a, 0))
        grazing = [
            np.vecdot(ways, beside.take(end, 0)) * sign
            for end, sign in ((a, 1), (b, -1))
            for beside in (forward, back)
        ]
        sides = sides[(-np.maximum.reduce(grazing)).argsort(kind="stable")]
        removed[topology.corner_edges[sides]] = _merge_disks(
            sides, pairs[sides], points, *topology.point_corners
        )
    positions = np.zeros((len(coords), 3))
    positions[:, :2] = coords
    merged = merge_across(Mesh(positions, topology), removed).mesh
    return merged.face_offsets, merged.corner_points


@kernel(cost=10)
def _merge_disks(
    sides: Ints, others: Ints, points: Ints, point_offsets: Ints, point_corners: Ints
) -> Flags:
    """Merge across each half-edge of `sides` in turn, unless its faces also touch elsewhere.

    `others` are the opposite half-edges. Faces are sets of triangles in a union-find, and each
    stays a topological disk. Returns which sides were merged.
    """
    count = len(points) // 3
    parents, chain, sizes = new_ints(count, 0), new_ints(count, 0), new_ints(count, 1)
    for face in range(count):
        parents[face] = chain[face] = face
    merged = new_flags(len(sides))
    for i in range(len(sides)):
        small, large = find(parents, sides[i] // 3), find(parents, others[i] // 3)
        if sizes[small] > sizes[large]:
            small, large = large, small
        face, apart = small, small != large
        for _ in range(sizes[small]):
            for point in points[3 * face : 3 * face + 3]:
                if apart and point != points[sides[i]] and point != points[others[i]]:
                    for corner in point_corners[point_offsets[point] : point_offsets[point + 1]]:
                        apart = apart and find(parents, corner // 3) != large
            face = chain[face]
        if apart:
            merged[i], parents[small] = True, large
            sizes[large] += sizes[small]
            chain[small], chain[large] = chain[large], chain[small]
    return merged
