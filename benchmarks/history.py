"""What picks cost: each graph with a pick, over the same graph with an expression in its place.

Run it as `python -m benchmarks.history [name ...]`. The two take turns in one process, without a
cache, and the least time of each counts.
"""

from __future__ import annotations

import math
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import nodes
from geomcore.runtime.kernel import compile_all
from nodes import Expr, Graph, Link

Steps = list[tuple[str, dict[str, Any]]]


class Case(NamedTuple):
    """The nodes before the pick, given a number of faces; the pick; and the node that holds it."""

    before: Callable[[int], Steps]
    domain: str
    rule: str
    node: tuple[str, dict[str, Any]]


def _side(faces: float) -> int:
    return 2 * max(round(math.sqrt(faces) / 2), 1)


def _grid(faces: int) -> Steps:
    return [("grid", {"columns": _side(faces), "rows": _side(faces)})]


def _terrain(faces: int) -> Steps:
    return [*_grid(faces), ("displace", {"distance": Expr("sin(9 * position.x) / 9")})]


def _subdivided(faces: int) -> Steps:
    levels = round(math.log(faces / 14, 4))
    arm = {"selection": Expr("normal.x > 0.9")}
    finer = {"levels": levels, "scheme": "linear"}
    return [("box", {}), ("extrude", arm), ("extrude", arm), ("subdivide", finer)]


def _globe(faces: float) -> Steps:
    return [("uv_sphere", {"segments": 2 * _side(faces / 2), "rings": _side(faces / 2)})]


def _studded(faces: int) -> Steps:
    return [*_grid(faces // 5), ("extrude", {"individual": True, "distance": 0.1})]


def _drum(faces: int) -> Steps:
    return [("cylinder", {"segments": _side(faces), "rings": _side(faces)})]


def _bevelled(faces: int) -> Steps:
    return [*_globe(faces / 4), ("bevel", {"width": 1e-6})]


def _drilled(faces: int) -> Steps:
    drill = [("cylinder", {"radius": 0.3, "height": 3})]
    return [*_globe(faces), ("boolean", {"b": drill, "operation": "difference"})]


def _row(faces: int) -> Steps:
    return [("box", {"divisions": 4}), ("array", {"count": faces // 96}), ("realise", {})]


_EXTRUDE = "extrude", {"distance": 0.1}
_BEVEL = "bevel", {"width": 1e-4}
_MOVE = "transform", {"translate": [0, 0.1, 0]}
_HOLE = "abs(normal.y) < 0.01 and position.x**2 + position.z**2 < 0.1"
CASES = {
    "half a terrain, extruded": Case(_terrain, "face", "position.x > 0", _EXTRUDE),
    "a grid's corner points, moved": Case(
        _grid, "point", "min(position.x, position.z) > 0.7", _MOVE
    ),
    "a subdivided arm's tip, extruded": Case(_subdivided, "face", "normal.x > 0.999", _EXTRUDE),
    "a subdivided arm's top, moved": Case(_subdivided, "point", "position.y > -1e-9", _MOVE),
    "a globe's equator, bevelled": Case(_globe, "edge", "abs(position.y) < 1e-9", _BEVEL),
    "the tops of studs, inset": Case(_studded, "face", "position.y > 0.09", ("inset", {})),
    "a drum's rim, bevelled": Case(_drum, "edge", "position.y > 0.9999", _BEVEL),
    "half a bevelled globe, moved": Case(_bevelled, "point", "position.y > -2e-4", _MOVE),
    "a hole's wall, extruded": Case(_drilled, "face", _HOLE, _EXTRUDE),
    "one copy of many, extruded": Case(_row, "face", "0.9 < position.x < 2.1", _EXTRUDE),
}


def _add(graph: Graph, steps: Steps) -> Graph:
    last = None
    for kind, given in steps:
        inputs = dict(given)
        if "b" in inputs:
            graph = _add(graph, inputs["b"])
            inputs["b"] = graph.output
        inputs |= {"a" if kind == "boolean" else "mesh": last} if last else {}
        last = Link(f"n{len(graph.nodes)}")
        graph = graph.with_node(last.node, kind, **inputs).with_output(last)
    return graph


def graphs(case: Case, faces: int) -> tuple[Graph, Graph]:
    """The graph with the expression, and the one with the pick."""
    graph = _add(Graph(), case.before(faces))
    last = Link(f"n{len(graph.nodes) - 1}")
    rule = {"selection": Expr(case.rule)}
    marking = graph.with_node("m", "store_attribute", mesh=last, domain=case.domain, **rule)
    chosen = nodes.evaluate(marking.with_output(Link("m"))).attribute("weight").values
    pick = nodes.make_pick(graph, last, case.domain, np.flatnonzero(chosen))
    kind, inputs = case.node
    graph = graph.with_node("end", kind, mesh=last, **rule, **inputs).with_output(Link("end"))
    return graph, graph.with_input("end", "selection", pick)


def compare(pair: tuple[Graph, Graph], rounds: int) -> list[float]:
    """The least seconds that each of two graphs takes. They must give the same mesh."""
    assert nodes.evaluate(pair[0]) == nodes.evaluate(pair[1])
    least = [math.inf, math.inf]
    for _ in range(rounds):
        for place, graph in enumerate(pair):
            began = time.perf_counter()
            nodes.evaluate(graph)
            least[place] = min(least[place], time.perf_counter() - began)
    return least


def main(names: list[str]) -> None:
    compile_all()
    for faces, rounds in ((1000, 100), (1_000_000, 5)):
        ratios = []
        for name, case in CASES.items():
            if not names or any(word in name for word in names):
                plain, picked = compare(graphs(case, faces), rounds)
                ratios.append(picked / plain)
                times = f"{plain * 1e3:8.1f} ms {picked * 1e3:8.1f} ms"
                print(f"{faces:>9,} {name:34} {times} {ratios[-1]:5.2f}", flush=True)
        print(f"{faces:>9,} geometric mean {statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main(sys.argv[1:])
