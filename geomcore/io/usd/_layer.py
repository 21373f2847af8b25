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
from geomcore.io.output import Output
from geomcore.io.usd._gprims import Gprims
from geomcore.io.usd._instancers import add_copies, make_instance
from geomcore.io.usd._materials import KeepImage, Materials
from geomcore.io.usd._prims import Prim, encodable
from geomcore.io.usd._primvars import Painted, copy_primvars, paint_over
from geomcore.io.usd._user_data import custom_data
from geomcore.mesh import Mesh
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.instance_measure import bounds_of
from geomcore.scene.instances import InstanceGroup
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
        _TreeWriter(root, export, keep_image).add_model(root, model, Painted())
    export.report()
    return layer


class _TreeWriter:
    """`tinted` always says what the copies further out give a colour to."""

    def __init__(self, root: Prim, export: SceneExport, keep_image: KeepImage) -> None:
        self._root, self._export = root, export
        self._gprims = Gprims(export, Materials(root, export, keep_image))
        self._prototypes: dict[tuple[int, Painted], Prim] = {}
        self._bounds: dict[int, tuple[Array, Array]] = {}

    def add_model(self, top: Prim, model: Mesh, tinted: Painted) -> None:
        """Fill `top` with a model or a prototype."""
        queue = [(top, scene_tree(model))]
        for prim, node in queue:
            checkpoint()
            # Parts are named first, so that they keep names such as "Mesh" and "Materials".
            queue += [(self._add_part(prim, child), child) for child in node.children]
            alone = bool(node.name) and len([*node.meshes, *node.instances, *node.children]) == 1
            for mesh in node.meshes:
                self._gprims.add(prim, mesh, tinted, in_place=alone)
            for group in node.instances:
                self._add_group(prim, group, tinted, in_part=bool(node.name), alone=alone)

    def _add_part(self, parent: Prim, node: SceneNode) -> Prim:
        prim = parent.named_child(node.name, "Xform")
        self._export.checked_float32(node.matrix, "a part's frame")
        matrix = np.vstack([node.matrix + 0.0, (0, 0, 0, 1)]).T
        prim.set("xformOp:transform", "matrix4d", Gf.Matrix4d(matrix.tolist()))
        prim.set("xformOpOrder", "token[]", ["xformOp:transform"], uniform=True)
        if node.part.data:
            prim.spec.SetInfo("customData", custom_data(node.part.data))
        if node.part.passthrough:
            self._export.note("parts' glTF cameras, lights and extensions are left out")
        return prim

    def _add_group(
        self, prim: Prim, group: InstanceGroup, tinted: Painted, *, in_part: bool, alone: bool
    ) -> None:
        mesh, matrices, attributes = group
        assert matrices is not None
        self._export.checked_float32(matrices, "an instance's transform")
        primvars = copy_primvars(attributes, self._export)
        key = id(mesh), paint_over(primvars, tinted, self._export)
        if key not in self._prototypes:
            self._prototypes[key] = self._root.child("Source", "Xform", Sdf.SpecifierClass)
            self.add_model(self._prototypes[key], mesh, key[1])
        source = self._prototypes[key]
        if in_part and len(matrices) == 1 and np.abs(matrices - IDENTITY).max() < 1e-9:
            make_instance(prim if alone else prim.child("Copy", "Xform"), source, primvars, 0)
            return
        if id(mesh) not in self._bounds:
            self._bounds[id(mesh)] = bounds_of(mesh)
        add_copies(prim, source, matrices, primvars, self._bounds[id(mesh)])
