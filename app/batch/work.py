"""A batch worker, and the messages that it receives and returns."""

from __future__ import annotations

import os
import shutil
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from app.summaries import mesh_figures
from geomcore import MeshloomError, write_mesh
from geomcore.errors import collect_warnings
from geomcore.io.remote_files import mirrored, mirroring, unmirrored
from nodes import Graph
from nodes.document.graph import Node
from nodes.document.load import parse_graph
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.reports import describe_error

_FIGURES = (
    "points",
    "faces",
    "triangles",
    "curves",
    "instances",
    "area",
    "volume",
    "bbox_min",
    "bbox_max",
)


class BatchSpec(NamedTuple):
    """What all variations of a batch share. It is sent to each worker once."""

    graph: bytes
    folder: Path
    #: The keywords of `write_mesh`.
    options: dict[str, Any]
    cache_bytes: int


class Task(NamedTuple):
    """One variation to evaluate and write."""

    number: int
    values: dict[str, Any]
    outputs: list[Path]
    #: The files that it is known to read.
    inputs: frozenset[Path] = frozenset()


@dataclass
class Result:
    """A worker's answer to a task: the contents of the output files, or an error."""

    files: dict[Path, bytes] = field(default_factory=dict)
    #: The files that it may depend on, beyond the task's.
    inputs: list[Path] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)
    #: The nodes that ran, and were not taken from the cache.
    computed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    seconds: float = 0.0
    worker: str = ""
    #: Whether the worker ended before it could answer.
    died: bool = False


def importing_meshes(graph: Graph, values: dict[str, Any]) -> tuple[Graph, dict[str, Any]]:
    """Turn the parameters that name a mesh file into imports, whose results can be cached."""
    files = {name: value for name, value in values.items() if isinstance(value, Path)}
    imports = {
        node_id: Node("import_mesh", {"path": str(files[name])})
        for node_id, node in graph.nodes.items()
        if node.type == "parameter"
        and not node.bypassed
        and isinstance(name := node.inputs.get("name"), str)
        and name in files
    }
    rest = {name: value for name, value in values.items() if name not in files}
    return replace(graph, nodes={**graph.nodes, **imports}), rest


class Worker:
    """Evaluates tasks, with a cache that lasts between them.

    It writes only in `scratch`, so it may be killed at any moment.
    """

    def __init__(self, spec: BatchSpec, scratch: Path, remote: bool) -> None:
        self._graph = parse_graph(spec.graph, "the graph", spec.folder)
        self._options = spec.options
        self._evaluator = Evaluator(spec.cache_bytes)
        self._out = scratch / "out"
        self._mirror = scratch / "in" if remote else None

    def run(self, task: Task, copies: dict[Path, bytes]) -> Result:
        result, began = Result(), time.perf_counter()
        with mirroring(self._mirror), collect_warnings() as warnings:
            try:
                for path, data in copies.items() if self._mirror else ():
                    mirrored(path).parent.mkdir(parents=True, exist_ok=True)
                    mirrored(path).write_bytes(data)
                self._make(task, result)
            except Exception as error:
                result.files, result.error = {}, self._reworded(describe_error(error), task)
        shutil.rmtree(self._out, ignore_errors=True)
        result.warnings = [self._reworded(message, task) for message in warnings]
        result.seconds = time.perf_counter() - began
        return result

    def _make(self, task: Task, result: Result) -> None:
        outcome = self._evaluator.run(*importing_meshes(self._graph, task.values))
        known = {unmirrored(mirrored(path)) for path in task.inputs}
        result.inputs = sorted({unmirrored(path) for path in outcome.files} - known)
        result.computed = [key for key, r in outcome.reports.items() if r.seconds and not r.cached]
        mesh = outcome.result()
        for place, output in enumerate(task.outputs):
            for path in write_mesh(mesh, self._out / str(place) / output.name, **self._options):
                data = path.read_bytes()
                if result.files.setdefault(output.with_name(path.name), data) != data:
                    raise MeshloomError(f"two of the outputs need a file named {path.name}")
        figures = mesh_figures(mesh)
        result.figures = {name: figures[name] for name in _FIGURES if name in figures}

    def _reworded(self, message: str, task: Task) -> str:
        """Name the user's files in place of the worker's."""
        for place, output in enumerate(task.outputs):
            message = message.replace(
                f"{self._out / str(place)}{os.sep}", f"{output.parent}{os.sep}"
            )
        return message.replace(str(self._mirror), "") if self._mirror else message
