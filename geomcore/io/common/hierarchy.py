"""Turn a model into the tree of nodes that glTF and USD store, each in its own part's frame."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.mesh.attributes import HIDDEN, Attribute
from geomcore.mesh.polylines import Polylines
from geomcore.mesh.winding import reverse_winding
from geomcore.numeric.arrays import indices
from geomcore.numeric.grouping import group_by, split_by_value
from geomcore.numeric.vectors import compose_matrices, unit
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.instances import InstanceGroup, group_parts, outer_groups
from geomcore.scene.materials import without_material_properties
from geomcore.scene.parts import Part, names_parts, parents_first
from geomcore.scene.tables import part_tree

IDENTITY = np.eye(3, 4)


class Piece(NamedTuple):
    """One part's share of a plain mesh. The part "" also has its curves and loose points."""

    #: All its parts, each in its own space and with points of its own.
    mesh: Mesh
    #: None for the whole mesh, whatever parts it has.
    part: str | None = None
    #: The part's faces, in order.
    faces: Array = indices(0)


@dataclass(eq=False)
class SceneNode:
    """A part, with all that is in it given in its own space."""

    name: str = ""
    part: Part = field(default_factory=Part)
    #: From its own space to its parent's: a translation, a rotation and a scale, without shear.
    matrix: Array = field(default_factory=IDENTITY.copy)
    #: What is not instanced.
    pieces: list[Piece] = field(default_factory=list)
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
    for name in parents_first(table):
        parent = table[name].parent if table[name].parent in nodes else ""
        matrix = _without_shear(compose_matrices(to_local[parent], table[name].matrix))
        to_local[name] = compose_matrices(_inverse(matrix), to_local[parent])
        nodes[name] = SceneNode(name, table[name], matrix)
        nodes[parent].children.append(nodes[name])
    for group in outer_groups(model):
        if group.matrices is None:
            for piece in _pieces(group.mesh, to_local):
                nodes[piece.part or ""].pieces.append(piece)
            continue
        for name, rows in _members(group).items():
            checkpoint()
            mesh, matrices, attributes = group if len(rows) == group.copies else group.take(rows)
            assert matrices is not None
            local = compose_matrices(to_local[name], matrices) if name else matrices
            own = {
                k: item for k, item in attributes.items() if k != "part" or not names_parts(item)
            }
            nodes[name].instances.append(InstanceGroup(mesh, local, own))
    return nodes[""]


def _members(group: InstanceGroup) -> dict[str, Array]:
    """The copies, or else the faces, of each part that has any."""
    names, codes = group_parts(group)
    offsets, members = group_by(codes, len(names))
    used = np.flatnonzero(np.diff(offsets)).tolist()
    return {names[code]: members[offsets[code] : offsets[code + 1]] for code in used}


def _partless_points(mesh: Mesh) -> Array:
    return np.asarray(~mesh.topology.used_points | mesh.topology.on_curves)


def _pieces(mesh: Mesh, to_local: Mapping[str, Array]) -> Iterator[Piece]:
    members = _members(InstanceGroup(mesh))
    if not any(members):
        yield from [Piece(mesh)] if mesh.point_count else []
        return
    if _partless_points(mesh).any():
        members = {"": indices(0)} | members
    # Materials' records and images would otherwise be carried along by every part.
    hidden = [name for name in mesh.attributes if name.startswith(HIDDEN)]
    mesh = without_material_properties(mesh.without_attributes(*hidden))
    matrices = np.array([to_local[name] for name in members])
    if len(members) > 1 or (matrices != IDENTITY).any():
        mesh = _in_own_spaces(mesh, list(members.values()), matrices)
    yield from (Piece(mesh, name, faces) for name, faces in members.items())


def _in_own_spaces(mesh: Mesh, members: list[Array], matrices: Array) -> Mesh:
    """Give each set of faces points of its own, in their old order, and move them by its matrix.

    Curves and loose points go with the first set.
    """
    face_sets = np.empty(mesh.face_count, np.int32)
    face_sets[np.concatenate(members)] = indices(len(members)).repeat([*map(len, members)])
    corner_sets = face_sets[mesh.topology.corner_faces]
    partless = np.flatnonzero(_partless_points(mesh)).astype(np.int32)
    uses = np.concatenate([mesh.corner_points, partless])
    use_sets = np.concatenate([corner_sets, np.zeros_like(partless)])
    split, firsts = split_by_value(uses, mesh.point_count, use_sets)
    order = np.lexsort((uses[firsts], use_sets[firsts]))
    ranks, sources = np.empty(len(order), np.int32), uses[firsts[order]]
    ranks[order] = indices(len(order))
    corner_points, curves = ranks[split[: mesh.corner_count]], mesh.topology.curves
    curve_points = ranks[split[mesh.corner_count + np.searchsorted(partless, curves.points)]]

    positions = mesh.positions[sources]
    point_starts = np.searchsorted(use_sets[firsts[order]], indices(len(members) + 1))
    corner_starts, corners = group_by(corner_sets, len(members))
    stored = mesh.attributes.get("normal")
    normals = stored.values.copy() if stored else None
    inverses = np.linalg.inv(matrices[..., :3])
    for index in np.flatnonzero((matrices != IDENTITY).any(axis=(1, 2))).tolist():
        own = positions[point_starts[index] : point_starts[index + 1]]
        own[:] = own @ matrices[index, :, :3].T + matrices[index, :, 3]
        if normals is not None:  # They follow the inverse transpose.
            rows = corners[corner_starts[index] : corner_starts[index + 1]]
            normals[rows] = unit(normals[rows] @ inverses[index])
    if normals is not None:
        attributes = {**mesh.attributes, "normal": Attribute("corner", normals)}
        mesh = Mesh(mesh.positions, mesh.topology, attributes)
    result = transfer_attributes(
        mesh,
        mesh.face_offsets,
        corner_points,
        points=sources,
        positions=positions,
        curves=Polylines.of(curves.offsets, curve_points),
        curve_sources=indices(curves.curve_count),
    )
    mirrored = np.linalg.det(inverses) < 0
    return reverse_winding(result, mirrored[face_sets]) if mirrored.any() else result


def _inverse(matrix: Array) -> Array:
    linear = np.linalg.inv(matrix[:, :3])
    return np.column_stack([linear, -linear @ matrix[:, 3]])


def _without_shear(matrix: Array) -> Array:
    """The matrix with its axes made perpendicular and its volume kept; if flat, its rotation."""
    linear = matrix[:, :3]
    scales = np.linalg.norm(linear, axis=0)
    if 1e-12 < scales.min() > 1e-6 * scales.max() and scales.max() < 1e12:
        axes = linear / scales
        if np.abs(axes.T @ axes - np.eye(3)).max() <= 1e-6:
            return matrix
        left, sizes, right = np.linalg.svd(axes)
        if sizes[2] > 1e-6:
            return np.column_stack([left @ right * scales * np.cbrt(sizes.prod()), matrix[:, 3]])
    left, _, right = np.linalg.svd(linear)
    left[:, 2] *= np.sign(np.linalg.det(left @ right))
    return np.column_stack([left @ right, matrix[:, 3]])
