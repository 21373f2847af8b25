"""Mirror and Subdivide keep their faces and attributes while only points move."""

import numpy as np
import pytest

from geomcore import Mesh
from geomcore.query import measure
from geomcore.query.draw_buffers import normals_and_flips
from geomcore.query.tessellate import triangle_corners
from nodes import Graph, Link, evaluate
from nodes.document.graph import Expr
from nodes.evaluation.evaluator import Evaluator


def modified(source, **inputs):
    return (
        Graph()
        .with_node("source", source, **inputs)
        .with_node("paint", "set_color", mesh=Link("source"), selection=Expr("index == 0"))
        .with_node("move", "transform", mesh=Link("paint"), translate=(0.5, 0, 0))
        .with_node("mirror", "mirror", mesh=Link("move"))
        .with_node("smooth", "subdivide", mesh=Link("mirror"), levels=2)
        .with_output(Link("smooth"))
    )


@pytest.mark.parametrize(
    "graph", [modified("box", size=(1, 1, 1)), modified("grid", width=1, columns=2, rows=2)]
)
def test_each_edit_gives_what_a_fresh_evaluation_does(graph):
    evaluator = Evaluator(1 << 26)
    first = evaluator.run(graph).result()
    moved = evaluator.run(graph.with_input("move", "translate", (0.5, 1, 0))).result()
    assert moved.attributes["uv"].values is first.attributes["uv"].values
    assert moved.positions == pytest.approx(first.positions + np.array([0, 1, 0]))

    for edit in (
        ("move", "translate", (0.7, 0, 0)),  # The halves come apart.
        ("paint", "color", (0, 1, 0)),
        ("paint", "selection", Expr("index == 1")),
        ("move", "translate", (0.5, 0, 2)),
        ("smooth", "crease", 0.4),
        ("smooth", "crease", 0.3),
        ("smooth", "scheme", "linear"),
        ("mirror", "weld", False),
        ("smooth", "levels", 1),
    ):
        graph = graph.with_input(*edit)
        assert evaluator.run(graph).result() == evaluate(graph)


def test_the_edited_mesh_comes_from_the_same_run():
    outcome = Evaluator(1 << 26).run(modified("box", size=(1, 1, 1)), edited=Link("move"))
    assert (outcome.edited.face_count, outcome.mesh.face_count) == (6, 2 * 5 * 16)


def test_normals_for_drawing_are_newells_and_a_dart_flips_one_triangle():
    square = Mesh.from_faces([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], [(0, 1, 2, 3)])
    triangles = np.array([(0, 1, 2), (0, 2, 3)], np.int32)
    dart = square.with_positions([(0, 0, 0), (0.4, 0.6, 0), (1, 1, 0), (0, 1, 0)])
    normals, flipped = normals_and_flips(dart, triangles)
    assert (normals.tolist(), flipped.tolist()) == ([[0, 0, 1]], [True, False])

    mesh = evaluate(Graph().with_node("c", "cylinder"))
    mesh = mesh.with_positions(np.random.default_rng(0).random((mesh.point_count, 3)))
    normals, _ = normals_and_flips(mesh, triangle_corners(mesh))
    assert normals == pytest.approx(measure.face_normals(mesh), abs=1e-6)


def test_a_drag_keeps_only_its_last_frame_in_the_cache():
    evaluator, graph, sizes = Evaluator(1 << 26), modified("box", size=(1, 1, 1)), []
    evaluator.run(graph)
    for height in range(1, 9):
        with evaluator.cache.frame_of_drag(True):
            evaluator.run(last := graph.with_input("move", "translate", (0.5, height, 0)))
        sizes.append(evaluator.cache.size)
    assert len(set(sizes[1:])) == 1
    assert all(evaluator.run(each).reports["smooth"].cached for each in (graph, last))
