"""A camera with the size of its picture: from pixels to places and back. Free of Qt."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.render.camera import Camera
from geomcore.runtime.array_types import Array

Pixel = tuple[float, float]


def direction_of(vector: ArrayLike) -> Array:
    """The vector at length 1. Zero stays zero."""
    return np.asarray(np.divide(vector, np.linalg.norm(vector) or 1))


def nearest_on_segments(starts: Array, ends: Array, place: ArrayLike) -> tuple[Array, Array]:
    """How far a place is from each segment, and at what share of the segment's length."""
    along, arms = ends - starts, np.asarray(place) - starts
    lengths = np.einsum("ij,ij->i", along, along)
    shares = np.clip(np.einsum("ij,ij->i", arms, along) / np.where(lengths > 0, lengths, 1), 0, 1)
    return np.linalg.norm(arms - along * shares[:, None], axis=1), shares


@dataclass(frozen=True)
class Projection:
    camera: Camera
    size: tuple[int, int]

    @property
    def parallel(self) -> bool:
        """Whether all lines of sight run the same way, as in an axis view."""
        return bool(np.allclose(self.ray((0, 0))[1], self.ray(self.size)[1]))

    def ray(self, pixel: Pixel) -> tuple[Array, Array]:
        start, direction = self.camera.ray(pixel, self.size)
        return start, direction_of(direction)

    def depths(self, places: Array) -> Array:
        return np.asarray((self.camera.eye - places) @ self.camera.axes[2])

    def pixels(self, places: ArrayLike) -> Array:
        """Each place's x and y. They are NaN for one that is behind the eye."""
        seen = self.camera.to_screen(np.reshape(places, (-1, 3)), self.size)
        if not self.parallel:
            seen[seen[:, 2] <= 0] = np.nan
        return seen[:, :2]

    def towards_eye(self, places: Array) -> Array:
        if self.parallel:
            return np.tile(self.camera.axes[2], (len(places), 1))
        return np.asarray(self.camera.eye - places)

    def on_plane(self, pixel: Pixel, origin: Array, normal: Array | None = None) -> Array | None:
        """Where the line of sight meets a plane, by default the one that faces the viewer."""
        normal = self.camera.axes[2] if normal is None else normal
        start, direction = self.ray(pixel)
        if abs(slope := direction @ normal) < 1e-6:
            return None
        distance = (origin - start) @ normal / slope
        return np.asarray(start + direction * distance) if distance > 0 or self.parallel else None

    def pixel_size(self, place: Array) -> float:
        """The length that one pixel covers at a place."""
        (a, first), (b, second) = (
            self.camera.ray((0, 0), self.size),
            self.camera.ray((0, self.size[1]), self.size),
        )
        back = self.camera.axes[2]
        top = a + first * ((place - a) @ back / (first @ back))
        bottom = b + second * ((place - b) @ back / (second @ back))
        return max(float(np.linalg.norm(top - bottom)) / self.size[1], 1e-300)
