"""The control points of a Line, Spline or Bézier: their handles, and list edits. Free of Qt."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from app.window.tools.gizmos.handles import ArrowHandle, DotHandle, Handle, round_to_step, step_for
from app.window.tools.projection import Pixel, Projection, direction_of, nearest_on_segments
from geomcore import MeshloomError
from geomcore.curves.primitives import bezier, spline
from geomcore.runtime.array_types import Array

#: The sine of the flattest angle at which a curve's own plane can still be aimed at.
_GRAZING = 0.2
#: Two tangents whose directions cancel to within this make a smooth anchor.
_SMOOTH = 0.02
#: A longer list gets no handles, which would hide the curve and slow the pointer down.
MOST_POINTS = 500
#: The most straight steps that trace one span.
STEPS = 24


class Controls(NamedTuple):
    """A list of control points.

    An anchor is a point that the curve passes through, as all of a spline's are. A Bézier's list
    runs anchor, tangent point, tangent point, anchor, and so on.
    """

    points: Array
    closed: bool = False
    bezier: bool = False
    #: The straight steps in each span.
    steps: int = STEPS

    @property
    def stride(self) -> int:
        return 3 if self.bezier else 1

    @property
    def wraps(self) -> bool:
        """Whether the list's own last span leads back to its first point."""
        return self.closed and len(self.points) % self.stride == 0

    def trace(self) -> Array | None:
        """A polyline along the curve; None if the list makes no curve."""
        try:
            mesh = (bezier if self.bezier else spline)(
                self.points.tolist(), self.closed, self.steps
            )
        except MeshloomError:
            return None
        return mesh.positions.take(mesh.topology.curves.points, axis=0)

    def anchor_of(self, index: int) -> int:
        """The anchor that a tangent point belongs to. An anchor belongs to itself."""
        return (index + self.stride // 2) // self.stride * self.stride % len(self.points)

    def tangents_of(self, anchor: int) -> list[int]:
        count = len(self.points)
        near = (anchor - 1, anchor + 1) if self.bezier else ()
        return [index % count for index in near if self.wraps or 0 <= index < count]

    def moved(self, index: int, position: Array, *, keep_smooth: bool) -> Array:
        """The list with one point moved. An anchor takes its tangent points along.

        With `keep_smooth`, a tangent point turns the opposite one, if the two were in line.
        """
        points, anchor = self.points.copy(), self.anchor_of(index)
        points[index] = position
        for other in self.tangents_of(anchor):
            arm, own = self.points[[other, index]] - self.points[anchor]
            if index == anchor:
                points[other] = position + arm
            elif keep_smooth and np.linalg.norm(direction_of(arm) + direction_of(own)) < _SMOOTH:
                way = direction_of(points[anchor] - position)
                if other != index and way.any():
                    points[other] = points[anchor] + way * np.linalg.norm(arm)
        return points

    def split(self, steps: float, position: Array) -> tuple[Array, int]:
        """The list with a new point `steps` segments along `trace`, and that point's index.

        A Bézier keeps its shape, by de Casteljau's construction.
        """
        span, fraction = int(steps // self.steps), steps % self.steps / self.steps
        if not self.bezier:  # A repeated point starts no span.
            starts = (self.points != np.roll(self.points, -1, axis=0)).any(axis=1)
            index = int(np.flatnonzero(starts)[span]) + 1
            return np.insert(self.points, index, position, axis=0), index
        if 3 * span == len(self.points) - 1:  # It closes in one straight step, with no tangents.
            tangents = np.linspace(self.points[-1], self.points[0], 4)[1:3]
            whole = self._replace(points=np.vstack([self.points, tangents]))
            return whole.split(self.steps * (span + steps % 1), position)
        first, levels = 3 * span, [self.points.take(3 * span + np.arange(4), axis=0, mode="wrap")]
        for _ in range(3):
            levels.append(levels[-1][:-1] + fraction * np.diff(levels[-1], axis=0))
        _, a, b, c = levels
        middle = [a[0], b[0], c[0], b[1], a[2]]
        return np.vstack([self.points[: first + 1], middle, self.points[first + 3 :]]), first + 3

    def extend(self, index: int) -> tuple[Array, int]:
        """The list with a point beyond the end at `index`, and the new point's index."""
        if self.closed or self.anchor_of(index) not in (0, len(self.points) - 1):
            raise MeshloomError(
                "only an end can be extended; double-click the curve to add a point"
            )
        backwards = self.anchor_of(index) == 0 and len(self.points) > 1
        points = self.points[::-1] if backwards else self.points
        step = points[-1] - points[max(len(points) - 2, 0)]
        step = step if step.any() else np.array([1 / self.stride, 0, 0])
        points = np.vstack([points, points[-1] + step * np.arange(1, self.stride + 1)[:, None]])
        return (points[::-1], 0) if backwards else (points, len(points) - 1)

    def without(self, index: int) -> Array:
        """The list without a point, or without an anchor and its tangent points."""
        anchor, count = self.anchor_of(index), len(self.points)
        fewest = 3 if self.closed and not self.bezier else 2
        if len(self.points[:: self.stride]) <= fewest:
            raise MeshloomError(f"the curve needs at least {fewest} points")
        if self.wraps and anchor == 0 and self.bezier:
            return np.roll(self.points, -3, axis=0)[np.r_[: count - 4, count - 1]]
        first = min(max(anchor - self.stride // 2, 0), count - self.stride)
        return np.delete(self.points, np.s_[first : first + self.stride], axis=0)


def as_input(points: Array) -> list[Any]:
    """Points as the nested lists that an input holds, without the noise of rounding."""
    return [[float(f"{x:.12g}") + 0.0 for x in point] for point in points.tolist()]


def nearest_on_polyline(
    curve: Array, projection: Projection, pixel: Pixel
) -> tuple[float, float, Array]:
    """The polyline's point nearest a pixel: its pixel distance, segments along, and position."""
    pixels = projection.pixels(curve)
    distances, fractions = nearest_on_segments(pixels[:-1], pixels[1:], pixel)
    distances[np.isnan(distances)] = np.inf
    at = int(distances.argmin())
    position = curve[at] + fractions[at] * (curve[at + 1] - curve[at])
    return float(distances[at]), at + min(float(fractions[at]), 0.999), position


@dataclass(kw_only=True)
class ControlPointHandle(DotHandle):
    """A control point's dot. It moves in the plane of a flat curve, or else in the view plane."""

    controls: Controls
    index: int

    def caption(self) -> str:
        title = self.name.title() if self.name != "points" else f"Point {self.index}"
        return f"{title}: {', '.join(f'{x:.6g}' for x in self.origin)}"

    def dragged(self, projection: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        to_eye = direction_of(projection.towards_eye(self.origin[None])[0])
        spreads = np.ptp(self.controls.points, axis=0)
        flat = (spreads <= 1e-9 * spreads.max()) & (np.abs(to_eye) > _GRAZING)
        normal = next((np.eye(3)[axis] for axis in (1, 2, 0) if flat[axis]), None)
        a, b = (projection.on_plane(at, self.origin, normal) for at in (start, pixel))
        if a is None or b is None:
            return None
        step = step_for(projection.pixel_size(self.origin), snap)
        position = [
            round_to_step(old + move, step) if abs(move) > 1e-6 * step else old
            for old, move in zip(self.origin, b - a, strict=True)
        ]
        return self.value_at(position, keep_smooth=True)

    def value_at(self, position: list[float], *, keep_smooth: bool) -> Any:
        points = as_input(
            self.controls.moved(self.index, np.array(position), keep_smooth=keep_smooth)
        )
        return points if self.name == "points" else points[self.index]

    def arrows(self) -> list[Handle]:
        origin = self.origin
        return [
            _ControlPointArrow(self.name, origin.tolist(), origin, way, axis, point_handle=self)
            for axis, way in enumerate(np.eye(3))
        ]


@dataclass(kw_only=True)
class _ControlPointArrow(ArrowHandle):
    """Moves a control point along one axis. A tangent point moves without the opposite one."""

    point_handle: ControlPointHandle

    def caption(self) -> str:
        return self.point_handle.caption()

    def dragged(self, projection: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        position = super().dragged(projection, start, pixel, snap)
        return position and self.point_handle.value_at(position, keep_smooth=False)


def control_point_handles(controls: Controls, names: list[str]) -> list[Handle]:
    """A handle for each point. `names` gives the input that holds each."""
    handles: list[Handle] = []
    for index, (name, position) in enumerate(zip(names, controls.points, strict=True)):
        anchor = controls.anchor_of(index)
        base = None if anchor == index else controls.points[anchor]
        handles.append(
            ControlPointHandle(
                name, None, position, np.zeros(3), base=base, controls=controls, index=index
            )
        )
    return handles
