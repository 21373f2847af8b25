"""An artist at the panels."""

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QTabBar

from tests.app.window.drivers.window_driver import LEFT, WindowDriver


class PanelDriver(WindowDriver):
    def __init__(self, artist, graph=None):
        super().__init__(artist.window, artist.qtbot)
        self.picked, self.history = self.window.picked, self.window.session.history
        if graph:
            self.window.session.open(graph)
            self.wait()

    @property
    def page(self):
        QApplication.processEvents()
        return self.window.inspector.page

    def turn_to(self, title):
        """Click the tab with that title, whether a dock's or the spreadsheet's."""
        ((bar, place),) = [
            (bar, place)
            for bar in self.window.findChildren(QTabBar)
            for place in range(bar.count())
            if bar.tabText(place) == title and not bar.visibleRegion().isEmpty()
        ]
        self.click(bar, bar.tabRect(place).center())
        QApplication.processEvents()

    def open(self, title):
        self.turn_to(title)
        self.panel = self.window.docks[title].widget()
        if hasattr(self.panel, "settled"):
            self.settle()
        return self.panel

    def settle(self):
        self.wait()
        self.qtbot.waitUntil(lambda: self.panel.settled, timeout=60_000)

    def choose(self, box, text):
        """Walk a closed drop-down to an item."""
        steps = box.findText(text) - box.currentIndex()
        for _ in range(abs(steps)):
            QTest.keyClick(box, Qt.Key.Key_Down if steps > 0 else Qt.Key.Key_Up)
        assert box.currentText() == text

    def menu(self, name, text):
        """Click an item of a value's menu. False if it is greyed out."""
        self.click(self.page.menu_buttons[name])
        menu = QApplication.activePopupWidget()
        (action,) = [action for action in menu.actions() if action.text().startswith(text)]
        if enabled := action.isEnabled():
            QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
        else:
            menu.close()
        return enabled

    def fill(self, field, text):
        QTest.keyClick(field, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
        QTest.keyClicks(field, text)

    def wheel(self, widget, notches):
        place = QPointF(widget.mapTo(self.window, widget.rect().center()))
        QTest.wheelEvent(self.window.windowHandle(), place, QPoint(0, 120 * notches))
        QApplication.processEvents()
