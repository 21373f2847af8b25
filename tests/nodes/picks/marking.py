"""Build graphs whose picks mark faces, and compare the marks with a rule about face centres."""

import numpy as np

from geomcore.mesh.attributes import HIDDEN
from nodes import Graph, Link
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.probes.picking import pickable


def centres(mesh):
    sums = np.add.reduceat(mesh.positions[mesh.corner_points], mesh.face_offsets[:-1])
    return (sums / np.diff(mesh.face_offsets)[:, None]).T


def near(a, b):
    return np.abs(a - b) < 1e-5


def top(x, y, z):
    return near(y, y.max())


def then(graph, node_id, node_type, **inputs):
    """Add a node after the output, and make it the output."""
    inputs = ({"mesh": graph.output} if graph.output else {}) | inputs
    return graph.with_node(node_id, node_type, **inputs).with_output(Link(node_id))


def start(node_id="box_1", node_type="box", **inputs):
    return Graph().with_node(node_id, node_type, **inputs)


def body():
    """A group that hands its mesh on."""
    graph = Graph().with_parameter("mesh", "mesh").with_node("in", "parameter", name="mesh")
    return graph.with_output(Link("in"))


def pick_by(rule, graph, link=None, inside=()):
    found = pickable(Evaluator(), graph, link or graph.output, inside)
    chosen = np.flatnonzero(rule(*centres(found.subject("face"))))
    assert len(chosen)
    return found.pick("face", chosen)


def mark(graph, selection, node_id="mark"):
    inputs = {"name": "hit", "value": 1, "domain": "face", "selection": selection}
    return then(graph, node_id, "store_attribute", **inputs)


def marked(graph, rule):
    return mark(graph, pick_by(rule, graph))


def marked_inside(root, group, inside, rule):
    """Mark what a rule takes of a group's output, as its use at `inside` gives that."""
    inner = root.groups[group]
    return root.with_group(group, mark(inner, pick_by(rule, root, inner.output, inside)))


def warnings_of(outcome):
    return [text for report in outcome.reports.values() for text in report.warnings]


#: One cache for all tests, so that each result is also checked against what came before.
_CACHED = Evaluator(2**26)


def outcome_of(graph, parameters=None):
    fresh, cached = (each.run(graph, parameters) for each in (Evaluator(), _CACHED))
    assert fresh.error is None, fresh.error
    assert cached.mesh == fresh.mesh
    assert sorted(warnings_of(cached)) == sorted(warnings_of(fresh))
    assert not [name for name in fresh.mesh.attributes if name.startswith(HIDDEN)]
    return fresh


def check(graph, rule, *, may_warn=False, parameters=None):
    """The marked faces are those of the rule, without a warning."""
    outcome = outcome_of(graph, parameters)
    if warnings := warnings_of(outcome):
        assert may_warn, warnings
        assert all("pick again" in text for text in warnings)
        return
    wanted = rule(*centres(outcome.mesh))
    assert wanted.any()
    taken = outcome.mesh.attribute("hit").values
    assert np.flatnonzero(taken).tolist() == np.flatnonzero(wanted).tolist()
