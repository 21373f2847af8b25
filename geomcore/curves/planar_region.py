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

from collections.abc import Callable
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from geomcore.curves.surface_builder import CurvePoints
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices, offsets_of, rows_of, take_rows, where
from geomcore.numeric.chains import cycles, successors
from geomcore.numeric.grouping import components, find, first_members, group_by
from geomcore.numeric.vectors import unit
from geomcore.ops.common.merge_faces import merge_across
from geomcore.query.bvh import TriangleBVH
from geomcore.query.polygons_with_holes import (
    quarter_turn,
    stand_in_a_column,
    triangulate_rings,
    windings_if_disjoint,
)
from geomcore.runtime.array_types import Array, Flags, Ints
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
        if not len(self.coords):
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
    outlines: CurvePoints, coords: Array, planes: Array | None = None, rule: FillRule = "nested"
) -> PlanarRegion:
    """Fill outlines, given two coordinates of about unit size for each of `outlines.points`.

    `planes` numbers the outlines' planes from 0. Only outlines in one plane affect each other. The
    result has no points if they enclose no area.
    """
    planes = np.zeros(len(outlines.offsets) - 1, np.int32) if planes is None else planes
    loops = [coords[start:stop] for start, stop in pairwise(outlines.offsets.tolist())]
    offsets, members = (array.tolist() for array in group_by(planes, planes.max() + 1))
    boundaries, boundary_planes = list[Array](), list[int]()
    for plane, (start, stop) in enumerate(pairwise(offsets)):
        checkpoint()
        found = _boundary_loops([loops[member] for member in members[start:stop]], rule)
        boundaries += found
        boundary_planes += [plane] * len(found)
    flat = np.concatenate([coords[:0], *boundaries])
    loop_offsets = offsets_of(np.array([len(loop) for loop in boundaries], np.int32))
    point_planes = np.array(boundary_planes, np.int32)[rows_of(loop_offsets)]
    loop_offsets, kept = _clean_loops(flat, loop_offsets, point_planes)
    flat, point_planes = flat[kept], point_planes[kept]
    rows, count = rows_of(loop_offsets), len(kept)
    if not count:
        return PlanarRegion(
            loop_offsets, Sources(rows), point_planes, flat, loop_offsets, rows, lambda: rows
        )
    plane_offsets = where(np.diff(point_planes[loop_offsets[:-1]], prepend=-1, append=-1) != 0)
    triangles = triangulate_rings(flat, loop_offsets, plane_offsets)

    def locate(points: Array) -> tuple[Array, Array, Array]:
        return _locate_on_outlines(
            np.column_stack([coords, planes[rows_of(outlines.offsets)]]),
            successors(outlines.offsets),
            np.column_stack([points, point_planes]),
        )

    def side_outlines() -> Array:
        middles = (flat + flat[successors(loop_offsets)]) / 2
        return rows_of(outlines.offsets)[locate(middles)[0]]

    starts, ends, shares = locate(flat)
    # A loop starts where its outline did, so that a seam in the UVs stays put.
    firsts = np.lexsort((starts + shares, rows))[loop_offsets[:-1]]
    bases, sizes = loop_offsets[rows], np.diff(loop_offsets)[rows]
    order = bases + (indices(count) - 2 * bases + firsts[rows]) % sizes
    starts, ends = outlines.points[starts[order]], outlines.points[ends[order]]
    shares, flat = shares[order], flat[order]
    new = where(shares > 0)
    sources = Sources(starts, Blend.between(new, starts[new], ends[new], shares[new]))
    faces = _merge_triangles(flat, loop_offsets, np.argsort(order)[triangles])
    return PlanarRegion(
        loop_offsets,
        sources,
        point_planes,
        flat,
        faces.face_offsets,
        faces.corner_points,
        side_outlines,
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
    steps = coords - coords[np.argsort(successors(offsets))]
    kept = np.abs(steps).max(axis=1) > 1e-11
    offsets, points = _without_degenerate_loops(offsets_of(kept)[offsets], where(kept))
    offsets, order = _without_degenerate_loops(
        *_relink_touching(coords[points] @ (1, 1j), offsets, planes[points])
    )
    return offsets, points[order]


def _without_degenerate_loops(offsets: Ints, points: Array) -> tuple[Ints, Array]:
    offsets, kept = take_rows(offsets, where(np.diff(offsets) > 2))
    return offsets, points[kept]


def _relink_touching(coords: Array, offsets: Ints, planes: Array) -> tuple[Ints, Ints]:
    """Relink loops that meet in a point, so that the region does not pass through it.

    It could do so only by an edge of no length. The coordinates are complex numbers. Returns the
    new loops' offsets and points.
    """
    keys = np.unique(coords.round(11), return_inverse=True)[1] + planes * np.int64(len(coords))
    _, spots, counts = np.unique(keys, return_inverse=True, return_counts=True)
    if not (shared := where(counts[spots] > 1)).size:
        return offsets, indices(len(coords))
    following = successors(offsets)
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


def _locate_on_outlines(old: Array, following: Ints, new: Array) -> tuple[Array, Array, Array]:
    """For each new point, the ends of the old segment that it lies on, and its fraction along it.

    The rows of `old` and `new` are x, y and plane.
    """
    rows = np.concatenate([old, new]) + 0.0
    keys = rows.view(np.dtype((np.void, 24))).ravel()
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    starts = firsts[kinds[len(old) :]]
    ends, shares = starts.copy(), np.zeros(len(new))
    if (crossings := where(starts >= len(old))).size:
        apart = (1, 1, np.abs(old[:, :2]).max())
        # A triangle without area stands for each segment.
        degenerate = np.column_stack([indices(len(old)), following, following]).ravel()
        bvh = TriangleBVH(
            Mesh(old * apart, Topology(len(old), indices(len(old) + 1) * 3, degenerate))
        )
        hits = bvh.nearest(new[crossings] * apart)
        a, b = hits.faces, following[hits.faces]
        starts[crossings], ends[crossings] = a, b
        along, gone = (old[b] - old[a])[:, :2], (new[crossings] - old[a])[:, :2]
        squares = np.vecdot(along, along)
        shares[crossings] = np.vecdot(gone, along) / np.where(squares > 0, squares, 1)
    return starts, ends, shares


def _merge_triangles(coords: Array, loop_offsets: Ints, triangles: Array) -> Mesh:
    """Merge triangles into simple polygons.

    Round a hole some edges must stay. Those that meet the boundary most squarely are merged last,
    since one that grazes it would be in the way of a bevel.
    """
    positions = np.column_stack([coords, np.zeros(len(coords))])
    mesh = Mesh.from_faces(positions, triangles)
    topology, points = mesh.topology, mesh.corner_points
    faces, pairs = topology.corner_faces, topology.corner_pairs
    sides = where(pairs > indices(len(pairs)))
    islands, count = components(mesh.face_count, faces[sides], faces[pairs[sides]])
    owners = islands[faces[sides]]
    sides = sides[(np.bincount(owners, minlength=count) >= np.bincount(islands))[owners]]
    removed = np.ones(mesh.edge_count, np.bool_)
    if len(sides):
        following = successors(loop_offsets)
        a, b = points[sides], points[pairs[sides]]
        grazing = [
            np.vecdot(unit(coords[far] - coords[near]), unit(coords[beside[near]] - coords[near]))
            for near, far in ((a, b), (b, a))
            for beside in (following, np.argsort(following))
        ]
        sides = sides[np.argsort(-np.max(grazing, axis=0), kind="stable")]
        removed[topology.corner_edges[sides]] = _merge_disks(
            sides, pairs[sides], points, *topology.point_corners
        )
    return merge_across(mesh, removed).mesh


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
