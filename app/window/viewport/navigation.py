"""Orbit, pan and zoom the camera by mouse or trackpad. None uses the plain left button."""

from __future__ import annotations

from typing import Protocol

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QInputDevice, QMouseEvent, QNativeGestureEvent, QWheelEvent

from app.render.camera import Camera

_DEGREES_PER_PIXEL = 0.4
_BUTTONS = {
    Qt.MouseButton.LeftButton: "left",
    Qt.MouseButton.MiddleButton: "middle",
    Qt.MouseButton.RightButton: "right",
}
_KEYS = {
    Qt.KeyboardModifier.ControlModifier: "Ctrl+",
    Qt.KeyboardModifier.ShiftModifier: "Shift+",
    Qt.KeyboardModifier.AltModifier: "Alt+",
}
#: For each preset, the drags that make each move.
PRESETS = {
    "Blender": {
        "Orbit": ("middle", "Alt+left"),
        "Pan": ("Shift+middle", "Shift+Alt+left", "right"),
        "Zoom": ("Ctrl+middle", "Ctrl+Alt+left", "Ctrl+right"),
    },
    "Maya": {
        "Orbit": ("Alt+left",),
        "Pan": ("Alt+middle", "middle", "Shift+Alt+left", "right"),
        "Zoom": ("Alt+right", "Ctrl+Alt+left"),
    },
}


class CameraView(Protocol):
    """What navigation needs of the viewport."""

    camera: Camera

    def height(self) -> int: ...

    def orbit(self, yaw: float, pitch: float, /) -> None: ...


class Navigation:
    """Turns the viewport's mouse, wheel and pinch events into camera moves, by a preset."""

    def __init__(self, viewport: CameraView) -> None:
        self.preset = "Blender"
        #: If not, a trackpad's scrolling zooms, as a wheel's does.
        self.trackpad_orbits = True
        self._viewport = viewport
        self._drag: tuple[Qt.MouseButton, str] | None = None
        self._pointer = QPointF()

    def press(self, event: QMouseEvent) -> None:
        held = "".join(name for key, name in _KEYS.items() if event.modifiers() & key)
        drag = held + _BUTTONS.get(event.button(), "")
        moves = [move for move, drags in PRESETS[self.preset].items() if drag in drags]
        self._drag = (event.button(), moves[0]) if moves else None
        self._pointer = event.position()

    def move(self, event: QMouseEvent) -> None:
        step, self._pointer = event.position() - self._pointer, event.position()
        if self._drag and event.buttons() & self._drag[0]:
            if self._drag[1] == "Zoom" and self.preset == "Maya":
                step = QPointF(0, -step.x() - step.y())
            self._move_camera(self._drag[1], step)
        else:
            self._drag = None

    def release(self) -> None:
        self._drag = None

    def scroll(self, event: QWheelEvent) -> None:
        pixels, keys = QPointF(event.pixelDelta()), event.modifiers()
        on_pad = event.device().type() == QInputDevice.DeviceType.TouchPad and not pixels.isNull()
        if not (self.trackpad_orbits and (on_pad or event.phase() != Qt.ScrollPhase.NoScrollPhase)):
            self._zoom(1.15 ** (event.angleDelta().y() / 120))
        elif keys & Qt.KeyboardModifier.ControlModifier:
            self._move_camera("Zoom", -pixels)
        else:
            self._move_camera(
                "Pan" if keys & Qt.KeyboardModifier.ShiftModifier else "Orbit", pixels
            )

    def pinch(self, event: QNativeGestureEvent) -> None:
        if event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
            self._zoom(max(1 + event.value(), 0.1))

    def _zoom(self, factor: float) -> None:
        self._viewport.camera = self._viewport.camera.zoomed(factor)

    def _move_camera(self, move: str, step: QPointF) -> None:
        viewport = self._viewport
        if move == "Zoom":
            self._zoom(1.01 ** -step.y())
        elif move == "Pan":
            viewport.camera = viewport.camera.panned(
                -step.x() / viewport.height(), step.y() / viewport.height()
            )
        elif not step.isNull():
            viewport.orbit(-step.x() * _DEGREES_PER_PIXEL, step.y() * _DEGREES_PER_PIXEL)
