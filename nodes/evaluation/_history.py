"""Keep a node's history, around the call of its function. Only a graph with picks imports this."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from geomcore.mesh import Mesh
from geomcore.scene.instances import Instanced
from nodes.document.scope import Scope
from nodes.evaluation._history_needs import naming_of, ways_to
from nodes.evaluation.prepare import PreparedNode
from nodes.picks.branches import tell_apart
from nodes.picks.naming import Namer, without_history

Values = dict[str, Any]


def call_with_history(
    scope: Scope, prepared: PreparedNode, arguments: Values, call: Callable[[Values], Values]
) -> Values:
    """Call a node on arguments whose fields are computed, and name what it returns."""
    declared, (site, keeps, _, _) = prepared.type, prepared.tracking
    rule = naming_of(declared)
    namer = Namer(site, prepared.node_id, declared.name, rule, keeps)
    meshes = {name: mesh for name, mesh in arguments.items() if isinstance(mesh, Mesh)}
    reads = rule.reads and rule.reads(scope.graph.nodes[prepared.node_id].inputs)
    if not (reads or declared.passes_fields or declared.has_steps):  # Else it has picks to resolve.
        for name, mesh in meshes.items():
            if not isinstance(mesh, Instanced) or rule.source:  # Or it would be realised again.
                needs = 0 if name in rule.ignores else keeps
                arguments[name] = namer.prepare(without_history(mesh, needs))
    named = [name for name in meshes if name in prepared.links and name not in rule.ignores]
    if keeps and len(named) > 1 and not declared.passes_fields:
        wires = {name: prepared.links[name] for name in named}
        node, ways = (*site.path, prepared.node_id), partial(ways_to, scope, site.path, wires)
        arguments |= tell_apart(node, {name: arguments[name] for name in wires}, ways)
    outputs = call(dict(arguments))
    for name, mesh in outputs.items():
        if isinstance(mesh, Mesh):
            outputs[name] = without_history(mesh, keeps)
            if keeps:
                outputs[name] = namer.name(arguments, outputs, name)
    return outputs
