"""Build a Geometry Nodes tree, a node at a time. It needs `bpy`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy

Inputs = dict[Any, Any] | None


class Tree:
    """A chain of geometry nodes on one object. `last` is the geometry that the next one takes.

    A node's kind may leave out the prefix "GeometryNode". Its inputs go by name or by number, and
    keywords set its properties.
    """

    def __init__(self, size: int, folder: Path) -> None:
        self.size, self.folder = size, folder
        bpy.ops.wm.read_factory_settings(use_empty=True)
        self.object = bpy.data.objects.new("model", bpy.data.meshes.new("model"))
        bpy.context.collection.objects.link(self.object)
        self.group = group = bpy.data.node_groups.new("graph", "GeometryNodeTree")
        group.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
        self.object.modifiers.new("graph", "NODES").node_group = group
        self.last: Any = None
        #: Further work on the evaluated mesh, which is timed too. If it returns a mesh or a bmesh,
        #: that is the result.
        self.after: Callable[[Any], object] | None = None

    def node(self, kind: str, inputs: Inputs = None, **settings: Any) -> Any:
        """Add a node beside the chain, and return its outputs."""
        node = self.group.nodes.new(kind if "Node" in kind else f"GeometryNode{kind}")
        for name, value in settings.items():
            setattr(node, name, value)
        self.wire(node, inputs or {})
        return node.outputs

    def wire(self, node: Any, inputs: dict[Any, Any]) -> None:
        """Set a node's inputs. A list of sockets goes to an input that takes several."""
        for name, value in inputs.items():
            for item in value if isinstance(value, list) else [value]:
                if isinstance(item, bpy.types.NodeSocket):
                    self.group.links.new(item, node.inputs[name])
                else:
                    node.inputs[name].default_value = item

    def start(self, kind: str, inputs: Inputs = None, **settings: Any) -> Tree:
        """Add a node whose first output becomes `last`, without wiring the present one to it."""
        self.last = self.node(kind, inputs, **settings)[0]
        return self

    def then(self, kind: str, inputs: Inputs = None, **settings: Any) -> Tree:
        return self.start(kind, {0: self.last, **(inputs or {})}, **settings)

    def primitive(self, kind: str, inputs: Inputs = None, **settings: Any) -> Tree:
        """Start from a mesh primitive, and keep its UVs, as Meshloom's primitives do."""
        made = self.node(kind, inputs, **settings)
        self.last = made[0]
        return self.store(made["UV Map"], "CORNER", "FLOAT2", "UVMap")

    def store(
        self, value: Any, domain: str = "POINT", kind: str = "FLOAT", name: str = "out"
    ) -> Tree:
        """Compute a field, as an attribute. The mean of `out` is compared with Meshloom's."""
        inputs = {"Name": name, "Value": value}
        return self.then("StoreNamedAttribute", inputs, data_type=kind, domain=domain)

    def math(self, operation: str, *values: Any) -> Any:
        return self.node("ShaderNodeMath", dict(enumerate(values)), operation=operation)[0]

    def every(self, step: int) -> Any:
        """The selection `index % step == 0`."""
        return self.math("LESS_THAN", self.math("MODULO", self.node("InputIndex")[0], step), 0.5)

    def modifier(self, kind: str, **settings: Any) -> Tree:
        """Add a modifier after the nodes, for what Geometry Nodes has no node for."""
        added = self.object.modifiers.new(kind, kind)
        for name, value in settings.items():
            setattr(added, name, value)
        return self

    def bmesh(self, operation: str, inputs: Callable[[Any], dict[str, Any]]) -> Tree:
        """End with a bmesh operator. Its result is not converted back, in Blender's favour."""
        import bmesh  # It exists only once bpy is loaded.

        def run(mesh: Any) -> Any:
            (edited := bmesh.new()).from_mesh(mesh)
            getattr(bmesh.ops, operation)(edited, **inputs(edited))
            return edited

        self.after = run
        return self

    def evaluated(self) -> Any:
        """The object, evaluated afresh."""
        self.object.update_tag()
        return self.object.evaluated_get(bpy.context.evaluated_depsgraph_get())
