"""The rows of the Read nodes that read, store and sum up attributes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import GRID, Row
from benchmarks.versus.rows.maths import POSITION, X, their_parts, their_position
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree


def _our_statistics(g: Chain, figure: str) -> None:
    g.store(g.node("statistics", figure, mesh=g.last, value=Expr("abs(position.x)")))


def _their_statistics(t: Tree, figure: str) -> None:
    inputs = {0: t.last, "Attribute": t.math("ABSOLUTE", their_parts(t)[0])}
    t.store(t.node("AttributeStatistic", inputs)[figure])


def _their_selected(t: Tree) -> None:
    x = their_parts(t)[0]
    inputs = {"Name": "out", "Value": x, "Selection": t.math("GREATER_THAN", x, 0.301)}
    t.then("StoreNamedAttribute", inputs)


ROWS = {
    "store_attribute": Row(
        "Store a vector",
        GRID,
        1000,
        lambda g: g.store(POSITION),
        lambda t: t.store(their_position(t), kind="FLOAT_VECTOR"),
    ),
    "store_attribute/selected": Row(
        "Store on a selection",
        GRID,
        1000,
        lambda g: g.then(
            "store_attribute", name="out", value=X, selection=Expr("position.x > 0.301")
        ),
        _their_selected,
    ),
    "remove_attribute": Row(
        "Remove an attribute",
        GRID,
        1000,
        lambda g: g.store(X).then("remove_attribute", name="out"),
        lambda t: t.store(their_parts(t)[0]).then("RemoveAttribute", {"Name": "out"}),
    ),
    "attribute": Row(
        "Read a face attribute on points",
        GRID,
        1000,
        lambda g: g.then("store_attribute", name="x", value=X, domain="face").store(
            g.field("attribute", name="x")
        ),
        lambda t: t.store(their_parts(t)[0], "FACE", name="x").store(
            t.node("InputNamedAttribute", {"Name": "x"})[0]
        ),
    ),
    "index": Row(
        "Index",
        GRID,
        1000,
        lambda g: g.store(g.field("index")),
        lambda t: t.store(t.node("InputIndex")[0]),
    ),
    "position": Row(
        "Positions of faces",
        GRID,
        1000,
        lambda g: g.store(g.field("position"), "face"),
        lambda t: t.store(their_position(t), "FACE", "FLOAT_VECTOR"),
    ),
    "value": Row(
        "One value for all",
        GRID,
        1000,
        lambda g: g.store(g.field("value", value=0.5)),
        lambda t: t.store(0.5),
    ),
    "statistics": Row(
        "Mean of a field",
        GRID,
        1000,
        lambda g: _our_statistics(g, "mean"),
        lambda t: _their_statistics(t, "Mean"),
    ),
    "statistics/median": Row(
        "Median of a field",
        GRID,
        1000,
        lambda g: _our_statistics(g, "median"),
        lambda t: _their_statistics(t, "Median"),
    ),
}
