"""Curves nodes that take curves from edges, edit them, and read values along them."""

from collections.abc import Callable
from typing import Annotated

from geomcore import Mesh
from geomcore.curves import from_edges, resampling
from geomcore.curves.fillet import fillet_curves
from geomcore.curves.offset import CORNERS, offset_curves
from geomcore.mesh.domain_conversion import convert
from geomcore.numeric.arrays import gather, indices
from geomcore.numeric.grouping import first_members, group_means
from geomcore.numeric.vec3 import Triple
from geomcore.ops.results import NewPoints
from geomcore.query.curve_frames import is_identity, require_paths
from geomcore.runtime.array_types import Amount, Array, Selection
from nodes.declare.naming import naming
from nodes.declare.registry import field_node, node
from nodes.declare.sockets import ELEMENT, Choice, Integer, Number, Select, Toggle, Vector
from nodes.fields.fields import Elements
from nodes.library.curves import _layouts


@node("Curves")
@naming(source=_layouts.by_curves)
def edges_to_curves(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The edges to follow", per="edge")] = True,
) -> Mesh:
    """Turn edges into curves, and drop the faces.

    A curve ends where the edges branch. Along a border, it runs the same way as the faces.
    """
    return from_edges.edges_to_curves(mesh, selection)


@node("Curves")
def resample(
    mesh: Mesh,
    mode: Annotated[str, Choice("Which input decides", choices=("count", "length"))] = "count",
    count: Annotated[Amount, Integer("Points on each curve", per="point", min=2)] = 32,
    length: Annotated[Amount, Number("The longest step", per="point", min=0)] = 0.1,
) -> Mesh:
    """Give curves new points, evenly spaced along them.

    The ends stay, and corners between the new points are cut. A count or length that varies is read
    at each curve's first point.
    """
    if mode == "count":
        return resampling.resample_by_count(mesh, count)
    return resampling.resample_by_length(mesh, length)


@node("Curves")
def trim(
    mesh: Mesh,
    start: Annotated[Amount, Number("Where the part to keep begins", per="point")] = 0.0,
    end: Annotated[Amount, Number("Where it ends", per="point")] = 1.0,
    mode: Annotated[
        str,
        Choice(
            "Shares of the length, distances from the start, or lengths to cut off each end",
            choices=resampling.TRIM_MODES,
        ),
    ] = "factor",
) -> Mesh:
    """Keep a stretch of each curve.

    A closed curve opens; if `start` is after `end`, the stretch runs through its first point.
    Values that vary are read at each curve's first point.
    """
    return resampling.trim_curves(mesh, start, end, mode)


@node("Curves", new_points=Select("The points of the arcs", per="point"))
@naming(shifts=True)
def fillet(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The corners to round", per="point")] = True,
    radius: Annotated[Amount, Number("The radius of each arc", per="point", min=0)] = 0.2,
    segments: Annotated[int, Integer("Straight steps in each arc; 1 chamfers", min=1)] = 8,
) -> NewPoints:
    """Round the corners of curves.

    An arc that has too little room gets a smaller radius, so that none overlap.
    """
    return fillet_curves(mesh, selection, radius, segments)


@node("Curves")
def offset(
    mesh: Mesh,
    distance: Annotated[float, Number("Outward, or to the right of an open curve")] = 0.1,
    corners: Annotated[str, Choice("The shape of outer corners", choices=CORNERS)] = "mitre",
    segments: Annotated[int, Integer("Straight steps in a round quarter turn", min=1)] = 8,
    both_sides: Annotated[bool, Toggle("Outline the curves, like the stroke of a pen")] = False,
    normal: Annotated[
        Triple, Vector("The side that the curves are seen from; zero finds their planes")
    ] = (0, 0, 0),
) -> Mesh:
    """Move curves sideways, within their planes.

    An outline grows and the holes in it shrink. Outlines that meet merge, parts that are too narrow
    vanish, and no loops are left. A very sharp mitre is squared off.
    """
    return offset_curves(mesh, distance, corners, segments, both_sides=both_sides, normal=normal)


@node("Curves")
def reverse_curves(
    mesh: Mesh,
    selection: Annotated[Selection, Select("Any point of each curve to turn", per="point")] = True,
) -> Mesh:
    """Make curves run the other way."""
    return resampling.reverse_curves(mesh, selection)


@field_node(
    "Curves",
    factor=Number("From 0 at the start to 1 at the end", per=ELEMENT),
    distance=Number("How far from the start, along the curve", per=ELEMENT),
    tangent=Vector("The way that the curve runs, of length 1", per=ELEMENT),
    curve=Integer("The curve's number, from 0; -1 for a point on none", per=ELEMENT),
    length=Number("The length of the whole curve", per=ELEMENT),
)
def along_curve(on: Elements) -> tuple[Callable[[], Array], ...]:
    """Where a point is on its curve. A point that curves share counts for the first.

    A whole curve has its own number and length, and the mean of the other values.
    """
    paths = require_paths(on.mesh)
    in_order = is_identity(paths.points, on.mesh)

    def from_places(values: Array, blank: int = 0) -> Array:
        if on.domain == "curve":
            return group_means(paths.curves, on.size, values)
        if not in_order:
            values = gather(values, first_members(paths.points, on.mesh.point_count), blank)
        return convert(on.mesh, values, "point", on.domain)

    def from_curves(values: Array, blank: int = 0) -> Array:
        return values if on.domain == "curve" else from_places(values[paths.curves] * 1.0, blank)

    return (
        lambda: from_places(paths.factors),
        lambda: from_places(paths.distances),
        lambda: from_places(paths.tangents),
        lambda: from_curves(indices(on.mesh.curve_count), -1),
        lambda: from_curves(paths.lengths),
    )
