"""The Deform nodes, which move points and leave the connectivity as it is."""

from typing import Annotated

from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.vec3 import Triple
from geomcore.ops.deform import deform
from geomcore.ops.deform.shrinkwrap import METHODS, Wrapped, shrinkwrap_points
from geomcore.ops.deform.smooth import smooth_points
from geomcore.runtime.array_types import Amount, Selection, Vectors
from nodes.declare.naming import naming
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Geometry, Integer, Number, Select, Toggle, Vector
from nodes.document.graph import Expr
from nodes.fields.fields import reads_selected

_Points = Annotated[Selection, Select("The points to move", per="point")]
_Axis = Annotated[Triple, Vector("The direction along which the effect grows")]
_Start = Annotated[
    float, Number("Where it begins, as a share of the selection's length", min=0, max=1)
]
_End = Annotated[float, Number("Where it ends, as a share of that length", min=0, max=1)]

_POSITION, _NORMAL = Expr("position"), Expr("normal")


@node("Deform")
@reads_selected
def set_position(
    mesh: Mesh,
    selection: _Points = True,
    position: Annotated[Vectors, Vector("Where each point goes", per="point")] = _POSITION,  # type: ignore[assignment]
    offset: Annotated[Vectors, Vector("Added to the position", per="point")] = (0, 0, 0),
) -> Mesh:
    """Put points in new places, or shift them."""
    return deform.set_positions(mesh, selection, position, offset)


@node("Deform")
@reads_selected
def displace(
    mesh: Mesh,
    selection: _Points = True,
    distance: Annotated[
        Amount, Number("How far each point moves", per="point", handle="outward")
    ] = 0.1,
    direction: Annotated[
        Vectors, Vector("Which way; its length is ignored", per="point", handle="direction")
    ] = _NORMAL,  # type: ignore[assignment]
) -> Mesh:
    """Push points along their normals, or any other way.

    A point whose direction is zero stays put. A loose point has no normal, so it needs a direction.
    """
    return deform.displace_points(mesh, selection, distance, direction)


@node("Deform")
def bend(
    mesh: Mesh,
    selection: _Points = True,
    angle: Annotated[float, Number("Degrees between the two ends", step=1)] = 45.0,
    axis: _Axis = (0, 1, 0),
    towards: Annotated[Triple, Vector("The side that the far end curls to")] = (1, 0, 0),
    start: _Start = 0.0,
    end: _End = 1.0,
) -> Mesh:
    """Curl a shape into an arc, keeping the length of its middle line.

    What lies before `start` stays put, and what lies past `end` goes on straight. Only points
    move, so a smooth curve needs divisions along the axis.
    """
    return deform.bend_points(mesh, selection, angle, axis, towards, (start, end))


@node("Deform")
def twist(
    mesh: Mesh,
    selection: _Points = True,
    angle: Annotated[float, Number("Degrees that the far end turns", step=1)] = 45.0,
    axis: _Axis = (0, 1, 0),
    start: _Start = 0.0,
    end: _End = 1.0,
) -> Mesh:
    """Wring a shape about the line through its middle.

    Seen from the far end, it turns counter-clockwise. Only points move, so a smooth spiral needs
    divisions along the axis.
    """
    return deform.twist_points(mesh, selection, angle, axis, (start, end))


@node("Deform")
def taper(
    mesh: Mesh,
    selection: _Points = True,
    factor: Annotated[float, Number("Width of the far end, as a factor", min=0)] = 0.5,
    axis: _Axis = (0, 1, 0),
    start: _Start = 0.0,
    end: _End = 1.0,
) -> Mesh:
    """Narrow or widen a shape evenly along the line through its middle."""
    return deform.taper_points(mesh, selection, factor, axis, (start, end))


@node("Deform")
@reads_selected
def scale_elements(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The elements to scale", per="domain")] = True,
    domain: Annotated[Domain, Choice("What is selected", choices=("face", "edge"))] = "face",
    scale: Annotated[
        Vectors, Vector("Factors along X, Y and Z, or one for all", per="domain", min=0)
    ] = (0.5, 0.5, 0.5),
) -> Mesh:
    """Scale each island of selected faces or edges about its own centre.

    Elements that share a point are one island, and take the mean of their scales.
    """
    return deform.scale_elements(mesh, selection, domain, scale)


@node("Deform")
@reads_selected
def smooth(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The points that may move", per="point")] = True,
    iterations: Annotated[int, Integer("How often to smooth", min=0, max=1000)] = 5,
    factor: Annotated[
        Amount, Number("The strength of each iteration", per="point", min=0, max=1)
    ] = 0.5,
    keep_volume: Annotated[bool, Toggle("Remove bumps without shrinking")] = True,
    pin_borders: Annotated[bool, Toggle("Hold the points on open edges")] = True,
) -> Mesh:
    """Even out a surface or a curve by moving points towards their neighbours.

    With `keep_volume`, a closed part that is selected whole keeps its volume exactly, and anything
    else nearly. Without it, smoothing is much stronger. Borders that are not pinned are smoothed
    as curves.
    """
    return smooth_points(
        mesh, selection, iterations, factor, keep_volume=keep_volume, pin_borders=pin_borders
    )


@node("Deform", wrapped=Select("The points that reached the target", per="point"))
@naming(ignores=("target",))
def shrinkwrap(
    mesh: Mesh,
    target: Annotated[Mesh, Geometry("The surface to wrap onto")],
    selection: Annotated[Selection, Select("The points to move", per="point")] = True,
    method: Annotated[str, Choice("Which way points travel", choices=METHODS)] = "nearest",
    offset: Annotated[Amount, Number("How far in front of the target to stop", per="point")] = 0.0,
) -> Wrapped:
    """Move points onto the surface of another mesh.

    `nearest` takes each to the closest place. `normal` looks both ways along its normal, and leaves
    it where it is, with a warning, if the target is not there.
    """
    return shrinkwrap_points(mesh, target, selection, method, offset)
