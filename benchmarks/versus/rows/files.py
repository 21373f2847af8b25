"""The rows of the Files nodes, and of the buffers that the viewport draws."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import BUFFERS, GRID, TERRAIN, Row, nothing
from geomcore import Mesh, write_mesh
from geomcore.errors import collect_warnings
from nodes import evaluate

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree


#: Blender's fastest options that give the same file, or the same mesh.
_EXPORT: dict[str, dict[str, bool]] = {"obj": {"export_normals": False, "export_materials": False}}
_IMPORT = {"obj": {"validate_meshes": False}, "stl": {"use_mesh_validate": False}}


def _writing(kind: str) -> Row:
    def ours(g: Chain) -> None:
        g.then("export_mesh", path=f"ours.{kind}")
        g.after = lambda mesh: write_mesh(mesh, g.folder / f"ours.{kind}")

    def theirs(t: Tree) -> None:
        import bpy

        def write(_: Any) -> None:
            file = str(t.folder / f"blender.{kind}")
            getattr(bpy.ops.wm, f"{kind}_export")(filepath=file, **_EXPORT.get(kind, {}))

        t.after = write

    return Row(f"Write {kind.upper()}", GRID, 1000, ours, theirs)


def _reading(kind: str) -> Row:
    def ours(g: Chain) -> None:
        with collect_warnings():  # STL has no UVs.
            write_mesh(evaluate(g.graph), file := g.folder / f"{g.size}.{kind}")
        g.start("import_mesh", path=file)

    def theirs(t: Tree) -> None:
        import bpy

        def read(_: Any) -> Any:
            file = str(t.folder / f"{t.size}.{kind}")
            getattr(bpy.ops.wm, f"{kind}_import")(filepath=file, **_IMPORT.get(kind, {}))
            return bpy.context.selected_objects[0].data

        t.after = read

    return Row(f"Read {kind.upper()}", GRID._replace(theirs=nothing), 1000, ours, theirs)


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
    "export_mesh": _writing("obj"),
    "export_mesh/ply": _writing("ply"),
    "export_mesh/stl": _writing("stl"),
    "import_mesh": _reading("obj"),
    "import_mesh/ply": _reading("ply"),
    "import_mesh/stl": _reading("stl"),
    "graph/draw_buffers": Row(
        "Draw buffers",
        TERRAIN,
        1000,
        lambda g: setattr(g, "after", Mesh.draw_buffers),
        lambda t: setattr(t, "after", _their_buffers),
        aside=BUFFERS,
    ),
}
