"""Nodes that cut, fill and join loops, and rearrange the flow of faces."""

from typing import Annotated, Literal

from geomcore import Mesh
from geomcore.arrays import Selection
from geomcore.ops import fill_holes as filling
from geomcore.ops.bridge import bridge_loops
from geomcore.ops.dual import dual_mesh
from geomcore.ops.loop_cut import cut_loops
from geomcore.ops.pair_triangles import pair_triangles
from geomcore.ops.results import NewEdges, NewFaces
from nodes.graph.registry import node
from nodes.graph.sockets import Choice, Integer, Number, Select, Toggle


@node("Edges", new_edges=Select("The new loops", per="edge"))
def loop_cut(
    mesh: Mesh,
    selection: Annotated[
        Selection, Select("An edge of each ring to cut across", per="edge")
    ] = True,
    cuts: Annotated[int, Integer("Loops to add in each ring", min=0)] = 1,
    slide: Annotated[float, Number("How far off centre the loops lie", min=-1, max=1)] = 0.0,
) -> NewEdges:
    """Cut new loops across the selected edges, and on through the quads beyond them.

    A loop ends at a border, or at a face that is not a quad. A positive `slide` moves it towards
    +X, +Y or +Z, whichever the selected edge follows most.
    """
    return cut_loops(mesh, selection, cuts, slide)


@node("Faces", new_faces=Select("The faces of the tubes", per="face"))
def bridge(
    mesh: Mesh,
    selection: Annotated[
        Selection, Select("An edge of each border, or the faces to replace", per="domain")
    ] = True,
    domain: Annotated[
        Literal["edge", "face"], Choice("What the selection is of", choices=("edge", "face"))
    ] = "edge",
    segments: Annotated[int, Integer("Rows of faces along each tube", min=1)] = 1,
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


@node("Repair", new_faces=Select("The faces that were added", per="face"))
def fill_holes(
    mesh: Mesh,
    selection: Annotated[Selection, Select("An edge of each hole to fill", per="edge")] = True,
    max_sides: Annotated[int, Integer("Leave holes with more sides; 0 fills any", min=0)] = 0,
) -> NewFaces:
    """Close each hole with one face.

    Holes that touch at a point are filled one by one. The outer border of a sheet is a hole too;
    `max_sides` can leave it open.
    """
    return filling.fill_holes(mesh, selection, max_sides)


@node("Remesh")
def dual(
    mesh: Mesh,
    keep_borders: Annotated[bool, Toggle("Carry the faces on out to the old borders")] = False,
) -> Mesh:
    """Make a point of each face and a face of each point, which turns triangles into hexagons.

    The points lie at the means of the faces. A point on a border gets no face, unless borders are
    kept. A face across a UV seam continues the UVs of one side.
    """
    return dual_mesh(mesh, keep_borders)


@node("Remesh", new_faces=Select("The quads that were made", per="face"))
def triangles_to_quads(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The triangles that may join", per="face")] = True,
    max_fold: Annotated[
        float, Number("Degrees that a pair may fold by", min=0, max=180, step=1)
    ] = 40.0,
    max_skew: Annotated[
        float, Number("Degrees that a corner may be from square", min=0, max=90, step=1)
    ] = 40.0,
) -> NewFaces:
    """Join pairs of triangles into quads, the flattest and squarest first.

    It never joins across a UV seam, a change of material or colour, a sharp edge or a crease.
    """
    return pair_triangles(mesh, selection, max_fold, max_skew)
