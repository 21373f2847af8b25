"""Where a pick lay in space: a few boxes, to show what was meant and to search near it.

For the domain `instance`, the mesh is `instance_points` and the domain `point`.
"""

from __future__ import annotations

import math

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import flags_at, take_rows, where
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags
from nodes.picks.shapes import Ranges, Shape
from nodes.picks.stored import Pick

#: A box's margin, as a share of the mesh's size. It covers the rounding of what is stored.
_MARGIN = 2e-4


def record_place(
    mesh: Mesh, domain: Domain, chosen: Flags, most: int
) -> tuple[tuple[Shape, ...], Ranges]:
    """At most so many boxes that hold the chosen elements and few others, and the mesh's bounds."""
    bounds = np.array(measure.bounds(mesh))
    size = float(np.ptp(bounds, axis=0).max()) or 1.0
    decimals = 4 - math.floor(math.log10(size))
    centres = measure.centres(mesh, domain)

    def boxed(members: Array, near: Array) -> tuple[Array, Array, Array]:
        points = mesh.positions[_points_of(mesh, domain, members)]
        box = np.array([points.min(axis=0), points.max(axis=0)])
        return members, box, near[_inside(centres[near], box, _MARGIN * size)]

    parts = [boxed(where(chosen), where(~chosen))]
    while len(parts) < most:
        costs = [len(others) * (len(members) > 1) for members, _, others in parts]
        if not max(costs):
            break
        members, _, others = parts.pop(costs.index(max(costs)))
        values = centres[members, np.ptp(centres[members], axis=0).argmax()]
        lower = values < (values.min() + values.max()) / 2
        lower[0] |= not lower.any()
        parts += boxed(members[lower], others), boxed(members[~lower], others)

    def ranges(box: Array) -> Ranges:
        ends = (tuple(round(x, decimals) for x in pair) for pair in box.T.tolist())
        return dict(zip("xyz", ends, strict=True))

    return tuple(Shape(ranges(box)) for _, box, _ in parts), ranges(bounds)


def meant_boxes(pick: Pick, mesh: Mesh | None = None) -> Array:
    """The (n, 2, 3) corners of a pick's boxes: as they were, or stretched to a mesh's bounds."""
    boxes = np.array([[*shape.ranges.values()] for shape in pick.was]).reshape(-1, 3, 2)
    boxes = boxes.swapaxes(1, 2)
    if mesh is None or not (pick.bounds and mesh.point_count):
        return boxes
    (low, high), (new_low, new_high) = np.array([*pick.bounds.values()]).T, measure.bounds(mesh)
    shares = np.divide(boxes - low, high - low, np.zeros_like(boxes), where=high > low)
    shares[:, 1] += high <= low  # A flat mesh may have gained bumps.
    return np.asarray(new_low + shares * (new_high - new_low))


def lies_in_place(pick: Pick, mesh: Mesh, domain: Domain, elements: Array, stretch: bool) -> bool:
    """Whether all of some elements lie in the pick's boxes."""
    centres, inside = measure.centres(mesh, domain)[elements], np.zeros(len(elements), np.bool_)
    for box in meant_boxes(pick, mesh if stretch else None):
        inside |= _inside(centres, box, _margin(mesh))
    return bool(len(elements) and inside.all())


def distance_from_place(pick: Pick, mesh: Mesh, domain: Domain, elements: Array) -> float:
    """How far the middle of some elements is from the nearest of the pick's boxes."""
    middle = measure.centres(mesh, domain)[elements].mean(axis=0)
    return float(np.linalg.norm(meant_boxes(pick).mean(axis=1) - middle, axis=1).min(initial=1e300))


def search_by_place(pick: Pick, mesh: Mesh, domain: Domain, found: Flags) -> Flags:
    """Add to `found` the elements in each box that holds none of them, or else the nearest one.

    A box is tried where it was, and then where it would be in the mesh's present bounds.
    """
    centres, margin, result = measure.centres(mesh, domain), _margin(mesh), found.copy()
    if not len(centres):
        return result
    # Where an element is, rather than where the mesh's bounds are, is all that a point has.
    for box, stretched in zip(meant_boxes(pick), meant_boxes(pick, mesh), strict=True):
        tries = (stretched, box) if domain != "point" else (box, stretched)
        insides = [_inside(centres, each, margin) for each in tries]
        if found.any() and any((inside & found).any() for inside in insides):
            continue
        if (inside := next((each for each in insides if each.any()), None)) is None:
            gaps = np.linalg.norm(centres - stretched.mean(axis=0), axis=1)
            reach = max(
                float(np.linalg.norm(np.ptp(stretched, axis=0))) / 2, 0.2 * margin / _MARGIN
            )
            inside = flags_at(gaps.argmin(keepdims=True), len(gaps)) & (gaps <= reach)
        result |= inside
    return result


def _margin(mesh: Mesh) -> float:
    low, high = measure.bounds(mesh)
    return _MARGIN * (float((high - low).max()) or 1.0)


def _inside(centres: Array, box: Array, margin: float) -> Flags:
    inside = np.ones(len(centres), np.bool_)
    for values, low, high in zip(centres.T, *box, strict=True):
        inside &= (values >= low - margin) & (values <= high + margin)
    return inside


def _points_of(mesh: Mesh, domain: Domain, elements: Array) -> Array:
    if domain == "face":
        return mesh.corner_points[take_rows(mesh.face_offsets, elements)[1]]
    return mesh.edge_points[elements].ravel() if domain == "edge" else elements
