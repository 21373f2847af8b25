"""The Knife node."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Annotated

from geomcore import Mesh
from geomcore.editing.knife import cut_along
from geomcore.errors import MeshloomError, counted
from geomcore.numeric.vec3 import Triple
from geomcore.ops.results import NewEdges
from geomcore.query.surface.paths import Leg
from geomcore.query.surface.spots import Spot, as_spots
from nodes.declare.registry import node
from nodes.declare.sockets import PlaceList, Select, Text, quote_value

_STROKE = re.compile(r"[0-9]{1,9}((\s*\([0-9]{1,9}\)\s*|\s+)[0-9]{1,9})+")


@node("Edges", new_edges=Select("The edges along the cut", per="edge"))
def knife(
    mesh: Mesh,
    path: Annotated[Sequence[Triple], PlaceList("Places on the surface to cut through")] = (),
    strokes: Annotated[
        str, Text('Their order, such as "0 1 2 0, 3 (4) 5"; empty is one stroke through all')
    ] = "",
) -> NewEdges:
    """Cut along a path over the surface, across any faces between its places.

    A position stands for the nearest place on the surface. Between two places the cut runs in the
    plane that stands upright on the surface, or in that through a third, which `strokes` has in
    brackets. Commas part strokes. A cut that ends or closes inside a face is joined to its outline.
    """
    if len(path) == 1:
        raise MeshloomError("the path needs at least 2 places")
    return cut_along(mesh, [*_legs(as_spots(mesh, path), strokes)])


def stroke_ends(strokes: str, count: int) -> set[int]:
    """The numbers of the places at which open strokes start and end, in a path of `count`."""
    words = [each.split() for each in (strokes.strip() or f"0 {count - 1}").split(",")]
    return {int(end) for each in words if each[0] != each[-1] for end in (each[0], each[-1])}


def _legs(spots: list[Spot], strokes: str) -> Iterator[Leg]:
    text = strokes.strip() or " ".join(map(str, range(len(spots))))
    for stroke in text.split(",") if spots else ():
        if not _STROKE.fullmatch(stroke.strip()):
            raise MeshloomError(
                'a stroke must be two or more numbers of places, such as "0 1 (2) 3", '
                f"not {quote_value(stroke.strip())}"
            )
        start = guide = None
        for bracket, digits in re.findall(r"(\(?)(\d+)", stroke):
            if int(digits) >= len(spots):
                known = counted(len(spots), "place")
                raise MeshloomError(f"there is no place {digits}: the path has {known}, from 0")
            if bracket:
                guide = spots[int(digits)]
                continue
            if start:
                yield Leg(start, spots[int(digits)], guide)
            start, guide = spots[int(digits)], None
