"""The rows of the Deform nodes, and whole graphs of long field chains."""

from __future__ import annotations

from functools import reduce
from math import radians
from typing import TYPE_CHECKING, Any

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import GRID, SPHERE, Row, our_noise, their_noise
from benchmarks.versus.rows.maths import POSITION, X, their_parts, their_position, their_vector_math
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree

_FORMULA = " + ".join(
    f"sin(position.x * {3 * k}) * cos(position.z * {2 * k + 1}) / {10 * k}" for k in range(1, 5)
)


def _their_formula(t: Tree) -> Any:
    x, y, _ = their_parts(t)
    total: Any = 0.0
    for k in range(1, 5):
        sine = t.math("SINE", t.math("MULTIPLY", x, 3 * k))
        cosine = t.math("COSINE", t.math("MULTIPLY", y, 2 * k + 1))
        total = t.math("MULTIPLY_ADD", t.math("MULTIPLY", sine, cosine), 1 / (10 * k), total)
    return total


def _their_lift(t: Tree, height: Any, selection: Any = True) -> Tree:
    offset = t.node("ShaderNodeCombineXYZ", {2: height})[0]
    return t.then("SetPosition", {"Offset": offset, "Selection": selection})


def _our_long_chain(g: Chain) -> None:
    def step(value: Any, k: int) -> Any:
        value = g.field("math", operation="multiply", a=value, b=0.9)
        value = g.field("math", operation="add", a=value, b=X)
        value = g.field("math", operation="absolute", a=value)
        return g.field("math", operation="minimum", a=value, b=1 + k / 10)

    g.store(reduce(step, range(10), X))


def _their_long_chain(t: Tree) -> None:
    def step(value: Any, k: int) -> Any:
        value = t.math("ADD", t.math("MULTIPLY", value, 0.9), x)
        return t.math("MINIMUM", t.math("ABSOLUTE", value), 1 + k / 10)

    x = their_parts(t)[0]
    t.store(reduce(step, range(10), x))


def _our_landscape(g: Chain) -> None:
    warp = g.field("combine_xyz", x=g.field("noise", seed=1), z=g.field("noise", seed=2))
    place = g.field("vector_math", a=POSITION, b=warp)
    ridges = g.field("math", operation="absolute", a=g.field("noise", position=place, frequency=3))
    reach = g.node("vector_math", "length", a=POSITION)
    shore = g.field("map_range", value=reach, from_min=1, from_max=0.4)
    height = g.field("math", operation="multiply", a=ridges, b=shore)
    g.then("displace", distance=height, direction=(0, 1, 0))
    tint = g.field("ramp", value=Expr("position.y"), stops=[[0, 0, 0, 0], [1, 1, 1, 1]])
    g.then("store_attribute", name="tint", value=tint)


def _their_landscape(t: Tree) -> None:
    def noise(scale: float, place: Any) -> Any:
        made = t.node("ShaderNodeTexNoise", {"Vector": place, "Scale": scale, "Detail": 3})[0]
        return t.math("MULTIPLY_ADD", made, 2, -1)

    position = their_position(t)
    aside = their_vector_math(t, "ADD", position, (5, 5, 5))[0]
    warp = t.node("ShaderNodeCombineXYZ", {0: noise(1.5, position), 1: noise(1.5, aside)})[0]
    ridges = t.math("ABSOLUTE", noise(3, their_vector_math(t, "ADD", position, warp)[0]))
    reach = their_vector_math(t, "LENGTH", position)["Value"]
    shore = t.node("ShaderNodeMapRange", {0: reach, 1: 1, 2: 0.4})[0]
    _their_lift(t, t.math("MULTIPLY", ridges, shore))
    t.store(
        t.node("ShaderNodeValToRGB", {0: their_parts(t)[2]})[0], "POINT", "FLOAT_VECTOR", "tint"
    )


