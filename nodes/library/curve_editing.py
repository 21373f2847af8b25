"""Nodes that change curves, and read values along them."""

from typing import Annotated

from geomcore import Mesh
from geomcore.arrays import Selection
from geomcore.curves import from_edges
from nodes.graph.registry import node
from nodes.graph.sockets import Select


@node("Curves")
def edges_to_curves(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The edges to follow", per="edge")] = True,
) -> Mesh:
    """Turn edges into curves, and drop the faces.

    A curve ends where the edges branch. Along a border, it runs the same way as the faces.
    """
    return from_edges.edges_to_curves(mesh, selection)
