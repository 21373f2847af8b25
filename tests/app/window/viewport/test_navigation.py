"""The camera, as mouse, keys and trackpad move it."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QNativeGestureEvent, QPointingDevice, QWheelEvent
from PySide6.QtWidgets import QApplication

from app.window.viewport.axis_indicator import AxisIndicator
from nodes import Expr
from tests.app.window.drivers.viewport_driver import WALL, chain
from tests.app.window.drivers.window_driver import LEFT, NO_KEY

MIDDLE, RIGHT = Qt.MouseButton.MiddleButton, Qt.MouseButton.RightButton
_Key = Qt.KeyboardModifier
ALT, CTRL, SHIFT = _Key.AltModifier, _Key.ControlModifier, _Key.ShiftModifier


def extent(viewport_driver):
    """The middle of the model in the picture, and its width and height."""
    pixels = viewport_driver.pixels()
    places = np.argwhere(pixels.min(axis=2) > 100)[:, ::-1]
    return np.array([*(places.min(axis=0) + places.max(axis=0)) / 2, *np.ptp(places, axis=0)])


def move_made(viewport_driver, gesture):
    """What a gesture of 30 pixels to the right and down does to the picture of the wall."""
    viewport_driver.key("Alt+1")
    viewport_driver.key("Home")
    viewport_driver.view.camera = viewport_driver.view.camera.zoomed(0.5)
    before = extent(viewport_driver)
    gesture()
    after, camera = extent(viewport_driver), viewport_driver.view.camera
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
def test_mouse_presets(viewport_driver, preset, moves):
    viewport_driver.open(*WALL)
    viewport_driver.choose("Navigation", preset)
    for drag, move in {**moves, (LEFT, ALT | SHIFT): "pan", (RIGHT, NO_KEY): "pan"}.items():
        assert (
            move_made(viewport_driver, lambda drag=drag: viewport_driver.pull(*drag, by=(30, 30)))
            == move
        )


def test_trackpad(viewport_driver):
    viewport_driver.open(*WALL)
    place, step = QPointF(150, 100), QPoint(30, 30)

    def scroll(keys):
        held = Qt.MouseButton.NoButton, keys, Qt.ScrollPhase.ScrollUpdate, False
        event = QWheelEvent(place, place, step, step * 2, *held)
        return move_made(
            viewport_driver, lambda: QApplication.sendEvent(viewport_driver.view, event)
        )

    assert [scroll(keys) for keys in (NO_KEY, SHIFT, CTRL)] == ["orbit", "pan", "in"]
    viewport_driver.choose("Navigation", "Two Fingers Orbit")
    assert scroll(NO_KEY) == "in"

    width = extent(viewport_driver)[2]
    kind, device = Qt.NativeGestureType.ZoomNativeGesture, QPointingDevice.primaryPointingDevice()
    pinch = QNativeGestureEvent(kind, device, 2, place, place, place, -0.25, QPointF())
    QApplication.sendEvent(viewport_driver.view, pinch)
    assert extent(viewport_driver)[2] == pytest.approx(0.75 * width, abs=2)


def test_each_axis_view_shows_its_side_in_true_proportion(viewport_driver):
    painted = ("set_color", {"color": Expr("0.5 + normal / 2"), "domain": "face"})
    viewport_driver.open(("box", {"size": [1, 1.5, 2]}), painted)
    for number, axis in ((1, 2), (3, 0), (7, 1)):
        for held, odd_one in (("", np.argmax), ("Ctrl+", np.argmin)):
            viewport_driver.key(f"{held}Num+{number}")
            assert odd_one(viewport_driver.colors((0, 0, 0))) == axis
    viewport_driver.window.session.open(chain(("box", {"size": [1, 1.5, 2]})))
    viewport_driver.wait()
    for keys, shape in (("Alt+1", 1 / 1.5), ("Alt+3", 2 / 1.5), ("Alt+7", 1 / 2)):
        viewport_driver.key(keys)
        viewport_driver.key("Home")
        _, _, width, height = extent(viewport_driver)
        assert width / height == pytest.approx(shape, rel=0.02)
    viewport_driver.key("Alt+5")  # In perspective, the side that is nearer than the target grows.
    assert extent(viewport_driver)[2] > width + 5


def test_the_indicator_looks_along_an_axis_and_orbiting_brings_perspective_back(viewport_driver):
    indicator = viewport_driver.view.findChild(AxisIndicator)
    for expected in ("Right", "Left"):
        viewport_driver.click(indicator, indicator.knobs()["Right"].toPoint())
        assert (
            viewport_driver.view.camera.axis_view,
            viewport_driver.view.camera.orthographic,
        ) == (expected, 1)
    viewport_driver.pull(MIDDLE)
    assert not viewport_driver.view.camera.orthographic


def test_framing_the_pick(viewport_driver):
    viewport_driver.open(*WALL)
    viewport_driver.click(viewport_driver.view, QPoint(*viewport_driver.place((0.5, 0.5, 0))[::-1]))
    viewport_driver.qtbot.waitUntil(lambda: len(viewport_driver.window.picked.elements) == 1)
    distance = viewport_driver.view.camera.distance
    viewport_driver.key(".")
    assert viewport_driver.view.camera.target == pytest.approx((0.5, 0.5, 0))
    assert viewport_driver.view.camera.distance == pytest.approx(distance / 2)
