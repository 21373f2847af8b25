"""The axes of the edited node's last tweak, which a further move needs to be merged into it."""

from __future__ import annotations

from collections.abc import Callable

from app.window.tools.tool_context import ToolContext
from geomcore.runtime.array_types import Array
from nodes import Link
from nodes.edits.tweaks import as_transform, axes_of, before_tweak, tweaks_of


def last_axes(context: ToolContext, edited: Link) -> Callable[[], Array | None]:
    """A function for a background task. It gives None unless that tweak is a plain move."""
    session = context.window.session
    node, root = session.graph.nodes[edited.node], session.root
    tweaks, source = tweaks_of(node), node.inputs.get("mesh")
    if not (tweaks and tweaks[-1].only_moves and tweaks[-1].is_plain and isinstance(source, Link)):
        return lambda: None
    if node.type == "edit":
        body, source = before_tweak(session.graph, edited.node, -1), edited
        root = root.with_group(session.group_names[-1], body) if session.inside else body
        node = as_transform(node, -1)
    wires = [link for name, link in node.links() if name == "selection"]
    history = context.history(source, selections=wires, root=root)
    return lambda: axes_of(history(), node)
