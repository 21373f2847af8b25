"""The Loop Cut node."""

from __future__ import annotations

from typing import Annotated

from geomcore import Mesh
from geomcore.ops.edit.loop_cut import cut_loops
from geomcore.ops.results import NewEdges
from geomcore.runtime.array_types import Selection
from nodes.declare.registry import node
from nodes.declare.sockets import Integer, Number, Select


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
