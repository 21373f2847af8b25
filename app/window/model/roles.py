"""Which node is shown and which is edited, and how both choices follow edits. Free of Qt."""

from __future__ import annotations

from typing import NamedTuple

from nodes import Graph, Link
from nodes.declare.registry import find_type
from nodes.document.graph import Node, upstream_first

#: Nodes that leave the shape alone. On the whole mesh, they do not end a run of modifiers.
_LOOKS = {
    "set_normals",
    "set_material",
    "use_material",
    "set_color",
    "unwrap_uv",
    "export_mesh",
    "paint",
}


def is_modifier(node: Node) -> bool:
    """Whether one models on a node's input while looking at its result."""
    smooths = node.inputs.get("scheme", "catmull_clark") in ("catmull_clark", "loop")
    return node.type == "mirror" or (node.type == "subdivide" and smooths)


def cage_of(graph: Graph, link: Link) -> Link:
    """What enters the run of modifiers that ends at a link; without one, the link itself."""
    cage = link
    while isinstance(source := (node := graph.nodes[link.node]).inputs.get("mesh"), Link):
        is_look = node.type in _LOOKS and node.inputs.get("selection", True) is True
        if is_modifier(node):
            cage = source
        elif not (is_look or node.bypassed):
            break
        link = source
    return cage


def feeds(graph: Graph, link: Link, result: Link | None) -> bool:
    """Whether a result is the link's, or depends on it."""
    return result is not None and link.node in upstream_first(graph, [result.node])


class Roles(NamedTuple):
    """The user's choices in one graph or group. None stands for the default."""

    shown: Link | None = None
    edited: Link | None = None

    def resolved(self, graph: Graph) -> Roles:
        """With the defaults filled in. An edited node counts only while it feeds the shown one."""
        shown = self.shown or graph.output
        if self.edited and feeds(graph, self.edited, shown):
            return Roles(shown, self.edited)
        return Roles(shown, shown and cage_of(graph, shown))

    def following(self, old: Graph, new: Graph, *, advance: bool) -> Roles:
        """The choices after an edit. With `advance`, each passes to a node put right after it."""
        shown, edited = (link and _survivor(old, new, link) for link in self)
        if advance and shown:
            shown = _successor(old, new, shown) or shown
        if advance and edited and (after := _successor(old, new, edited)):
            node = new.nodes[after.node]
            if node.inputs.get("mesh") == edited and not is_modifier(node):
                edited = after
        return Roles(None if shown == new.output else shown, edited)


def _readers(graph: Graph, link: Link) -> list[tuple[str, str]]:
    nodes = graph.nodes.items()
    return [(key, name) for key, node in nodes for name, source in node.links() if source == link]


def _successor(old: Graph, new: Graph, link: Link) -> Link | None:
    """The node that the edit has made the only reader of a link, if it makes a mesh."""
    readers = {key for key, _ in _readers(new, link)}
    if len(readers) != 1 or link.node not in old.nodes:
        return None
    (key,) = readers
    if key in old.nodes:  # It must have been wired in, and not be what a deletion left next.
        sources = {source.node for _, source in old.nodes[key].links()}
        if link.node in sources or not old.nodes.keys() <= new.nodes.keys():
            return None
    elif not old.nodes.keys() <= new.nodes.keys():  # Renamed, or made a group.
        return None
    declared = find_type(new.nodes[key].type)
    return Link(key) if declared and ("mesh" in declared.outputs or declared.group_input) else None


def _survivor(old: Graph, new: Graph, link: Link) -> Link | None:
    """What stands for a link after an edit: itself, its new name, its group, or its source."""
    added = [key for key in new.nodes if key not in old.nodes]
    while link.node not in new.nodes:
        node = old.nodes[link.node]
        if len(added) == 1 and len(old.nodes) == len(new.nodes):
            return link._replace(node=added[0])
        for key, name in _readers(old, link):
            source = new.nodes[key].inputs.get(name) if key in new.nodes else None
            if isinstance(source, Link):
                return source
        if link == old.output:
            return new.output
        if not (sources := [source for _, source in node.links() if source.socket == "mesh"]):
            return None
        link = sources[0]
    return link


def follow_roles(
    chosen: dict[str, Roles], old: Graph, new: Graph, *, advance: bool
) -> dict[str, Roles]:
    """Carry every group's choices over an edit of the document, whose own are under ""."""
    before, after = {**old.groups, "": old}, {**new.groups, "": new}
    added = [name for name in after if name not in before]
    renamed = added[0] if len(added) == 1 and len(before) == len(after) else None
    followed = {}
    for name, roles in chosen.items():
        if (now := name if name in after else renamed) is not None:
            followed[now] = roles.following(before[name], after[now], advance=advance)
    return followed
