"""While a value that only moves points is scrubbed, no adjacency is derived again."""

import numpy as np
import pytest

from app.render.drawable import build_drawable
from geomcore.mesh import topology
from geomcore.mesh.mesh import arrays_of
from geomcore.query import measure
from nodes import Expr, Graph, Link, evaluate
from nodes.evaluation.evaluator import Evaluator


@pytest.fixture
def derived(monkeypatch):
    """The name of each piece of adjacency, whenever it is worked out."""
    names = []
    for name, item in vars(topology.Topology).items():
        if isinstance(item, topology._derived):

            def counting(of, name=name, compute=item._compute):
                names.append(name)
                return compute(of)

            counting.__name__ = name
            monkeypatch.setattr(item, "_compute", counting)
    return names


def chain(*steps):
    graph = Graph()
    for kind, inputs in steps:
        feed = {"mesh": graph.output} if graph.output else {}
        graph = graph.with_node(kind, kind, **feed, **inputs).with_output(Link(kind))
    return graph


BOX, GRID = ("box", {}), ("grid", {"columns": 4, "rows": 3})
PUSH, TWICE = ("displace", {}), ("subdivide", {"levels": 2})
LIFT = ("extrude", {"selection": Expr("normal.y > 0.5")})


@pytest.mark.parametrize(
    ("steps", "node", "name"),
    [
        ([GRID, PUSH], "displace", "distance"),
        ([GRID, PUSH, ("smooth", {})], "displace", "distance"),
        ([GRID, PUSH], "grid", "width"),
        ([("uv_sphere", {}), PUSH], "uv_sphere", "radius"),
        ([BOX, LIFT], "extrude", "distance"),
        ([BOX, PUSH, LIFT, TWICE], "displace", "distance"),
        ([BOX, ("bevel", {"width": 0.1}), TWICE], "bevel", "width"),
        ([GRID, ("inset", {"thickness": 0.01}), ("solidify", {}), ("dual", {})], "grid", "width"),
    ],
)
def test_scrubbing_derives_no_adjacency(derived, steps, node, name):
    evaluator, drawn, counts = Evaluator(1 << 26), None, []
    for value in (0.2, 0.21, 0.22, 0.23):
        graph = chain(*steps).with_input(node, name, value)
        derived.clear()
        before, drawn = drawn, build_drawable(evaluator.run(graph).result(), previous=drawn)
        counts.append(len(derived))
        assert drawn.mesh == evaluate(graph)
        assert before is None or drawn.mesh != before.mesh
        assert before is None or drawn.mesh.topology is before.mesh.topology
    assert counts[0] > 0
    assert counts[1:] == [0, 0, 0]


def test_other_faces_of_the_same_number_are_not_mistaken():
    evaluator = Evaluator(1 << 26)
    for face in range(4):
        graph = chain(BOX, ("extrude", {"selection": Expr(f"index == {face}")}), TWICE)
        mesh, fresh = evaluator.run(graph).result(), evaluate(graph)
        assert mesh == fresh
        assert np.array_equal(mesh.edge_points, fresh.edge_points)


def test_the_normals_of_an_unchanged_input_are_measured_once_and_counted(monkeypatch):
    calls, normals = [], measure.normals
    monkeypatch.setattr(measure, "normals", lambda *on: calls.append(on) or normals(*on))
    evaluator, graph = Evaluator(1 << 26), chain(("grid", {"columns": 40, "rows": 40}), PUSH)
    meshes = [
        evaluator.run(graph.with_input("displace", "distance", height)).result()
        for height in (1, 2, 3)
    ]
    assert [mesh.positions[0, 1] for mesh in meshes] == [1, 2, 3]
    [(grid, _)] = calls
    held = {id(array): array.nbytes for mesh in (grid, *meshes) for array in arrays_of(mesh)}
    assert [array.shape for array in arrays_of(grid)].count((41 * 41, 3)) == 2
    assert evaluator.cache.size >= sum(held.values())
