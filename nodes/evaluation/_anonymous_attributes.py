"""Selection outputs as anonymous attributes, and the liveness analysis that drops them.

A selection such as an extrusion's `top` is stored on the node's mesh as a hidden attribute, so it
follows its elements through later edits. Its wire carries a field that reads that attribute. It is
stored only if some node reads it, and dropped after the last that does; otherwise a long chain
would carry one for every node. Its name holds the nesting depth of its group, and a graph drops
only its own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN, INHERITED, Attribute
from geomcore.scene.instances import Instanced, attribute_names
from nodes.declare.registry import find_type
from nodes.document.graph import Link
from nodes.document.scope import Scope
from nodes.fields.fields import AttributeField

#: Stands for whatever reads a group's outputs. No node has this id.
_OUTSIDE = ""


def selection_prefix(scope: Scope) -> str:
    """What the names of this graph's anonymous attributes start with."""
    return f"{HIDDEN}{len(scope.group_stack)}:"


def selection_field(scope: Scope, link: Link) -> AttributeField:
    """The field that reads the anonymous attribute of a selection output."""
    return AttributeField(
        f"{selection_prefix(scope)}{link}",
        lambda _: (
            f"{str(link)!r} selects from the mesh of {link.node!r}, "
            "but that mesh does not flow into this node"
        ),
    )


def read_selection(scope: Scope, mesh: Mesh, link: Link) -> Attribute | None:
    """A selection output's flags and their domain, if a mesh without instances carries them."""
    name = selection_field(scope, link).name
    return None if isinstance(mesh, Instanced) else mesh.attributes.get(name)


def without_selections(scope: Scope, mesh: Mesh, kept: frozenset[str] = frozenset()) -> Mesh:
    """Drop this graph's anonymous attributes from a mesh, except those named in `kept`."""
    prefix = selection_prefix(scope)
    dead = [
        name
        for name in attribute_names(mesh)
        if name.startswith(prefix) and name.removesuffix(INHERITED) not in kept
    ]
    return mesh.without_attributes(*dead) if dead else mesh


def find_live_selections(
    scope: Scope, order: list[str], kept: Collection[Link] = ()
) -> dict[str, frozenset[str]]:
    """For each node, the anonymous attributes that its meshes must keep for later nodes.

    `order` lists every node after its inputs. A selection travels down mesh wires with the set of
    its readers that are still ahead, and is live until that set is empty, or for good if `kept`.
    """
    readers = _find_readers(scope, order)
    for link in kept:
        readers[link.node][link].add(_OUTSIDE)
    if not readers:
        return dict.fromkeys(order, frozenset())
    waiting: dict[str, dict[Link, set[str]]] = {}
    for node_id in order:
        inherited: dict[Link, set[str]] = {}
        for _, feed in scope.graph.nodes[node_id].links():
            if waiting[feed.node] and scope.carries_mesh(feed):
                for link, ahead in waiting[feed.node].items():
                    inherited[link] = (inherited.get(link, ahead) & ahead) - {node_id}
        waiting[node_id] = {link: ahead for link, ahead in inherited.items() if ahead}
        waiting[node_id].update(readers[node_id])
    prefix = selection_prefix(scope)
    return {key: frozenset([f"{prefix}{link}" for link in live]) for key, live in waiting.items()}


def _find_readers(scope: Scope, order: list[str]) -> dict[str, dict[Link, set[str]]]:
    """For each node's selections, the nodes that compute them, directly or through field nodes."""
    readers: dict[str, dict[Link, set[str]]] = defaultdict(lambda: defaultdict(set))
    passed_on: dict[str, set[Link]] = {}
    fields: set[str] = set()

    def reaching(links: list[Link]) -> set[Link]:
        values = [link for link in links if not scope.carries_mesh(link)]
        if not values:
            return set()
        own = {link for link in values if link.node not in fields}
        return own.union(*(passed_on[link.node] for link in values))

    for node_id in order:
        node = scope.graph.nodes[node_id]
        declared, selections = find_type(node.type), reaching([link for _, link in node.links()])
        # A group may hand a selection straight back out.
        passes = declared and (declared.is_field or declared.group_input)
        passed_on[node_id] = selections if passes else set()
        if declared and declared.is_field:
            fields.add(node_id)
        for link in () if node_id in fields else selections:
            readers[link.node][link].add(node_id)
    for link in reaching([*scope.graph.exports.values()]) if scope.group_stack else ():
        readers[link.node][link].add(_OUTSIDE)
    return readers
