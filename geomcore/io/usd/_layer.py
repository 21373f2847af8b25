"""A model as a USD layer: under `/Model`, its tree of parts, its prototypes and its materials.

A part is a Mesh, or an Xform if it holds more, and always has a transform. A child without one is
not a part: it holds some of its parent's faces or copies. Each prototype is a class prim with a
tree of its own, which every use refers to.
"""

from __future__ import annotations

import numpy as np
from pxr import Gf, Sdf, UsdGeom  # noqa: F401  (UsdGeom declares the metadata upAxis)

from geomcore.io.common.hierarchy import IDENTITY, SceneNode, scene_tree
from geomcore.io.common.scenes import SceneExport
from geomcore.io.common.tints import Tint
from geomcore.io.output import Output
from geomcore.io.usd._gprims import Gprims
from geomcore.io.usd._instancers import place_copies
from geomcore.io.usd._materials import KeepImage, Materials
from geomcore.io.usd._prims import Prim, encodable
from geomcore.io.usd._primvars import add_primvars, copy_primvars
from geomcore.io.usd._prototypes import Prototype, Variants
from geomcore.io.usd._user_data import add_user_data
from geomcore.mesh import Mesh
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.instance_measure import bounds_of
from geomcore.scene.instances import Instanced, InstanceGroup
from geomcore.scene.tables import credits_of


def build_layer(model: Mesh, output: Output, keep_image: KeepImage) -> Sdf.Layer:
    """An anonymous layer of the model."""
    layer = Sdf.Layer.CreateAnonymous(".usda")
    export = SceneExport(model, output.path, "USD")
    with Sdf.ChangeBlock():
        top = Prim(layer.pseudoRoot)
        top.spec.SetInfo("upAxis", output.up.upper())
        top.spec.SetInfo("metersPerUnit", 1.0)
        credits = zip(("copyright", "meshloom:extras"), credits_of(model), strict=True)
        if found := {key: encodable(text) for key, text in credits if text}:
            layer.customLayerData = found
        root = top.child("Model", "Xform")
        root.spec.kind = "component"
        layer.defaultPrim = root.spec.name
        _TreeWriter(root, model, export, keep_image).add_model(Prototype(root), model)
    export.report()
    return layer


class _TreeWriter:
    def __init__(self, root: Prim, model: Mesh, export: SceneExport, keep_image: KeepImage) -> None:
        self._root, self._export = root, export
        materials = Materials(root, export, keep_image)
        self._gprims = Gprims(export, materials)
        self._variants = Variants(root, model, materials, export)
        self._prototypes: dict[int, Prototype] = {}
        self._bounds: dict[int, tuple[Array, Array]] = {}

    def add_model(self, top: Prototype, model: Mesh) -> None:
        """Fill `top` with a model or a prototype."""
        queue = [(top.prim, scene_tree(model))]
        for prim, node in queue:
            checkpoint()
            # Parts are named first, so that they keep names such as "Mesh" and "Materials".
            queue += [(self._add_part(prim, child), child) for child in node.children]
            alone = bool(node.name) and len([*node.pieces, *node.instances, *node.children]) == 1
            for piece in node.pieces:
                self._gprims.add(prim, piece, top, alone=alone)
            for group in node.instances:
                self._add_group(prim, group, top, in_part=bool(node.name), alone=alone)

    def _add_part(self, parent: Prim, node: SceneNode) -> Prim:
        prim = parent.named_child(node.name, "Xform")
        self._export.checked_float32(node.matrix, "a part's frame")
        matrix = np.vstack([node.matrix + 0.0, (0, 0, 0, 1)]).T
        prim.set("xformOp:transform", "matrix4d", Gf.Matrix4d(matrix.tolist()))
        prim.set("xformOpOrder", "token[]", ["xformOp:transform"], uniform=True)
        if node.part.data:
            add_user_data(prim, node.part.data)
        if node.part.passthrough:
            self._export.note("parts' glTF cameras, lights and extensions are left out")
        return prim

    def _add_group(
        self, prim: Prim, group: InstanceGroup, within: Prototype, *, in_part: bool, alone: bool
    ) -> None:
        mesh, matrices, attributes = group
        assert matrices is not None
        self._export.checked_float32(matrices, "an instance's transform")
        primvars = copy_primvars(attributes, self._export)
        if id(mesh) not in self._prototypes:
            source = Prototype(self._root.child("Source", "Xform", Sdf.SpecifierClass))
            self._prototypes[id(mesh)] = source
            self.add_model(source, mesh)

        def refer(user: Prim, tint: Tint) -> None:
            self._variants.refer(user, self._prototypes[id(mesh)], tint, within)

        tints = self._variants.tints(group)
        is_part = in_part and len(matrices) == 1 and np.abs(matrices - IDENTITY).max() < 1e-9
        if is_part:
            holder = prim if alone else prim.child("Copy", "Xform")
            refer(holder, tints[0])
            holder.spec.instanceable = True
        else:
            if id(mesh) not in self._bounds:
                self._bounds[id(mesh)] = bounds_of(mesh)
            holder = prim.child("Instances", "PointInstancer")
            place_copies(
                holder,
                matrices,
                tints,
                self._bounds[id(mesh)],
                refer,
                nested=isinstance(mesh, Instanced),
            )
        add_primvars(holder, primvars, {"instance": np.arange(len(matrices))}, constant=is_part)
