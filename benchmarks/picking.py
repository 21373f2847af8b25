"""How long each picking gesture takes on a million faces, and how long it stalls the UI thread.

The model is not drawn while a gesture is timed, as a software rasteriser's frame would hide
everything else.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from PySide6.QtCore import QPoint, QSettings, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.window.main_window import MainWindow
from app.window.tools.commands import Modelling
from benchmarks.display import some_display
from geomcore.runtime.kernel import compile_all
from nodes import Graph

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


def gestures(window: MainWindow, tools: Modelling) -> dict[str, Callable[[], object]]:
    viewport, middle = window.viewport, window.viewport.rect().center()

    def box() -> None:
        QTest.mousePress(viewport, _LEFT, pos=middle - QPoint(150, 60))
        QTest.mouseMove(viewport, middle + QPoint(150, 60))
        QTest.mouseRelease(viewport, _LEFT, pos=middle + QPoint(150, 60))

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


def main() -> None:
    compile_all()
    application = QApplication([])
    with TemporaryDirectory() as folder:
        window = MainWindow(QSettings(str(Path(folder, "a.ini")), QSettings.Format.IniFormat))
        tools = window.findChild(Modelling)
        assert tools
        window.show()
        QTest.qWaitForWindowExposed(window)
        window.viewport.setUpdatesEnabled(False)
        window.session.open(Graph().with_node("grid", "grid", columns=1000, rows=1000))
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
        window.session.history.setClean()
        window.close()
    application.shutdown()  # Qt must leave the display before that ends.


if __name__ == "__main__":
    with some_display():
        main()
