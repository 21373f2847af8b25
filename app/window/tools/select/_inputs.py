"""What a selection input selects from, and what it holds now. Free of Qt."""

from __future__ import annotations

from collections import deque
from contextlib import suppress

import numpy as np

from geomcore import Mesh, MeshloomError
from geomcore.mesh.attributes import DOMAINS, Domain
from geomcore.numeric.arrays import each, indices, where
from geomcore.runtime.array_types import Ints
from nodes import Graph, Link
from nodes.declare.sockets import Choice, Geometry
from nodes.document.scope import Scope
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.field_inputs import subject_mesh
from nodes.fields.fields import Field, compute


def subject_link(scope: Scope, node_id: str) -> Link | None:
    """The link to the mesh that a node's selection inputs refer to.

    A field node has no mesh, so the nearest mesh node downstream decides, or else the output.
    """
    nodes, waiting, seen = scope.graph.nodes, deque([node_id]), {node_id}
    while waiting:
        key = waiting.popleft()
        if not (declared := scope.known_type(key)):
            continue
        links = dict(nodes[key].links())
        if not declared.is_field:
            meshes = {n: s for n, (s, _) in declared.inputs.items() if isinstance(s, Geometry)}
            names = sorted(meshes, key=lambda name: not meshes[name].subject)
            return next((links[name] for name in names if name in links), None)
        readers = [
            other
            for other, node in nodes.items()
            if other not in seen and any(link.node == key for _, link in node.links())
        ]
        seen.update(readers)
        waiting += readers
    return scope.graph.output


def domain_choice(scope: Scope, node_id: str, name: str) -> tuple[str, tuple[str, ...]] | None:
    """The name and choices of the input that sets a selection's domain, unless it is computed."""
    declared = scope.declared(node_id)
    per = str(declared.input(name).socket.per)
    if per in declared.inputs and isinstance(socket := declared.inputs[per].socket, Choice):
        plain = isinstance(scope.graph.nodes[node_id].inputs.get(per, ""), str)
        return (per, socket.choices) if plain else None
    return None


def wanted_domain(scope: Scope, node_id: str, name: str) -> Domain | None:
    """The domain of a selection input; None if it is not fixed as points, edges or faces."""
    declared = scope.declared(node_id)
    per = declared.input(name).socket.per
    if per in declared.inputs:
        per = scope.graph.nodes[node_id].inputs.get(per, declared.inputs[per].default)
    return next((d for d in DOMAINS if d == per and d not in ("corner", "mesh")), None)


def selected_by(
    root: Graph, inside: tuple[str, ...], node_id: str, name: str, mesh: Mesh, domain: Domain
) -> Ints:
    """What an input selects of a mesh; nothing if it fails, since picking may be the cure."""
    with suppress(MeshloomError):
        graph_run = Evaluator().start_run(root, {}, inside, {})
        arguments = {key: given.value for key, given in graph_run.inputs_of(node_id).items()}
        declared, value = graph_run.prepared_node(node_id).type, arguments.get(name, False)
        # The node's own mesh still carries the selections of the nodes before it.
        on = mesh if declared.is_field else subject_mesh(declared, arguments)
        flags = compute(value, on, domain) if isinstance(value, Field) else np.array([value])
        return where(each(declared.input(name).socket.accept_each(flags), mesh.count(domain)))
    return indices(0)
