"""Plan the nodes of a glTF file: one for each part, and beneath them one for each copy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geomcore.io.common.hierarchy import Piece, SceneNode, scene_tree
from geomcore.io.common.scenes import DecomposedTransforms, SceneExport, decompose_transforms
from geomcore.io.common.tints import Tint, tints_of
from geomcore.io.gltf._write_meshes import custom_columns
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.instances import Instanced, InstanceGroup, instance_groups, used_parts
from geomcore.scene.materials import face_materials
from geomcore.scene.parts import Part, names_parts
from geomcore.scene.tables import part_tree

#: How many more nodes a file may have for keeping its prototypes' parts and nesting.
_SPARE_NODES = 400_000
_FORMATS = {
    "translation": ('"translation":[%.15g,%.15g,%.15g],', (0, 0, 0)),
    "rotation": ('"rotation":[%.12g,%.12g,%.12g,%.12g],', (0, 0, 0, 1)),
    "scale": ('"scale":[%.12g,%.12g,%.12g],', (1, 1, 1)),
}
_MIRROR = np.array([[-1.0], [1], [1]])


@dataclass(slots=True)
class Node:
    """A node to write. A prototype's are planned once, and written again beneath each copy."""

    name: str = ""
    #: JSON members, each followed by a comma. Empty for the identity.
    transform: str = ""
    pieces: Sequence[Piece] = ()
    mesh_name: str = ""
    children: Sequence[Node] = ()
    #: A part's record, if it has user data or something to pass through.
    part: Part | None = None
    #: The tint of its mesh, and that of all beneath it.
    tint: Tint = ()
    children_tint: Tint = ()
    #: The attributes of EXT_mesh_gpu_instancing.
    instancing: dict[str, Array] | None = None
    #: How many nodes it stands for, with all beneath it.
    size: int = 1


