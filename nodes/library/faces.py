"""Nodes that make and edit faces."""

from collections.abc import Sequence
from typing import Annotated

from geomcore import Mesh
from geomcore.arrays import Amount, Selection
from geomcore.ops.create_face import append_face
from geomcore.ops.extrude import Extruded, extrude_faces
from geomcore.ops.fresh_faces import NewFaces
from geomcore.ops.primitives import Vector as Triple
from nodes.graph.registry import node
from nodes.graph.sockets import Geometry, IndexList, Number, Select, Toggle, VectorList

_SQUARE = ((-1, 0, 1), (1, 0, 1), (1, 0, -1), (-1, 0, -1))


@node("Faces", new_faces=Select("The face that was added", per="face"))
def create_face(
    mesh: Annotated[Mesh | None, Geometry("The mesh to add the face to")] = None,
    points: Annotated[Sequence[int], IndexList("Points of the mesh to start from")] = (),
    positions: Annotated[
        Sequence[Triple], VectorList("New points to go on through", starter=_SQUARE)
    ] = (),
) -> NewFaces:
    """Add one face through existing points, then new ones.

    Its front is the side from which the points run counter-clockwise.
    """
    return append_face(mesh or Mesh.empty(), points, positions)


@node(
    "Faces",
    top=Select("The faces that moved", per="face"),
    side=Select("The new walls", per="face"),
)
def extrude(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The faces to pull", per="face")] = True,
    distance: Annotated[Amount, Number("How far the faces move", per="face")] = 1.0,
    individual: Annotated[bool, Toggle("Move each face on its own")] = False,
    cap_base: Annotated[bool, Toggle("Close a free-standing region into a solid")] = True,
) -> Extruded:
    """Pull faces out along their normals and wall the gap.

    Faces that share an edge move as one region. A region stands free when no other face shares an
    edge with it.
    """
    return extrude_faces(mesh, selection, distance, individual=individual, cap_base=cap_base)
