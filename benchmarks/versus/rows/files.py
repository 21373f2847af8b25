"""The rows of the Files nodes, and of the buffers that the viewport draws."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import BUFFERS, GRID, TERRAIN, Row, nothing
from geomcore import Mesh, write_mesh
from nodes import evaluate

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree


def _our_write(g: Chain) -> None:
    g.then("export_mesh", path="ours.obj")
    g.after = lambda mesh: write_mesh(mesh, g.folder / "ours.obj")


def _their_write(t: Tree) -> None:
    import bpy

    def write(_: Any) -> None:
        file = str(t.folder / "blender.obj")
        bpy.ops.wm.obj_export(filepath=file, export_normals=False, export_materials=False)

    t.after = write


def _our_read(g: Chain) -> None:
    write_mesh(evaluate(g.graph), file := g.folder / f"{g.size}.obj")
    g.start("import_mesh", path=file)


def _their_read(t: Tree) -> None:
    import bpy

    def read(_: Any) -> Any:
        bpy.ops.wm.obj_import(filepath=str(t.folder / f"{t.size}.obj"), validate_meshes=False)
        return bpy.context.selected_objects[0].data

    t.after = read


def _their_buffers(mesh: Any) -> None:
    """Triangles and a position and UV for each corner, as far as they can be had with no window."""
    triangles = np.empty(3 * len(mesh.loop_triangles), np.int32)
    mesh.loop_triangles.foreach_get("loops", triangles)
    points, uvs = np.empty((len(mesh.vertices), 3), "f"), np.empty((len(mesh.loops), 2), "f")
    corners = np.empty(len(mesh.loops), np.int32)
    mesh.attributes["position"].data.foreach_get("vector", points.ravel())
    mesh.attributes["UVMap"].data.foreach_get("vector", uvs.ravel())
    mesh.attributes[".corner_vert"].data.foreach_get("value", corners)
    points.take(corners, axis=0)


ROWS = {
    "export_mesh": Row("Write OBJ", GRID, 1000, _our_write, _their_write),
    "import_mesh": Row("Read OBJ", GRID._replace(theirs=nothing), 1000, _our_read, _their_read),
    "graph/draw_buffers": Row(
        "Draw buffers",
        TERRAIN,
        1000,
        lambda g: setattr(g, "after", Mesh.draw_buffers),
        lambda t: setattr(t, "after", _their_buffers),
        aside=BUFFERS,
    ),
}
