"""The Create nodes: mesh primitives, such as the box, grid, spheres, cylinder and torus."""

from typing import Annotated

from geomcore import Mesh
from geomcore.numeric.vec3 import Triple
from geomcore.ops.create import primitives, round_primitives
from geomcore.ops.create.primitives import Sided
from nodes.declare.naming import Layout, Poles, Values, by_uv, naming
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Integer, Number, Select, Vector

_Radius = Annotated[float, Number("Distance from the centre to each point", min=0, handle="radius")]
_Height = Annotated[float, Number("Length along Y", min=0, handle="height")]
_Segments = Annotated[int, Integer("Faces round the Y axis", min=3)]
_Rings = Annotated[int, Integer("Faces up the side", min=1)]
_Caps = Annotated[
    str,
    Choice("Close each end with one face, with triangles, or not", choices=round_primitives.CAPS),
]
_SIDES = {
    "top": Select("The faces of the upper end", per="face"),
    "bottom": Select("The faces of the lower end", per="face"),
    "side": Select("The faces between the ends", per="face"),
}


def _one_region(_inputs: Values, outputs: Values) -> Layout:
    return by_uv(outputs, {"surface": slice(None)})


def _box_sides(inputs: Values, outputs: Values) -> Layout:
    sides = primitives.box_sides(inputs["divisions"])
    windows = {name: window for name, (_, window) in sides.items()}
    return by_uv(outputs, {name: faces for name, (faces, _) in sides.items()}, **windows)


def _wall_and_caps(inputs: Values, outputs: Values) -> Layout:
    windows = {} if inputs["caps"] == "none" else round_primitives.CAPPED_UVS
    layout = by_uv(outputs, {role: outputs[role] for role in _SIDES}, **windows)
    low, high = inputs["radius"], inputs.get("top_radius", inputs["radius"])
    if (low == 0) == (high == 0):
        return layout
    row = 1 / inputs["rings"]
    return layout._replace(
        poles={"side": Poles(inputs["segments"], row * (low == 0), row * (high == 0))}
    )


def _globe(inputs: Values, outputs: Values) -> Layout:
    poles = Poles(inputs["segments"], 1 / inputs["rings"], 1 / inputs["rings"])
    return _one_region(inputs, outputs)._replace(poles={"surface": poles})


def _lower_rim(inputs: Values) -> tuple[Triple, Triple]:
    return (0, -inputs["height"] / 2, 0), (1, 0, 0)


def _upper_rim(inputs: Values) -> tuple[Triple, Triple]:
    return (0, inputs["height"] / 2, 0), (1, 0, 0)


def _under_base(_inputs: Values) -> tuple[Triple, Triple]:
    """At the tip, a cone's height would hide the dot of its upper radius."""
    return (0, 0, 0), (0, -0.5, 0)


def _tube_top(inputs: Values) -> tuple[Triple, Triple]:
    return (inputs["radius"], 0, 0), (0, 1, 0)


@node("Create", **_SIDES)
@naming(source=_box_sides)
def box(
    size: Annotated[Triple, Vector("Length along X, Y and Z", min=0, handle="size")] = (1, 1, 1),
    divisions: Annotated[
        Triple, Vector("Faces along X, Y and Z, rounded to whole numbers", min=1, step=1)
    ] = (1, 1, 1),
) -> Sided:
    """A box of quads around the origin."""
    return primitives.divided_box(size, divisions)


@node("Create")
@naming(source=_one_region)
def grid(
    width: Annotated[float, Number("Length along X", min=0, handle="width")] = 2.0,
    depth: Annotated[float, Number("Length along Z", min=0, handle="depth")] = 2.0,
    columns: Annotated[int, Integer("Faces along X", min=1)] = 4,
    rows: Annotated[int, Integer("Faces along Z", min=1)] = 4,
) -> Mesh:
    """A flat sheet of quads on the ground, facing up."""
    return primitives.grid(width, depth, columns, rows)


@node("Create")
@naming(source=_one_region)
def polygon(
    radius: _Radius = 1.0,
    sides: Annotated[int, Integer("Number of edges", min=3)] = 6,
) -> Mesh:
    """One regular face on the ground, facing up."""
    return primitives.polygon(radius, sides)


@node("Create", **_SIDES)
@naming(source=_globe)
def uv_sphere(
    radius: _Radius = 1.0,
    segments: _Segments = 32,
    rings: Annotated[int, Integer("Faces from pole to pole", min=2)] = 16,
) -> Sided:
    """A globe of quads around the origin, with a fan of triangles at each pole.

    Its UVs are longitude and latitude.
    """
    return round_primitives.uv_sphere(radius, segments, rings)


@node("Create")
@naming(source=_one_region)
def icosphere(
    radius: _Radius = 1.0,
    levels: Annotated[int, Integer("Times to cut each triangle into four", min=0, max=12)] = 2,
) -> Mesh:
    """A ball of nearly equal triangles around the origin.

    Level 0 is an icosahedron, of 20 triangles.
    """
    return round_primitives.icosphere(radius, levels)


@node("Create", **_SIDES)
@naming(source=_wall_and_caps)
def cylinder(
    radius: Annotated[
        float, Number("Distance from the axis to the side's points", min=0, handle="radius")
    ] = 1.0,
    height: _Height = 2.0,
    segments: _Segments = 32,
    rings: _Rings = 1,
    caps: _Caps = "polygon",
) -> Sided:
    """An upright cylinder around the origin."""
    return round_primitives.cone(radius, radius, height, segments, rings, caps)


@node("Create", **_SIDES)
@naming(source=_wall_and_caps)
def cone(
    radius: Annotated[float, Number("Radius of the lower end", min=0, handle=_lower_rim)] = 1.0,
    top_radius: Annotated[float, Number("Radius of the upper end", min=0, handle=_upper_rim)] = 0.0,
    height: Annotated[float, Number("Length along Y", min=0, handle=_under_base)] = 2.0,
    segments: _Segments = 32,
    rings: _Rings = 1,
    caps: _Caps = "polygon",
) -> Sided:
    """An upright cone around the origin, pointed or cut off.

    An end of radius 0 is a single point, and has no faces to select.
    """
    return round_primitives.cone(radius, top_radius, height, segments, rings, caps)


@node(
    "Create",
    top=Select("The faces above the middle", per="face"),
    bottom=Select("The faces below the middle", per="face"),
    side=Select("The faces that look away from the hole", per="face"),
)
@naming(source=_one_region)
def torus(
    radius: Annotated[
        float, Number("From the centre to the middle of the tube", min=0, handle="radius")
    ] = 1.0,
    tube_radius: Annotated[
        float, Number("Half the thickness of the tube", min=0, handle=_tube_top)
    ] = 0.25,
    segments: _Segments = 32,
    sides: Annotated[int, Integer("Faces round the tube", min=3)] = 12,
) -> Sided:
    """A ring of quads that lies flat around the origin."""
    return round_primitives.torus(radius, tube_radius, segments, sides)
