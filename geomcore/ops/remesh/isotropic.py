r"""Isotropic remeshing: cover a surface with nearly equilateral triangles of one edge length.

The method is Botsch and Kobbelt's, "A Remeshing Approach to Multiresolution Modeling" (2004).
First triangulate, and find the feature edges: boundaries, seams and sharp edges. Then repeat:

1. Collapse edges under 4/5 of the length, and split those over 4/3, until few are left.
2. Flip edges to bring valences nearer to six.
3. Relax: move each point towards the middle of its triangles, in its tangent plane. A point on a
   feature curve moves along that.
4. Project the points back onto the input.

Last, flip for quality alone, and transfer the attributes from the closest places on the input.

The three edits, each a module of `_passes`::

      c          c          c          c          c        c
     / \        /|\        / \         |         / \      /|\
    a---b  ->  a-m-b      a---b  ->    m        a---b -> a | b
     \ /        \|/        \ /         |         \ /      \|/
      d          d          d          d          d        d
         split               collapse                flip
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at
from geomcore.numeric.grouping import group_sums
from geomcore.numeric.vectors import unit
from geomcore.ops.common.curve_passthrough import with_curves_of, without_curves
from geomcore.ops.remesh._passes.collapse import cheapest_first, collapse_pass, collapsible_ends
from geomcore.ops.remesh._passes.feature_curves import FREE, dividing_edges, sharp_edges
from geomcore.ops.remesh._passes.flip import flip_pass
from geomcore.ops.remesh._passes.source_surface import SourceSurface
from geomcore.ops.remesh._passes.split import split_pass
from geomcore.ops.remesh._passes.working_triangles import WorkingTriangles
from geomcore.ops.remesh._surface_triangles import surface_triangles, without_pillows
from geomcore.query import measure
from geomcore.runtime.array_types import Flags, FloatRows
from geomcore.runtime.limits import MAX_ELEMENTS

#: Edges outside these multiples of the target length are collapsed or split.
_SHORTEST, _LONGEST = 4 / 5, 4 / 3
#: A round halves lengths or removes a good share of the points, so this is enough for any mesh.
_MOST_ROUNDS = 60
#: Rounds stop once they change no more than this share of the edges.
_SETTLED = 0.02
#: Nothing is split while this share of the edges collapses, and the rest are this many times too
#: long. Such slivers would multiply faster than they go.
_CROWDED, _SLENDER = 0.05, 4
_RELAXATIONS = 3
#: The working arrays are far larger than the result, so a triangle counts as this many elements.
_ELEMENTS_PER_TRIANGLE = 50


class Remeshed(NamedTuple):
    mesh: Mesh
    #: The edges that lie on the input's feature edges.
    features: Flags


def remesh_faces(
    mesh: Mesh, edge_length: float, sharp_angle: float = 40, iterations: int = 5
) -> Remeshed:
    """Cover a surface with nearly equilateral triangles, whose points all lie on it.

    Boundaries, seams and sharp edges stay as chains of edges, whose corners stay where they are.
    Topology does not change.
    """
    if not edge_length > 0:
        raise MeshloomError("the edge length must be more than 0")
    if mesh.curve_count:
        made, features = remesh_faces(without_curves(mesh), edge_length, sharp_angle, iterations)
        return Remeshed(with_curves_of(made, mesh), features)
    mesh = without_pillows(surface_triangles(mesh))
    if not mesh.face_count:
        return Remeshed(mesh, np.zeros(0, np.bool_))
    features = dividing_edges(mesh) | sharp_edges(mesh, sharp_angle)
    _check_size(mesh, features, edge_length)
    source = SourceSurface(mesh, features, sharp_angle)
    triangles = source.working_triangles()
    for _ in range(iterations):
        triangles = flip_pass(_resize(triangles, edge_length), even_valences=True)
        for _ in range(_RELAXATIONS):
            triangles = _relax(triangles)
        triangles = source.project(triangles)
    triangles = flip_pass(triangles, even_valences=False)
    return Remeshed(source.finish(triangles), triangles.features())


def _check_size(mesh: Mesh, features: Flags, edge_length: float) -> None:
    on_features = float(measure.edge_lengths(mesh)[features].sum()) / edge_length
    covering = (
        float(measure.face_areas(mesh).sum()) / edge_length / edge_length / (math.sqrt(3) / 4)
    )
    limit = MAX_ELEMENTS.value // _ELEMENTS_PER_TRIANGLE
    if not covering + on_features <= limit:
        raise MeshloomError(
            f"the edge length is too small: it needs over {limit:,} triangles "
            f"(raise {MAX_ELEMENTS.variable} to allow more)"
        )


def _resize(triangles: WorkingTriangles, length: float) -> WorkingTriangles:
    """Collapse and split by turns, so that slivers go before they are cut into many more."""
    for _ in range(_MOST_ROUNDS):
        triangles, collapses = _collapse_short(triangles, length)
        lengths = measure.edge_lengths(triangles.mesh)
        if collapses > _CROWDED * len(lengths) and lengths.mean() > _SLENDER * length:
            continue
        long = lengths > _LONGEST * length
        if long.any():
            triangles = split_pass(triangles, long)
        lengths = measure.edge_lengths(triangles.mesh)
        unsettled = collapses + (lengths > _LONGEST * length).sum()
        if unsettled <= _SETTLED * len(lengths) and lengths.max() <= 2 * length:
            break
        triangles = flip_pass(triangles, even_valences=False)
    return triangles


def _collapse_short(triangles: WorkingTriangles, length: float) -> tuple[WorkingTriangles, int]:
    ends = collapsible_ends(triangles, measure.edge_lengths(triangles.mesh) < _SHORTEST * length)
    if not len(ends):
        return triangles, 0
    starts, stops = (triangles.mesh.positions.take(column, axis=0) for column in ends.T)
    curves = triangles.point_feature_curves
    equals = curves[ends[:, 0]] == curves[ends[:, 1]]
    triangles, done, _ = collapse_pass(
        triangles,
        ends,
        np.where(equals[:, None], (starts + stops) / 2, stops),
        cheapest_first(np.linalg.norm(stops - starts, axis=1)),
        window=len(ends),
        spare_triangles=triangles.mesh.face_count,
        longest=_LONGEST * length,
    )
    return triangles, len(done)


def _relax(triangles: WorkingTriangles) -> WorkingTriangles:
    """Slide points to the middle of their triangles, or of their neighbours on a feature curve."""
    mesh = triangles.mesh
    areas = measure.area_vectors(mesh)
    moves = np.where(
        triangles.point_feature_curves[:, None] == FREE, _across_surface(mesh, areas), 0
    )
    moves += np.where(
        triangles.point_feature_curves[:, None] >= 0, _along_feature_curves(triangles), 0
    )
    for _ in range(4):
        moved = triangles.moved(mesh.positions + moves)
        turned = np.einsum("ij,ij->i", measure.area_vectors(moved.mesh), areas) < 0
        if not turned.any():
            break
        moves[flags_at(mesh.corner_points[turned.repeat(3)], mesh.point_count)] = 0
    return moved


def _across_surface(mesh: Mesh, areas: FloatRows) -> FloatRows:
    """Each point's move to the area-weighted centroid of its triangles, in its tangent plane."""
    sizes = np.linalg.norm(areas, axis=1, keepdims=True)
    by_face = np.hstack([measure.centres(mesh, "face") * sizes, areas, sizes])
    sums = np.zeros((mesh.point_count, 7))
    for points in mesh.corner_points.reshape(-1, 3).T:
        sums += group_sums(points, mesh.point_count, by_face)
    moments, normals, totals = sums[:, :3], unit(sums[:, 3:6]), sums[:, 6:]
    moves = np.divide(moments, totals, mesh.positions.copy(), where=totals > 0) - mesh.positions
    return np.asarray(moves - normals * np.einsum("ij,ij->i", moves, normals)[:, None])


def _along_feature_curves(triangles: WorkingTriangles) -> FloatRows:
    """Each point's move along its feature curve, towards the middle of its two neighbours."""
    mesh = triangles.mesh
    ends = mesh.edge_points[triangles.features()]
    points, neighbours = ends.ravel(), ends[:, ::-1].ravel()
    arms = mesh.positions[neighbours] - mesh.positions[points]
    pulls = group_sums(points, mesh.point_count, arms)
    # One neighbour counts forwards and the other backwards, which gives the curve's tangent.
    highest = np.zeros(mesh.point_count, np.int32)
    np.maximum.at(highest, points, neighbours)
    signs = np.where(neighbours == highest[points], 1, -1)[:, None]
    tangents = unit(group_sums(points, mesh.point_count, arms * signs))
    # A third, not a half: neighbours move at once, and would swap long and short for ever.
    return np.asarray(tangents * np.einsum("ij,ij->i", pulls, tangents)[:, None] / 3)
