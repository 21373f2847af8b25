"""A stored pick is a small diff, and a damaged one is an error on its node alone."""

import copy
import difflib
import json
import random

import numpy as np
import pytest

from nodes import Expr, Link, evaluate, make_pick
from nodes.document.graph import free_id
from nodes.document.load import parse_graph
from nodes.document.save import graph_text
from nodes.edits import names
from nodes.evaluation.evaluator import Evaluator
from tests import version_1_picks
from tests.nodes.picks.marking import marked, start, then, top

JUNK = [
    *(None, True, False, 0, -1, 1.5, 10**30, 1e308, [], {}, [[]], [None], {"a": 1}, {"is": 1}),
    *("", " ", ".", "all", "open", "^", "^.a", "^/^/^/a.b", "/.a", "%00.%", "\ud800.x", "box_1.+Y"),
    *("0-999999999999999", "999999999999999-", "3-1", "0-9:0", "face", "edge", "point", "instance"),
    *(
        "u nan",
        "u 0..inf",
        "u 1e30",
        "w3 0..1",
        "u 0..1, v 0..1 in 0/0",
        "x 0, y 0",
        "u",
        "a/" * 999,
    ),
    *("u 0..1, v 0..1 in 1e308/-1e308 -1e308/1e308 0/0", "x -1e30..1e30, y 1e30, z 0"),
]
ENTRY_KEYS = ["of", "with", "not", "via", "not via", "numbers", "check", "loose", "meets", "rim"]
ENTRY_KEYS += ["along", "at", "on", "within"]
PICK_KEYS = ["else", "closed", "partial", "ordered", "numbers", "parts", "watcher", "other"]


def model():
    graph = start(divisions=[3, 1, 3])
    graph = then(graph, "extrude_1", "extrude", selection=Expr("normal.y > 0.9"))
    return then(graph, "row", "array", count=2)


def holding(value, domain):
    inputs = {"name": "hit", "value": 1, "domain": domain, "selection": value}
    if domain == "instance":
        return then(model(), "mark", "transform", domain=domain, selection=value)
    return then(model(), "mark", "store_attribute", **inputs)


def sample(domain, old=False):
    mesh = evaluate(model())
    count = mesh.count(domain)
    chosen = sorted(random.Random(1).sample(range(count), min(count - 1, 5)))
    if old:
        return version_1_picks.make_pick(mesh, domain, chosen)
    return make_pick(model(), Link("row"), domain, chosen)


def mutations(value):
    """Every key dropped or added, and every value replaced: a path, and what to put there."""

    def places(data, path):
        keys = data if isinstance(data, dict) else range(len(data))
        for key in [*keys][: None if isinstance(data, dict) else 3]:
            yield (*path, key)
            if isinstance(data[key], dict | list):
                yield from places(data[key], (*path, key))
        if isinstance(data, dict):
            yield from ((*path, key) for key in (ENTRY_KEYS if "is" in data else PICK_KEYS))

    return [(path, junk) for path in places(value["pick"], ()) for junk in (..., *JUNK)]


def mutated(value, path, junk):
    value = copy.deepcopy(value)
    data = value["pick"]
    for key in path[:-1]:
        data = data[key]
    if junk is not ...:
        data[path[-1]] = junk
    elif isinstance(data, list) or path[-1] in data:
        del data[path[-1]]
    return value


def check_damage(value, domain, evaluator, divisions):
    graph = holding(value, domain).with_input("box_1", "divisions", divisions)
    loaded = parse_graph(graph_text(graph).encode(errors="backslashreplace"), "saved", graph.folder)
    assert loaded.nodes["mark"].inputs["selection"] == value
    outcome = evaluator.run(loaded)
    for key, report in outcome.reports.items():
        for text in (*report.warnings, *filter(None, [report.error])):
            assert key == "mark"
            assert "pick again" in text
            assert "internal" not in text
    assert evaluator.run(loaded, shown=Link("row")).mesh
    assert free_id(names.rename_node(loaded, "extrude_1", "other"), "tag") == "tag_1"


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize("domain", ["face", "edge", "point", "instance"])
def test_a_damaged_pick_is_an_error_on_its_node(domain, old):
    value, evaluator, rng = sample(domain, old), Evaluator(2**24), random.Random(2)
    for path, junk in rng.sample(mutations(value), 20):
        check_damage(mutated(value, path, junk), domain, evaluator, [rng.choice([3, 4]), 1, 3])


def test_a_count_may_be_written_with_a_decimal_point():
    value = sample("face")
    written = mutated(value, ("count",), 5.0)
    assert evaluate(holding(written, "face")) == evaluate(holding(value, "face"))


def test_picking_again_changes_a_few_short_lines():
    before = graph_text(marked(model(), top))
    after = graph_text(marked(model(), lambda x, y, z: np.abs(y + 0.5) < 1e-6))
    changed = [x for x in difflib.ndiff(before.splitlines(), after.splitlines()) if x[0] == "+"]
    assert 1 <= len(changed) <= 8
    assert all(len(line) <= 120 for line in changed)
    assert any('"box_1.-Y"' in line for line in changed)
    assert json.loads(after)["nodes"]["mark"]["inputs"]["selection"]["pick"]["count"] == 18
