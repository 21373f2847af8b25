"""The Instances nodes: scatter points, copy a mesh to points or in arrays, and realise copies."""

from functools import partial
from typing import Annotated

import numpy as np

from geomcore import Mesh, MeshloomError
from geomcore.numeric.arrays import indices
from geomcore.numeric.vec3 import Triple
from geomcore.ops.arrange import instancing
from geomcore.ops.arrange.instancing_on_curves import ALIGNMENTS, array_along, number_stations
from geomcore.ops.arrange.scatter import scatter_points
from geomcore.runtime.array_types import Amount, Selection, Vectors
from geomcore.scene.instances import realise_levels, realised
from nodes.declare.naming import Copies, Layout, Values, checksum, in_order, naming
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Geometry, Integer, Number, Select, Toggle, Vector

_Source = Annotated[Mesh, Geometry("The mesh to copy", instances=True)]
_Count = Annotated[int, Integer("How many copies", min=0)]


def _in_order_of_rank(inputs: Values, outputs: Values) -> Layout:
    """Scattered points keep their numbers when there are more or fewer, all else being equal."""
    surface, count = inputs["mesh"], outputs["mesh"].point_count
    density = np.asarray(inputs["density"], np.float64)
    proportions = (density / (density.max(initial=0) or 1)).astype(np.float32)
    settings = np.frombuffer(f"{inputs['seed']} {inputs['min_distance']}".encode(), np.uint8)
    faces = surface.positions, surface.corner_points, np.atleast_1d(inputs["selection"])
    check = "~" + checksum(settings, proportions, *faces)
    chart = partial(np.zeros, (count, 2), np.float32)
    return Layout({"points": slice(None)}, chart, pieces=indices(count), check=check)


def _by_their_points(inputs: Values, _outputs: Values) -> Copies:
    from nodes.picks.sources import number_points  # Only a graph with picks needs it.

    variants = [mesh for name, mesh in inputs.items() if name.startswith("mesh")]
    numbers, check = number_points(inputs["points"])
    choice = inputs["selection"], inputs["scale"], inputs["variant"]
    chosen = instancing.points_by_variant(len(variants), len(numbers), *choice)
    shown = [own for own, mesh in zip(chosen, variants, strict=True) if mesh.point_count]
    return Copies(numbers[np.concatenate([indices(0), *shown])], check)


def _by_their_stations(inputs: Values, _outputs: Values) -> Copies:
    names = "curve", "count", "spacing", "between", "scale"
    numbers, counts = number_stations(*(inputs[name] for name in names))
    return Copies(numbers, f"~{checksum(counts)}")


@node("Instances")
@naming(source=_in_order_of_rank)
def scatter(
    mesh: Annotated[Mesh, Geometry("The surface")],
    selection: Annotated[Selection, Select("The faces that get points", per="face")] = True,
    mode: Annotated[
        str, Choice("What decides how many points there are", choices=("density", "count"))
    ] = "density",
    density: Annotated[
        Amount,
        Number("Points in a unit of area; with a count, their proportions", per="point", step=0.1),
    ] = 10.0,
    count: Annotated[int, Integer("How many points, in `count` mode", min=0)] = 100,
    min_distance: Annotated[float, Number("No two points are nearer than this", min=0)] = 0.0,
    seed: Annotated[int, Integer("Another seed gives other points")] = 0,
) -> Mesh:
    """Strew random points over a surface, for Copy To Points.

    The points have the surface's attributes, and its `normal`. Raising the density or the count
    adds points and moves none. Where the density is 0 or less there are none.
    """
    wanted = count if mode == "count" else None
    return scatter_points(mesh, selection, density, wanted, min_distance, seed)


