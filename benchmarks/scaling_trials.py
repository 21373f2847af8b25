"""What `benchmarks.scaling` tries: each node in the registry, fed so that its work grows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.scaling_shapes import CURVES, SURFACES, Shape, fan, made, torus
from geomcore import Mesh, write_mesh
from geomcore.ops.arrange.instancing import copy_to_points
from geomcore.query import measure
from nodes import Expr, Graph, Link
from nodes.declare import sockets
from nodes.declare.registry import NODE_TYPES
from nodes.document.scope import Scope

_ON_CURVES = {"fill", "sweep", "lathe", "loft", "patch", "cut_curves", "array_along_curve"}
#: Nodes and categories whose work does not depend on how faces meet.
_ANY_SHAPE = {"Maths", "Textures", "Flow", "sample_image", "attribute", "create_face"}
#: Shapes that a node refuses, or whose true result is more than proportional.
_UNFIT = {
    "boolean": ("terrain", "face"),
    "lathe": ("stack",),
    "patch": ("stack",),
    "loft": ("long_curve",),
}
_SPLINES = ("bezier", "spline")
_SOME = Expr("index % 7 == 0")


class Trial(NamedTuple):
    node: str
    shape: Shape
    #: Inputs that differ from the usual ones.
    changes: dict[str, Any]

    def __str__(self) -> str:
        changes = (
            f"{name}={getattr(value, 'text', value)}" for name, value in self.changes.items()
        )
        shape = [self.shape.__name__.replace("_", " ")] if _reads_mesh(self.node) else []
        return ", ".join([self.node, *shape, *changes])


def trials_of(node: str, options: bool) -> Iterator[Trial]:
    """With `options`, each choice and toggle is tried too, and a partial selection."""
    declared = NODE_TYPES[node]
    shapes = SURFACES
    if not _reads_mesh(node) or node in _ANY_SHAPE or declared.category in _ANY_SHAPE:
        shapes = [torus] if node != "for_each" else SURFACES[:3]
    elif node in _ON_CURVES or (declared.category == "Curves" and node != "edges_to_curves"):
        shapes = CURVES
    shapes = [shape for shape in shapes if shape.__name__ not in _UNFIT.get(node, ())]
    variants: list[dict[str, Any]] = [{}]
    for name, (socket, default) in declared.inputs.items() if options else ():
        if isinstance(socket, sockets.Choice) and declared.category != "Maths":
            variants += [{name: choice} for choice in socket.choices if choice != default]
        elif isinstance(socket, sockets.Toggle):
            variants.append({name: not default})
        elif name == "selection" and default is True:
            variants.append({name: _SOME})
    return (Trial(node, shape, changes) for changes in variants for shape in shapes)


def graph_of(trial: Trial, mesh: Mesh, count: int, folder: Path) -> tuple[Graph, dict[str, Mesh]]:
    """The graph, and the meshes that are its parameters. Any field is stored, so it is computed."""
    declared = NODE_TYPES[trial.node]
    if trial.node == "remesh" and trial.shape is fan:
        mesh = Mesh(mesh.positions, mesh.topology)  # Each spoke is a UV seam, which would be kept.
    on_copies = trial.changes.get("domain") == "instance" or "local" in trial.changes
    if on_copies or trial.node == "instance_transform":
        mesh, on_copies = copy_to_points([made("box")], mesh), True
    elif declared.category == "Parts" or trial.changes.get("pieces") == "part":
        mesh = mesh.with_attribute("part", "face", np.arange(mesh.face_count) // 100)
    meshes, inputs = {"mesh": mesh}, dict[str, Any]()
    for name, (socket, default) in declared.inputs.items():
        if isinstance(socket, sockets.Geometry) and not name.startswith("module_"):
            meshes[name] = _mesh_for(trial.node, name, mesh, count)
            inputs[name] = Link(name)
        elif isinstance(socket, sockets.GroupName):
            inputs |= {name: "same", "mesh": Link("mesh")}
        elif isinstance(socket, sockets.ParameterName):
            inputs[name] = "mesh"
        elif name == "selection" and default is False:
            inputs[name] = _SOME
        elif declared.category == "Maths" and socket.per:
            inputs[name] = Expr("index + 1")
    if not on_copies:
        inputs |= _sized_inputs(trial.node, mesh, count) | _files(trial.node, mesh, count, folder)
    elif "domain" in declared.inputs:
        inputs["domain"] = "instance"

    same = Graph().with_parameter("mesh", "mesh").with_node("mesh", "parameter", name="mesh")
    graph = Graph().with_group("same", same.with_output(Link("mesh")))
    for name in meshes:
        graph = graph.with_parameter(name, "mesh").with_node(name, "parameter", name=name)
    graph = graph.with_node("it", trial.node, **inputs | trial.changes)
    outputs = Scope(graph).declared("it").outputs
    if isinstance(outputs.get("mesh"), sockets.Geometry) or trial.node == "parameter":
        return graph.with_output(Link("it")), meshes
    value = Link("it", next(iter(outputs)))
    graph = graph.with_node("store", "store_attribute", mesh=Link("mesh"), value=value)
    graph = graph.with_input("store", "domain", "instance" if on_copies else "point")
    return graph.with_output(Link("store")), meshes


def _reads_mesh(node: str) -> bool:
    declared = NODE_TYPES[node]
    kinds = sockets.Geometry | sockets.GroupName
    return declared.is_field or any(isinstance(s, kinds) for s, _ in declared.inputs.values())


def _mesh_for(node: str, name: str, mesh: Mesh, count: int) -> Mesh:
    if name == "module" or (name == "mesh" and node in ("copy_to_points", "array_along_curve")):
        return made("box")
    if name == "profile":
        return made("circle", radius=0.1, segments=4)
    if name == "target":
        return mesh.with_positions(mesh.positions + np.array([0.31, -0.27, 0.23]))
    if name in ("b", "cutter"):
        side, radius = round(math.sqrt(count / 2)), np.ptp(mesh.positions, axis=0).max() / 3
        ball = made("uv_sphere", radius=radius, segments=2 * side, rings=side)
        return ball.with_positions(ball.positions + radius * np.array([0.91, 0.13, 0.37]))
    return mesh


def _sized_inputs(node: str, mesh: Mesh, count: int) -> dict[str, Any]:
    """The inputs that make a node's result, or its work, about as large as `count`."""
    side = round(math.sqrt(count))
    # The side of a square, of which `count` would cover the mesh.
    spacing = math.sqrt(np.linalg.norm(measure.area_vectors(mesh), axis=1).sum() / count) or 1.0
    reach = float(np.ptp(mesh.positions, axis=0).max())
    side_length = float(measure.edge_lengths(mesh).mean()) if mesh.face_count else 1.0
    controls = [(i, i % 2, i % 3) for i in range(count // 16 * 3 + 1)] if node in _SPLINES else []
    sized: dict[str, dict[str, Any]] = {
        "arc": {"segments": count},
        "array_along_curve": {"spacing": 1.0},
        "bezier": {"points": controls},
        "bisect": {"point": (0, 0.1, 0)},
        "box": {"divisions": (side // 2,) * 3},
        "circle": {"segments": count},
        "cone": {"segments": count},
        "create_face": {"positions": mesh.positions.tolist() if node == "create_face" else []},
        "cylinder": {"segments": count},
        "fillet": {"segments": 2},
        "grid": {"columns": side, "rows": side},
        "icosphere": {"levels": round(math.log(count / 20, 4))},
        "lathe": {"segments": 4, "centre": (reach, 0, 0), "axis": (0, 0, 1)},
        "line": {"count": count},
        "patch": {"radius": reach},
        "polygon": {"sides": count},
        "rectangle": {"radius": 0.5, "segments": count // 4},
        "remesh": {"edge_length": 1.5 * spacing},
        "repeat_tiles": {"size": reach / 3 if mesh.face_count < 3 else side_length / 2},
        "resample": {"mode": "length", "length": 0.7},
        "scatter": {"density": spacing**-2, "count": count, "min_distance": spacing / 2},
        "select_part": {"name": "*1"},
        "set_parent": {"name": "*1", "parent": "all"},
        "set_pivot": {"name": "*"},
        "spiral": {"turns": count / 32},
        "spline": {"points": controls},
        "star": {"tips": count // 2},
        "text": {"text": "Meshloom\n" * (count // 300)},
        "torus": {"segments": side, "sides": side},
        "trim": {"start": 0.1, "end": 0.9},
        "uv_sphere": {"segments": side, "rings": side},
        "weld": {"distance": 0.5},
    }
    return sized.get(node, {})


def _files(node: str, mesh: Mesh, count: int, folder: Path) -> dict[str, Path]:
    if node == "import_mesh":
        write_mesh(mesh, path := folder / f"{count}.obj")
    elif node == "import_svg":
        circles = (
            f'<circle r="1" cx="{i % 50 * 3}" cy="{i // 50 * 3}"/>' for i in range(count // 32)
        )
        (path := folder / f"{count}.svg").write_text(f"<svg>{''.join(circles)}</svg>")
    elif node == "sample_image":
        from PIL import Image

        Image.new("RGB", (64, 64), "red").save(path := folder / "red.png")
    else:
        return {}
    return {"path": path}
