"""Pick what a geometric rule describes, change the graph, and compare with the rule there."""

import warnings

import numpy as np

from geomcore.query import measure
from geomcore.scene.instance_domain import instance_points
from geomcore.scene.instances import realised
from nodes import Graph, Link, evaluate, make_pick


def build(*steps):
    """Steps are (type, inputs), each fed by the last. An input that is a list of steps is a branch.

    A node's id is its type, with the inputs that lead to it, so it outlasts insertions.
    """
    graph = Graph()

    def add(steps, prefix):
        nonlocal graph
        last = None
        for kind, given in steps:
            inputs = {
                name: add(value, f"{prefix}{name}_") if isinstance(value, list) else value
                for name, value in given.items()
            }
            node_id = prefix + kind
            while node_id in graph.nodes:
                node_id += "x"
            graph = graph.with_node(node_id, kind, **({"mesh": last} if last else {}), **inputs)
            last = Link(node_id)
        return last

    last = add(steps, "")
    return graph.with_output(last), last


def step(kind):
    return lambda **inputs: (kind, inputs)


def described(graph, domain, rule):
    """Flag the elements for whose centres `rule(x, y, z)` holds."""
    mesh = evaluate(graph)
    if domain == "instance":
        return rule(*instance_points(mesh).positions.T)
    return rule(*measure.centres(realised(mesh), domain).T)


def pick(steps, domain, rule):
    graph, link = build(*steps)
    chosen = np.flatnonzero(described(graph, domain, rule))
    assert len(chosen), "the rule describes nothing"
    return make_pick(graph, link, domain, chosen)


def outcome(value, steps, rule):
    """How a pick fares: "right" or "wrong", and then ", warns" if its node does."""
    domain = value["pick"]["domain"]
    graph, link = build(*steps)
    marked = graph.with_node(
        "mark", "store_attribute", mesh=link, name="s", domain=domain, selection=value, value=1
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mesh = evaluate(marked.with_output(Link("mark")))
    wanted = described(graph, domain, rule)
    stored = (instance_points(mesh) if domain == "instance" else mesh).attributes.get("s")
    taken = stored.values > 0.5 if stored else np.zeros_like(wanted)
    warns = any("pick again" in str(each.message) for each in caught)
    return ("right" if np.array_equal(taken, wanted) else "wrong") + ", warns" * warns


def follow(before, after, domain, rule, rule_after=None):
    return outcome(pick(before, domain, rule), after, rule_after or rule)


def near(*place, within=1e-4):
    """A rule for the elements at a place. An axis that is None is free."""
    return lambda *xyz: np.logical_and.reduce(
        [np.abs(own - at) < within for own, at in zip(xyz, place, strict=True) if at is not None]
    )
