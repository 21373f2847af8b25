"""The Bridge node."""

from __future__ import annotations

from typing import Annotated, Literal

from geomcore import Mesh
from geomcore.ops.edit.bridge import bridge_loops
from geomcore.ops.results import NewFaces
from geomcore.runtime.array_types import Selection
from nodes.declare.naming import naming
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Integer, Number, Select


@node("Faces", new_faces=Select("The faces of the tubes", per="face"))
@naming(made=lambda _, outputs: {"tube": outputs["new_faces"]})
def bridge(
    mesh: Mesh,
    selection: Annotated[
        Selection, Select("An edge of each border, or the faces to replace", per="domain")
    ] = True,
    domain: Annotated[
        Literal["edge", "face"], Choice("What the selection is of", choices=("edge", "face"))
    ] = "edge",
    segments: Annotated[int, Integer("Rows of faces along each tube", min=1, handle="wheel")] = 1,
    twist: Annotated[
        int, Integer("Points to turn one end by, from the least twist", min=-1e6, max=1e6)
    ] = 0,
    curve: Annotated[
        float, Number("How much the rows bend to leave each end squarely", min=0, max=10)
    ] = 0.0,
) -> NewFaces:
    """Join pairs of borders, or of patches of faces, with tubes.

    Loops that are near and face each other pair off. They may differ in their number of points.
    Patches on opposite sides of a solid make a tunnel. For a handle, set `curve` to 1 and add
    segments.

    A separate part that is wound against its partner is turned over.
    """
    return bridge_loops(mesh, selection, domain, segments=segments, twist=twist, curve=curve)
