"""How a node's selection outputs travel.

A selection such as an extrusion's `top` is stored on the node's mesh as a hidden attribute, so it
follows its elements through later edits. It is stored only if something links to it, and dropped
once all that do have been passed; otherwise a long chain would carry one for every node.
"""

from __future__ import annotations

from collections import defaultdict

from geomcore.attributes import HIDDEN
from nodes.graph.document import Graph, Link
from nodes.graph.fields import Field, stored


def attribute_name(link: Link) -> str:
    return f"{HIDDEN}{link}"


def selection_field(link: Link) -> Field:
    return stored(
        attribute_name(link),
        lambda _: (
            f"{str(link)!r} selects from the mesh of {link.node!r}, "
            "but that mesh does not flow into this node"
        ),
    )


def live_selections(graph: Graph, order: list[str]) -> dict[str, frozenset[str]]:
    """For each node in `order`, the hidden attributes that its mesh must carry on."""
    readers: dict[str, dict[Link, set[str]]] = defaultdict(lambda: defaultdict(set))
    for node_id, node in graph.nodes.items():
        for _, link in node.links():
            if link.socket != "mesh":
                readers[link.node][link].add(node_id)

    waiting: dict[str, dict[Link, set[str]]] = {}
    for node_id in order:
        inherited: dict[Link, set[str]] = {}
        for _, feed in graph.nodes[node_id].links():
            for link, ahead in waiting[feed.node].items() if feed.socket == "mesh" else ():
                inherited[link] = (inherited.get(link, ahead) & ahead) - {node_id}
        waiting[node_id] = {link: ahead for link, ahead in inherited.items() if ahead}
        waiting[node_id].update(readers[node_id])
    return {key: frozenset(map(attribute_name, links)) for key, links in waiting.items()}
