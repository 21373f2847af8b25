"""Compute a field node's values where the graph uses them, so that they can be looked at."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.curve_attributes import has_only_curves
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import is_heavy, realised
from nodes.declare.sockets import Color, FacesOrCurves
from nodes.document.graph import Link, upstream_first
from nodes.document.scope import Scope
from nodes.evaluation.field_inputs import domain_of, subject_mesh
from nodes.evaluation.graph_run import GraphRun
from nodes.fields.fields import Constant, Elements, Field, compute

#: A wire, as its source, and the node and the input that it enters.
Wire = tuple[Link, str, str]


class Probe(NamedTuple):
    """The value of a field node's output for each element of one domain of a mesh."""

    output: Link
    mesh: Mesh
    domain: Domain
    values: Array
    is_color: bool
    #: The node that computes the field on this mesh, if any does.
    reader: str | None


def is_field_node(scope: Scope, node_id: str) -> bool:
    """Whether a node gives values and no mesh, as a field node or a group of them does."""
    declared = scope.known_type(node_id)
    outputs = declared.outputs if declared else {}
    return bool(outputs) and not any(scope.carries_mesh(Link(node_id, name)) for name in outputs)


def route_to_reader(scope: Scope, node_id: str, shown: Link | None) -> list[Wire]:
    """The wires from a field node to the nearest node that makes a mesh; empty without one.

    A node that the shown mesh depends on comes before any other.
    """
    graph = scope.graph
    wanted = set(upstream_first(graph, [shown.node] if shown else []))
    leaving: dict[str, list[Wire]] = {}
    for key, node in graph.nodes.items():
        for name, link in node.links():
            leaving.setdefault(link.node, []).append((link, key, name))
    routes, waiting = {node_id: list[Wire]()}, deque([node_id])
    found: list[str] = []
    while waiting:
        source = waiting.popleft()
        for wire in leaving.get(source, ()):
            if (reader := wire[1]) not in routes:
                routes[reader] = [*routes[source], wire]
                (waiting if is_field_node(scope, reader) else found).append(reader)
    return routes[min(found, key=lambda key: key not in wanted)] if found else []


def selections_before(scope: Scope, node_id: str) -> list[Link]:
    """The outputs of mesh nodes that a field reads. A mesh carries them only if they are kept."""
    graph, found, waiting = scope.graph, list[Link](), [node_id]
    for key in waiting:
        for _, link in graph.nodes[key].links():
            if not is_field_node(scope, link.node):
                found += [] if scope.carries_mesh(link) else [link]
            elif link.node not in waiting:
                waiting.append(link.node)
    return found


def probe_field(
    graph_run: GraphRun, node_id: str, route: Sequence[Wire], edited: Link | None, mode: Domain
) -> Probe | None:
    """Compute a field at the end of a `route_to_reader`, or without one on the `edited` mesh.

    Where nothing else decides the domain, a selection is on `mode` and any other value on points.
    None if the node gives one value for all elements. Raises `MeshloomError`.
    """
    outputs = graph_run.prepared_node(node_id).type.outputs
    output = route[0][0] if route else Link(node_id, next(iter(outputs)))
    field = graph_run.pull({"field": output})["field"].value
    if isinstance(field, Constant) or not isinstance(field, Field):
        return None
    socket = graph_run.prepared_node(node_id).type.output(output.socket)
    mesh, domain, colored = None, None, []
    for _, reader, name in reversed(route):
        declared = graph_run.prepared_node(reader).type
        arguments = {key: given.value for key, given in graph_run.inputs_of(reader).items()}
        inlet = declared.input(name).socket
        if mesh is None:
            mesh = subject_mesh(declared, arguments)
        elif declared.outputs:  # A field node may run on a domain of its own.
            domain = domain_of(next(iter(declared.outputs.values())), arguments) or domain
        domain = domain_of(inlet, arguments) or domain
        if domain == "face" and isinstance(inlet, FacesOrCurves) and has_only_curves(mesh):
            domain = "curve"
        colored.append(isinstance(inlet, Color))
    if mesh is None:
        if edited is None:
            raise MeshloomError("there is no mesh to show it on")
        mesh = graph_run.pull({"mesh": edited})["mesh"].value
    domain = domain or field.domain or (mode if socket.kind == "selection" else "point")
    if domain != "instance" and is_heavy(mesh):
        raise MeshloomError("these instances have too many elements to show it on")
    on = Elements(mesh if domain == "instance" else realised(mesh), domain)
    values = compute(field, *on)
    if values.ndim > 2 or (values.ndim == 2 and values.dtype.kind == "U"):
        raise MeshloomError("it gives a list for each element")
    is_ramp = graph_run.prepared_node(node_id).type.name == "ramp"  # Its vectors are colours.
    is_color = is_ramp or isinstance(socket, Color) or any(colored[-1:])
    if not is_color and any(colored) and values.dtype.kind == "f":  # As before a Mix of colours.
        is_color = bool(((values >= 0) & (values <= 1)).all())
    return Probe(output, *on, on.each(values), is_color, route[-1][1] if route else None)
