"""The chart of `history` on curves: each point's parameter along the curve that it came from.

A point has two numbers: the parameter `u`, and the period after which that repeats, or 0 if its
curve was open. A circle of four points has `u` = 0, 0.25, 0.5 and 0.75, and a period of 1.
"""

from __future__ import annotations

import numpy as np

from geomcore.mesh.attributes import Attribute
from geomcore.mesh.history import CHART, on_points
from geomcore.mesh.mesh import Mesh
from geomcore.numeric.arrays import gather, where
from geomcore.runtime.array_types import Array

PLACES = on_points(CHART)
#: A step of the parameter that a pick can just tell.
_GAP = 1e-4


def as_places(parameters: Array, periods: float | Array = 0) -> Array:
    places = np.empty((len(parameters), 2), np.float32)
    places[:, 0], places[:, 1] = parameters, periods
    return places


def places_of(mesh: Mesh) -> Array | None:
    """The parameter and the period of each point, if the mesh keeps them."""
    item = mesh.attributes.get(PLACES)
    return item.values if item and item.domain == "point" else None


def with_places(mesh: Mesh, places: Array) -> Mesh:
    attributes = {**mesh.attributes, PLACES: Attribute("point", places)}
    return Mesh(mesh.positions, mesh.topology, attributes)


def places_between(places: Array, starts: Array, ends: Array, shares: Array) -> Array:
    """Interpolate between pairs of points, the short way round where the parameter repeats."""
    (first, periods), last = places[starts].T.astype(np.float64), places[ends, 0]
    steps = last - first
    steps -= np.sign(steps) * periods * (np.abs(steps) > periods / 2)
    between = np.where(shares >= 1, last, first + steps * shares)
    return as_places(np.mod(between, periods, out=between, where=periods > 0), periods)


def with_last_places(
    result: Mesh, source: Mesh, starts: Array, ends: Array, shares: Array, *, blended: bool = True
) -> Mesh:
    """Set the places of a result's last points, which lie between points of its source.

    If attribute transfer has `blended` them by these shares, only those across a seam need it.
    """
    if (old := places_of(source)) is None or (new := places_of(result)) is None:
        return result
    if blended and not old[:, 1].any():
        return result
    rows: Array | slice = slice(None)
    if blended:
        along, halves = old[:, 0].copy(), old[:, 1] / 2
        rows = where(np.abs(gather(along, ends) - gather(along, starts)) > gather(halves, starts))
    new = new.copy()
    new[len(new) - len(starts) :][rows] = places_between(
        old, starts[rows], ends[rows], shares[rows]
    )
    return with_places(result, new)


def with_ends_apart(mesh: Mesh, first: int) -> Mesh:
    """Move the places of curves' ends a little inward, so that the two at a cut differ.

    Only the points from `first` on are moved.
    """
    if (places := places_of(mesh)) is None or not mesh.curve_count:
        return mesh
    offsets, points = mesh.topology.curves
    ends = points[np.append(offsets[:-1], offsets[1:] - 1)]
    inner = points[np.append(offsets[:-1] + 1, offsets[1:] - 2)][ends >= first]
    ends, moved = ends[ends >= first], places.copy()
    shares = _GAP / np.maximum(np.abs(places[inner, 0] - places[ends, 0]), 4 * _GAP)
    moved[ends] = places_between(places, ends, inner, shares)
    return with_places(mesh, moved)
