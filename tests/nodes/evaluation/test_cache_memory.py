"""What the evaluator really holds, by the allocator's count instead of the cache's own."""

import gc
import sys
import tracemalloc

import pytest

from geomcore.runtime.kernel import forced
from nodes import Expr, Graph, Link
from nodes.evaluation.evaluator import Evaluator
from tests.wiring import chain, from_parameter

BUDGET = 400_000
GRID = ("grid", "grid", {"columns": 12, "rows": 12})
LIFT = ("lift", "displace", {"distance": Expr("t * position.x")})


def scrubbed(*steps):
    graph = Graph().with_parameter("t", "float", default=0)
    return chain(*steps, graph=graph.with_group("step", chain(WALLS, graph=from_parameter())))


WALLS = ("walls", "extrude", {"selection": Expr("index % 5 == 0")})
GRAPHS = {
    "positions": scrubbed(GRID, LIFT),
    # The last node builds adjacency on a topology that the cache holds from two nodes before.
    "adjacency": scrubbed(
        ("grid", "grid", {"columns": 12, "rows": 12, "width": Expr("1 + t")}),
        ("turn", "transform", {"rotate": (0, 30, 0)}),
        ("dual", "dual", {}),
    ),
    "instances": scrubbed(GRID, LIFT, ("row", "array", {}), ("real", "realise", {})),
    "loop": scrubbed(GRID, LIFT, ("loop", "repeat", {"group": "step", "iterations": 2})),
    "tiny": scrubbed(("box", "box", {}), LIFT),
    "fields": scrubbed(GRID, LIFT)
    .with_node("gap", "distance_to_mesh", target=Link("lift"))
    .with_node("few", "polygon")
    .with_node("near", "displace", mesh=Link("few"), distance=Link("gap", "distance"))
    .with_output(Link("near")),
}


def traced():
    sys._clear_type_cache()  # It keeps the names that NumPy looks up, as many as chance has it.
    gc.collect()
    return tracemalloc.get_traced_memory()[0]


@pytest.mark.parametrize("name", GRAPHS)
def test_a_long_scrub_stays_within_the_budget(name):
    graph, evaluator = GRAPHS[name], Evaluator(BUDGET)
    with forced("compiled"):
        # What is imported or compiled now is not the cache's.
        assert Evaluator(BUDGET).run(graph, {"t": 1}).result().edge_count
        tracemalloc.start()
        try:
            held = []
            for step in range(1, 101):
                # The window reads the adjacency of each result, after the cache has it.
                assert evaluator.run(graph, {"t": step / 100}).result().edge_count
                if step % 50 == 0:
                    evaluator.run(graph, {"t": step / 100})
                    held.append(traced())
            del evaluator
            rest = traced()
        finally:
            tracemalloc.stop()
    assert min(held) - rest > BUDGET / 10
    assert max(held) - rest <= BUDGET
    assert rest < BUDGET / 4
