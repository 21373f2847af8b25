"""The small axes in the corner of the 3D view."""

from __future__ import annotations

from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QWidget

from app.render.camera import Camera
from app.render.renderer import AXIS_COLORS
from app.window.viewport.widget import Viewport
from app.window.widgets import theme

#: The axis that each side is on, and which way.
_SIDES = {
    "Right": (0, 1),
    "Left": (0, -1),
    "Top": (1, 1),
    "Bottom": (1, -1),
    "Front": (2, 1),
    "Back": (2, -1),
}
_CENTRE = QPointF(44, 38)
_ARM, _KNOB = 27, 8


class AxisIndicator(QWidget):
    """Shows which way the camera is turned. A click on the end of an axis looks from there."""

    def __init__(self, viewport: Viewport) -> None:
        super().__init__(viewport)
        self._viewport = viewport
        self.setFixedSize(88, 94)
        self.setToolTip(theme.tooltip("Click an axis to look along it"))
        font = self.font()
        font.setPixelSize(11)
        self.setFont(font)
        #: The camera and the pixel ratio that were last drawn for, and the picture.
        self._drawn: tuple[object, QPixmap] = None, QPixmap()
        viewport.camera_changed.connect(self.update)
        viewport.installEventFilter(self)

    def knobs(self) -> dict[str, QPointF]:
        """The position of the knob at each end of each axis, by side, the furthest first."""
        axes = self._viewport.camera.axes
        ends = {side: axes[:, axis] * sign for side, (axis, sign) in _SIDES.items()}
        return {
            side: _CENTRE + QPointF(x, -y) * _ARM
            for side, (x, y, _) in sorted(ends.items(), key=lambda item: item[1][2])
        }

    def eventFilter(self, viewport: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.move(4, self._viewport.height() - self.height() - 2)
        return False

    def mousePressEvent(self, event: QMouseEvent) -> None:
        hit = [
            side
            for side, place in self.knobs().items()
            if (place - event.position()).manhattanLength() <= 1.4 * _KNOB
        ]
        if hit and event.button() == Qt.MouseButton.LeftButton and not event.modifiers():
            # The knob that faces the camera hides its opposite, which a second click reaches.
            self._viewport.look_from(hit[0 if hit[-1] == self._viewport.camera.axis_view else -1])
        else:
            event.ignore()

    def paintEvent(self, event: QPaintEvent) -> None:
        # Qt asks whenever an overlay of the view changes, as in each frame of a drag.
        if (state := (self._viewport.camera, self.devicePixelRatioF())) != self._drawn[0]:
            self._drawn = state, self._picture(*state)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._drawn[1])

    def _picture(self, camera: Camera, ratio: float) -> QPixmap:
        picture, centred = QPixmap(self.size() * ratio), Qt.AlignmentFlag.AlignCenter
        picture.setDevicePixelRatio(ratio)
        picture.fill(Qt.GlobalColor.transparent)
        with QPainter(picture) as painter:
            painter.setFont(self.font())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for side, place in self.knobs().items():
                axis, sign = _SIDES[side]
                color = QColor.fromRgbF(*AXIS_COLORS[axis])
                painter.setPen(QPen(color, 2 if sign > 0 else 1))
                painter.setBrush(color if sign > 0 else color.darker(280))
                if sign > 0:
                    painter.drawLine(_CENTRE, place)
                radius = _KNOB - (1 if sign > 0 else 2.5)
                painter.drawEllipse(place, radius, radius)
                if sign > 0:
                    painter.setPen(theme.color("canvas"))
                    painter.drawText(QRectF(-8, -8, 16, 16).translated(place), centred, "XYZ"[axis])
            if camera.orthographic:
                painter.setPen(theme.color("text"))
                painter.drawText(0, 76, 88, 16, centred, camera.axis_view or "Orthographic")
        return picture
