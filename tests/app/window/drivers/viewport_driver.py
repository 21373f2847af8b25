"""Looks at the 3D view, and works its menus with the mouse."""

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from nodes import Graph, Link
from tests.app.window.drivers.window_driver import LEFT, WindowDriver

#: A square of side 2 that faces the front view, with its UVs from 0 to 1.
WALL = (
    ("grid", {"width": 2, "depth": 2, "columns": 2, "rows": 2}),
    ("transform", {"rotate": [90, 0, 0]}),
)


def chain(*steps):
    """A graph of nodes in a row, each a type and its inputs, and named after its type."""
    graph, last = Graph(), {}
    for kind, inputs in steps:
        graph, last = graph.with_node(kind, kind, **last, **inputs), {"mesh": Link(kind)}
    return graph.with_output(last["mesh"])


class ViewportDriver(WindowDriver):
    def __init__(self, window, qtbot):
        super().__init__(window, qtbot)
        self.view = window.viewport

    def wait(self):
        self.qtbot.waitUntil(
            lambda: not (self.window.worker.busy or self.view.busy), timeout=60_000
        )
        return self.window.result.outcome.mesh

    def open(self, *steps):
        """Show a chain of nodes from the front."""
        self.window.session.open(chain(*steps))
        mesh = self.wait()
        assert mesh, self.window.result.outcome.error
        self.key("Alt+1")
        self.key("Home")
        return mesh

    def key(self, keys):
        self.view.setFocus()
        self.press(keys)
        self.wait()

    def choose(self, *path):
        """Click through the View menu."""
        bar = self.window.menuBar()
        self.click(bar, bar.actionGeometry(self.window.menus["View"].menuAction()).center())
        for text in path:
            menu = QApplication.activePopupWidget()
            (action,) = [each for each in menu.actions() if each.iconText() == text]
            QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
            self.qtbot.waitUntil(lambda menu=menu: QApplication.activePopupWidget() is not menu)
        assert not QApplication.activePopupWidget()
        self.wait()

    def place(self, point):
        """The pixel that shows a point, as row and column."""
        x, y, _ = self.view.camera.to_screen(np.array([point]), self.view.size().toTuple())[0]
        return int(y), int(x)

    def colors(self, *points):
        pixels = self.pixels()
        return np.array([pixels[self.place(point)] for point in points])

    def around(self, point, reach=3):
        row, column = self.place(point)
        return self.pixels()[row - reach : row + reach + 1, column - reach : column + reach + 1]

    def pixels_with_text(self):
        """The pixels, with the text that lies over them."""
        image = self.view.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
        shape = image.height(), image.width(), 4
        return np.frombuffer(image.constBits(), np.uint8).reshape(shape)[..., :3].astype(int)

    def pull(self, button, keys=Qt.KeyboardModifier.NoModifier, by=(50, 0)):
        handle, start = self.window.windowHandle(), self.view.mapTo(self.window, QPoint(150, 100))
        end = start + QPoint(*by)
        QTest.mouseMove(handle, start)
        QTest.mousePress(handle, button, keys, start)
        QTest.mouseMove(handle, end)
        QTest.mouseRelease(handle, button, keys, end)
