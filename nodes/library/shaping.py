"""Nodes that add margins, soften edges and give surfaces a body."""

from typing import Annotated

from geomcore import Mesh
from geomcore.arrays import Amount, Selection
from geomcore.ops import solidify as shells
from geomcore.ops import wireframe as struts
from geomcore.ops.bevel import Bevelled, bevel_edges, bevel_points
from geomcore.ops.inset import Inset, inset_faces
from geomcore.ops.results import NewFaces
from nodes.graph.registry import node
from nodes.graph.sockets import Choice, Integer, Number, Select, Toggle


@node(
    "Faces",
    inner=Select("The faces that shrank", per="face"),
    rim=Select("The new faces round them", per="face"),
)
def inset(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The faces to inset", per="face")] = True,
    thickness: Annotated[Amount, Number("The width of the rim", per="face", min=0)] = 0.1,
    depth: Annotated[Amount, Number("How far the inner faces stand out", per="face")] = 0.0,
    individual: Annotated[bool, Toggle("Inset each face on its own")] = False,
    clamp: Annotated[bool, Toggle("Narrow the rim where a face is too small for it")] = False,
) -> Inset:
    """Shrink faces an even distance from their edges, and fill the margin with a rim.

    Faces that share an edge shrink as one region, so the whole of a closed surface has no edge to
    shrink from unless `individual` is on. Textures stay where they were.
    """
    return inset_faces(mesh, selection, thickness, depth, individual=individual, clamp=clamp)


@node(
    "Edges",
    new_faces=Select("All the faces that were added", per="face"),
    caps=Select("The new faces that stand where points were", per="face"),
)
def bevel(
    mesh: Mesh,
    selection: Annotated[Selection, Select("What to bevel", per="domain")] = True,
    width: Annotated[
        Amount, Number("How far the bevel reaches along the faces", per="domain", min=0)
    ] = 0.1,
    segments: Annotated[int, Integer("Faces across the bevel", min=1, max=1000)] = 1,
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


@node(
    "Solids",
    inner=Select("The faces of the second skin", per="face"),
    rim=Select("The walls along the borders", per="face"),
)
def solidify(
    mesh: Mesh,
    thickness: Annotated[Amount, Number("How thick the shell is", per="point")] = 0.1,
    offset: Annotated[
        float, Number("-1 grows inward, 1 outward, and 0 both ways", min=-1, max=1)
    ] = -1.0,
) -> shells.Solidified:
    """Give a surface an even thickness, and close its borders with a rim.

    A closed surface becomes hollow. A shell that is thicker than a bend is tight crosses itself.
    """
    return shells.solidify(mesh, thickness, offset)


@node("Solids", new_faces=Select("The struts", per="face"))
def wireframe(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The faces to replace", per="face")] = True,
    thickness: Annotated[Amount, Number("How thick the struts are", per="point", min=0)] = 0.05,
) -> NewFaces:
    """Replace faces by solid struts along their edges.

    The struts form a closed surface of their own. Faces that are not selected stay as they are.
    """
    return struts.wireframe(mesh, selection, thickness)