def _simple_deform(title: str, kind: str, ours: dict[str, Any], **theirs: Any) -> Row:
    return Row(
        title,
        SPHERE,
        1400,
        lambda g: g.then(kind, **ours),
        lambda t: t.modifier("SIMPLE_DEFORM", deform_method=kind.upper(), **theirs),
    )


def _their_blur(t: Tree) -> None:
    inputs = {0: their_position(t), "Iterations": 5}
    t.then(
        "SetPosition", {"Position": t.node("BlurAttribute", inputs, data_type="FLOAT_VECTOR")[0]}
    )


def _their_taubin(t: Tree) -> None:
    """Each step is followed by its opposite, as ours is. The volume is not put back exactly."""
    for factor in (0.85, -0.85) * 5:
        t.modifier("SMOOTH", factor=factor)


def _their_tweak(t: Tree) -> None:
    t.then("SetPosition", {"Offset": (0, 0, 0.1), "Selection": t.every(3)})


ROWS = {
    "displace": Row("Displace by noise", SPHERE, 1000, our_noise, their_noise),
    "displace/formula": Row(
        "Displace by 8 sines and cosines",
        GRID,
        1000,
        lambda g: g.then("displace", distance=Expr(_FORMULA), direction=(0, 1, 0)).store(
            Expr("position.y")
        ),
        lambda t: _their_lift(t, _their_formula(t)).store(their_parts(t)[2]),
    ),
    "displace/selected": Row(
        "Displace a tenth of the points by noise",
        GRID,
        1000,
        lambda g: g.then(
            "displace",
            selection=Expr("position.x > 0.8"),
            distance=g.field("noise"),
            direction=(0, 1, 0),
        ),
        lambda t: _their_lift(
            t,
            t.node("ShaderNodeTexNoise", {"Scale": 1.5, "Detail": 3})[0],
            t.math("GREATER_THAN", their_parts(t)[0], 0.8),
        ),
    ),
    "set_position": Row(
        "Set positions",
        GRID,
        1000,
        lambda g: g.then("set_position", position=Expr("position * 2"), offset=(0, 1, 0)),
        lambda t: t.then(
            "SetPosition",
            {
                "Position": their_vector_math(t, "MULTIPLY", their_position(t), (2, 2, 2))[0],
                "Offset": (0, 0, 1),
            },
        ),
    ),
    "bend": _simple_deform("Bend", "bend", {}, angle=radians(45), deform_axis="X"),
    "twist": _simple_deform("Twist", "twist", {}, angle=radians(45), deform_axis="Z"),
    "taper": _simple_deform("Taper", "taper", {}, factor=-0.5, deform_axis="Z"),
    "scale_elements": Row(
        "Scale islands of faces",
        GRID,
        999,
        lambda g: g.then("scale_elements", selection=Expr("index % 3 == 0")),
        lambda t: t.then("ScaleElements", {"Selection": t.every(3), "Scale": 0.5}),
        small=21,
    ),
    "smooth": Row(
        "Smooth five times",
        SPHERE,
        1400,
        lambda g: g.then("smooth", keep_volume=False, pin_borders=False),
        _their_blur,
    ),
    "smooth/keep_volume": Row(
        "Smooth five times, keeping the volume",
        SPHERE,
        700,
        lambda g: g.then("smooth"),
        _their_taubin,
    ),
    "edit": Row(
        "Move a third of the points by hand",
        GRID,
        1000,
        lambda g: g.then(
            "edit", selection=Expr("index % 3 == 0"), tweaks=[{"translate": [0, 0.1, 0]}]
        ),
        _their_tweak,
    ),
    "graph/long_chain": Row(
        "A chain of 40 Math nodes", GRID, 1000, _our_long_chain, _their_long_chain
    ),
    "graph/landscape": Row(
        "Warped, ridged noise with a shore and a ramp", GRID, 1000, _our_landscape, _their_landscape
    ),
}
