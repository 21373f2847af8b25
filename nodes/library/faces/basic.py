"""The Faces nodes that create, extrude, split, poke and triangulate."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from geomcore import Mesh
from geomcore.numeric.vec3 import Triple
from geomcore.ops.create.create_face import append_face
from geomcore.ops.edit.poke import poke_faces
from geomcore.ops.edit.split_face import split_faces
from geomcore.ops.extrude import points as point_extrusion
from geomcore.ops.extrude.faces import Extruded, extrude_faces
from geomcore.ops.remesh.triangulate import triangulate_faces
from geomcore.ops.results import NewEdges, NewFaces, NewPoints
from geomcore.runtime.array_types import Amount, Selection, Vectors
from nodes.declare.naming import Faces, Values, naming
from nodes.declare.registry import node
from nodes.declare.sockets import (
    Geometry,
    IndexList,
    Integer,
    Number,
    Select,
    Toggle,
    Vector,
    VectorList,
)
from nodes.library.faces._drawn import drawn_corners, drawn_layout

_Divisions = Annotated[int, Integer("Rows of faces along the way", min=1, handle="wheel")]


def _sides_and_bases(inputs: Values, outputs: Values) -> dict[str, Faces]:
    first = inputs["mesh"].face_count
    stop = first + int(np.count_nonzero(outputs["side"][first:]))
    return {"side": slice(first, stop), "base": slice(stop, None)}


_SQUARE = ((-1, 0, 1), (1, 0, 1), (1, 0, -1), (-1, 0, -1))


@node("Faces", new_faces=Select("The face that was added", per="face"))
@naming(adds=drawn_layout)
def create_face(
    mesh: Annotated[Mesh | None, Geometry("The mesh to add the face to")] = None,
    points: Annotated[Sequence[int], IndexList("Points of the mesh to start from")] = (),
    positions: Annotated[
        Sequence[Triple], VectorList("New points to go on through", starter=_SQUARE)
    ] = (),
    anchors: Annotated[
        Sequence[Triple],
        VectorList("Where the mesh's points were when the new ones were placed, which follow them"),
    ] = (),
) -> NewFaces:
    """Add one face through existing points, then new ones.

    Its front is the side from which the points run counter-clockwise. The existing points are
    numbers, or a pick, which follows them through changes to earlier nodes.
    """
    mesh = mesh or Mesh.empty()
    return append_face(mesh, *drawn_corners(mesh, points, positions, anchors))


@node(
    "Faces",
    top=Select("The faces that moved", per="face"),
    side=Select("The new walls", per="face"),
)
@naming(made=_sides_and_bases, kept=("top",))
def extrude(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The faces to pull", per="face")] = True,
    distance: Annotated[
        Amount, Number("How far the faces move", per="face", handle="outward")
    ] = 1.0,
    individual: Annotated[bool, Toggle("Move each face on its own")] = False,
    cap_base: Annotated[bool, Toggle("Close a free-standing region into a solid")] = True,
    direction: Annotated[
        Vectors,
        Vector("Which way to move; zero means along the normals", per="face", handle="direction"),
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
    "Faces",
    top=Select("The tips", per="point"),
    side=Select("The faces of the spikes", per="face"),
)
@naming(made=("side",))
def extrude_points(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The points to pull", per="point")] = True,
    distance: Annotated[
        Amount, Number("How far the tips move", per="point", handle="outward")
    ] = 0.5,
    width: Annotated[
        Amount, Number("How far along each edge the base is cut", per="point", min=0)
    ] = 0.25,
    direction: Annotated[
        Vectors,
        Vector("Which way to move; zero means along the normals", per="point", handle="direction"),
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
    offset: Annotated[
        Amount, Number("How far each tip stands out", per="face", handle="outward")
    ] = 0.0,
) -> NewPoints:
    """Turn faces into fans of triangles round a new point at their middle."""
    return poke_faces(mesh, selection, offset)


@node("Faces")
def triangulate(
    mesh: Mesh, selection: Annotated[Selection, Select("The faces to cut", per="face")] = True
) -> Mesh:
    """Cut faces into triangles, concave ones too, without adding points."""
    return triangulate_faces(mesh, selection)
