"""The Edges nodes that split, collapse, flip, rip, crease and extrude."""

from typing import Annotated

from geomcore import Mesh
from geomcore.numeric.arrays import each
from geomcore.ops.attributes.store_attribute import store_values
from geomcore.ops.edit import flip_edge as flipping
from geomcore.ops.edit import rip_edges as ripping
from geomcore.ops.edit.collapse_edge import collapse_edges
from geomcore.ops.edit.split_edge import split_edges
from geomcore.ops.extrude import edges as edge_extrusion
from geomcore.ops.extrude.faces import Extruded
from geomcore.ops.results import NewEdges, NewPoints
from geomcore.runtime.array_types import Amount, Selection, Vectors
from nodes.declare.naming import naming
from nodes.declare.registry import node
from nodes.declare.sockets import Integer, Number, Select, Toggle, Vector


@node("Edges", new_points=Select("The points that were added", per="point"))
def split_edge(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The edges to split", per="edge")] = True,
    cuts: Annotated[int, Integer("Points to add on each edge", min=0, handle="wheel")] = 1,
    factor: Annotated[
        Amount,
        Number(
            "Where the cuts centre, from the lower-numbered end",
            per="edge",
            min=0,
            max=1,
            handle="along",
        ),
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


@node("Edges")
def crease_edges(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The edges to crease", per="edge")] = True,
    crease: Annotated[
        Amount, Number("0 is smooth, and 1 stays sharp", per="edge", min=0, max=1, handle="amount")
    ] = 1.0,
) -> Mesh:
    """Set how sharp edges stay under a later Subdivide, as their `crease` attribute."""
    return store_values(mesh, "crease", "edge", each(crease, mesh.edge_count), selection)


@node(
    "Edges",
    top=Select("The far edges of the new faces", per="edge"),
    side=Select("The new faces", per="face"),
)
@naming(made=("side",))
def extrude_edges(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The edges to pull", per="edge")] = True,
    distance: Annotated[
        Amount, Number("How far the new faces reach", per="edge", handle="outward")
    ] = 0.25,
    direction: Annotated[
        Vectors, Vector("Which way to grow; zero means outwards", per="edge", handle="direction")
    ] = (
        0,
        0,
        0,
    ),
    divisions: Annotated[int, Integer("Rows of faces along the way", min=1, handle="wheel")] = 1,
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
