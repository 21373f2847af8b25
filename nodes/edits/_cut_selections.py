"""What a selection input becomes when the node that feeds it is deleted.

Left without its wire, it would take everything.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from geomcore.mesh.attributes import DOMAINS
from nodes import Graph, Link
from nodes.declare.sockets import Select, Socket
from nodes.document.scope import Scope
from nodes.picks.value import is_pick


def replace_cut_selections(graph: Graph, gone: Collection[str], *, heal: bool) -> Graph:
    """Give a value to each selection input that reads a selection of a mesh that is to go.

    With `heal`, an output that continues its node's selection gives way to that. Any other becomes
    a pick that takes nothing, and warns.
    """
    scope, nodes = Scope(graph), dict(graph.nodes)
    for node_id, node in graph.nodes.items():
        if node_id in gone or not (declared := scope.known_type(node_id)):
            continue
        for name, link in node.links():
            known = name in declared.inputs or declared.repeat_number(name)
            socket = declared.input(name).socket if known else None
            if link.node in gone and isinstance(socket, Select):
                value, maker = _trace(scope, link, gone) if heal else (link, None)
                if maker and not _means_the_same(scope, value, maker, node_id, socket, gone):
                    value = maker
                if isinstance(value, Link) and value.node in gone:
                    value = _lost_pick(scope, value)
                nodes[node_id] = replace(node, inputs={**nodes[node_id].inputs, name: value})
    outputs = dict(graph.outputs)
    for name, link in graph.outputs.items() if heal else ():
        if isinstance(value := _trace(scope, link, gone)[0], Link):
            outputs[name] = value
    return replace(graph, nodes=nodes, outputs=outputs)


def _trace(scope: Scope, value: Any, gone: Collection[str]) -> tuple[Any, Link | None]:
    """A selection traced back through deleted nodes, and the last output that continued it."""
    maker = None
    while isinstance(value, Link) and value.node in gone:
        node, declared = scope.graph.nodes[value.node], scope.known_type(value.node)
        if declared and scope.continues_selection(value):
            maker, value = value, node.inputs.get("selection", declared.inputs["selection"].default)
        elif declared and declared.is_field and not maker:
            given = [node.inputs.get(name) for name in declared.inputs]
            wired = [each for each in given if isinstance(each, Link)]
            feeds: list[Any] = [each for each in wired if not scope.carries_mesh(each)]
            if not (feeds := feeds or [*filter(is_pick, given)]):
                break
            if isinstance(feeds[0], Link) and not isinstance(_output(scope, feeds[0]), Select):
                break
            value = feeds[0]
        else:
            break
    return value, maker


def _means_the_same(
    scope: Scope, value: Any, maker: Link, reader: str, socket: Select, gone: Collection[str]
) -> bool:
    """Whether a deleted node's selection would take the same elements at a later node.

    A pick and a selection output follow their elements. A rule needs the same mesh and domain.
    """
    if isinstance(value, Link):
        declared = scope.known_type(value.node)
        if not (declared and declared.is_field):
            return True
        if value.node in gone:
            return False
    elif isinstance(value, bool) or is_pick(value):
        return True
    nodes, declared = scope.graph.nodes, scope.known_type(reader)
    domain = socket.per
    if declared and domain in declared.inputs:
        domain = nodes[reader].inputs.get(domain, declared.inputs[domain].default)
    mesh = nodes[reader].inputs.get("mesh")
    while isinstance(mesh, Link) and mesh.node in gone and mesh.node != maker.node:
        mesh = nodes[mesh.node].inputs.get("mesh")
    return mesh == Link(maker.node) and domain == getattr(_output(scope, maker), "per", None)


def _lost_pick(scope: Scope, link: Link) -> Any:
    """A pick of no elements that names a deleted node's output. A field's wire is just cut."""
    declared, output = scope.known_type(link.node), _output(scope, link)
    if not (declared and "mesh" in declared.outputs and isinstance(output, Select)):
        return link
    from nodes.picks.stored import reference  # It is slow to import.

    node, domain = reference((link.node,), ()), output.per if output.per in DOMAINS else "face"
    names, types = [f"{node}.{link.socket}"], {node: f"twin {declared.name}"}
    return {"pick": {"domain": domain, "count": 0, "names": names, "nodes": types}}


def _output(scope: Scope, link: Link) -> Socket | None:
    declared = scope.known_type(link.node)
    return declared.outputs.get(link.socket) if declared else None
