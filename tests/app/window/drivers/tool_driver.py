"""An artist at the viewport, who aims at places in the model."""

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.window.tools.commands import Modelling
from geomcore.query import measure
from tests.app.window.drivers.window_driver import LEFT, NO_KEY, WindowDriver

SHIFT, CTRL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier


class ToolDriver(WindowDriver):
    def __init__(self, artist, graph, *, drawn=False):
        """Frames are drawn only if `drawn`, as a software rasteriser takes most of the time."""
        super().__init__(artist.window, artist.qtbot)
        self.tools = self.window.findChild(Modelling)
        self.viewport, self.picked = self.window.viewport, self.window.picked
        self.window.session.open(graph)
        self.wait()
        self.viewport.grabFramebuffer()
        self.viewport.camera = type(self.viewport.camera)(target=(0, 0.4, 0), distance=6)
        self.viewport.setUpdatesEnabled(drawn)
        self.viewport.setFocus()

    def wait(self):
        queue = self.tools.context.queue
        while self.window.worker.busy or queue.busy:
            self.qtbot.waitUntil(lambda: not queue.busy, timeout=60_000)
            super().wait()
        QApplication.processEvents()
        return self.window.result.outcome.mesh

    def key(self, *keys):
        self.viewport.setFocus()
        for key in keys:
            self.press(key)
        return self.wait()

    def enter(self, *tools):
        """Type tools such as "E X 0.5" without a pause, each with Enter after it."""
        words = " Return ".join([*tools, ""]).split()
        return self.key(*(key for w in words for key in (w if w[0] in "-.0123456789" else [w])))

    def pixel(self, place):
        return QPoint(*self.tools.context.projection.pixels(place)[0].round().astype(int).tolist())

    def point_at(self, place):
        QTest.mouseMove(
            self.window.windowHandle(), self.viewport.mapTo(self.window, self.pixel(place))
        )
        self.wait()

    def pick(self, place, keys=NO_KEY):
        self.click(self.viewport, self.pixel(place), keys=keys)
        self.wait()

    def double_click(self, place, keys=NO_KEY):
        at = self.viewport.mapTo(self.window, self.pixel(place))
        QTest.mouseDClick(self.window.windowHandle(), LEFT, keys, at)
        self.wait()

    def pull(self, start, end, keys=NO_KEY, *, then=None):
        """Drag between two pixels with keys held, and press `then` before letting go."""
        handle = self.window.windowHandle()
        start, end = (self.viewport.mapTo(self.window, place) for place in (start, end))
        QTest.mouseMove(handle, start)
        QTest.mousePress(handle, LEFT, keys, start)
        for place in ((start + end) / 2, end):
            # QTest's own move forgets the keys.
            QTest.mouseEvent(
                QTest.MouseAction.MouseMove, handle, Qt.MouseButton.NoButton, keys, place
            )
        if then:
            self.press(then)
        QTest.mouseRelease(handle, LEFT, keys, end)
        return self.wait()

    def pull_handle(self, index, move, keys=NO_KEY, **how):
        """Take a handle by its end, and move that by a vector."""
        handle, projection = self.tools.gizmo.handles[index], self.tools.context.projection
        reach = 60 * projection.pixel_size(handle.origin) / (np.linalg.norm(handle.direction) or 1)
        start = handle.origin + handle.direction * reach
        return self.pull(self.pixel(start), self.pixel(start + move), keys, **how)

    def use(self, command):
        self.click(self.window.toolbar.widgetForAction(self.tools.actions[command]))
        return self.wait()

    def go_to(self, node_id):
        """Bring the whole graph into view, and click a node."""
        self.scene.select(set())
        self.canvas.frame()
        self.select(node_id)
        return self.wait()

    def pick_for(self, node_id, name="selection"):
        self.scene.select({node_id})
        self.wait()
        self.click(self.window.inspector.page.pick_buttons[name])
        return self.wait()

    def places(self):
        """The middles of what is picked."""
        middles = measure.centres(self.picked.mesh, self.picked.domain)[self.picked.elements]
        return set(map(tuple, middles.round(6).tolist()))

    def inputs(self, node_id):
        return self.graph.nodes[node_id].inputs

    @property
    def message(self):
        return self.window.statusBar().currentMessage()
