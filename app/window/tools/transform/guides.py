"""What G, R and S draw over the 3D view: constraints, the falloff, snapping and symmetry."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from app.window.tools.overlay import AXIS_COLORS, draw_dots, faded, pen, polygon
from app.window.tools.projection import Projection, direction_of
from app.window.tools.transform.motion import Gesture, Rotate, Scale
from app.window.widgets import theme
from geomcore.numeric.arrays import where
from geomcore.runtime.array_types import Array, Floats

#: More points than this are thinned out, to keep the pointer quick.
_MOST_DOTS = 6000
_SHADES = 12


def draw_gesture(painter: QPainter, view: Projection, gesture: Gesture) -> None:
    """The lines of the constraint, the pivot, and for a rotation or a scale the pointer's arm."""
    pivot, constraint = gesture.pivot, gesture.constraint
    if not np.isfinite(middle := view.pixels(pivot)[0]).all():
        return
    if constraint.axis is not None:
        for axis in (
            [constraint.axis] if isinstance(gesture, Rotate) else where(constraint.free > 0)
        ):
            way = view.pixels(pivot + gesture.axes[:, axis] * view.pixel_size(pivot))[0] - middle
            if np.linalg.norm(way) > 0.01:
                reach = direction_of(way) * (np.abs(middle).sum() + sum(view.size))
                painter.setPen(pen(QColor(AXIS_COLORS[axis]), 1.6))
                painter.drawPolyline(polygon(np.array([middle - reach, middle + reach])))
    if isinstance(gesture, Rotate | Scale) and gesture.typed is None:
        dashed = pen(theme.color("text"), 1.4)
        dashed.setStyle(Qt.PenStyle.DashLine)
        for each in (pen(faded(theme.color("canvas"), 170), 2.5), dashed):
            painter.setPen(each)
            painter.drawLine(QPointF(*middle), QPointF(*gesture.aim.pixel))
    draw_dots(painter, middle[None], theme.color("text"), 3)


def draw_rails(painter: QPainter, view: Projection, starts: Array, ends: Array) -> None:
    """The edges that points slide along."""
    stride = len(starts) // _MOST_DOTS + 1
    pixels = np.hstack([view.pixels(starts[::stride]), view.pixels(ends[::stride])])
    painter.setPen(pen(theme.color("expression"), 2))
    painter.drawLines(polygon(pixels[np.isfinite(pixels).all(axis=1)].reshape(-1, 2)).toList())


def draw_weights(painter: QPainter, view: Projection, points: Array, weights: Floats) -> None:
    """Points that run from blue to red as their weights rise to 1."""
    shades, pixels = np.ceil(weights * _SHADES), view.pixels(points)
    for shade in range(1, _SHADES + 1):
        painter.setPen(pen(QColor.fromHsvF(0.62 * (1 - shade / _SHADES), 0.85, 1), 6))
        painter.drawPoints(polygon(pixels[shades == shade]))


def draw_falloff(
    painter: QPainter, view: Projection, pivot: Array, radius: float, points: Array, weights: Floats
) -> None:
    """A circle of the radius, and the points' weights."""
    draw_weights(painter, view, points, weights)
    if np.isfinite(middle := view.pixels(pivot)[0]).all():
        reach = min(radius / view.pixel_size(pivot), 1e5)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for each in (pen(faded(theme.color("canvas"), 170), 3.5), pen(theme.color("text"), 1.4)):
            painter.setPen(each)
            painter.drawEllipse(QPointF(*middle), reach, reach)


def dotted(weights: Floats) -> Array:
    """The points that `draw_falloff` should be given."""
    reached = where(weights > 0)
    if len(reached) > _MOST_DOTS:  # A regular stride would draw stripes on a grid.
        return np.random.default_rng(0).choice(reached, _MOST_DOTS, replace=False)
    return reached


def draw_marker(painter: QPainter, view: Projection, position: Array) -> None:
    """A square round the place that a move has snapped to."""
    if np.isfinite(pixel := view.pixels(position)[0]).all():
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for each in (pen(theme.color("canvas"), 4.5), pen(theme.color("expression"), 2)):
            painter.setPen(each)
            painter.drawRect(QRectF(pixel[0] - 7, pixel[1] - 7, 14, 14))


def draw_symmetry(painter: QPainter, view: Projection, axis: int, low: Array, high: Array) -> None:
    """The plane of symmetry, a little larger than a bounding box."""
    margin = 0.1 * np.linalg.norm(high - low)
    corners, others = np.zeros((4, 3)), [each for each in range(3) if each != axis]
    ends = np.array([low - margin, high + margin])
    corners[:, others] = ends[[(0, 0), (0, 1), (1, 1), (1, 0)], others]
    if np.isfinite(pixels := view.pixels(corners)).all():
        color = QColor(AXIS_COLORS[axis])
        painter.setPen(pen(faded(color, 170), 1.2))
        painter.setBrush(faded(color, 22))
        painter.drawPolygon(polygon(pixels))
