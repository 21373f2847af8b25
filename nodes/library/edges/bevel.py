"""The Bevel node."""

from __future__ import annotations

from typing import Annotated

from geomcore import Mesh
from geomcore.ops.bevel import Bevelled, bevel_edges, bevel_points
from geomcore.runtime.array_types import Amount, Selection
from nodes.declare.naming import naming
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Integer, Number, Select, Toggle


@node(
    "Edges",
    new_faces=Select("All the faces that were added", per="face"),
    caps=Select("The new faces that stand where points were", per="face"),
)
@naming(made=lambda _, out: {"strip": out["new_faces"] & ~out["caps"], "cap": out["caps"]})
def bevel(
    mesh: Mesh,
    selection: Annotated[Selection, Select("What to bevel", per="domain")] = True,
    width: Annotated[
        Amount,
        Number("How far the bevel reaches along the faces", per="domain", min=0, handle="inward"),
    ] = 0.1,
    segments: Annotated[
        int, Integer("Faces across the bevel", min=1, max=1000, handle="wheel")
    ] = 1,
    profile: Annotated[
        float, Number("0 is hollow, 0.25 flat, 0.5 round and 1 square", min=0, max=1)
    ] = 0.5,
    clamp: Annotated[bool, Toggle("Narrow the bevel where it would overlap")] = True,
    domain: Annotated[str, Choice("What the selection picks", choices=("edge", "point"))] = "edge",
) -> Bevelled:
    """Chamfer or round edges, or cut off points.

    The profile shows with two segments or more. Border edges cannot be bevelled, though a bevel
    may run into one. Whatever touches a non-manifold edge, or one between faces that look opposite
    ways, is skipped with a warning.
    """
    operation = bevel_edges if domain == "edge" else bevel_points
    return operation(mesh, selection, width, segments, profile, clamp=clamp)
