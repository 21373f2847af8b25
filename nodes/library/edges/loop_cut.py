"""The Loop Cut node."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

from geomcore import Mesh
from geomcore.numeric.vec3 import Triple
from geomcore.ops.edit.loop_cut import cut_loops, cut_loops_between, seed_along
from geomcore.ops.results import NewEdges
from geomcore.runtime.array_types import Selection
from nodes.declare.registry import node
from nodes.declare.sockets import Integer, Number, PlaceList, Select


@node("Edges", new_edges=Select("The new loops", per="edge"))
def loop_cut(
    mesh: Mesh,
    selection: Annotated[
        Selection, Select("An edge of each ring to cut across", per="edge")
    ] = True,
    cuts: Annotated[int, Integer("Loops to add in each ring", min=0, handle="wheel")] = 1,
    slide: Annotated[
        float, Number("How far off centre the loops lie", min=-1, max=1, handle="slide")
    ] = 0.0,
    across: Annotated[
        Sequence[Triple], PlaceList("Two places along one edge, to use instead of the selection")
    ] = (),
    spread: Annotated[
        float,
        Number("The length to cut, in distances between those places; 0 for one edge", min=0),
    ] = 0.0,
) -> NewEdges:
    """Cut new loops across the selected edges, and on through the quads beyond them.

    A loop ends at a border, or at a face that is not a quad. A positive `slide` moves it towards
    +X, +Y or +Z, whichever the selected edge follows most. With `across`, one ring is cut however
    the mesh is divided, and a positive `slide` moves from the first place towards the second.
    With `spread` too, the cuts keep their places, and a loop that is there already stands for one.
    """
    if len(across) and spread:
        return cut_loops_between(mesh, across, spread, cuts, slide)
    seeds, towards = seed_along(mesh, across) if len(across) else (selection, None)
    return cut_loops(mesh, seeds, cuts, slide, towards)
