"""Number keys, as Qt delivers them under X11 with US, French and German layouts."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication

from nodes import Graph, Link
from tests.app.window.drivers.tool_driver import ToolDriver

Key, Held = Qt.Key, Qt.KeyboardModifier
PAD, ALT, CTRL = Held.KeypadModifier, Held.AltModifier, Held.ControlModifier


def test_number_keys_go_by_their_place(artist):
    user = ToolDriver(artist, Graph().with_node("box", "box").with_output(Link("box")))

    def press(key, held, scan_code, text=""):
        event = QKeyEvent(QEvent.Type.KeyPress, key, held, scan_code, 0, 0, text)
        QApplication.sendEvent(user.window.windowHandle(), event)
        user.wait()

    for *event, side in (
        (Key.Key_1, PAD, 87, "1", "Front"),
        (Key.Key_PageDown, PAD, 89, "Right"),
        (Key.Key_End, PAD | CTRL, 87, "Back"),
        (Key.Key_Home, PAD, 79, "Top"),
        (Key.Key_Ampersand, ALT, 10, "&", "Front"),
        (Key.Key_QuoteDbl, ALT | CTRL, 12, '"', "Left"),
    ):
        press(*event)
        assert (user.viewport.camera.axis_view, user.picked.domain) == (side, "face")
    press(Key.Key_Eacute, Held.NoModifier, 11, "é")
    assert user.picked.domain == "edge"

    user.picked.set("face", [0])
    for key in (Key.Key_Delete, Key.Key_Comma):  # The pad's point frames the pick.
        user.viewport.frame()
        before = user.viewport.camera
        press(key, PAD, 91)
        assert user.viewport.camera != before
    assert list(user.graph.nodes) == ["box"]

    user.key("E")
    for event in ((Key.Key_1, PAD, 87, "1"), (Key.Key_Delete, PAD, 91), (Key.Key_Clear, PAD, 84)):
        press(*event)
    user.key("Return")
    assert user.inputs("extrude_1")["distance"] == 1.5
    assert user.viewport.camera.axis_view == "Left"
