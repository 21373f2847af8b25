"""How long picking takes on a million faces and on 100,000 copies, and how long the UI stalls.

The model is not drawn while a gesture is timed, as a software rasteriser's frame would hide
everything else.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.window.main_window import MainWindow
from app.window.tools.commands import Modelling
from app.window.viewport.widget import Viewport
from benchmarks.window import main
from nodes import Graph, Link

_LEFT = Qt.MouseButton.LeftButton


def settle(window: MainWindow, tools: Modelling) -> float:
    """Handle events until all is done, and return the longest gap between two rounds."""
    longest, last = 0.0, time.perf_counter()
    while window.worker.busy or window.viewport.busy or tools.context.queue.busy:
        time.sleep(0.001)
        QApplication.processEvents()
        now = time.perf_counter()
        longest, last = max(longest, now - last), now
    return longest


def drag_box(viewport: Viewport, reach: QPoint) -> None:
    middle = viewport.rect().center()
    QTest.mousePress(viewport, _LEFT, pos=middle - reach)
    QTest.mouseMove(viewport, middle + reach)
    QTest.mouseRelease(viewport, _LEFT, pos=middle + reach)


def copy_gestures(window: MainWindow, tools: Modelling) -> dict[str, Callable[[], object]]:
    viewport, middle = window.viewport, window.viewport.rect().center()
    return {
        "Copies": tools.actions["Instances"].trigger,
        "Click on a copy": lambda: QTest.mouseClick(viewport, _LEFT, pos=middle),
        "Box of all copies": partial(drag_box, viewport, middle - QPoint(2, 2)),
    }


def element_gestures(window: MainWindow, tools: Modelling) -> dict[str, Callable[[], object]]:
    viewport, middle = window.viewport, window.viewport.rect().center()
    box = partial(drag_box, viewport, QPoint(150, 60))
    return {
        "First click on a face": lambda: QTest.mouseClick(viewport, _LEFT, pos=middle),
        "Next click": lambda: QTest.mouseClick(viewport, _LEFT, pos=middle + QPoint(9, 9)),
        "Box of faces": box,
        "Select all": tools.actions["Select All"].trigger,
        "Faces to edges": tools.actions["Edges"].trigger,
        "Click on an edge": lambda: QTest.mouseClick(viewport, _LEFT, pos=middle),
        "Loop": tools.actions["Select Loops"].trigger,
        "Edges to faces": tools.actions["Faces"].trigger,
        "Box of faces again": box,
        "Extrude them": tools.actions["Extrude"].trigger,
    }


def forest() -> Graph:
    """100,000 copies of a sphere, so close that most are hidden from the side."""
    return (
        Graph()
        .with_node("ground", "grid", width=100, depth=100, columns=399, rows=249)
        .with_node("ball", "uv_sphere", radius=0.2)
        .with_node("copies", "copy_to_points", points=Link("ground"), mesh=Link("ball"))
        .with_output(Link("copies"))
    )


def measure(window: MainWindow) -> None:
    tools = window.findChild(Modelling)
    assert tools
    window.viewport.setUpdatesEnabled(False)
    for graph, gestures in (
        (Graph().with_node("grid", "grid", columns=1000, rows=1000), element_gestures),
        (forest(), copy_gestures),
    ):
        window.session.open(graph)
        settle(window, tools)
        window.viewport.frame()
        for name, gesture in gestures(window, tools).items():
            began = time.perf_counter()
            gesture()
            stall = max(time.perf_counter() - began, settle(window, tools))
            print(
                f"{name:22} {1000 * (time.perf_counter() - began):6.0f} ms, longest stall "
                f"{1000 * stall:4.0f} ms, {len(window.picked.elements)} picked"
            )


if __name__ == "__main__":
    main(measure)
