"""Surfaces nodes that make faces from curves: fill, sweep, lathe and loft."""

from typing import Annotated

import numpy as np

from geomcore import Mesh
from geomcore.curves.fill import Filled, fill_curves
from geomcore.curves.lathe import lathe_curves
from geomcore.curves.loft import loft_curves
from geomcore.curves.planar_region import FillRule
from geomcore.curves.surface_builder import Skinned
from geomcore.curves.sweep import sweep_curves
from geomcore.errors import warn
from geomcore.numeric.vec3 import Triple
from geomcore.runtime.array_types import Amount
from nodes.declare.naming import naming
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Geometry, Integer, Number, Select, Toggle, Vector

_SIDE_AND_CAPS = {
    "side": Select("The faces between the ends", per="face"),
    "start_cap": Select("The faces that close the start", per="face"),
    "end_cap": Select("The faces that close the end", per="face"),
}


@node("Surfaces", outline=Select("The edges round the faces and their holes", per="edge"))
@naming(made=lambda _inputs, _outputs: {"faces": slice(None)}, curves=("mesh",))
def fill(
    mesh: Annotated[Mesh, Geometry("The outlines")],
    rule: Annotated[
        FillRule,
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


@node("Surfaces", **_SIDE_AND_CAPS)
@naming(made=tuple(_SIDE_AND_CAPS), curves=("profile",))
def sweep(
    mesh: Annotated[Mesh, Geometry("The curves to follow")],
    profile: Annotated[Mesh | None, Geometry("Flat curves to use in place of a circle")] = None,
    radius: Annotated[
        Amount, Number("Of the circle, if there is no profile", per="point", min=0)
    ] = 0.1,
    sides: Annotated[int, Integer("Faces round the circle, if there is no profile", min=3)] = 12,
    scale: Annotated[
        Amount, Number("Multiplies the size of the profile or circle", per="point", min=0)
    ] = 1.0,
    twist: Annotated[float, Number("Degrees of turn from start to end", step=1)] = 0.0,
    roll: Annotated[Amount, Number("Degrees of turn at each point", per="point", step=1)] = 0.0,
    caps: Annotated[bool, Toggle("Close the ends")] = True,
    upright: Annotated[bool, Toggle("Never lean sideways, as for a road or a handrail")] = False,
) -> Skinned:
    """Make tubes, rails and ribbons by moving a circle or a profile along curves.

    The profile's origin rides on the curve. Its Z starts out pointing up, or its Y if it is drawn
    upright, and it turns no more than the curve does. It may be several curves, open or closed;
    one inside another is a hole.

    Bends are mitred to keep the thickness even, and an end of size 0 is a tip. U runs round the
    profile and V along the curve.
    """
    if profile is None:
        with np.errstate(over="ignore"):
            scale = scale * radius
    elif np.ndim(radius):
        warn("'radius' does nothing to a profile; use 'scale'")
    return sweep_curves(mesh, profile, scale, sides, twist, roll, caps, upright)


@node("Surfaces", **_SIDE_AND_CAPS)
@naming(made=tuple(_SIDE_AND_CAPS), curves=())
def lathe(
    mesh: Annotated[Mesh, Geometry("The profile: curves beside the axis")],
    axis: Annotated[Triple, Vector("The direction to turn about")] = (0, 1, 0),
    centre: Annotated[Triple, Vector("A point on the axis")] = (0, 0, 0),
    angle: Annotated[float, Number("How far to turn", min=-360, max=360, step=1)] = 360.0,
    segments: Annotated[int, Integer("Faces round the axis", min=1)] = 32,
    caps: Annotated[bool, Toggle("Close the ends of a partial turn")] = True,
) -> Skinned:
    """Turn a profile about an axis, as for a vase or a wheel.

    The faces look outward whichever way the profile runs, and a point on the axis becomes one
    pole. A profile that is closed, or has both ends on the axis, makes a solid; only those get
    caps. U runs round the axis and V along the profile.
    """
    return lathe_curves(mesh, axis, centre, angle, segments, caps)


@node("Surfaces", **_SIDE_AND_CAPS)
@naming(made=tuple(_SIDE_AND_CAPS), curves=("mesh",))
def loft(
    mesh: Annotated[Mesh, Geometry("The cross-sections, in order")],
    closed: Annotated[bool, Toggle("Also join the last curve to the first")] = False,
    caps: Annotated[bool, Toggle("Close the ends, if the curves are closed")] = True,
    align: Annotated[bool, Toggle("Match the curves' starts and directions")] = True,
) -> Skinned:
    """Stretch a surface from each curve to the next, as for a hull or a blade.

    Curves with fewer points get more, and keep their corners. A curve of no size is a tip. Turn
    `align` off to keep a twist that you gave the curves. U runs along the curves and V across.
    """
    return loft_curves(mesh, closed, caps, align)
