"""The Inset node."""

from __future__ import annotations

from typing import Annotated

from geomcore import Mesh
from geomcore.ops.offset.inset import Inset, inset_faces
from geomcore.runtime.array_types import Amount, Selection
from nodes.declare.naming import naming
from nodes.declare.registry import node
from nodes.declare.sockets import Number, Select, Toggle


@node(
    "Faces",
    inner=Select("The faces that shrank", per="face"),
    rim=Select("The new faces round them", per="face"),
)
@naming(made=("rim",), kept=("inner",), flush=True)
def inset(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The faces to inset", per="face")] = True,
    thickness: Annotated[
        Amount, Number("The width of the rim", per="face", min=0, handle="inward")
    ] = 0.1,
    depth: Annotated[
        Amount, Number("How far the inner faces stand out", per="face", handle="outward")
    ] = 0.0,
    individual: Annotated[bool, Toggle("Inset each face on its own")] = False,
    clamp: Annotated[bool, Toggle("Narrow the rim where a face is too small for it")] = False,
) -> Inset:
    """Shrink faces an even distance from their edges, and fill the margin with a rim.

    Faces that share an edge shrink as one region, so the whole of a closed surface has no edge to
    shrink from unless `individual` is on. Textures stay where they were.
    """
    return inset_faces(mesh, selection, thickness, depth, individual=individual, clamp=clamp)