class NodePlanner:
    """Turns a model into `Node`s."""

    def __init__(self, export: SceneExport, gpu_instancing: bool) -> None:
        self._export, self._gpu_instancing = export, gpu_instancing
        self._prototypes: dict[int, Node] = {}
        self._spare = _SPARE_NODES

    def roots(self, model: Mesh) -> list[Node]:
        root = self._tree(model, outermost=True)
        return [Node(pieces=root.pieces)] * bool(root.pieces) + list(root.children)

    def _tree(self, model: Mesh, outermost: bool) -> Node:
        """A nameless node with all of a model in it."""
        order = [scene_tree(model)]
        for each in order:
            order += each.children
        transforms = [""]
        if len(order) > 1:
            transforms += _transforms(self._decompose(np.array([n.matrix for n in order[1:]])))
        done: dict[SceneNode, Node] = {}
        for each, transform in zip(reversed(order), reversed(transforms), strict=True):
            copies = [node for group in each.instances for node in self._copies(group, outermost)]
            node = Node(pieces=each.pieces, mesh_name=each.name)
            if each.name and not each.pieces and len(copies) == 1 and _fits_in(copies[0], each):
                node = copies.pop()
            children = copies + [done[child] for child in each.children]
            done[each] = replace(
                node,
                name=each.name,
                transform=transform,
                children=children,
                children_tint=(),
                part=each.part if each.part.data or each.part.passthrough else None,
                size=1 + sum(child.size for child in children),
            )
        return done[order[0]]

    def _prototype(self, mesh: Mesh) -> Node:
        """What each copy of a mesh is: its only part, or else a nameless node with all of it."""
        if id(mesh) not in self._prototypes:
            root = self._tree(mesh, outermost=False)
            if len(root.children) == 1 and not root.pieces and not isinstance(mesh, Instanced):
                [only] = root.children
                root = root if only.transform or only.children else only
            self._prototypes[id(mesh)] = root
        return self._prototypes[id(mesh)]

    def _copies(self, group: InstanceGroup, outermost: bool) -> Iterator[Node]:
        checkpoint()
        group = group._replace(
            attributes={k: item for k, item in group.attributes.items() if not k.startswith(HIDDEN)}
        )
        if self._gpu_instancing and (group.copies > 1 or group.attributes):
            for node, flat in self._flatten(group, "GPU instancing has one mesh for each copy"):
                yield from self._gpu_nodes(node, flat)
            return
        prototype = self._prototype(group.mesh)
        fewest = sum(inner.copies for inner in instance_groups(group.mesh))
        extra = group.copies * max(prototype.size - fewest, 0) * outermost
        if extra <= self._spare:
            self._spare -= extra
            yield from self._nodes(prototype, group)
        else:
            for node, flat in self._flatten(group, "there would be too many nodes"):
                yield from self._nodes(node, flat)

    def _flatten(self, group: InstanceGroup, reason: str) -> Iterator[tuple[Node, InstanceGroup]]:
        """Multiply a group's levels out, with one node for each plain mesh. Warns of the loss."""
        note = self._export.note
        if isinstance(group.mesh, Instanced):
            note(f"copies within copies are written as one level, because {reason}")
        parts = part_tree(group.mesh)
        for mesh, matrices, attributes in Instanced((group,), {}).flat_groups():
            own, used = part_tree(mesh), used_parts(mesh)
            name = used[0] if len(used) == 1 else ""
            lost = (parts if mesh is not group.mesh else {}) | own
            kept = {
                key: item
                for key, item in attributes.items()
                if not (key.startswith(HIDDEN) or (key == "part" and names_parts(item)))
            }
            named = "part" in attributes and "part" not in kept
            if named or any(key != name or part != Part() for key, part in lost.items()):
                note(
                    "the parts within copies are merged, without their names, pivots and data, "
                    f"because {reason}"
                )
            yield Node(name, "", [Piece(mesh)], name), InstanceGroup(mesh, matrices, kept)

    def _nodes(self, prototype: Node, group: InstanceGroup) -> Iterator[Node]:
        """A node for each copy. A sheared one takes two, since one holds only a TRS transform."""
        assert group.matrices is not None
        if names := ", ".join(repr(name) for name in group.attributes if name != "color"):
            self._export.note(
                f"the attributes {names} of sheared copies are left out"
                if self._gpu_instancing
                else f"the attributes {names} of copies are left out; "
                "--gpu-instancing keeps those that are numbers"
            )
        tints: list[Tint] = [()] * group.copies
        if color := group.attributes.get("color"):
            tints = tints_of(self._export.checked_float32(color.values, "'color'"))
        steps = self._decompose(group.matrices)
        turns = iter(_members("rotation", steps.pre_rotations[steps.sheared]))
        name, pieces, children = prototype.name, prototype.pieces, prototype.children
        shared = pieces, prototype.mesh_name, children, prototype.part
        flags = steps.sheared.tolist()
        for transform, tint, sheared in zip(_transforms(steps), tints, flags, strict=True):
            own = next(turns) if sheared else transform
            node = Node(name, own, *shared, tint, tint, None, prototype.size)
            yield Node("", transform, children=[node], size=node.size + 1) if sheared else node

    def _gpu_nodes(self, prototype: Node, group: InstanceGroup) -> Iterator[Node]:
        """A node that lists the copies, another for the mirrored ones, and two for each sheared.

        Renderers take the winding from a node's transform alone, so the mirroring goes there.
        """
        assert group.matrices is not None
        mirrored = np.linalg.det(group.matrices[..., :3]) < 0
        steps = self._decompose(np.where(mirrored[:, None, None], _MIRROR, 1) * group.matrices)
        columns = {"TRANSLATION": steps[0], "ROTATION": steps[1], "SCALE": steps[2]}
        attributes = self._export.usable_attributes(group.attributes)
        for key, item in custom_columns(attributes, "_COLOR_0", self._export).items():
            columns[key] = item.values
        # glTF's default material is a metal, so faces without one get a white one to be coloured.
        bare = not all(map(self._export.defines, _material_names(group.mesh)))
        tint = (1.0, 1.0, 1.0) if bare and "color" in attributes else ()
        for rows, transform in ((~mirrored, ""), (mirrored, '"scale":[-1,1,1],')):
            if (rows := rows & ~steps.sheared).any():
                own = {key: values[rows].astype("<f4") for key, values in columns.items()}
                yield replace(prototype, transform=transform, tint=tint, instancing=own)
        if steps.sheared.any():
            yield from self._nodes(prototype, group.take(steps.sheared))

    def _decompose(self, matrices: Array) -> DecomposedTransforms:
        self._export.checked_float32(matrices, "the transform of an instance or a part")
        return decompose_transforms(matrices, np.float64)


def _fits_in(copy: Node, part: SceneNode) -> bool:
    """Whether a part's node can stand for its only copy too, with nothing lost."""
    crowded = copy.instancing and part.children  # Readers disagree on whether those are repeated.
    return not (copy.transform or copy.children or copy.part or crowded)


def _material_names(mesh: Mesh) -> list[str]:
    """Those that its faces have, "" included."""
    names, codes = face_materials(mesh)
    return [names[code] for code in np.flatnonzero(np.bincount(codes))]


def _transforms(steps: DecomposedTransforms) -> list[str]:
    return list(map("".join, zip(*map(_members, _FORMATS, steps[:3]), strict=True)))


def _members(key: str, rows: Array) -> Iterator[str]:
    """Each row as a JSON member, or as nothing if it is the default but for rounding."""
    template, default = _FORMATS[key]
    needed: Array = np.asarray((np.abs(rows - default) > 1e-10).any(axis=1))
    for row, given in zip(zip(*rows.T.tolist(), strict=True), needed.tolist(), strict=True):
        yield template % row if given else ""