@node("Instances")
@naming(copies=_by_their_points)
def copy_to_points(
    *mesh: Annotated[Mesh, Geometry("What to copy; variants go in mesh_2 and on", instances=True)],
    points: Annotated[Mesh, Geometry("Any mesh, whose points get the copies", subject=True)],
    selection: Annotated[Selection, Select("The points that get a copy", per="point")] = True,
    scale: Annotated[Vectors, Vector("Each copy's size", per="point")] = (1, 1, 1),
    rotate: Annotated[
        Vectors, Vector("Degrees about the copy's own X, then Y, then Z", per="point", step=1)
    ] = (0, 0, 0),
    align: Annotated[
        Vectors, Vector("Where the copy's +Y points, such as `normal`", per="point")
    ] = (0, 1, 0),
    facing: Annotated[
        Vectors, Vector("Where its +Z points, as nearly as `align` allows", per="point")
    ] = (0, 0, 0),
    variant: Annotated[
        Amount, Number("Which mesh, from 0; it is rounded down and wraps", per="point", step=1)
    ] = 0,
    inherit: Annotated[bool, Toggle("Give each copy its point's attributes")] = False,
) -> Mesh:
    """Put an instance of a mesh on each point.

    The mesh is scaled, rotated and aligned about its origin, which lands on the point. Fields are
    read on `points`. A copy whose scale is 0 is left out.
    """
    if not mesh:
        raise MeshloomError("input 'mesh' is not connected; link the mesh to copy to it")
    return instancing.copy_to_points(
        mesh,
        points,
        selection,
        rotate=rotate,
        scale=scale,
        align=align,
        facing=facing,
        variant=variant,
        inherit=inherit,
    )


@node("Instances")
@naming(copies=in_order)
def array(
    mesh: _Source,
    count: _Count = 3,
    offset: Annotated[Triple, Vector("From each copy to the next", handle="position")] = (
        1.5,
        0,
        0,
    ),
    relative: Annotated[Triple, Vector("More offset, in sizes of the mesh")] = (0, 0, 0),
    rotate: Annotated[Triple, Vector("Degrees more for each copy", step=1)] = (0, 0, 0),
    scale: Annotated[Triple, Vector("Each copy's size over the last one's")] = (1, 1, 1),
    centred: Annotated[bool, Toggle("Spread both ways from the mesh's place")] = False,
) -> Mesh:
    """Repeat a mesh in a row, as instances. An array of an array is a grid."""
    return instancing.linear_array(mesh, count, offset, relative, rotate, scale, centred)


@node("Instances")
@naming(copies=in_order)
def radial_array(
    mesh: _Source,
    count: _Count = 8,
    radius: Annotated[
        float, Number("How far the mesh first moves out, towards +X", handle="radius")
    ] = 0.0,
    angle: Annotated[float, Number("The turn that the copies share", step=1)] = 360.0,
    to_end: Annotated[bool, Toggle("Put the last copy at the angle, not a step short")] = False,
    rise: Annotated[float, Number("How far each copy is above the last, along the axis")] = 0.0,
    axis: Annotated[Triple, Vector("The direction to turn about")] = (0, 1, 0),
    centre: Annotated[Triple, Vector("A point on the axis")] = (0, 0, 0),
) -> Mesh:
    """Repeat a mesh counter-clockwise round an axis, as instances. A rise makes a spiral stair."""
    return instancing.radial_array(mesh, count, angle, radius, rise, axis, centre, to_end)


@node("Instances")
@naming(copies=_by_their_stations, ignores=("curve",))
def array_along_curve(
    mesh: _Source,
    curve: Annotated[Mesh, Geometry("The curves to follow", subject=True)],
    count: Annotated[int, Integer("How many copies on each curve", min=0)] = 10,
    spacing: Annotated[
        float, Number("Above 0, replaces the count: the distance apart, stretched to fit", min=0)
    ] = 0.0,
    between: Annotated[bool, Toggle("Start and end half a step in, as panels between posts")] = (
        False
    ),
    align: Annotated[
        str, Choice("Tilt with the curve, turn about Y only, or neither", choices=ALIGNMENTS)
    ] = "curve",
    scale: Annotated[Vectors, Vector("The size of the copies", per="point")] = (1, 1, 1),
    twist: Annotated[Amount, Number("Degrees about the copy's X", per="point", step=1)] = 0.0,
    inherit: Annotated[bool, Toggle("Give each copy the curve's attributes at its place")] = False,
) -> Mesh:
    """Repeat a mesh at even distances along curves, as instances.

    The mesh's origin lands on the curve, and its +X points along it. Fields are read on the
    curve's points, and blend between them.
    """
    return array_along(mesh, curve, count, spacing, align, between, scale, twist, inherit)


@node("Instances")
def realise(
    mesh: Annotated[Mesh, Geometry("The instances to make real", instances=True)],
    levels: Annotated[
        int, Integer("How many levels of copies, outermost first; 0 is all", min=0)
    ] = 0,
) -> Mesh:
    """Turn instances into ordinary faces, so that a file holds one mesh.

    Any node that edits faces does this by itself. With `levels` at 1, an array of an array becomes
    one level of instances, each of which can be chosen.
    """
    return realise_levels(mesh, levels) if levels else realised(mesh)
