"""The brush's commands."""

from __future__ import annotations

from functools import partial

from app.window.tools.builder import NodeBuilder
from app.window.tools.paint.brush import PaintTool
from app.window.tools.tool import ToolEntry
from app.window.tools.tool_context import ToolContext
from nodes import Link


def paint_entries(context: ToolContext, builder: NodeBuilder) -> list[ToolEntry]:
    window = context.window
    weight, color = (PaintTool(context, builder, mode) for mode in ("weight", "color"))

    def use(tool: PaintTool) -> None:
        node_id, shown = window.selected_node or "", window.session.shown
        if tool.paints_on(node_id) and Link(node_id) != shown and not context.modal_tool:
            window.session.edit(Link(node_id))
        context.start(tool)

    def paint_on(node_id: str) -> None:
        if tool := next((each for each in (weight, color) if each.paints_on(node_id)), None):
            use(tool)
        else:
            window.refuse(f"{node_id} is bypassed, or its mode is not plain")

    window.inspector.paint_requested.connect(paint_on)
    window.add_gestures(
        "Painting",
        {
            "Drag, Ctrl+drag": "Paint, erase",
            "[ and ], Ctrl+wheel": "The brush's radius",
            "Up and Down, Ctrl+Shift+wheel": "Its strength",
            "Left and Right": "Its softness",
            "Type a number, C": "Choose the weight, the colour",
            "Backspace, Ctrl+Z": "Take a stroke back",
        },
    )
    tip = "Paint a weight, for Scatter's density or a mask"
    return [
        ToolEntry("Paint Weight", partial(use, weight), ("Shift+W",), "brush", tip),
        ToolEntry("Paint Colour", partial(use, color), ("Shift+V",), tip="Paint points' colours"),
    ]
