"""The text over the 3D view: elements' numbers, the legend, and what could not be shown."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QEvent, QObject, QPointF, QRect, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from app.render.color_map import RAMP, Legend, label_color
from app.window.viewport.labels import Labels, visible_labels
from app.window.viewport.widget import Viewport
from app.window.widgets import theme
from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.scene.instances import is_heavy

_NUMBER_COLORS: dict[Domain, str] = {"face": "text", "point": "expression", "edge": "mesh"}
_MOST_LEGEND_ROWS = 6
_UNNUMBERED = "these instances have too many elements to number"
_MARGIN = 8
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


class TextOverlay(QWidget):
    """A transparent widget over the viewport, painted with QPainter."""

    def __init__(self, viewport: Viewport) -> None:
        super().__init__(viewport)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.lower()
        font = self.font()
        font.setPixelSize(11)
        self.setFont(font)
        self.labels: list[Labels] = []
        self._viewport = viewport
        # Numbers follow a moving camera, but their visibility is computed only once it rests.
        self._settling = QTimer(self, singleShot=True, interval=100)
        self._settling.timeout.connect(self._find_labels)
        viewport.camera_changed.connect(self._look_again)
        viewport.model_changed.connect(self._start_over)
        viewport.annotated.connect(self._start_over)
        viewport.annotated.connect(self.update)
        viewport.installEventFilter(self)

    def eventFilter(self, viewport: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.resize(self._viewport.size())
            self._look_again()
        return False

    def paintEvent(self, event: QPaintEvent) -> None:
        model = self._viewport.drawn
        if model is None:
            return
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for labels in self.labels:
                self._paint_numbers(painter, labels)
            bottom = self.height() - self._viewport.covered - _MARGIN
            if self._viewport.stale and not self._viewport.stand_in:
                bottom = self._paint_note(painter, "stale: this is the last good model", bottom)
            elif model.legend:
                bottom = self._paint_legend(painter, model.legend, bottom)
            unnumbered = self._domains() and is_heavy(model.mesh)
            for note in [*model.notes[:3], *([_UNNUMBERED] if unnumbered else [])]:
                bottom = self._paint_note(painter, note, bottom)
            for notes in self._viewport.notes.values():
                for note, color in notes[:3]:
                    bottom = self._paint_note(painter, note, bottom, color)

    def _domains(self) -> list[Domain]:
        overlays = self._viewport.display.overlays
        return [domain for domain in _NUMBER_COLORS if f"{domain}_numbers" in overlays]

    def _start_over(self) -> None:
        self._viewport.runner.cancel("numbers")
        self._show_labels([])
        self._look_again()

    def _look_again(self) -> None:
        if self._domains() and self._viewport.drawable:
            self._settling.start()
            self.update()

    def _find_labels(self) -> None:
        viewport, model, domains = self._viewport, self._viewport.drawn, self._domains()
        if not (model and domains and self.isVisible()) or is_heavy(model.mesh):
            return
        if (depths := viewport.depths()) is None:
            self._settling.start()
            return
        mesh = (
            Mesh(model.mesh.positions, model.only_batch.topology)
            if model.only_batch
            else model.mesh
        )
        mesh = viewport.cage.mesh if viewport.cage else mesh  # Numbers are for picking by index.
        work = partial(visible_labels, mesh, domains, viewport.camera, depths)
        viewport.runner.start(work, self._show_labels, key="numbers")

    def _show_labels(self, labels: list[Labels]) -> None:
        self.labels = labels
        self.update()

    def _paint_numbers(self, painter: QPainter, labels: Labels) -> None:
        seen = self._viewport.camera.to_screen(labels.places, (self.width(), self.height()))
        metrics, color = self.fontMetrics(), theme.color(_NUMBER_COLORS[labels.domain])
        for element, (x, y, depth) in zip(labels.elements.tolist(), seen.tolist(), strict=True):
            if depth > 0 and 0 <= x <= self.width() and 0 <= y <= self.height():
                box = QRectF(0, 0, metrics.horizontalAdvance(str(element)) + 6, 14)
                box.moveCenter(QPointF(x, y))
                _paint_backing(painter, box)
                painter.setPen(color)
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, str(element))

    def _paint_legend(self, painter: QPainter, legend: Legend, bottom: int) -> int:
        names = legend.labels or ()
        rows = min(len(names), _MOST_LEGEND_ROWS + 1) or 2
        texts = legend.title, *legend.caption.splitlines()
        width = min(max(*(self.fontMetrics().horizontalAdvance(t) + 2 for t in texts), 150), 280)
        row = QRect(self.width() - 2 * _MARGIN - width, bottom - 16 * (rows + 1) - 5, width, 16)
        box = row.adjusted(-_MARGIN, -5, _MARGIN, 16 * rows + 5)
        _paint_backing(painter, QRectF(box))
        self._write(painter, row, legend.title)
        for index, name in enumerate(names[:rows]):
            row.translate(0, 16)
            if index < _MOST_LEGEND_ROWS:
                painter.fillRect(row.x(), row.y() + 3, 10, 10, QColor.fromRgbF(*label_color(index)))
                self._write(painter, row.adjusted(16, 0, 0, 0), name or "(none)")
            else:
                self._write(painter, row, f"and {len(names) - index:,} more", "dim")
        if legend.caption:
            painter.drawText(row.adjusted(0, 16, 0, 32), _LEFT, legend.caption)
        elif not names:
            ramp = QLinearGradient(row.left(), 0, row.right(), 0)
            for index, stop in enumerate(RAMP):
                ramp.setColorAt(index / (len(RAMP) - 1), QColor.fromRgbF(*stop))
            painter.fillRect(row.adjusted(0, 20, 0, 14), ramp)
            row.translate(0, 32)
            low, high = _format_range(legend.low, legend.high)
            painter.drawText(row, _LEFT, low)
            painter.drawText(row, _RIGHT, high)
        return box.top() - 4

    def _paint_note(self, painter: QPainter, note: str, bottom: int, color: str = "warning") -> int:
        note = note[:1].upper() + note[1:] if color == "warning" else note
        wrapped, room = _LEFT | Qt.TextFlag.TextWordWrap, QRect(0, 0, self.width() * 2 // 3, 48)
        size = self.fontMetrics().boundingRect(room, wrapped, note).size()
        width, height = min(size.width() + 2, room.width()), min(max(size.height(), 16), 64)
        row = QRect(self.width() - 2 * _MARGIN - width, bottom - 4 - height, width, height)
        _paint_backing(painter, QRectF(row.adjusted(-_MARGIN, -4, _MARGIN, 4)))
        painter.setPen(theme.color(color))
        painter.drawText(row, wrapped, note)
        return bottom - 12 - height

    def _write(self, painter: QPainter, row: QRect, text: str, color: str = "text") -> None:
        painter.setPen(theme.color(color))
        text = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, row.width())
        painter.drawText(row, _LEFT | Qt.TextFlag.TextSingleLine, text)


def _paint_backing(painter: QPainter, box: QRectF) -> None:
    shade = theme.color("canvas")
    shade.setAlpha(200)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(shade)
    painter.drawRoundedRect(box, 4, 4)


def _format_range(low: float, high: float) -> tuple[str, str]:
    """Both numbers, with enough digits to tell them apart and to spell out a large index."""
    digits = min(max(len(f"{max(abs(low), abs(high)):.0f}"), 4), 10)
    while low != high and digits < 10 and f"{low:.{digits}g}" == f"{high:.{digits}g}":
        digits += 1
    return f"{low:.{digits}g}", f"{high:.{digits}g}"
