"""Curves nodes that make primitives: line, circle, arc, rectangle, star, spiral and splines."""

from typing import Annotated

from geomcore import Mesh
from geomcore.curves import primitives
from geomcore.numeric.arrays import flags_at
from geomcore.numeric.vec3 import Triple
from geomcore.runtime.array_types import Flags
from nodes.declare.naming import Values, naming
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Integer, Number, Select, Toggle, Vector, VectorList
from nodes.library.curves import _layouts

_FROM_CENTRE = "Distance from the centre to each point"
_Segments = Annotated[int, Integer("Straight steps from each anchor to the next", min=1)]
_Closed = Annotated[bool, Toggle("Go back to the first point")]

_WAVE = ((-1, 0, 0), (-0.5, 0, -1), (0.5, 0, 1), (1, 0, 0))


def _from_corner(inputs: Values) -> tuple[Triple, Triple]:
    return (inputs["width"] / 2, 0, inputs["depth"] / 2), (-1, 0, 0)


@node("Curves")
@naming(source=_layouts.evenly)
def line(
    start: Annotated[Triple, Vector("The first point")] = (0, 0, 0),
    end: Annotated[Triple, Vector("The last point")] = (1, 0, 0),
    count: Annotated[int, Integer("Number of points", min=0)] = 10,
) -> Mesh:
    """A straight curve through evenly spaced points."""
    return primitives.line(start, end, count)


@node("Curves")
@naming(source=_layouts.evenly)
def circle(
    radius: Annotated[float, Number(_FROM_CENTRE, min=0, handle="radius")] = 1.0,
    segments: Annotated[int, Integer("Number of straight steps", min=3)] = 32,
) -> Mesh:
    """A closed curve on the ground, counter-clockwise from +X."""
    return primitives.circle(radius, segments)


@node("Curves")
@naming(source=_layouts.arc)
def arc(
    radius: Annotated[float, Number(_FROM_CENTRE, min=0)] = 1.0,
    start: Annotated[float, Number("Degrees from +X to the first point", step=1)] = 0.0,
    angle: Annotated[
        float, Number("Degrees to go counter-clockwise", min=-360, max=360, step=1)
    ] = 180.0,
    segments: Annotated[int, Integer("Number of straight steps", min=1)] = 16,
    closure: Annotated[
        str,
        Choice("Join the ends directly, or through the centre", choices=primitives.ARC_CLOSURES),
    ] = "open",
) -> Mesh:
    """Part of a circle on the ground. A full turn is closed."""
    return primitives.arc(radius, start, angle, segments, closure)


@node("Curves")
@naming(source=_layouts.rectangle)
def rectangle(
    width: Annotated[float, Number("Length along X", min=0, handle="width")] = 2.0,
    depth: Annotated[float, Number("Length along Z", min=0, handle="depth")] = 2.0,
    radius: Annotated[float, Number("How round the corners are", min=0, handle=_from_corner)] = 0.0,
    segments: Annotated[int, Integer("Straight steps in each round corner", min=1)] = 8,
) -> Mesh:
    """A closed curve with four sides, on the ground around the origin."""
    return primitives.rectangle(width, depth, radius, segments)


@node("Curves", outer=Select("The points at the tips", per="point"))
@naming(source=_layouts.star)
def star(
    tips: Annotated[int, Integer("Number of tips", min=2)] = 5,
    radius: Annotated[float, Number("From the centre to each tip", min=0)] = 1.0,
    inner_radius: Annotated[float, Number("From the centre to each notch", min=0)] = 0.5,
    twist: Annotated[float, Number("Degrees to turn the notches by", step=1)] = 0.0,
) -> tuple[Mesh, Flags]:
    """A closed zigzag on the ground, with its first tip on +X."""
    mesh = primitives.star(tips, radius, inner_radius, twist)
    return mesh, flags_at(slice(None, None, 2), mesh.point_count)


@node("Curves")
@naming(source=_layouts.evenly)
def spiral(
    radius: Annotated[float, Number("Distance from the Y axis at the start", min=0)] = 1.0,
    growth: Annotated[float, Number("How much further out it ends")] = 0.0,
    height: Annotated[float, Number("How much higher it ends")] = 2.0,
    turns: Annotated[float, Number("Times round; negative goes clockwise", step=0.05)] = 3.0,
    segments: Annotated[int, Integer("Straight steps in each turn", min=3)] = 32,
) -> Mesh:
    """A curve that winds up round the Y axis, from the ground at +X.

    Without growth it is a helix, and without height a flat coil.
    """
    return primitives.spiral(radius, radius + growth, height, turns, segments)


@node("Curves")
@naming(source=_layouts.by_anchors)
def bezier(
    points: Annotated[
        tuple[Triple, ...], VectorList("Anchor, handle, handle, anchor and so on")
    ] = _WAVE,
    closed: _Closed = False,
    segments: _Segments = 16,
) -> Mesh:
    """A smooth curve through anchors, steered by two handles between each pair.

    Two more handles after the last anchor shape the way back to the first, if it is closed.
    """
    return primitives.bezier(points, closed, segments)


@node("Curves")
@naming(source=_layouts.by_anchors)
def spline(
    points: Annotated[tuple[Triple, ...], VectorList("The anchors to pass through")] = _WAVE,
    closed: _Closed = False,
    segments: _Segments = 12,
) -> Mesh:
    """A smooth curve through points. With one segment, it goes straight from each to the next."""
    return primitives.spline(points, closed, segments)
