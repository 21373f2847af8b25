"""Nodes that edit edges."""

from typing import Annotated

from geomcore import Mesh
from geomcore.arrays import Amount, Selection
from geomcore.ops import flip_edge as flipping
from geomcore.ops import rip_edges as ripping
from geomcore.ops.collapse_edge import collapse_edges
from geomcore.ops.results import NewEdges, NewPoints
from geomcore.ops.split_edge import split_edges
from nodes.graph.registry import node
from nodes.graph.sockets import Integer, Number, Select, Toggle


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
