"""The commands that pick by lasso and brush, or spread the pick."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QPoint

from app.window.model.elements import Pick
from app.window.tools.select import spread
from app.window.tools.select.brush import PickBrush
from app.window.tools.select.picker import Picker
from app.window.tools.tool import ToolEntry
from app.window.tools.tool_context import ToolContext
from app.window.widgets.key_menu import KeyMenu
from geomcore.runtime.array_types import Ints


def select_entries(context: ToolContext, picker: Picker) -> list[ToolEntry]:
    viewport = context.window.viewport
    traits = KeyMenu(context.window)

    def offer_traits() -> None:
        traits.clear()
        for trait in spread.TRAITS[context.mode]:
            choose = partial(picker.spread, partial(spread.similar, trait))
            traits.addAction(f"&{trait}").triggered.connect(lambda _=False, run=choose: run())
        traits.popup(viewport.mapToGlobal(QPoint(*map(round, context.cursor.pixel))))

    def toggle_lasso() -> None:
        picker.lasso = not picker.lasso
        context.window.say(f"Dragging now draws a {'lasso' if picker.lasso else 'box'}")

    def by(change: Callable[[Pick], Ints]) -> Callable[[], None]:
        return partial(picker.spread, change)

    entries = [
        ToolEntry("Select All", picker.select_all, ("A", "Ctrl+A")),
        ToolEntry("Select None", picker.select_none, ("Alt+A",)),
        ToolEntry("Invert Selection", picker.invert, ("Ctrl+I",)),
        ToolEntry("Lasso", toggle_lasso, ("W",), is_on=lambda: picker.lasso),
        ToolEntry("Brush Select", PickBrush(context, picker), ("C",)),
        ToolEntry("Select Linked", by(spread.linked), ("Ctrl+L",)),
        ToolEntry("Select Linked Under Pointer", partial(picker.add_linked, add=True), ("L",)),
        ToolEntry(
            "Deselect Linked Under Pointer", partial(picker.add_linked, add=False), ("Shift+L",)
        ),
        ToolEntry("Select Loops", partial(picker.extend, rings=False), ("Alt+L",)),
        ToolEntry("Select Rings", partial(picker.extend, rings=True), ("Alt+R",)),
        ToolEntry("Grow Selection", by(spread.grown), ("Ctrl++", "Ctrl+=")),
        ToolEntry("Shrink Selection", by(spread.shrunk), ("Ctrl+-",)),
        ToolEntry("Select Flat Region", by(spread.flat_region), ("Shift+F",)),
        ToolEntry("Select Border", partial(picker.spread, spread.border, "edge"), ("Shift+B",)),
        ToolEntry("Select Similar", partial(context.queue.enqueue, offer_traits), ("Shift+G",)),
    ]
    return [entry._replace(submenu="Select", for_pick=True) for entry in entries]
