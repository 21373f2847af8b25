"""The comparison with Blender covers every node, and its graphs still run."""

import pytest

from benchmarks.versus.ours import task_of
from benchmarks.versus.rows import NO_COUNTERPART, ROWS
from geomcore.errors import collect_warnings
from nodes.declare.registry import NODE_TYPES


def test_every_node_has_a_row_or_a_reason():
    built_in = {
        name
        for name, declared in NODE_TYPES.items()
        if declared.function.__module__.startswith("nodes.library.")
    }
    timed = {name.partition("/")[0] for name in ROWS} - {"graph"}
    assert timed | set(NO_COUNTERPART) == built_in
    assert timed.isdisjoint(NO_COUNTERPART)
    assert all(NO_COUNTERPART.values())


@pytest.mark.parametrize("name", ROWS)
def test_a_row_runs_the_node_that_it_is_named_for(name, tmp_path):
    row = ROWS[name]
    graph = row.chain(row.sizes[0], tmp_path).graph
    used = {node.type for part in (graph, *graph.groups.values()) for node in part.nodes.values()}
    assert name.partition("/")[0] in {*used, "graph"}
    task = task_of(row, tmp_path, row.sizes[0])
    with collect_warnings():
        task.work()
    assert any(task.measure()["counts"])
