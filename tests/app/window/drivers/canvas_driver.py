"""An artist's gestures on the node canvas. Places are in the view."""

from contextlib import contextmanager

from PySide6.QtCore import Qt
from PySide6.QtGui import QCursor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QToolButton

from app.window.canvas.breadcrumbs import BreadcrumbBar
from tests.app.window.drivers.window_driver import LEFT, NO_KEY


class CanvasDriver:
    def __init__(self, artist):
        self.artist = artist
        artist.window.setUpdatesEnabled(False)  # Drawing in software would take most of the time.

    def __getattr__(self, name):
        return getattr(self.artist, name)

    @property
    def selected(self):
        (node_id,) = self.scene.selected_ids()
        return node_id

    @property
    def said(self):
        return self.window.statusBar().currentMessage()

    @property
    def crumbs(self):
        QApplication.processEvents()
        return self.window.findChild(BreadcrumbBar).crumbs

    def button(self, text):
        buttons = self.window.findChild(BreadcrumbBar).findChildren(QToolButton)
        return next(button for button in buttons if button.text() == text)

    def picture(self):
        self.window.setUpdatesEnabled(True)
        picture = self.canvas.grab().toImage()
        self.window.setUpdatesEnabled(False)
        return picture

    def at(self, place):
        return self.canvas.mapFromScene(place)

    def on_wire(self, node_id):
        """The middle of the wire into a node's `mesh`."""
        wires = self.scene.wires.items()
        wire = next(item for (_, target), item in wires if target == (node_id, "mesh"))
        return self.at(wire.path().pointAtPercent(0.5))

    def point(self, place):
        QCursor.setPos(self.canvas.mapToGlobal(place))
        self.click(place)

    def click(self, place, **how):
        self.artist.click(self.canvas, place, **how)

    def double_click(self, place):
        QTest.mouseDClick(self.window.windowHandle(), LEFT, pos=self._in_window(place))

    def drag(self, start, end):
        self.artist.drag(self.canvas, start, end)

    @contextmanager
    def holding(self, start, end):
        handle = self.window.windowHandle()
        QTest.mousePress(handle, LEFT, pos=self._in_window(start))
        QTest.mouseMove(handle, self._in_window(end))
        yield
        QTest.mouseRelease(handle, LEFT, pos=self._in_window(end))

    def write(self, text, last=Qt.Key.Key_Return, keys=NO_KEY):
        """Type into the pop-up that is open."""
        field = QApplication.activePopupWidget().focusWidget()
        QTest.keyClicks(field, text)
        QTest.keyClick(field, last, keys)

    def type(self, name, text):
        """Set an input, once the inspector has settled."""
        self.wait()
        QApplication.processEvents()
        self.artist.type(name, text)

    def choose(self, node_id, text):
        """Take a command from a node's menu."""
        self.click(self.header(node_id), button=Qt.MouseButton.RightButton)
        menu = QApplication.activePopupWidget()
        action = next(action for action in menu.actions() if action.text() == text)
        QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())

    def _in_window(self, place):
        return self.canvas.mapTo(self.window, place)
