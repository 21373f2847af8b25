"""Works the window with mouse and key events alone."""

from contextlib import contextmanager

import numpy as np
from PySide6.QtCore import QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QImage, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit, QMessageBox

from nodes import Link
from nodes.edits.wiring import Inlet

LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class WindowDriver:
    def __init__(self, window, qtbot):
        self.window, self.qtbot = window, qtbot
        self.canvas = window.canvas
        self.scene = window.canvas.graph_scene

    @property
    def graph(self):
        return self.window.session.graph

    def wait(self):
        """Wait for the evaluation, and return its mesh."""
        self.qtbot.waitUntil(lambda: not self.window.worker.busy, timeout=60_000)
        return self.window.result.outcome.mesh

    def come_back(self):
        """With no window manager, nothing else hands the focus back after a dialog."""
        with self.qtbot.waitActive(self.window):
            self.window.activateWindow()

    def press(self, keys):
        QTest.keySequence(self.window.windowHandle(), QKeySequence(keys))

    def drag(self, widget, start, end, button=LEFT, keys=NO_KEY):
        handle = self.window.windowHandle()
        start, end = (widget.mapTo(self.window, place) for place in (start, end))
        QTest.mouseMove(handle, start)
        QTest.mousePress(handle, button, keys, start)
        for place in ((start + end) / 2, end) if start != end else ():
            QTest.mouseMove(handle, place)
        QTest.mouseRelease(handle, button, keys, end)

    def click(self, widget, place=None, **how):
        place = place or widget.rect().center()
        self.drag(widget, place, place, **how)

    def header(self, node_id):
        return self.canvas.mapFromScene(self.scene.nodes[node_id].pos() + QPointF(60, 18))

    def socket(self, socket):
        return self.canvas.mapFromScene(self.scene.place_of(socket))

    def select(self, node_id):
        self.click(self.canvas, self.header(node_id))
        QApplication.processEvents()

    def add(self, typed, x, y=80):
        self.click(self.canvas, QPoint(x, y), button=Qt.MouseButton.RightButton)
        assert self.canvas.search.isVisible()
        QTest.keyClicks(self.canvas.search.field, typed)
        QTest.keyClick(self.canvas.search.field, Qt.Key.Key_Return)
        (node_id,) = self.scene.selected_ids()
        return node_id

    def wire(self, source, target, output="mesh", name="mesh"):
        self.drag(self.canvas, self.socket(Link(source, output)), self.socket(Inlet(target, name)))

    def field(self, name, component=0):
        QApplication.processEvents()
        return self.window.inspector.page.editors[name].findChildren(QLineEdit)[component]

    def type(self, name, text, component=0, finish=True, wait=True):
        if wait:  # A node's message comes and goes above its fields, and moves them.
            self.wait()
            QApplication.processEvents()
        field = self.field(name, component)
        self.click(field)
        assert field.hasFocus()
        self.press("Ctrl+A")
        QTest.keyClicks(field, text)
        if finish:
            self.press("Return")

    @contextmanager
    def answering(self, *answers):
        """Answer the dialogs that the block opens: with a file's name, a button or a function."""
        left = list(answers)

        def answer():
            dialog = QApplication.activeModalWidget()
            if dialog and not dialog.isActiveWindow():  # Until then, keys are the main window's.
                dialog.activateWindow()
            elif left and dialog and callable(left[0]):
                left.pop(0)(dialog)
            elif left and isinstance(dialog, QFileDialog):
                field = dialog.findChild(QLineEdit, "fileNameEdit")
                field.setText(str(left.pop(0)))
                QTest.keyClick(field, Qt.Key.Key_Return)
            elif left and isinstance(dialog, QMessageBox):
                QTest.mouseClick(dialog.button(left.pop(0)), LEFT)

        timer = QTimer(interval=20)
        timer.timeout.connect(answer)
        timer.start()
        try:
            yield
        finally:
            timer.stop()
        assert not left
        if self.window.isVisible() and not QApplication.activeModalWidget():
            self.come_back()

    def dismiss(self):
        """Wait for a message, close it, and return its text."""
        self.qtbot.waitUntil(lambda: isinstance(QApplication.activeModalWidget(), QMessageBox))
        box = QApplication.activeModalWidget()
        text = box.text()
        box.accept()
        self.come_back()
        return text

    def pixels(self):
        image = self.window.viewport.grabFramebuffer().convertToFormat(
            QImage.Format.Format_RGBX8888
        )
        shape = image.height(), image.width(), 4
        return np.frombuffer(image.constBits(), np.uint8).reshape(shape)[..., :3].astype(int)
