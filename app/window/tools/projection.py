"""Convert between world positions and the viewport's pixels. Free of Qt."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.render.camera import Camera
from geomcore.runtime.array_types import Array

Pixel = tuple[float, float]


def direction_of(vector: ArrayLike) -> Array:
    """The vector normalised to length 1. Zero stays zero."""
    return np.asarray(np.divide(vector, np.linalg.norm(vector) or 1))


def nearest_on_segments(starts: Array, ends: Array, position: ArrayLike) -> tuple[Array, Array]:
    """A position's distance to each segment, and the nearest point's fraction along each."""
    along, arms = ends - starts, np.asarray(position) - starts
    lengths = np.einsum("ij,ij->i", along, along)
    fractions = np.clip(
        np.einsum("ij,ij->i", arms, along) / np.where(lengths > 0, lengths, 1), 0, 1
    )
    return np.linalg.norm(arms - along * fractions[:, None], axis=1), fractions


@dataclass(frozen=True)
class Projection:
    """A camera with the viewport's size in pixels."""

    camera: Camera
    size: tuple[int, int]

    @property
    def parallel(self) -> bool:
        """Whether the projection is orthographic: all lines of sight run the same way."""
        return self.camera.orthographic

    def ray(self, pixel: Pixel) -> tuple[Array, Array]:
        """The origin and the unit direction of the ray through a pixel."""
        start, direction = self.camera.ray(pixel, self.size)
        return start, direction_of(direction)

    def depths(self, positions: Array) -> Array:
        return np.asarray((self.camera.eye - positions) @ self.camera.axes[2])

    def pixels(self, positions: ArrayLike) -> Array:
        """Each position's x and y in pixels. In perspective, NaN for one behind the eye."""
        seen = self.camera.to_screen(np.reshape(positions, (-1, 3)), self.size)
        if not self.parallel:
            seen[seen[:, 2] <= 0] = np.nan
        return seen[:, :2]

    def towards_eye(self, positions: Array) -> Array:
        """The vector from each position to the eye; if orthographic, a unit vector that way."""
        if self.parallel:
            return np.tile(self.camera.axes[2], (len(positions), 1))
        return np.asarray(self.camera.eye - positions)

    def on_plane(self, pixel: Pixel, origin: Array, normal: Array | None = None) -> Array | None:
        """Where a pixel's ray meets a plane, by default one facing the viewer; None on a miss."""
        normal = self.camera.axes[2] if normal is None else normal
        start, direction = self.ray(pixel)
        if abs(slope := direction @ normal) < 1e-6:
            return None
        distance = (origin - start) @ normal / slope
        return np.asarray(start + direction * distance) if distance > 0 or self.parallel else None

    def pixel_size(self, position: Array) -> float:
        """The world length that one pixel covers at a position."""
        (a, first), (b, second) = (
            self.camera.ray((0, 0), self.size),
            self.camera.ray((0, self.size[1]), self.size),
        )
        back = self.camera.axes[2]
        top = a + first * ((position - a) @ back / (first @ back))
        bottom = b + second * ((position - b) @ back / (second @ back))
        return max(float(np.linalg.norm(top - bottom)) / self.size[1], 1e-300)
