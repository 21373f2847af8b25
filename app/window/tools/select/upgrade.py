"""The Upgrade Picks command."""

from __future__ import annotations

from functools import partial

from app.window.tools.tool_context import ToolContext
from geomcore.errors import counted
from nodes import Graph

_MOST_LISTED = 3


def upgrade(context: ToolContext) -> None:
    """Give the document's old picks their history, as one undo step, and say which were left."""
    window = context.window

    def start() -> None:
        from nodes.edits.picks import upgrade_picks  # It is slow to import.

        root = window.session.root
        context.queue.run_task(partial(upgrade_picks, root), partial(finish, root))

    def finish(before: Graph, outcome: tuple[Graph, int, list[str]]) -> None:
        root, count, left = outcome
        if window.session.root != before:
            window.refuse("The graph changed meanwhile, so no pick was upgraded")
            return
        window.session.apply_to_root(root, "Upgrade Picks")
        done = f"Upgraded {counted(count, 'pick')}"
        if left:
            more = [f"and {len(left) - _MOST_LISTED:,} more"] * (len(left) > _MOST_LISTED)
            window.refuse(
                f"{done}, and left {len(left):,}: " + "; ".join(left[:_MOST_LISTED] + more)
            )
        else:
            window.say(done if count else "No pick lacks its history")

    context.queue.enqueue(start)
