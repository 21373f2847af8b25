"""Point location (inside, boundary or outside), and checking and formatting callers' points."""

from __future__ import annotations

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from geomcore.errors import MeshloomError
from geomcore.runtime.array_types import Array, Floats

#: Points count as one if they are closer than this fraction of a shape's size.
PRECISION = 1e-9


class Place(IntEnum):
    """What `classify` answers. Nothing includes its own boundary."""

    INSIDE = -1
    BOUNDARY = 0
    OUTSIDE = 1


def places_from_flags(inside: Array, boundary: Array) -> Array:
    """A `Place` for each point, from two arrays of flags. The boundary wins."""
    return np.where(boundary, np.int8(0), np.where(inside, np.int8(-1), np.int8(1)))


def as_points(points: ArrayLike, noun: str = "a point") -> Array:
    """One point or any array of them, as floats. If invalid, the error calls them `noun`."""
    try:
        array = np.asarray(points, np.float64)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.shape[-1:] != (3,) or not np.isfinite(array).all():
        raise MeshloomError(f"{noun} must be 3 finite numbers")
    return array


def as_point(point: ArrayLike, noun: str) -> Floats:
    """Exactly one point, as a read-only copy."""
    array = as_points(point, noun).copy()
    if array.ndim > 1:
        raise MeshloomError(f"{noun} must be 3 finite numbers")
    array.flags.writeable = False
    return array


def format_point(point: Array) -> str:
    """A point as text, for a message."""
    return "({:.6g}, {:.6g}, {:.6g})".format(*(np.round(point, 12) + 0.0))
