"""The cutting tools' rows in the table of tools."""

from __future__ import annotations

from functools import partial

from app.window.tools.builder import NodeBuilder
from app.window.tools.cut.knife import Knife
from app.window.tools.cut.loop_cut import LoopCut
from app.window.tools.tool import ToolEntry
from app.window.tools.tool_context import ToolContext

CUT_GESTURES = {
    "Knife: click": "Cut to here; Shift snaps to an edge's middle, Ctrl does not snap",
    "Knife: E or right-click, Backspace": "Start a new stroke, take a click back",
    "Knife: Enter or double-click": "Make the cut",
    "Loop Cut: wheel or a number": "Set the number of cuts",
    "Loop Cut: click, move, click": "Place the cuts, slide them, confirm",
    "Loop Cut: right-click while sliding": "Keep the cuts centred",
}


def cut_entries(context: ToolContext, builder: NodeBuilder, knife: Knife) -> list[ToolEntry]:
    cut, loop = "Cut across faces along clicked places", "Cut loops across the ring pointed at"
    return [
        ToolEntry("Knife", knife, ("K",), "knife", cut),
        ToolEntry("Loop Cut", LoopCut(context, builder), ("Ctrl+R",), "view-split-vertical", loop),
        ToolEntry(
            "Loop Cut Across Pick",
            partial(builder.use, "loop cut"),
            ("Ctrl+Shift+R",),
            tip="Cut a new loop across each picked edge",
            for_pick=True,
        ),
    ]
