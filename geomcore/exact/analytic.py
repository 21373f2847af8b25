"""Analytic lines, circles, planes, cylinders and spheres, without ends or borders.

Every method takes one 3D point or an array of them, and answers for the nearest point on the
shape. Where several are equally near, as from a sphere's centre, it is always the same one. Angles
and other parameters stay within this package.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from numbers import Real
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geomcore.errors import MeshloomError
from geomcore.exact.point_location import as_point, as_points, format_point
from geomcore.numeric.arrays import frozen
from geomcore.numeric.vectors import cross, dots, lengths
from geomcore.runtime.array_types import Array, Floats


class Shape(ABC):
    """A centre and an axis, with two directions across it."""

    radius = 0.0

    def __init__(self, centre: ArrayLike, axis: ArrayLike) -> None:
        self.centre: Floats = as_point(centre, "the centre")
        given = as_point(axis, "the axis")
        if not given.any():
            raise MeshloomError("the axis must not be zero")
        self.axis: Floats = frozen(unit_or(given / np.abs(given).max(), given))
        # Opposite axes get the same first direction, so their circles start at the same point.
        guide = np.eye(3)[0 if abs(self.axis[0]) < 0.9 else 2]
        first = unit_or(guide - self.axis * (guide @ self.axis), guide)
        self._frame = np.array([first, cross(self.axis, first), self.axis])

    @abstractmethod
    def project(self, points: ArrayLike) -> Array:
        """The nearest point on the shape."""

    def distance(self, points: ArrayLike) -> Array:
        """How far the nearest point is."""
        return lengths(self.project(points) - as_points(points))

    def _local(self, points: ArrayLike) -> Array:
        """Coordinates in the shape's frame: two across the axis, then one along it."""
        return np.asarray((as_points(points) - self.centre) @ self._frame.T)

    def _angles(self, points: ArrayLike) -> Array:
        """The angle of each point round the axis, in radians."""
        local = self._local(points)
        return np.asarray(np.arctan2(local[..., 1], local[..., 0]))

    def _radials(self, angles: Array) -> Array:
        """The unit vectors across the axis at some angles."""
        return np.asarray(np.stack([np.cos(angles), np.sin(angles)], axis=-1) @ self._frame[:2])

    def _outward(self, points: ArrayLike) -> Array:
        """Unit vectors away from the axis."""
        return self._radials(self._angles(points))

    def _along(self, points: ArrayLike) -> Array:
        """The component along the axis of each point's offset from the centre."""
        return np.asarray(dots(as_points(points) - self.centre, self.axis)[..., None] * self.axis)

    def __repr__(self) -> str:
        radius = f", radius {self.radius:g}" if self.radius else ""
        return f"<{type(self).__name__} at {format_point(self.centre)}{radius}>"


class Round(Shape):
    """A shape with a radius."""

    def __init__(self, centre: ArrayLike, axis: ArrayLike, radius: float) -> None:
        super().__init__(centre, axis)
        if not isinstance(radius, Real) or not 0 < radius < math.inf:
            raise MeshloomError(f"the radius must be a number above 0, not {radius!r}")
        self.radius = float(radius)


class Line(Shape):
    """The line through `centre` that runs along `axis`."""

    def project(self, points: ArrayLike) -> Array:
        return np.asarray(self.centre + self._along(points))

    def tangent(self, points: ArrayLike) -> Array:
        """The unit direction in which the line runs."""
        return np.broadcast_to(self.axis, as_points(points).shape).copy()


class Circle(Round):
    """A circle that runs counter-clockwise, seen from where `axis` points."""

    def project(self, points: ArrayLike) -> Array:
        return np.asarray(self.centre + self.radius * self._outward(points))

    def tangent(self, points: ArrayLike) -> Array:
        """The unit direction in which the circle runs."""
        return np.cross(self.axis, self._outward(points))


class Plane(Shape):
    """The plane through `centre` that faces along `axis`."""

    def project(self, points: ArrayLike) -> Array:
        return np.asarray(as_points(points) - self._along(points))

    def normal(self, points: ArrayLike) -> Array:
        """The unit direction that the plane faces."""
        return np.broadcast_to(self.axis, as_points(points).shape).copy()


class Cylinder(Round):
    """An endless tube round the line through `centre` along `axis`."""

    def project(self, points: ArrayLike) -> Array:
        return np.asarray(self.centre + self._along(points) + self.radius * self._outward(points))

    def normal(self, points: ArrayLike) -> Array:
        """The unit direction away from the axis."""
        return self._outward(points)


class Sphere(Round):
    """A sphere. `axis` only says where the poles of its mesh and its UVs are."""

    def __init__(self, centre: ArrayLike, radius: float, axis: ArrayLike = (0, 1, 0)) -> None:
        super().__init__(centre, axis, radius)

    def project(self, points: ArrayLike) -> Array:
        return np.asarray(self.centre + self.radius * self.normal(points))

    def normal(self, points: ArrayLike) -> Array:
        """The unit direction away from the centre."""
        return unit_or(as_points(points) - self.centre, self.axis)


Curve: TypeAlias = Line | Circle
Surface: TypeAlias = Plane | Cylinder | Sphere


def unit_or(vectors: Array, fallback: Array) -> Array:
    """Scale vectors to length 1, and put `fallback` in place of those that are zero."""
    sizes = lengths(vectors)[..., None]
    return np.where(sizes > 0, vectors / np.where(sizes > 0, sizes, 1), fallback)


def implicit_value(surface: Surface, points: Array) -> Array:
    """The surface's implicit function: a polynomial of degree 2 at most, zero on the surface."""
    local = surface._local(points)
    if isinstance(surface, Plane):
        return local[..., 2]
    arms = local[..., :2] if isinstance(surface, Cylinder) else local
    return np.asarray(dots(arms, arms) - surface.radius**2)


def intersect_line(surface: Surface, origins: Array, direction: Array) -> list[Array]:
    """Each t at which `origin + t * direction` is on the surface; NaN for a miss.

    Returns one array for a plane, and two for a cylinder or a sphere.
    """
    arms, step = surface._local(origins), surface._frame @ direction
    with np.errstate(all="ignore"):
        if isinstance(surface, Plane):
            hits = [-arms[..., 2] / step[2]]
        else:
            if isinstance(surface, Cylinder):
                arms, step = arms[..., :2], step[:2]
            middle = -dots(arms, step) / (step @ step)
            nearest = arms + middle[..., None] * step
            half = np.sqrt((surface.radius**2 - dots(nearest, nearest)) / (step @ step))
            hits = [middle - half, middle + half]
    return [np.where(np.isfinite(hit), hit, np.nan) for hit in hits]
