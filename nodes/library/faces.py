"""Nodes that make and edit faces."""

from collections.abc import Sequence
from typing import Annotated

from geomcore import Mesh
from geomcore.arrays import Amount, Selection, Vectors
from geomcore.ops import extrude_edges as edge_extrusion
from geomcore.ops import extrude_points as point_extrusion
from geomcore.ops.create_face import append_face
from geomcore.ops.extrude import Extruded, extrude_faces
from geomcore.ops.poke import poke_faces
from geomcore.ops.primitives import Vector as Triple
from geomcore.ops.results import NewEdges, NewFaces, NewPoints
from geomcore.ops.split_face import split_faces
from geomcore.ops.triangulate import triangulate_faces
from nodes.graph.registry import node
from nodes.graph.sockets import (
    Geometry,
    IndexList,
    Integer,
    Number,
    Select,
    Toggle,
    Vector,
    VectorList,
)

_Divisions = Annotated[int, Integer("Rows of faces along the way", min=1)]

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
    direction: Annotated[
        Vectors, Vector("Which way to move; zero means along the normals", per="face")
    ] = (0, 0, 0),
    divisions: _Divisions = 1,
    taper: Annotated[Amount, Number("Size of the top, as a factor", per="face", min=0)] = 1.0,
    twist: Annotated[Amount, Number("Degrees that the top turns", per="face", step=1)] = 0.0,
) -> Extruded:
    """Pull faces out along their normals and wall the gap.

    Faces that share an edge move as one region, which tapers and twists about its own centre. A
    region stands free when no other face shares an edge with it.
    """
    return extrude_faces(
        mesh,
        selection,
        distance,
        individual=individual,
        cap_base=cap_base,
        direction=direction,
        divisions=divisions,
        taper=taper,
        twist=twist,
    )


@node(
    "Edges",
    top=Select("The far edges of the new faces", per="edge"),
    side=Select("The new faces", per="face"),
)
def extrude_edges(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The edges to pull", per="edge")] = True,
    distance: Annotated[Amount, Number("How far the new faces reach", per="edge")] = 0.25,
    direction: Annotated[Vectors, Vector("Which way to grow; zero means outwards", per="edge")] = (
        0,
        0,
        0,
    ),
    divisions: _Divisions = 1,
    taper: Annotated[Amount, Number("Size of the far end, as a factor", per="edge", min=0)] = 1.0,
    twist: Annotated[Amount, Number("Degrees that the far end turns", per="edge", step=1)] = 0.0,
) -> Extruded:
    """Grow strips of quads from edges.

    A border grows on in the plane of its face. An inner edge grows a fin along its normal, which
    leaves three faces on that edge. Each connected run tapers and twists about its own centre.
    """
    return edge_extrusion.extrude_edges(
        mesh,
        selection,
        distance,
        direction=direction,
        divisions=divisions,
        taper=taper,
        twist=twist,
    )


@node(
    "Faces",
    top=Select("The tips", per="point"),
    side=Select("The faces of the spikes", per="face"),
)
def extrude_points(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The points to pull", per="point")] = True,
    distance: Annotated[Amount, Number("How far the tips move", per="point")] = 0.5,
    width: Annotated[
        Amount, Number("How far along each edge the base is cut", per="point", min=0)
    ] = 0.25,
    direction: Annotated[
        Vectors, Vector("Which way to move; zero means along the normals", per="point")
    ] = (0, 0, 0),
    divisions: _Divisions = 1,
    twist: Annotated[
        Amount, Number("Degrees that a divided spike turns", per="point", step=1)
    ] = 0.0,
) -> Extruded:
    """Raise points into spikes.

    A base stops just short of the next point or base. A loose point is copied instead, once for
    each division, and upwards unless a direction is given.
    """
    return point_extrusion.extrude_points(
        mesh, selection, distance, width, direction=direction, divisions=divisions, twist=twist
    )


@node("Faces", new_edges=Select("The cuts", per="edge"))
def split_face(
    mesh: Mesh, selection: Annotated[Selection, Select("The points to join", per="point")] = True
) -> NewEdges:
    """Join selected points across the faces that they share.

    Each is joined to the next one round the face. A cut that would leave its face, or double an
    edge, is skipped with a warning.
    """
    return split_faces(mesh, selection)


@node("Faces", new_points=Select("The tips", per="point"))
def poke(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The faces to poke", per="face")] = True,
    offset: Annotated[Amount, Number("How far each tip stands out", per="face")] = 0.0,
) -> NewPoints:
    """Turn faces into fans of triangles round a new point at their middle."""
    return poke_faces(mesh, selection, offset)


@node("Faces")
def triangulate(
    mesh: Mesh, selection: Annotated[Selection, Select("The faces to cut", per="face")] = True
) -> Mesh:
    """Cut faces into triangles, concave ones too, without adding points."""
    return triangulate_faces(mesh, selection)
