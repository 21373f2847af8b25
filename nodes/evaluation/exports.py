"""Write the files that a graph's Export Mesh nodes name."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from geomcore import MeshloomError, write_mesh
from geomcore.errors import warn
from nodes.document.graph import Graph, Link
from nodes.evaluation._anonymous_attributes import without_selections
from nodes.evaluation.cache import CACHE_MEGABYTES
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.reports import NodeError, Report, pass_on_warnings

_TYPE = "export_mesh"


def write_exports(graph: Graph, parameters: Mapping[str, Any] | None = None) -> list[Path]:
    """Write the file of each Export Mesh node that is not bypassed. Returns the paths written."""
    return run_exports(Evaluator(CACHE_MEGABYTES.value << 20), graph, parameters or {})


def run_exports(evaluator: Evaluator, graph: Graph, parameters: Mapping[str, Any]) -> list[Path]:
    """As `write_exports`, with an evaluator whose cache is used.

    Nothing is written unless every node has its mesh.
    """
    for name, body in graph.groups.items():
        if _export_nodes(body):
            warn(f"the Export Mesh nodes inside group {name!r} are not written")
    if not (node_ids := _export_nodes(graph)):
        raise MeshloomError("the graph has no Export Mesh node to write")
    reports: dict[str, Report] = {}
    graph_run = evaluator.start_run(graph, parameters, (), reports)
    graph_run.pull({node_id: Link(node_id) for node_id in node_ids})
    plans = {
        node_id: {name: given.value for name, given in graph_run.inputs_of(node_id).items()}
        for node_id in node_ids
    }
    pass_on_warnings(reports)

    taken = {_identity(path): "the graph reads" for path in graph_run.scope.files}
    for node_id, plan in plans.items():
        if user := taken.get(identity := _identity(plan["path"])):
            raise NodeError(node_id, f"{plan['path']} is a file that {user}")
        taken[identity] = f"node {node_id!r} writes too"
    written = []
    for node_id, plan in plans.items():
        try:
            written += write_mesh(without_selections(graph_run.scope, plan.pop("mesh")), **plan)
        except MeshloomError as error:
            raise NodeError(node_id, str(error)) from None
    return written


def _export_nodes(graph: Graph) -> list[str]:
    return [key for key, node in graph.nodes.items() if node.type == _TYPE and not node.bypassed]


def _identity(path: Path) -> str:
    return os.path.realpath(path).casefold()  # Windows and macOS ignore case.
