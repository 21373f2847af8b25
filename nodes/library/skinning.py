"""Nodes that make surfaces from curves."""

from typing import Annotated

from geomcore import Mesh
from geomcore.curves.cover import Rule
from geomcore.curves.fill import Filled, fill_curves
from nodes.graph.registry import node
from nodes.graph.sockets import Choice, Geometry, Select


@node("Surfaces", outline=Select("The edges round the faces and their holes", per="edge"))
def fill(
    mesh: Annotated[Mesh, Geometry("The outlines")],
    rule: Annotated[
        Rule,
        Choice("What counts as inside", choices=("nested", "even_odd", "non_zero")),
    ] = "nested",
) -> Filled:
    """Cover outlines with faces, leaving their holes open.

    With `nested`, an outline inside another is a hole, one inside a hole is an island, and
    outlines that overlap are united, whichever way they run. `even_odd` also leaves overlaps
    open. `non_zero` makes a hole only of an outline that runs against the one round it.

    Each plane is filled on its own, and an open curve is closed by a straight line. Level faces
    look up. A face cannot have a hole, so a few faces meet round each.
    """
    return fill_curves(mesh, rule)
