"""Fields on meshes large enough to be computed in chunks, against NumPy on whole arrays."""

import gc
import weakref
from typing import Annotated, Any

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.runtime import parallel
from nodes import Expr, Graph, Link, evaluate
from nodes.declare.registry import NODE_TYPES, field_node
from nodes.declare.sockets import ELEMENT, Vector
from nodes.fields.expressions import parse
from nodes.fields.fields import BUILT_IN, apply, compute
from nodes.fields.schedule import ROWS_AT_ONCE

#: The last chunk has a single row.
MANY = ROWS_AT_ONCE + 1


def cloud(count):
    return Mesh.from_faces(places(count), [])


def places(count):
    return np.random.default_rng(count).uniform(-1, 1, (count, 3))


def stored(count, value, selection=True, **others):
    graph = Graph().with_parameter("m", "mesh").with_node("m", "parameter", name="m")
    for name, (kind, inputs) in others.items():
        graph = graph.with_node(name, kind, **inputs)
    graph = graph.with_node(
        "store", "store_attribute", mesh=Link("m"), value=value, selection=selection
    )
    result = evaluate(graph.with_output(Link("store")), {"m": cloud(count)})
    return result.attributes["weight"].decoded()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sin(position.x * 9) + index % 7", lambda p, i: np.sin(p[:, 0] * 9) + i % 7),
        ("cross(position, [1, 2, 3]) * index", lambda p, i: np.cross(p, [1, 2, 3]) * i[:, None]),
        ("[position.z, 1, index]", lambda p, i: np.column_stack([p[:, 2], i * 0 + 1, i])),
        ("position[index % 3]", lambda p, i: p[i, i % 3]),
        ("max(position) > 0.5", lambda p, _: p.max(axis=1) > 0.5),
        ("normalize(position)", lambda p, _: p / np.linalg.norm(p, axis=1, keepdims=True)),
    ],
)
@pytest.mark.parametrize("every", [1, 3])
def test_chunks_add_up_to_the_whole(text, expected, every):
    count = every * MANY
    values = stored(count, Expr(text), Expr(f"index % {every} == 0"))
    wanted = expected(places(count), np.arange(count))
    assert np.allclose(values[::every], wanted[::every], rtol=1e-12, atol=1e-9)
    assert not np.delete(values, np.s_[::every], axis=0).any()


def test_text_and_a_switch_between_kinds_survive_chunks():
    assert stored(MANY, Expr("'odd' if index % 2 else 'even'"))[-2:].tolist() == ["odd", "even"]
    inputs = {"condition": Expr("index < 9"), "if_true": (1, 2, 3), "if_false": 5}
    values = stored(MANY, Link("s", "value"), s=("switch_value", inputs))
    assert values[[0, -1]].tolist() == [[1, 2, 3], [5, 5, 5]]


def test_results_do_not_depend_on_the_number_of_threads(monkeypatch):
    field, results = parse("cos(position * 40) / 3").bind({}), []
    for cores in (1, 4):
        monkeypatch.setattr(parallel, "_CORES", cores)
        results.append(compute(field, cloud(MANY), "point"))
    assert np.array_equal(*results)


@pytest.mark.parametrize("count", [9, MANY])
def test_equal_terms_are_computed_once_around_one_that_needs_whole_arrays(count):
    rows = []

    def double(values):
        rows.append(len(values))
        return 2 * values

    first, second = (apply(double, BUILT_IN["index"], pointwise=True) for _ in range(2))
    field = apply(np.subtract, apply(np.flip, first), second, pointwise=True)
    assert np.array_equal(
        compute(field, cloud(count), "point"), 2 * (count - 1) - 4 * np.r_[:count]
    )
    assert count <= sum(rows) < count + 9


def test_only_selected_rows_are_asked_for():
    asked = []
    field = apply(lambda rows: asked.append(rows) or rows, BUILT_IN["index"], pointwise=True)
    chosen = np.arange(9000) % 100 == 7
    assert np.array_equal(compute(field, cloud(9000), "point", chosen)[chosen], np.r_[7:9000:100])
    assert np.array_equal(np.concatenate(asked), np.r_[7:9000:100])


@pytest.mark.parametrize("count", [40, MANY])
@pytest.mark.parametrize("selection", ["true", "index > 3", "index % 4 == 2", "index == {bad}"])
def test_an_error_names_its_element(count, selection):
    bad = count - count % 4 - 2
    chosen, gap = Expr(selection.format(bad=bad)), f"(index - {bad})"
    with pytest.raises(MeshloomError, match=f"must be a finite number.* at domain {bad}$"):
        stored(count, Expr(f"1 / {gap}"), chosen)
    divide = "math", {"operation": "divide", "a": 1, "b": Expr(gap)}
    with pytest.raises(MeshloomError, match=f"node 'd': divide has no .* at element {bad}$"):
        stored(count, Link("d", "value"), chosen, d=divide)


@pytest.mark.parametrize("count", [40, MANY])
@pytest.mark.parametrize("least", [0, 0.8])
def test_a_value_outside_the_selection_is_no_error(count, least):
    x, root = places(count)[:, 0], ("math", {"operation": "square_root", "a": Expr("position.x")})
    for value in (Expr("sqrt(position.x)"), Link("root", "value")):
        found = stored(count, value, Expr(f"position.x > {least}"), root=root)
        assert np.array_equal(found, np.sqrt(x * (x > least)))


def test_a_plug_in_gets_whole_arrays_of_its_own(monkeypatch):
    monkeypatch.setattr(NODE_TYPES, "declared", dict(NODE_TYPES.declared))

    @field_node("Test", value=Vector(per=ELEMENT))
    def centred(value: Annotated[Any, Vector(per=ELEMENT)] = 0):
        value -= value.mean(axis=0)
        return value

    others = {
        "c": ("centred", {"value": Expr("position * 2")}),
        "v": (
            "vector_math",
            {"operation": "subtract", "a": Link("c", "value"), "b": Expr("position * 2")},
        ),
    }
    found = stored(MANY, Link("v", "value"), Expr("index < 5"), **others)
    assert np.allclose(found[:5], -2 * places(MANY).mean(axis=0))


@pytest.mark.parametrize("count", [5, MANY])
def test_computing_a_field_leaves_no_cycle_that_holds_the_mesh(count):
    mesh = cloud(count)
    positions = weakref.ref(mesh.positions)
    gc.disable()
    try:
        compute(apply(np.negative, BUILT_IN["position"], pointwise=True), mesh, "point")
        del mesh
        assert positions() is None
    finally:
        gc.enable()


def test_computing_a_field_keeps_no_mesh_alive():
    mesh = Mesh.from_faces(np.eye(3), [[0, 1, 2]])
    positions = weakref.ref(mesh.positions)
    gc.disable()
    try:
        compute(parse("sin(position.x) + index").bind({}), mesh, "point")
        del mesh
        assert positions() is None
    finally:
        gc.enable()
