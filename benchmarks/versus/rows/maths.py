"""The rows of the Maths nodes, and of Switch Value.

One such node takes less time than any mesh does to make, so most rows wire eight in a row.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from math import radians
from typing import TYPE_CHECKING, Any

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import GRID, Row
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree

X, POSITION = Expr("position.x"), Expr("position")


def their_position(t: Tree) -> Any:
    return t.node("InputPosition")[0]


def their_parts(t: Tree, vector: Any = None) -> Any:
    return t.node("ShaderNodeSeparateXYZ", {0: vector or their_position(t)})


def their_vector_math(t: Tree, operation: str, *values: Any) -> Any:
    return t.node("ShaderNodeVectorMath", dict(enumerate(values)), operation=operation)


def _eight(
    title: str,
    ours: Callable[[Chain, Any], Any],
    theirs: Callable[[Tree, Any], Any],
    kind: str = "FLOAT",
) -> Row:
    """A row that passes a point's X, or its position, through a step eight times."""

    def our_steps(g: Chain) -> None:
        g.store(reduce(lambda value, _: ours(g, value), range(8), X if scalar else POSITION))

    def their_steps(t: Tree) -> None:
        first = their_parts(t)[0] if scalar else their_position(t)
        t.store(reduce(lambda value, _: theirs(t, value), range(8), first), kind=kind)

    scalar = kind == "FLOAT"
    return Row(f"{title}, eight times", GRID, 1000, our_steps, their_steps)


def _their_ramp(t: Tree, value: Any) -> Any:
    outputs = t.node("ShaderNodeValToRGB", {0: value})
    outputs[0].node.color_ramp.elements.new(0.4).color = (0.5, 0.5, 0.5, 1)
    return outputs[0]


def _their_compare(t: Tree, value: Any) -> Any:
    return t.node("FunctionNodeCompare", {0: value, 1: 0.301}, operation="GREATER_THAN")[0]


def _our_rebuilt(g: Chain, vector: Any) -> Any:
    x = g.node("separate_xyz", "x", value=vector)
    return g.field("combine_xyz", x=x._replace(socket="y"), y=x._replace(socket="z"), z=x)


def _their_rebuilt(t: Tree, vector: Any) -> Any:
    x, y, z = their_parts(t, vector)
    return t.node("ShaderNodeCombineXYZ", {0: y, 1: z, 2: x})[0]


_REBUILT = _eight("Separate and combine XYZ", _our_rebuilt, _their_rebuilt, "FLOAT_VECTOR")

ROWS = {
    "math": _eight(
        "Multiply",
        lambda g, a: g.field("math", operation="multiply", a=a, b=1.1),
        lambda t, a: t.math("MULTIPLY", a, 1.1),
    ),
    "math/cosine": _eight(
        "Cosine",
        lambda g, a: g.field("math", operation="cosine", a=a),
        lambda t, a: t.math("COSINE", t.math("MULTIPLY", a, radians(1))),
    ),
    "math/modulo": _eight(
        "Modulo",
        lambda g, a: g.field("math", operation="modulo", a=a, b=0.3137),
        lambda t, a: t.math("FLOORED_MODULO", a, 0.3137),
    ),
    "vector_math": _eight(
        "Add vectors",
        lambda g, a: g.field("vector_math", a=a, b=(0.1, 0.1, 0.1)),
        lambda t, a: their_vector_math(t, "ADD", a, (0.1, 0.1, 0.1))[0],
        "FLOAT_VECTOR",
    ),
    "vector_math/normalize": _eight(
        "Normalise vectors",
        lambda g, a: g.field("vector_math", operation="normalize", a=a),
        lambda t, a: their_vector_math(t, "NORMALIZE", a)[0],
        "FLOAT_VECTOR",
    ),
    "vector_math/cross": _eight(
        "Cross product",
        lambda g, a: g.field("vector_math", operation="cross", a=a, b=(0.6, 0.6, 0.6)),
        lambda t, a: their_vector_math(t, "CROSS_PRODUCT", a, (0.6, 0.6, 0.6))[0],
        "FLOAT_VECTOR",
    ),
    "combine_xyz": _REBUILT,
    "separate_xyz": Row(
        "Separate XYZ",
        GRID,
        1000,
        lambda g: g.store(g.node("separate_xyz", "x", value=POSITION)),
        lambda t: t.store(their_parts(t)[0]),
    ),
    "compare": _eight(
        "Compare", lambda g, a: g.node("compare", "selection", a=a, b=0.301), _their_compare
    ),
    "mix": _eight(
        "Mix",
        lambda g, a: g.field("mix", a=0.9, b=0.2, factor=a),
        lambda t, a: t.node("ShaderNodeMix", {0: a, 2: 0.9, 3: 0.2}, clamp_factor=False)[0],
    ),
    "map_range": _eight(
        "Map a range",
        lambda g, a: g.field("map_range", value=a, from_min=-0.1, to_max=0.9),
        lambda t, a: t.node("ShaderNodeMapRange", {0: a, 1: -0.1, 4: 0.9})[0],
    ),
    "ramp": _eight(
        "Ramp",
        lambda g, a: g.field("ramp", value=a, stops=[[0, 0], [0.4, 0.5], [1, 1]]),
        _their_ramp,
    ),
    "switch_value": _eight(
        "Switch a value",
        lambda g, a: g.field("switch_value", condition=Expr("position.x > 0.301"), if_true=a),
        lambda t, a: t.node(
            "Switch", {0: _their_compare(t, their_parts(t)[0]), 2: a}, input_type="FLOAT"
        )[0],
    ),
}
