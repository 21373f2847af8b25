"""Which of a graph's meshes can be ghosts. Free of Qt."""

from __future__ import annotations

from nodes import Link
from nodes.document.graph import upstream_first
from nodes.document.scope import Scope
from nodes.evaluation.probes.field_probe import is_field_node

#: Nodes that make a surface from curves, of which nothing is left to see.
_FROM_CURVES = {"sweep", "lathe", "loft"}
#: Nodes whose further meshes appear in the result, or have no place in it.
_UNGUIDED = {"switch", "use_material", "fit_to_tiles"}


def guides_of(scope: Scope, node_id: str) -> list[Link]:
    """The meshes that steer a node, such as a cutter, a target or a path."""
    node, declared = scope.graph.nodes[node_id], scope.known_type(node_id)
    if not declared or node.bypassed or declared.name in _UNGUIDED:
        return []
    meshes = {name: link for name, link in node.links() if scope.carries_mesh(link)}
    if declared.name in _FROM_CURVES or is_field_node(scope, node_id):
        return list(meshes.values())
    if declared.repeated:
        return []
    first = next((meshes[name] for name in declared.inputs if name in meshes), None)
    return [link for link in meshes.values() if link != first]


def mesh_output(scope: Scope, node_id: str) -> Link | None:
    """A node's first mesh."""
    declared = scope.known_type(node_id)
    links = [Link(node_id, name) for name in (declared.outputs if declared else ())]
    return next(filter(scope.carries_mesh, links), None)


def unseen_meshes(scope: Scope, shown: Link | None) -> list[Link]:
    """The guides of the shown mesh's nodes, and then the ends of the other branches.

    A branch ends where nothing reads it, or where it joins what follows the shown node.
    """
    graph = scope.graph
    before = upstream_first(graph, [shown.node] if shown else [])
    found = [
        link
        for key in before
        if graph.nodes[key].type != "boolean"
        or graph.nodes[key].inputs.get("operation", "union") != "union"
        for link in guides_of(scope, key)
    ]
    after, continued = {shown.node} if shown else set(), set(before)
    for key in upstream_first(graph, graph.nodes):
        sources = {link.node for _, link in graph.nodes[key].links()}
        if sources & after:
            after.add(key)
        elif mesh_output(scope, key):
            continued |= sources
    continued |= after
    ends = (mesh_output(scope, key) for key in graph.nodes if key not in continued)
    return list(dict.fromkeys([*found, *filter(None, ends)]))
