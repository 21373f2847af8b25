"""Smooth and flat shading, through the `normal` corner attribute.

A stored normal of zero is *automatic*: the corner takes its face's normal.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.numeric.arrays import all_set, any_set, each, gather, indices, where
from geomcore.numeric.grouping import number_sets, split_by_value, unite
from geomcore.numeric.rotations import keeps_angles
from geomcore.numeric.vec3 import dot, minus, offset
from geomcore.query import measure
from geomcore.runtime.array_types import (
    Array,
    Flags,
    FlagsOut,
    FloatRows,
    Ints,
    IntsOut,
    Selection,
    SingleRows,
)
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import kernel
from geomcore.scene.instances import Instanced, instance_groups, map_prototypes, realised


def shade_prototypes(
    mesh: Mesh,
    selection: Selection,
    shade: Callable[[Mesh, Selection], Mesh],
    any_matrix: bool = False,
) -> Mesh:
    """Shade each prototype if that gives what shading the realised mesh would; else shade that.

    It does if all copies have the same faces selected and, without `any_matrix`, keep their angles.
    """
    if not isinstance(mesh, Instanced):
        return shade(mesh, selection)
    chosen: dict[int, Array] = {}
    start = 0
    for group in instance_groups(mesh):
        count = group.mesh.face_count
        if np.size(selection) == 1:
            rows = each(selection, count)[None]
        else:
            span = slice(start, start := start + group.copies * count)
            rows = np.asarray(selection)[span].reshape(group.copies, count)
        alike = any_matrix or group.matrices is None or keeps_angles(group.matrices[..., :3])
        if (rows != chosen.setdefault(id(group.mesh), rows[0])).any() or (rows.any() and not alike):
            return shade(realised(mesh), selection)
    return map_prototypes(mesh, lambda prototype: shade(prototype, chosen[id(prototype)]))


def shade_flat(mesh: Mesh, selection: Selection = True) -> Mesh:
    """Make the selected faces' normals automatic, so that they stay flat through later edits."""
    chosen = each(selection, mesh.face_count)
    if "normal" not in mesh.attributes or not chosen.any():
        return mesh
    return _with_normals(mesh, chosen, np.zeros((mesh.corner_count, 3), np.float32))


def shade_smooth(mesh: Mesh, selection: Selection = True, angle: float | None = None) -> Mesh:
    """Share normals across the edges between selected faces, weighted by the corners' angles.

    If `angle` is given, edges with a dihedral angle of more degrees (0 is flat) stay hard, as do
    those marked `sharp`. An edge is always hard if it is non-manifold, or its faces are wound
    against each other.
    """
    topology, chosen = mesh.topology, each(selection, mesh.face_count)
    if not any_set(chosen):
        return mesh
    normals, least_cosine = measure.face_normals(mesh), -math.inf
    soft = topology.edge_uses == 2
    if angle is not None:
        # The slack keeps rounding from deciding among the equal folds of a regular shape.
        least_cosine = math.cos(math.radians(angle)) - 1e-9
        if sharp := mesh.attributes.get("sharp"):
            soft &= ~sharp.values
    fans = indices(mesh.corner_count)
    faces = mesh.face_offsets, mesh.corner_points, topology.corner_edges
    count = _label_smooth_fans(*faces, normals, least_cosine, chosen, soft, fans)
    shared = measure.fan_normals(mesh, fans, count, normals).astype(np.float32)
    return _with_normals(mesh, chosen, gather(shared, fans))


@kernel(cost=1.5)
def _label_smooth_fans(
    face_offsets: Ints,
    corner_points: Ints,
    corner_edges: Ints,
    normals: FloatRows,
    least_cosine: float,
    chosen: Flags,
    soft: Flags,
    fans: IntsOut,
) -> int:
    """Join corners across the `soft` edges between `chosen` faces, where those fold little.

    Each corner starts as its own fan. Returns the number of fans.
    """
    first_faces, first_sides = new_ints(len(soft), -1), new_ints(len(soft), 0)
    for face in range(len(chosen)):
        x, y, z = normals[face, 0], normals[face, 1], normals[face, 2]
        # A face without area would pass one normal on across a hard edge.
        if not chosen[face] or (x == 0 and y == 0 and z == 0 and least_cosine > -math.inf):
            continue
        first, stop = face_offsets[face], face_offsets[face + 1]
        for side in range(first, stop):
            edge = corner_edges[side]
            other, twin = first_faces[edge], first_sides[edge]
            if other < 0:
                first_faces[edge], first_sides[edge] = face, side
            elif soft[edge] and corner_points[side] != corner_points[twin]:
                cosine = x * normals[other, 0] + y * normals[other, 1] + z * normals[other, 2]
                if cosine >= least_cosine:
                    after = twin + 1 if twin + 1 < face_offsets[other + 1] else face_offsets[other]
                    unite(fans, side, after)
                    unite(fans, side + 1 if side + 1 < stop else first, twin)
    return number_sets(fans)


def with_refitted_normals(mesh: Mesh, before: Mesh) -> Mesh:
    """Recompute the stored normals of faces whose edges differ from `before`, keeping hard edges.

    Both meshes must have the same topology. Corners that shared a normal still do. Faces that have
    only been translated keep theirs.
    """
    stored = mesh.attributes.get("normal")
    if stored is None:
        return mesh
    groups, firsts = split_by_value(mesh.corner_points, mesh.point_count, stored.values)
    stale = np.zeros(len(firsts), np.bool_)
    faces = mesh.face_offsets, mesh.corner_points
    _flag_strained.spread(mesh.face_count, before.positions, mesh.positions, *faces, groups, stale)
    # A group's corners all have the same stored normal.
    values = gather(stored.values, firsts)
    stale &= (values[:, 0] != 0) | (values[:, 1] != 0) | (values[:, 2] != 0)
    normals = np.nan_to_num(measure.fan_normals(mesh, groups, len(firsts)), copy=False)
    np.copyto(values, normals, where=stale[:, None])
    return _with_normals(mesh, True, gather(values, groups))


@kernel(cost=1.5)
def _flag_strained(
    start: int,
    stop: int,
    before: FloatRows,
    after: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    groups: Ints,
    flags: FlagsOut,
) -> None:
    """Flag the groups of the corners of each face that has a side turned or stretched."""
    for face in range(start, stop):
        first, end = face_offsets[face], face_offsets[face + 1]
        for corner in range(first, end):
            a, b = corner_points[corner], corner_points[corner + 1 if corner + 1 < end else first]
            old = offset(before, a, b)
            x, y, z = minus(offset(after, a, b), old)
            if abs(x) + abs(y) + abs(z) > 1e-9 * math.sqrt(dot(old, old)):
                for group in groups[first:end]:
                    flags[group] = True
                break


def _with_normals(mesh: Mesh, faces: Selection, normals: SingleRows) -> Mesh:
    """Store corner normals on some faces. It adopts the array, and overwrites the other rows."""
    if not all_set(faces):
        stored = mesh.attributes.get("normal")
        others = where(~each(faces, mesh.face_count)[mesh.topology.corner_faces])
        normals[others] = stored.values.take(others, axis=0) if stored else 0
    attributes = {**mesh.attributes, "normal": Attribute("corner", normals)}
    return Mesh(mesh.positions, mesh.topology, attributes)
