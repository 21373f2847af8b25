"""The Files nodes, which import a mesh and name a file to export one to."""

from pathlib import Path
from typing import Annotated, get_args

from geomcore import Mesh, read_mesh
from geomcore.io import format_of
from geomcore.io.output import Encoding, Up
from nodes.declare.naming import Layout, file_check, naming
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, FilePath, Geometry, Number, TargetPath, Toggle

_Up = Annotated[Up, Choice("The axis that points up in the file", choices=get_args(Up))]
_Scale = Annotated[float, Number("Multiplies lengths, to change their unit", min=1e-12)]


@node("Files")
@naming(source=lambda inputs, _outputs: Layout({}, check="~" + file_check(inputs["path"])))
def import_mesh(
    path: Annotated[Path, FilePath("The file, relative to the graph")] = "",  # type: ignore[assignment]
    up: _Up = "y",
    scale: _Scale = 1.0,
) -> Mesh:
    """Read a mesh from an OBJ, PLY, STL, OFF, glTF, GLB or USD file.

    Polygons, points and their order stay as the file has them; STL and glTF are welded. A changed
    file is read again at the next evaluation.
    """
    return read_mesh(path, up=up, scale=scale)


@node("Files")
def export_mesh(
    mesh: Annotated[Mesh, Geometry("The mesh to write", instances=True)],
    path: Annotated[
        Path, TargetPath("The file, relative to the graph; its extension picks the format")
    ] = "model.glb",  # type: ignore[assignment]
    up: _Up = "y",
    scale: _Scale = 1.0,
    encoding: Annotated[
        Encoding, Choice("How PLY and STL are stored", choices=get_args(Encoding))
    ] = "binary",
    gpu_instancing: Annotated[
        bool, Toggle("In glTF, list copies and their attributes with EXT_mesh_gpu_instancing")
    ] = False,
) -> Mesh:
    """Name a file for a mesh, and hand the mesh on.

    Evaluating writes nothing. File > Write Export Nodes does, and so does `eval --exports`.
    """
    format_of(path)
    return mesh
