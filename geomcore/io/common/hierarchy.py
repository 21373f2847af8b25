"""Turn a model into the tree of nodes that glTF and USD store, each in its own part's frame."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.mesh import visible_attributes
from geomcore.numeric.arrays import take_rows
from geomcore.numeric.grouping import group_by
from geomcore.numeric.vectors import compose_matrices
from geomcore.ops.arrange.separate import piece_of
from geomcore.ops.common.submesh import keep_faces
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.instances import (
    InstanceGroup,
    from_groups,
    group_parts,
    outer_groups,
    realised,
    with_tables,
)
from geomcore.scene.materials import without_material_properties
from geomcore.scene.parts import Part, names_parts, parents_first
from geomcore.scene.tables import part_tree

IDENTITY = np.eye(3, 4)


@dataclass(eq=False)
class SceneNode:
    """A part, with all that is in it given in its own space."""

    name: str = ""
    part: Part = field(default_factory=Part)
    #: From its own space to its parent's: a translation, a rotation and a scale, without shear.
    matrix: Array = field(default_factory=IDENTITY.copy)
    #: Plain meshes. Their materials and images are in the model's tables.
    meshes: list[Mesh] = field(default_factory=list)
    #: Copies. `scene_tree` of a group's prototype gives what each holds.
    instances: list[InstanceGroup] = field(default_factory=list)
    children: list[SceneNode] = field(default_factory=list)


def scene_tree(model: Mesh) -> SceneNode:
    """A nameless root. It has the faces and copies that are in no part, and all curves and points.

    A frame that is flat, or sheared against its parent's, is replaced by a near one with the same
    pivot. Points are given in the frame that is written, so they land where they were.
    """
    table = part_tree(model)
    nodes, to_local = {"": SceneNode()}, {"": IDENTITY}
    frames = {"": IDENTITY}
    for name in parents_first(table):
        parent = table[name].parent if table[name].parent in nodes else ""
        matrix = _without_shear(compose_matrices(to_local[parent], table[name].matrix))
        frames[name] = compose_matrices(frames[parent], matrix)
        to_local[name] = compose_matrices(_inverse(matrix), to_local[parent])
        nodes[name] = SceneNode(name, table[name], matrix)
        nodes[parent].children.append(nodes[name])
    for group in outer_groups(model):
        names, codes = group_parts(group)
        offsets, members = group_by(codes, len(names))
        used = np.flatnonzero(np.diff(offsets)).tolist()
        if group.matrices is None and not any(names[code] for code in used):
            nodes[""].meshes += [group.mesh] if group.mesh.point_count else []
            continue
        if group.matrices is None:
            group = InstanceGroup(_without_tables(group.mesh))
            if (rest := _unnamed_rest(group.mesh, codes == 0)).point_count:
                nodes[""].meshes.append(rest)
        for code in used:
            checkpoint()
            name, rows = names[code], members[offsets[code] : offsets[code + 1]]
            if group.matrices is not None:
                mesh, matrices, attributes = group if len(used) == 1 else group.take(rows)
                assert matrices is not None
                local = compose_matrices(to_local[name], matrices) if name else matrices
                own = {key: item for key, item in attributes.items() if not _names_part(key, item)}
                nodes[name].instances.append(InstanceGroup(mesh, local, own))
            elif name:
                nodes[name].meshes.append(_placed(_faces_of(group.mesh, rows), to_local[name]))
    return nodes[""]


def _names_part(name: str, item: Attribute) -> bool:
    return name == "part" and names_parts(item)


def _without_tables(mesh: Mesh) -> Mesh:
    """Drop materials' records and hidden attributes, which each part would otherwise carry."""
    return Mesh(
        mesh.positions, mesh.topology, visible_attributes(without_material_properties(mesh))
    )


def _unnamed_rest(mesh: Mesh, faces: Array) -> Mesh:
    return keep_faces(mesh, faces, ~mesh.topology.used_points | mesh.topology.on_curves)


def _faces_of(mesh: Mesh, faces: Array) -> Mesh:
    """In time proportional to their number."""
    if len(faces) == mesh.face_count and not mesh.curve_count and mesh.topology.used_points.all():
        return mesh
    corners = take_rows(mesh.face_offsets, faces)[1]
    return piece_of(mesh, np.unique(mesh.corner_points[corners]), faces)


def _placed(mesh: Mesh, matrix: Array) -> Mesh:
    if (matrix == IDENTITY).all():
        return mesh
    return realised(from_groups([InstanceGroup(with_tables(mesh, {}), matrix[None])]))


def _inverse(matrix: Array) -> Array:
    linear = np.linalg.inv(matrix[:, :3])
    return np.column_stack([linear, -linear @ matrix[:, 3]])


def _without_shear(matrix: Array) -> Array:
    """The matrix itself if its axes are perpendicular and none is flat; else its rotation alone."""
    linear = matrix[:, :3]
    scales = np.linalg.norm(linear, axis=0)
    if 1e-12 < scales.min() > 1e-6 * scales.max() and scales.max() < 1e12:
        axes = linear / scales
        if np.abs(axes.T @ axes - np.eye(3)).max() <= 1e-6:
            return matrix
    left, _, right = np.linalg.svd(linear)
    left[:, 2] *= np.sign(np.linalg.det(left @ right))
    return np.column_stack([left @ right, matrix[:, 3]])
