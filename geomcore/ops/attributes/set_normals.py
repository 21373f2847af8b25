"""Smooth and flat shading, through the `normal` corner attribute.

A stored normal of zero is *automatic*: the corner takes its face's normal.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.numeric.arrays import each, flags_at, gather, indices, where
from geomcore.numeric.grouping import number_sets, split_by_value, unite
from geomcore.numeric.rotations import keeps_angles
from geomcore.numeric.vectors import lengths
from geomcore.query import measure
from geomcore.runtime.array_types import (
    Array,
    Flags,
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
    if not chosen.any():
        return mesh
    normals, least_cosine = measure.face_normals(mesh), -math.inf
    soft, smooth = topology.edge_uses == 2, chosen
    if angle is not None:
        # The slack keeps rounding from deciding among the equal folds of a regular shape.
        least_cosine = math.cos(math.radians(angle)) - 1e-9
        # A face without area would pass one normal on across a hard edge.
        smooth = chosen & (lengths(normals) != 0)
        if sharp := mesh.attributes.get("sharp"):
            soft &= ~sharp.values
    fans = indices(mesh.corner_count)
    faces = mesh.face_offsets, mesh.corner_points, topology.corner_edges
    count = _label_smooth_fans(*faces, normals, least_cosine, smooth, soft, fans)
    shared = measure.fan_normals(mesh, fans, count, normals).astype(np.float32)
    return _with_normals(mesh, chosen, gather(shared, fans))


@kernel(cost=1.5)
def _label_smooth_fans(
    face_offsets: Ints,
    corner_points: Ints,
    corner_edges: Ints,
    normals: FloatRows,
    least_cosine: float,
    smooth: Flags,
    soft: Flags,
    fans: IntsOut,
) -> int:
    """Join corners across the `soft` edges between `smooth` faces, where those fold little.

    Each corner starts as its own fan. Returns the number of fans.
    """
    first_faces, first_sides = new_ints(len(soft), -1), new_ints(len(soft), 0)
    for face in range(len(smooth)):
        if not smooth[face]:
            continue
        first, stop = face_offsets[face], face_offsets[face + 1]
        x, y, z = normals[face, 0], normals[face, 1], normals[face, 2]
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
    topology = mesh.topology
    with np.errstate(all="ignore"):
        changes = np.abs(measure.edge_vectors(mesh) - measure.edge_vectors(before)).sum(axis=1)
        strained = (changes > 1e-9 * measure.edge_lengths(before))[topology.corner_edges]
        bent = flags_at(topology.corner_faces[strained], mesh.face_count)[topology.corner_faces]
        groups, firsts = split_by_value(mesh.corner_points, mesh.point_count, stored.values)
        stale = flags_at(groups[bent], len(firsts))[groups] & stored.values.any(axis=1)
        normals = np.nan_to_num(measure.fan_normals(mesh, groups, len(firsts)))
    fresh = gather(normals.astype(np.float32), groups)
    return mesh.with_attribute("normal", "corner", np.where(stale[:, None], fresh, stored.values))


def _with_normals(mesh: Mesh, faces: Flags, normals: SingleRows) -> Mesh:
    """Store corner normals on some faces. It adopts the array, and overwrites the other rows."""
    if not faces.all():
        stored, others = mesh.attributes.get("normal"), where(~faces[mesh.topology.corner_faces])
        normals[others] = stored.values.take(others, axis=0) if stored else 0
    attributes = {**mesh.attributes, "normal": Attribute("corner", normals)}
    return Mesh(mesh.positions, mesh.topology, attributes)
