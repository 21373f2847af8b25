"""A further UV set is treated as `uv` is, and a boundary between parts as one between materials."""

import numpy as np
import pytest

from nodes import evaluate
from tests.wiring import chain, from_parameter

NODES = ["decimate", "remesh", "dual", "extrude", "solidify", "triangles_to_quads"]


def triangles():
    return evaluate(chain(("it", "grid", {"width": 0.4, "depth": 0.4}), ("cut", "triangulate", {})))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("node", NODES)
@pytest.mark.parametrize(("first", "other"), [("uv", "uv_1"), ("material", "part")])
def test_the_result_is_the_same_under_either_name(node, first, other):
    mesh = triangles()
    halves = np.arange(mesh.face_count) % 2
    uvs = mesh.attribute("uv").values + 2.0 * halves.repeat(3)[:, None]
    mesh = mesh.without_attributes("uv")
    domain, values = ("corner", uvs) if first == "uv" else ("face", halves)
    graph = chain(
        ("it", node, {"iterations": 1} if node == "remesh" else {}), graph=from_parameter()
    )
    a, b = (
        evaluate(graph, {"mesh": mesh.with_attribute(name, domain, values)})
        for name in (first, other)
    )
    assert a.faces() == b.faces()
    assert np.allclose(a.attribute(first).values, b.attribute(other).values, atol=1e-5)
