"""Time one case in Blender: `python -m benchmarks.versus.blender CASE FOLDER`, where `bpy` is.

Geometry Nodes does all that it has a node for, with its fastest options that do the same job.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy

# isort: split
import bmesh  # It exists only once bpy is loaded.
import numpy as np

from benchmarks.versus.cases import CASES, Case, best_time, peak_megabytes, report


class Tree:
    """A chain of geometry nodes on one object."""

    def __init__(self) -> None:
        bpy.ops.wm.read_factory_settings(use_empty=True)
        self.object = bpy.data.objects.new("model", bpy.data.meshes.new("model"))
        bpy.context.collection.objects.link(self.object)
        self._group = group = bpy.data.node_groups.new("graph", "GeometryNodeTree")
        group.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
        self.object.modifiers.new("graph", "NODES").node_group = group
        self.last: Any = None

    def node(self, kind: str, inputs: dict[Any, Any] | None = None, **settings: Any) -> Any:
        node = self._group.nodes.new(kind if "Node" in kind else f"GeometryNode{kind}")
        for name, value in settings.items():
            setattr(node, name, value)
        for name, value in (inputs or {}).items():
            if isinstance(value, bpy.types.NodeSocket):
                self._group.links.new(value, node.inputs[name])
            else:
                node.inputs[name].default_value = value
        return node.outputs

    def then(self, kind: str, inputs: dict[Any, Any] | None = None, **settings: Any) -> None:
        self.last = self.node(kind, {0: self.last, **(inputs or {})}, **settings)[0]

    def math(self, operation: str, *values: Any) -> Any:
        return self.node("ShaderNodeMath", dict(enumerate(values)), operation=operation)[0]

    def finish(self) -> None:
        self.node("NodeGroupOutput", {0: self.last})

    def evaluated(self) -> Any:
        self.object.update_tag()
        return self.object.evaluated_get(bpy.context.evaluated_depsgraph_get()).data


def tree_of(case: Case) -> Tree:
    tree, size = Tree(), case.size
    if case.source == "sphere":
        source = tree.node("MeshUVSphere", {"Segments": size, "Rings": size // 2})
    else:
        source = tree.node("MeshGrid", {0: 2, 1: 2, 2: size + 1, 3: size + 1})
    tree.last = source[0]
    uvs = {"Name": "UVMap", "Value": source["UV Map"]}
    tree.then("StoreNamedAttribute", uvs, data_type="FLOAT2", domain="CORNER")
    for step in ("displace", "thirds", *case.steps) if case.source == "terrain" else case.steps:
        _add(tree, step)
    tree.finish()
    return tree


def _add(tree: Tree, step: str) -> None:
    match step:
        case "extrude_each" | "extrude_region":
            tree.then("ExtrudeMesh", {"Offset Scale": 0.1, "Individual": step == "extrude_each"})
        case "triangulate":
            tree.then("Triangulate")
        case "thirds":
            remainder = tree.math("MODULO", tree.node("InputIndex")[0], 3)
            tree.then("Triangulate", {"Selection": tree.math("LESS_THAN", remainder, 0.5)})
        case "dual":
            tree.then("DualMesh")
        case "subdivide":
            tree.then("SubdivisionSurface", {"Limit Surface": False, "UV Smooth": "None"})
        case "decimate":
            tree.object.modifiers.new("decimate", "DECIMATE").ratio = 0.1
        case "rip":
            tree.then("SplitEdges")
        case "weld":
            tree.then("MergeByDistance", {"Distance": 1e-4})
        case "bevel":
            sides = [
                f"{end} {side} Offset" for end in ("Start", "End") for side in ("Left", "Right")
            ]
            tree.then("MeshBevel", dict.fromkeys(sides, 2e-5))
        case "displace":
            noise = tree.node("ShaderNodeTexNoise", {"Scale": 2, "Detail": 3})[0]
            along = {0: tree.node("InputNormal")[0], "Scale": tree.math("MULTIPLY", noise, 0.2)}
            offset = tree.node("ShaderNodeVectorMath", along, operation="SCALE")[0]
            tree.then("SetPosition", {"Offset": offset})
        case "boolean":
            moved = tree.node("Transform", {0: tree.last, "Translation": (0.51, 0.23, 0.32)})[0]
            tree.then("MeshBoolean", {1: moved}, operation="DIFFERENCE", solver="MANIFOLD")
        case "scatter":
            density = {0: tree.last, "Density": 1e6 / (4 * math.pi)}
            points = tree.node("DistributePointsOnFaces", density)
            tree.last = points[0]
            normals = {"Name": "point_normal", "Value": points["Normal"]}  # As Meshloom's have.
            tree.then("StoreNamedAttribute", normals, data_type="FLOAT_VECTOR")
            tree.then("PointsToVertices")


#: Geometry Nodes has no node for these.
_BMESH: dict[str, Callable[[Any], object]] = {
    "split_edge": lambda mesh: bmesh.ops.bisect_edges(mesh, edges=mesh.edges, cuts=1),
    "collapse": lambda mesh: bmesh.ops.collapse(mesh, edges=list(mesh.edges)[::47], uvs=True),
    "inset": lambda mesh: bmesh.ops.inset_individual(
        mesh, faces=mesh.faces, thickness=2e-4, use_even_offset=True, use_interpolate=True
    ),
}


def _buffers(mesh: Any) -> None:
    """Triangles and a position and UV for each corner, as far as they can be had with no window."""
    triangles = np.empty(3 * len(mesh.loop_triangles), np.int32)
    mesh.loop_triangles.foreach_get("loops", triangles)
    points, uvs = np.empty((len(mesh.vertices), 3), "f"), np.empty((len(mesh.loops), 2), "f")
    corners = np.empty(len(mesh.loops), np.int32)
    mesh.attributes["position"].data.foreach_get("vector", points.ravel())
    mesh.attributes["UVMap"].data.foreach_get("vector", uvs.ravel())
    mesh.attributes[".corner_vert"].data.foreach_get("value", corners)
    points.take(corners, axis=0)


def main(name: str, folder: Path) -> None:
    case = CASES[name]
    tree, step = tree_of(case), case.steps[-1]
    results: list[Any] = []

    def work() -> None:
        if step == "read_obj":
            bpy.ops.wm.obj_import(filepath=str(folder / "input.obj"), validate_meshes=False)
            results.append(bpy.context.selected_objects[0].data)
            return
        results.append(tree.evaluated())
        if step == "write_obj":
            file = str(folder / "blender.obj")
            bpy.ops.wm.obj_export(filepath=file, export_normals=False, export_materials=False)
        elif step == "draw_buffers":
            _buffers(results[0])
        elif step in _BMESH:  # It is not converted back, which is in Blender's favour.
            results.append(edited := bmesh.new())
            edited.from_mesh(results[0])
            _BMESH[step](edited)

    def tidy() -> None:
        if step == "read_obj":
            for mesh in list(bpy.data.meshes):
                bpy.data.meshes.remove(mesh)
        elif results[1:]:
            results[1].free()
        results.clear()

    seconds, mesh = best_time(work, tidy), results[-1]
    peak = peak_megabytes()
    if step in _BMESH:
        mesh.to_mesh(mesh := bpy.data.meshes.new("result"))
    report(
        seconds=seconds,
        megabytes=peak,
        counts=[len(mesh.vertices), len(mesh.polygons), len(mesh.loops)],
        uvs=bool(mesh.uv_layers) or not mesh.polygons,
        version=bpy.app.version_string,
    )


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
