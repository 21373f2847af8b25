"""The Edges nodes: split, collapse, flip, rip, extrude, loop cut and bevel."""

from typing import Annotated

from geomcore import Mesh
from geomcore.ops.bevel import Bevelled, bevel_edges, bevel_points
from geomcore.ops.edit import flip_edge as flipping
from geomcore.ops.edit import rip_edges as ripping
from geomcore.ops.edit.collapse_edge import collapse_edges
from geomcore.ops.edit.loop_cut import cut_loops
from geomcore.ops.edit.split_edge import split_edges
from geomcore.ops.extrude import edges as edge_extrusion
from geomcore.ops.extrude.faces import Extruded
from geomcore.ops.results import NewEdges, NewPoints
from geomcore.runtime.array_types import Amount, Selection, Vectors
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Integer, Number, Select, Toggle, Vector


@node("Edges", new_points=Select("The points that were added", per="point"))
def split_edge(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The edges to split", per="edge")] = True,
    cuts: Annotated[int, Integer("Points to add on each edge", min=0)] = 1,
    factor: Annotated[
        Amount,
        Number("Where the cuts centre, from the lower-numbered end", per="edge", min=0, max=1),
    ] = 0.5,
    triangulate: Annotated[bool, Toggle("Cut triangles up so that they stay triangles")] = False,
) -> NewPoints:
    """Add points along edges, in every face that uses them."""
    return split_edges(mesh, selection, cuts, factor, triangulate)


@node("Edges", new_points=Select("The points that the edges became", per="point"))
def collapse_edge(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The edges to collapse", per="edge")] = True,
) -> NewPoints:
    """Shrink each connected run of edges to one point at its centre.

    A run is skipped with a warning if it would pinch the surface, lay faces on top of each other,
    or leave nothing of a part.
    """
    return collapse_edges(mesh, selection)


@node("Edges", new_edges=Select("The edges that turned", per="edge"))
def flip_edge(
    mesh: Mesh, selection: Annotated[Selection, Select("The edges to turn", per="edge")] = True
) -> NewEdges:
    """Turn edges one corner counter-clockwise between their two faces.

    An edge is skipped with a warning if it lacks two faces, or would double another edge.
    """
    return flipping.flip_edges(mesh, selection)


@node("Edges", new_edges=Select("The edges on both sides of the rip", per="edge"))
def rip_edges(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The edges to part along", per="edge")] = True,
) -> NewEdges:
    """Part the faces along edges, by giving each side its own points."""
    return ripping.rip_edges(mesh, selection)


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
    divisions: Annotated[int, Integer("Rows of faces along the way", min=1)] = 1,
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
