"""A turntable camera."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geomcore.runtime.array_types import Array

#: The tangent of half the vertical field of view.
TAN_HALF_FOV = math.tan(math.radians(16))
#: The yaw and pitch of the views along the axes.
AXIS_VIEWS = {
    "Front": (0, 0),
    "Back": (180, 0),
    "Right": (90, 0),
    "Left": (270, 0),
    "Top": (0, 90),
    "Bottom": (0, -90),
}


@dataclass(frozen=True)
class Camera:
    """Looks at `target` from `distance`, turned by `yaw` about Y and raised by `pitch` degrees."""

    target: tuple[float, float, float] = (0, 0, 0)
    distance: float = 8
    yaw: float = 32
    pitch: float = 22
    #: A parallel projection, at the scale that perspective has at the target.
    orthographic: bool = False
    #: How much further back an orthographic eye stands, so that zooming does not clip the model.
    setback: float = 0

    @cached_property
    def axes(self) -> Array:
        """The view's right, up and backward directions, as rows."""
        yaw, pitch = math.radians(self.yaw), math.radians(self.pitch)
        right = (math.cos(yaw), 0, -math.sin(yaw))
        back = (math.sin(yaw) * math.cos(pitch), math.sin(pitch), math.cos(yaw) * math.cos(pitch))
        up = (right[2] * back[1], math.cos(pitch), -right[0] * back[1])
        axes = np.array([right, up, back])
        axes.flags.writeable = False
        return axes

    @property
    def eye(self) -> Array:
        return np.asarray(self.target + self.axes[2] * (self.distance + self.setback))

    @property
    def axis_view(self) -> str | None:
        """The name of the view, if it is along an axis."""
        angles = self.yaw, self.pitch
        return next((name for name, view in AXIS_VIEWS.items() if view == angles), None)

    def clear_of(self, centre: Array, radius: float) -> Camera:
        """Set an orthographic eye back until it is outside a sphere. The view looks the same."""
        needed = float(self.axes[2] @ (centre - self.target)) + 1.1 * radius - self.distance
        return replace(self, setback=max(needed, 0) if self.orthographic else 0)

    def orbited(self, right: float, up: float) -> Camera:
        """Move round the target, in degrees."""
        return replace(self, yaw=(self.yaw + right) % 360, pitch=min(max(self.pitch + up, -90), 90))

    def panned(self, right: float, up: float) -> Camera:
        """Move in the view plane, in units of the view's height at the target."""
        step = np.dot((right, up), self.axes[:2]) * 2 * TAN_HALF_FOV * self.distance
        return replace(self, target=tuple((self.target + step).tolist()))

    def zoomed(self, factor: float) -> Camera:
        return replace(self, distance=min(max(self.distance / factor, 1e-30), 1e35))

    def framing(self, points: Array, aspect: float) -> Camera:
        """Keep the direction, and fit the points into a view of this aspect (width / height)."""
        if not len(points):
            return replace(self, target=Camera.target, distance=Camera.distance)
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        x, y, towards = self.axes @ (points - centre).T
        reach = np.maximum(np.abs(x) / aspect, np.abs(y)) / (0.88 * TAN_HALF_FOV)
        distance = max((reach if self.orthographic else towards + reach).max(), 1.5 * towards.max())
        return replace(
            self, target=tuple(centre.tolist()), distance=float(distance) or self.distance
        )

    def to_screen(self, points: Array, size: tuple[int, int]) -> Array:
        """Each point's x and y in pixels from the top left, and its depth, positive in front."""
        x, y, back = self.axes @ (points - self.eye).T
        with np.errstate(all="ignore"):
            scale = size[1] / (2 * TAN_HALF_FOV * (self.distance if self.orthographic else -back))
            return np.stack([size[0] / 2 + x * scale, size[1] / 2 - y * scale, -back], axis=1)

    def ray(self, pixel: tuple[float, float], size: tuple[int, int]) -> tuple[Array, Array]:
        """The origin and direction (not of unit length) of the picking ray through a pixel."""
        scale = 2 * TAN_HALF_FOV / size[1]
        seen = ((pixel[0] - size[0] / 2) * scale, (size[1] / 2 - pixel[1]) * scale, -1)
        if self.orthographic:
            return self.eye + np.dot(seen[:2], self.axes[:2]) * self.distance, -self.axes[2]
        return self.eye, np.dot(seen, self.axes)

    def projection(self, aspect: float, near: float, far: float) -> Array:
        """The matrix from view space to clip space. Lengths are in camera distances."""
        matrix = np.diag(
            [1 / (TAN_HALF_FOV * aspect), 1 / TAN_HALF_FOV, (far + near) / (near - far), 0]
        )
        if self.orthographic:
            matrix[2:, 2:] = (2 / (near - far), (far + near) / (near - far)), (0, 1)
        else:
            matrix[2, 3], matrix[3, 2] = 2 * far * near / (near - far), -1
        return matrix
