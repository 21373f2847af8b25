"""Time one row in Blender: `python -m benchmarks.versus.blender ROW FOLDER`, where `bpy` is."""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from benchmarks.versus.row import Row
from benchmarks.versus.rows import ROWS
from benchmarks.versus.timing import Task, report
from benchmarks.versus.tree import Tree

#: The name under which `foreach_get` reads each type of attribute, and its width.
_FIELDS = {"FLOAT_VECTOR": ("vector", 3), "FLOAT2": ("vector", 2), "FLOAT_COLOR": ("color", 4)}


def task_of(row: Row, folder: Path, size: int) -> Task:
    tree = Tree(size, folder)
    row.source.theirs(tree)
    row.theirs(tree)
    tree.node("NodeGroupOutput", {0: tree.last} if tree.last else {})
    results: list[Any] = []

    def work() -> None:
        results.append(tree.evaluated())
        if tree.after and (made := tree.after(results[0].data)) is not None:
            results.append(made)

    def tidy() -> None:
        for made in results[1:]:
            if isinstance(made, bpy.types.Mesh):
                bpy.data.meshes.remove(made)
            else:
                made.free()
        results.clear()

    return Task(work, tidy, lambda: _figures_of(results[-1]))


def _figures_of(result: Any) -> dict[str, Any]:
    mesh, others, copies = result, [], None
    if isinstance(result, bpy.types.Object):
        geometry = result.evaluated_geometry()
        mesh, copies = geometry.mesh, geometry.instances_pointcloud()
        others = [part for part in (geometry.curves, geometry.pointcloud) if part]
    elif not isinstance(result, bpy.types.Mesh):
        result.to_mesh(mesh := bpy.data.meshes.new("result"))
    points, faces = (len(mesh.vertices), len(mesh.polygons)) if mesh else (0, 0)
    points += sum(len(part.points) for part in others)
    out = [part.attributes["out"] for part in (mesh, *others) if part and "out" in part.attributes]
    return {
        "counts": [points, faces, len(copies.points) if copies else 0],
        "uvs": bool(faces and mesh.uv_layers),
        "out": _mean(out[0]) if out else 0.0,
        "version": bpy.app.version_string,
    }


def _mean(attribute: Any) -> float:
    name, width = _FIELDS.get(attribute.data_type, ("value", 1))
    values = np.empty(len(attribute.data) * width, np.float32)
    attribute.data.foreach_get(name, values)
    return float(np.abs(values).mean(dtype=float))


if __name__ == "__main__":
    chosen = ROWS[sys.argv[1]]
    report(partial(task_of, chosen, Path(sys.argv[2])), chosen.sizes)
