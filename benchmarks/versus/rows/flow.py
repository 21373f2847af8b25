"""The rows of the Flow nodes, and whole graphs with loops."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import GRID, Row, Source
from nodes import Expr, Link

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree


def _zone(t: Tree, kind: str) -> tuple[Any, Any]:
    first, last = (t.node(f"{kind}{end}")[0].node for end in ("Input", "Output"))
    first.pair_with_output(last)
    return first, last


def _their_repeat(t: Tree, rounds: int, body: Callable[[Any], object]) -> None:
    """`body` gets the round's number."""
    first, last = _zone(t, "Repeat")
    t.wire(first, {"Iterations": rounds, "Geometry": t.last})
    t.last = first.outputs["Geometry"]
    body(first.outputs["Iteration"])
    t.wire(last, {"Geometry": t.last})
    t.last = last.outputs["Geometry"]


def _their_for_each(t: Tree, body: Callable[[Any], object]) -> None:
    """Over faces. `body` gets the face's number."""
    first, last = _zone(t, "ForeachGeometryElement")
    last.domain = "FACE"
    t.wire(first, {"Geometry": t.last})
    t.last = first.outputs["Element"]
    body(first.outputs["Index"])
    t.wire(last, {1: t.last})
    t.last = last.outputs[2]


def _our_for_each(g: Chain, body: Callable[[Chain], object]) -> None:
    g.then("for_each", pieces="face", group=g.group(body, piece="int"))


def _faces_up(t: Tree) -> Any:
    rise = t.node("ShaderNodeSeparateXYZ", {0: t.node("InputNormal")[0]})[2]
    return t.math("GREATER_THAN", rise, 0.9)


def _our_tower(g: Chain) -> None:
    """A height for each piece, then a roof drawn in to the middle of its top."""
    height = g.field("random", minimum=0.1, maximum=0.5, id=Expr("piece"))
    top = Link(g.then("extrude", distance=height, cap_base=False).last.node, "top")
    middle = g.node("statistics", "mean", mesh=g.last, selection=top, domain="face")
    top = Link(g.then("extrude", selection=top, distance=0.02, cap_base=False).last.node, "top")
    towards = g.field("mix", a=Expr("position"), b=middle, factor=0.5)
    g.then("set_position", selection=top, position=towards)


def _their_tower(t: Tree, piece: Any) -> None:
    height = t.node("FunctionNodeRandomValue", {"Min": 0.1, "Max": 0.5, "ID": piece})["Value"]
    t.then("ExtrudeMesh", {"Offset Scale": height, "Individual": False})
    # With the extrusion's Top, or a primitive's UV Map, the zone's time grows as the square.
    position, top = t.node("InputPosition")[0], _faces_up(t)
    inputs = {0: t.last, "Selection": top, "Attribute": position}
    middle = t.node("AttributeStatistic", inputs, data_type="FLOAT_VECTOR", domain="FACE")["Mean"]
    t.then("ExtrudeMesh", {"Selection": top, "Offset Scale": 0.02, "Individual": False})
    top = t.node("FieldOnDomain", {0: top}, domain="FACE", data_type="BOOLEAN")[0]
    towards = t.node("ShaderNodeMix", {0: 0.5, 4: position, 5: middle}, data_type="VECTOR")[1]
    t.then("SetPosition", {"Selection": top, "Position": towards})


def _our_posts(g: Chain) -> None:
    post = g.node("cylinder", radius=0.01, height=Expr("0.1 + piece / 1000"), segments=8)
    g.start("transform", mesh=post, translate=g.node("statistics", "mean", mesh=g.last))


def _their_posts(t: Tree, piece: Any) -> None:
    inputs = {0: t.last, "Attribute": t.node("InputPosition")[0]}
    middle = t.node("AttributeStatistic", inputs, data_type="FLOAT_VECTOR")["Mean"]
    depth = t.math("MULTIPLY_ADD", piece, 0.001, 0.1)
    t.start("MeshCylinder", {"Vertices": 8, "Radius": 0.01, "Depth": depth})
    t.then("Transform", {"Translation": middle})


def _our_wave(g: Chain) -> None:
    g.then("set_position", offset=Expr("[0, sin(position.x * iteration) / 100, 0]"))


def _their_wave(t: Tree, iteration: Any) -> None:
    x = t.node("ShaderNodeSeparateXYZ", {0: t.node("InputPosition")[0]})[0]
    lift = t.math("DIVIDE", t.math("SINE", t.math("MULTIPLY", x, iteration)), 100)
    t.then("SetPosition", {"Offset": t.node("ShaderNodeCombineXYZ", {2: lift})[0]})


_ONE_FACE = Source(
    "rounds",
    30,
    lambda g: g.start("grid", columns=1, rows=1),
    lambda t: t.primitive("MeshGrid", {0: 2, 1: 2, 2: 2, 3: 2}),
)

ROWS = {
    "for_each": Row(
        "For Each face, extrude",
        GRID,
        45,
        lambda g: _our_for_each(g, lambda b: b.then("extrude", distance=0.1, cap_base=False)),
        lambda t: _their_for_each(t, lambda _: t.then("ExtrudeMesh", {"Offset Scale": 0.1})),
        small=10,
    ),
    "for_each/towers": Row(
        "For Each face, a tower of its own height",
        GRID,
        45,
        lambda g: _our_for_each(g, _our_tower),
        lambda t: _their_for_each(t, lambda piece: _their_tower(t, piece)),
        small=8,
    ),
    "for_each/sources": Row(
        "For Each face, a cylinder of its own height",
        GRID,
        45,
        lambda g: _our_for_each(g, _our_posts),
        lambda t: _their_for_each(t, lambda piece: _their_posts(t, piece)),
        small=7,
    ),
    "repeat": Row(
        "Repeat a small extrude",
        _ONE_FACE,
        300,
        lambda g: g.then(
            "repeat",
            iterations=g.size,
            group=g.group(
                lambda b: b.then(
                    "extrude", selection=Expr("normal.y > 0.9"), distance=0.1, cap_base=False
                )
            ),
        ),
        lambda t: _their_repeat(
            t,
            t.size,
            lambda _: t.then(
                "ExtrudeMesh",
                {"Selection": _faces_up(t), "Offset Scale": 0.1, "Individual": False},
            ),
        ),
        aside="Its mesh is small at both sizes",
    ),
    "repeat/waves": Row(
        "Repeat a wave, 20 rounds",
        GRID,
        500,
        lambda g: g.then("repeat", iterations=20, group=g.group(_our_wave, iteration="int")),
        lambda t: _their_repeat(t, 20, lambda iteration: _their_wave(t, iteration)),
    ),
}

NO_COUNTERPART = dict.fromkeys(
    ("group", "parameter", "switch"), "It only passes values on, which the loops' rows time."
)
