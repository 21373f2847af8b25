"""Isotropic remeshing (Botsch and Kobbelt, "A Remeshing Approach to Multiresolution Modeling",
2004): split long edges, collapse short ones, even out valences, relax, and project back.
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
from geomcore.ops.remesh._passes.source_surface import Original
from geomcore.ops.remesh._passes.split import split_pass
from geomcore.ops.remesh._passes.working_triangles import WorkingTriangles
from geomcore.ops.remesh._surface_triangles import surface_triangles, without_pillows
from geomcore.query import measure
from geomcore.runtime.array_types import Flags, FloatRows
from geomcore.runtime.limits import MAX_ELEMENTS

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
    features: Flags


def remesh_faces(
    mesh: Mesh, edge_length: float, sharp_angle: float = 40, iterations: int = 5
) -> Remeshed:
    """Cover a surface with nearly equilateral triangles, whose points all lie on it.

    Borders, seams and sharp edges stay as lines of edges, and their corners stay where they are.
    Topology does not change.
    """
    if not edge_length > 0:
        raise MeshloomError("the edge length must be more than 0")
    if mesh.curve_count:
        made, lines = remesh_faces(without_curves(mesh), edge_length, sharp_angle, iterations)
        return Remeshed(with_curves_of(made, mesh), lines)
    mesh = without_pillows(surface_triangles(mesh))
    if not mesh.face_count:
        return Remeshed(mesh, np.zeros(0, np.bool_))
    features = dividing_edges(mesh) | sharp_edges(mesh, sharp_angle)
    _check_size(mesh, features, edge_length)
    original = Original(mesh, features, sharp_angle)
    draft = original.draft()
    for _ in range(iterations):
        draft = flip_pass(_resize(draft, edge_length), even_valences=True)
        for _ in range(_RELAXATIONS):
            draft = _relax(draft)
        draft = original.project(draft)
    draft = flip_pass(draft, even_valences=False)
    return Remeshed(original.finish(draft), draft.features())


def _check_size(mesh: Mesh, features: Flags, edge_length: float) -> None:
    on_lines = float(measure.edge_lengths(mesh)[features].sum()) / edge_length
    covering = (
        float(measure.face_areas(mesh).sum()) / edge_length / edge_length / (math.sqrt(3) / 4)
    )
    limit = MAX_ELEMENTS.value // _ELEMENTS_PER_TRIANGLE
    if not covering + on_lines <= limit:
        raise MeshloomError(
            f"the edge length is too small: it needs over {limit:,} triangles "
            f"(raise {MAX_ELEMENTS.variable} to allow more)"
        )


def _resize(draft: WorkingTriangles, length: float) -> WorkingTriangles:
    """Collapse and split by turns, so that slivers go before they are cut into many more."""
    for _ in range(_MOST_ROUNDS):
        draft, collapses = _collapse_short(draft, length)
        lengths = measure.edge_lengths(draft.mesh)
        if collapses > _CROWDED * len(lengths) and lengths.mean() > _SLENDER * length:
            continue
        long = lengths > _LONGEST * length
        if long.any():
            draft = split_pass(draft, long)
        lengths = measure.edge_lengths(draft.mesh)
        unsettled = collapses + (lengths > _LONGEST * length).sum()
        if unsettled <= _SETTLED * len(lengths) and lengths.max() <= 2 * length:
            break
        draft = flip_pass(draft, even_valences=False)
    return draft


def _collapse_short(draft: WorkingTriangles, length: float) -> tuple[WorkingTriangles, int]:
    ends = collapsible_ends(draft, measure.edge_lengths(draft.mesh) < _SHORTEST * length)
    if not len(ends):
        return draft, 0
    starts, stops = (draft.mesh.positions.take(column, axis=0) for column in ends.T)
    equals = draft.point_lines[ends[:, 0]] == draft.point_lines[ends[:, 1]]
    draft, done, _ = collapse_pass(
        draft,
        ends,
        np.where(equals[:, None], (starts + stops) / 2, stops),
        cheapest_first(np.linalg.norm(stops - starts, axis=1)),
        window=len(ends),
        spare_triangles=draft.mesh.face_count,
        longest=_LONGEST * length,
    )
    return draft, len(done)


def _relax(draft: WorkingTriangles) -> WorkingTriangles:
    """Slide points to the middle of their triangles, or of their neighbours along a line."""
    mesh = draft.mesh
    areas = measure.area_vectors(mesh)
    moves = np.where(draft.point_lines[:, None] == FREE, _across_surface(mesh, areas), 0)
    moves += np.where(draft.point_lines[:, None] >= 0, _along_lines(draft), 0)
    for _ in range(4):
        moved = draft.moved(mesh.positions + moves)
        turned = np.einsum("ij,ij->i", measure.area_vectors(moved.mesh), areas) < 0
        if not turned.any():
            break
        moves[flags_at(mesh.corner_points[turned.repeat(3)], mesh.point_count)] = 0
    return moved


def _across_surface(mesh: Mesh, areas: FloatRows) -> FloatRows:
    sizes = np.linalg.norm(areas, axis=1, keepdims=True)
    by_face = np.hstack([measure.centres(mesh, "face") * sizes, areas, sizes])
    sums = np.zeros((mesh.point_count, 7))
    for points in mesh.corner_points.reshape(-1, 3).T:
        sums += group_sums(points, mesh.point_count, by_face)
    moments, normals, totals = sums[:, :3], unit(sums[:, 3:6]), sums[:, 6:]
    moves = np.divide(moments, totals, mesh.positions.copy(), where=totals > 0) - mesh.positions
    return np.asarray(moves - normals * np.einsum("ij,ij->i", moves, normals)[:, None])


def _along_lines(draft: WorkingTriangles) -> FloatRows:
    mesh = draft.mesh
    ends = mesh.edge_points[draft.features()]
    points, neighbours = ends.ravel(), ends[:, ::-1].ravel()
    arms = mesh.positions[neighbours] - mesh.positions[points]
    pulls = group_sums(points, mesh.point_count, arms)
    # One neighbour counts forwards and the other backwards, which gives the line's direction.
    highest = np.zeros(mesh.point_count, np.int32)
    np.maximum.at(highest, points, neighbours)
    signs = np.where(neighbours == highest[points], 1, -1)[:, None]
    tangents = unit(group_sums(points, mesh.point_count, arms * signs))
    # A third, not a half: neighbours move at once, and would swap long and short for ever.
    return np.asarray(tangents * np.einsum("ij,ij->i", pulls, tangents)[:, None] / 3)
