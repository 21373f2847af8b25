"""Time one case in Meshloom: `python -m benchmarks.versus.ours CASE FOLDER`."""

from __future__ import annotations

import math
import sys
from pathlib import Path
from typing import Any

from benchmarks.versus.cases import CASES, Case, best_time, peak_megabytes, report
from geomcore import Mesh, write_mesh
from geomcore.errors import collect_warnings
from geomcore.runtime.array_types import Array
from nodes import Expr, Graph, Link, evaluate

_STEPS: dict[str, tuple[str, dict[str, Any]]] = {
    "extrude_each": ("extrude", {"individual": True, "cap_base": False, "distance": 0.1}),
    "extrude_region": ("extrude", {"cap_base": False, "distance": 0.1}),
    "triangulate": ("triangulate", {}),
    "thirds": ("triangulate", {"selection": Expr("index % 3 == 0")}),
    "dual": ("dual", {}),
    "subdivide": ("subdivide", {}),
    "decimate": ("decimate", {"ratio": 0.1}),
    "rip": ("rip_edges", {}),
    "weld": ("weld", {"distance": 1e-4}),
    "bevel": ("bevel", {"width": 2e-5}),
    "split_edge": ("split_edge", {}),
    "collapse": ("collapse_edge", {"selection": Expr("index % 47 == 0")}),
    "inset": ("inset", {"individual": True, "thickness": 2e-4}),
    "scatter": ("scatter", {"density": 1e6 / (4 * math.pi)}),
}


def graph_of(case: Case) -> Graph:
    size, steps = case.size, case.steps
    if case.source == "sphere":
        graph = Graph().with_node("source", "uv_sphere", segments=size, rings=size // 2)
    else:
        graph = Graph().with_node("source", "grid", columns=size, rows=size)
    for step in ("displace", "thirds", *steps) if case.source == "terrain" else steps:
        last = graph.output
        if step == "displace":
            graph = graph.with_node("noise", "noise", frequency=2, octaves=4)
            graph = graph.with_node(
                "height", "math", operation="multiply", a=Link("noise", "value")
            )
            graph = graph.with_input("height", "b", 0.2)
            graph = graph.with_node(step, "displace", mesh=last, distance=Link("height", "value"))
        elif step == "boolean":
            graph = graph.with_node("moved", "transform", mesh=last, translate=(0.51, 0.32, 0.23))
            graph = graph.with_node(step, step, a=last, b=Link("moved"), operation="difference")
        elif step in _STEPS:
            graph = graph.with_node(step, _STEPS[step][0], mesh=last, **_STEPS[step][1])
        graph = graph.with_output(Link(step)) if step in graph.nodes else graph
    return graph


def main(name: str, folder: Path) -> None:
    case, file = CASES[name], folder / "ours.obj"
    graph = graph_of(case)
    results: list[Any] = []

    def work() -> None:
        mesh = evaluate(graph)
        results.append(mesh)
        if "write_obj" in case.steps:
            write_mesh(mesh, file)
        elif "draw_buffers" in case.steps:
            results.append(mesh.draw_buffers())

    if "read_obj" in case.steps:
        write_mesh(evaluate(graph), folder / "input.obj")  # Blender reads it next.
        graph = Graph().with_node("source", "import_mesh", path=folder / "input.obj")
    with collect_warnings():
        seconds = best_time(work, results.clear)
    peak, mesh = peak_megabytes(), results[0]
    arrays = _arrays(mesh)
    if "draw_buffers" in case.steps:
        arrays = [results[1].triangles, *results[1].attributes.values()]
    report(
        seconds=seconds,
        megabytes=peak,
        counts=[mesh.point_count, mesh.face_count, mesh.corner_count],
        uvs="uv" in mesh.attributes or not mesh.face_count,
        copy=best_time(lambda: [array.copy() for array in arrays]),
    )


def _arrays(mesh: Mesh) -> list[Array]:
    values = (attribute.values for attribute in mesh.attributes.values())
    return [mesh.positions, mesh.face_offsets, mesh.corner_points, *values]


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
