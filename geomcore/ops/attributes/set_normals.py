"""Smooth and flat shading, through the `normal` corner attribute.

A stored normal of zero is *automatic*: the corner takes its face's normal.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, flags_at
from geomcore.numeric.grouping import split_by_value
from geomcore.numeric.rotations import keeps_angles
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Selection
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
    return _with_normals(mesh, chosen[mesh.topology.corner_faces], np.zeros(3))


def shade_smooth(mesh: Mesh, selection: Selection = True, angle: float | None = None) -> Mesh:
    """Share normals across the edges between selected faces, weighted by the corners' angles.

    If `angle` is given, edges with a dihedral angle of more degrees (0 is flat) stay hard, as do
    those marked `sharp`. An edge is always hard if it is non-manifold, or its faces are wound
    against each other.
    """
    topology, chosen = mesh.topology, each(selection, mesh.face_count)
    if not chosen.any():
        return mesh
    faces = topology.corner_faces
    sides, others = topology.later_sides(chosen[faces] & (topology.corner_pairs >= 0))
    soft = mesh.corner_points[sides] != mesh.corner_points[others]
    if angle is not None:
        normals = measure.face_normals(mesh)
        near, far = normals[faces[sides]], normals[faces[others]]
        # The slack keeps rounding from deciding among the equal folds of a regular shape.
        soft &= np.vecdot(near, far) >= np.cos(np.radians(angle)) - 1e-9
        # A face without area would pass one normal on across a hard edge.
        soft &= near.any(axis=1) & far.any(axis=1)
        if sharp := mesh.attributes.get("sharp"):
            soft &= ~sharp.values[topology.corner_edges[sides]]
    fans, count = topology.fans(sides[soft], others[soft])
    return _with_normals(mesh, chosen[faces], measure.fan_normals(mesh, fans, count)[fans])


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
    return _with_normals(mesh, stale, normals[groups])


def _with_normals(mesh: Mesh, corners: Array, normals: Array) -> Mesh:
    stored = mesh.attributes.get("normal")
    values = np.where(corners[:, None], normals, stored.values if stored else 0)
    return mesh.with_attribute("normal", "corner", values)
