"""The camera, as mouse, keys and trackpad move it."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QNativeGestureEvent, QPointingDevice, QWheelEvent
from PySide6.QtWidgets import QApplication

from app.window.axis_indicator import AxisIndicator
from nodes import Expr
from tests.app.window.artist import LEFT, NO_KEY
from tests.app.window.onlooker import WALL, chain

MIDDLE, RIGHT = Qt.MouseButton.MiddleButton, Qt.MouseButton.RightButton
_Key = Qt.KeyboardModifier
ALT, CTRL, SHIFT = _Key.AltModifier, _Key.ControlModifier, _Key.ShiftModifier


def extent(onlooker):
    """The middle of the model in the picture, and its width and height."""
    pixels = onlooker.pixels()
    places = np.argwhere(pixels.min(axis=2) > 100)[:, ::-1]
    return np.array([*(places.min(axis=0) + places.max(axis=0)) / 2, *np.ptp(places, axis=0)])


def move_made(onlooker, gesture):
    """What a gesture of 30 pixels to the right and down does to the picture of the wall."""
    onlooker.key("Alt+1")
    onlooker.key("Home")
    onlooker.view.camera = onlooker.view.camera.zoomed(0.5)
    before = extent(onlooker)
    gesture()
    after, camera = extent(onlooker), onlooker.view.camera
    if camera.axis_view is None:
        assert (camera.yaw, camera.pitch) == pytest.approx((348, 12))
        assert not np.array_equal(after, before)
        return "orbit"
    if after - before == pytest.approx([30, 30, 0, 0], abs=2):
        return "pan"
    assert after[:2] == pytest.approx(before[:2], abs=1)
    return {1: "in", 0: "none", -1: "out"}[np.sign(after[2] - before[2])]


@pytest.mark.parametrize(
    ("preset", "moves"),
    [
        ("Blender", {(MIDDLE, NO_KEY): "orbit", (MIDDLE, SHIFT): "pan", (MIDDLE, CTRL): "out"}),
        ("Maya", {(LEFT, ALT): "orbit", (MIDDLE, ALT): "pan", (RIGHT, ALT): "in"}),
    ],
)
def test_mouse_presets(onlooker, preset, moves):
    onlooker.open(*WALL)
    onlooker.choose("Navigation", preset)
    for drag, move in {**moves, (LEFT, ALT | SHIFT): "pan", (RIGHT, NO_KEY): "pan"}.items():
        assert move_made(onlooker, lambda drag=drag: onlooker.pull(*drag, by=(30, 30))) == move


def test_trackpad(onlooker):
    onlooker.open(*WALL)
    place, step = QPointF(150, 100), QPoint(30, 30)

    def scroll(keys):
        held = Qt.MouseButton.NoButton, keys, Qt.ScrollPhase.ScrollUpdate, False
        event = QWheelEvent(place, place, step, step * 2, *held)
        return move_made(onlooker, lambda: QApplication.sendEvent(onlooker.view, event))

    assert [scroll(keys) for keys in (NO_KEY, SHIFT, CTRL)] == ["orbit", "pan", "in"]
    onlooker.choose("Navigation", "Two Fingers Orbit")
    assert scroll(NO_KEY) == "in"

    width = extent(onlooker)[2]
    kind, device = Qt.NativeGestureType.ZoomNativeGesture, QPointingDevice.primaryPointingDevice()
    pinch = QNativeGestureEvent(kind, device, 2, place, place, place, -0.25, QPointF())
    QApplication.sendEvent(onlooker.view, pinch)
    assert extent(onlooker)[2] == pytest.approx(0.75 * width, abs=2)


def test_each_axis_view_shows_its_side_in_true_proportion(onlooker):
    painted = ("set_color", {"color": Expr("0.5 + normal / 2"), "domain": "face"})
    onlooker.open(("box", {"size": [1, 1.5, 2]}), painted)
    for number, axis in ((1, 2), (3, 0), (7, 1)):
        for held, odd_one in (("", np.argmax), ("Ctrl+", np.argmin)):
            onlooker.key(f"{held}Num+{number}")
            assert odd_one(onlooker.colors((0, 0, 0))) == axis
    onlooker.window.session.open(chain(("box", {"size": [1, 1.5, 2]})))
    onlooker.wait()
    for keys, shape in (("Alt+1", 1 / 1.5), ("Alt+3", 2 / 1.5), ("Alt+7", 1 / 2)):
        onlooker.key(keys)
        onlooker.key("Home")
        _, _, width, height = extent(onlooker)
        assert width / height == pytest.approx(shape, rel=0.02)
    onlooker.key("Alt+5")  # In perspective, the side that is nearer than the target grows.
    assert extent(onlooker)[2] > width + 5


def test_the_indicator_looks_along_an_axis_and_orbiting_brings_perspective_back(onlooker):
    indicator = onlooker.view.findChild(AxisIndicator)
    for expected in ("Right", "Left"):
        onlooker.click(indicator, indicator.knobs()["Right"].toPoint())
        assert (onlooker.view.camera.axis_view, onlooker.view.camera.orthographic) == (expected, 1)
    onlooker.pull(MIDDLE)
    assert not onlooker.view.camera.orthographic


def test_framing_the_pick(onlooker):
    onlooker.open(*WALL)
    onlooker.click(onlooker.view, QPoint(*onlooker.place((0.5, 0.5, 0))[::-1]))
    onlooker.qtbot.waitUntil(lambda: len(onlooker.window.picked.elements) == 1)
    distance = onlooker.view.camera.distance
    onlooker.key("F")
    assert onlooker.view.camera.target == pytest.approx((0.5, 0.5, 0))
    assert onlooker.view.camera.distance == pytest.approx(distance / 2)
