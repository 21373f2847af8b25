"""Read the values of new corners and points from places inside old faces.

The weights are mean value coordinates (Hormann and Floater, "Mean Value Coordinates for Arbitrary
Planar Polygons", 2006). They reproduce any linear map, so a texture stays where it was.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend
from geomcore.numeric.arrays import as_rows, gather, indices, offsets_of
from geomcore.numeric.grouping import find, unite
from geomcore.numeric.vec3 import Triple, cross, dot, offset
from geomcore.query.seams import differ
from geomcore.runtime.array_types import (
    Array,
    FloatRows,
    FloatRowsOut,
    Floats,
    FloatsOut,
    Ints,
    IntsOut,
)
from geomcore.runtime.intrinsics import new_floats
from geomcore.runtime.kernel import kernel, subroutine

#: Of a larger face, only this many corners are read: the nearest three, and others spaced out.
_MOST_SOURCES = 12


def corner_blend(mesh: Mesh, normals: Array, targets: Array, corners: Array, arms: Array) -> Blend:
    """Each target takes the value that lies an arm away from an old corner, in that one's face.

    `normals` are the faces'.
    """
    faces = gather(mesh.topology.corner_faces, corners)
    offsets = offsets_of(gather(np.minimum(mesh.topology.face_sizes, _MOST_SOURCES), faces))
    sources, weights = np.empty(offsets[-1], np.int32), np.zeros(offsets[-1])
    arrays = mesh.positions, mesh.face_offsets, mesh.corner_points, normals
    _mean_values.spread(len(corners), *arrays, faces, corners, arms, offsets, sources, weights)
    return Blend(targets, offsets, sources, weights)


def point_blend(mesh: Mesh, normals: Array, targets: Array, corners: Array, arms: Array) -> Blend:
    """`corner_blend`, for the values on points."""
    blend = corner_blend(mesh, normals, targets, corners, arms)
    return blend._replace(sources=mesh.corner_points[blend.sources])


def has_blended(mesh: Mesh, domain: str) -> bool:
    """Whether any attribute would use a blend on this domain."""
    return any(a.domain == domain and a.values.dtype.kind == "f" for a in mesh.attributes.values())


def without_new_seams(old: Mesh, new: Mesh, corners: Array, homes: Array, trust: Array) -> Mesh:
    """Make neighbouring new corners agree, in each attribute in which their old `homes` did.

    They take the mean of their values, weighted by `trust`. `corners` must hold all or none of
    those at a point.
    """
    if not len(corners) or not has_blended(old, "corner"):
        return new
    numbers = np.empty(new.corner_count, np.int32)
    numbers[corners] = indices(len(corners))
    before = old.topology.corner_next, old.topology.corner_pairs
    after = new.corner_points, new.topology.corner_next, new.topology.corner_pairs
    attributes = dict(new.attributes)
    for name, attribute in old.attributes.items():
        if attribute.domain != "corner" or attribute.values.dtype.kind != "f":
            continue
        groups, values = indices(len(corners)), attributes[name].values.copy()
        _unite_unparted(corners, numbers, homes, as_rows(attribute.values), *before, *after, groups)
        own = as_rows(gather(values, corners)).astype(np.float64)
        _average(groups, trust, own)
        as_rows(values)[corners] = own
        attributes[name] = replace(attribute, values=values)
    return Mesh(new.positions, new.topology, attributes)


@subroutine
def _parted(values: FloatRows, following: Ints, pairs: Ints, a: int, b: int) -> bool:
    """Whether a seam parts two corners at one point, be it only one that ends there."""
    if pairs[a] >= 0 and following[pairs[a]] == b and differ(values, following[a], pairs[a]):
        return True
    if pairs[b] >= 0 and following[pairs[b]] == a and differ(values, following[b], pairs[b]):
        return True
    return differ(values, a, b)


@kernel(cost=3)
def _unite_unparted(
    corners: Ints,
    numbers: Ints,
    homes: Ints,
    old_values: FloatRows,
    old_next: Ints,
    old_pairs: Ints,
    points: Ints,
    following: Ints,
    pairs: Ints,
    groups: IntsOut,
) -> None:
    """Unite each corner with the one across its side, unless a seam parted their homes."""
    for item in range(len(corners)):
        pair = pairs[corners[item]]
        if pair >= 0 and points[pair] != points[corners[item]]:
            other = numbers[following[pair]]
            a, b = homes[item], homes[other]
            if a == b or not _parted(old_values, old_next, old_pairs, a, b):
                unite(groups, item, other)


@kernel(cost=3)
def _average(groups: IntsOut, trust: Floats, values: FloatRowsOut) -> None:
    totals = new_floats(len(groups))
    for item in range(len(groups)):  # The first of each group keeps the running mean.
        first = groups[item] = find(groups, item)
        totals[first] += trust[item]
        share = trust[item] / totals[first]
        for column in range(values.shape[1] if item != first else 0):
            values[first, column] += (values[item, column] - values[first, column]) * share
    for item in range(len(groups)):
        for column in range(values.shape[1]):
            values[item, column] = values[groups[item], column]


@subroutine
def _ray(positions: FloatRows, origin: int, point: int, arm: Triple, normal: Triple) -> Triple:
    """From the end of an arm to a point, seen along the normal."""
    x, y, z = offset(positions, origin, point)
    x, y, z = x - arm[0], y - arm[1], z - arm[2]
    height = dot((x, y, z), normal)
    return x - height * normal[0], y - height * normal[1], z - height * normal[2]


@subroutine
def _weigh(
    positions: FloatRows,
    corner_points: Ints,
    sources: Ints,
    weights: FloatsOut,
    low: int,
    high: int,
    arm: Triple,
    normal: Triple,
) -> None:
    """Fill in one row of weights, not yet normalised."""
    origin = corner_points[sources[low]]
    a = _ray(positions, origin, origin, arm, normal)
    to_a = math.sqrt(dot(a, a))
    for item in range(low, high):
        following = item + 1 if item + 1 < high else low
        b = _ray(positions, origin, corner_points[sources[following]], arm, normal)
        to_b = math.sqrt(dot(b, b))
        divisor = to_a * to_b + dot(a, b)
        if divisor <= 1e-13 * to_a * to_b:  # The place is on this side.
            for other in range(low, high):
                weights[other] = 0.0
            weights[item], weights[following] = to_b, to_a
            return
        tangent = dot(cross(a, b), normal) / divisor
        weights[item] += tangent / to_a
        weights[following] += tangent / to_b
        a, to_a = b, to_b


@kernel(cost=5)
def _mean_values(
    start: int,
    stop: int,
    positions: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    normals: FloatRows,
    faces: Ints,
    corners: Ints,
    arms: FloatRows,
    offsets: Ints,
    sources: IntsOut,
    weights: FloatsOut,
) -> None:
    for row in range(start, stop):
        face, low, high = faces[row], offsets[row], offsets[row + 1]
        first, size = face_offsets[face], face_offsets[face + 1] - face_offsets[face]
        sources[low] = corners[row]
        for i in range(1, high - low):
            step = i if size == high - low else 1 + (i - 1) * (size - 2) // (high - low - 2)
            corner = corners[row] + step
            sources[low + i] = corner if corner < first + size else corner - size
        arm = (arms[row, 0], arms[row, 1], arms[row, 2])
        normal = (normals[face, 0], normals[face, 1], normals[face, 2])
        _weigh(positions, corner_points, sources, weights, low, high, arm, normal)
        total = size_of_all = 0.0
        for item in range(low, high):
            total += weights[item]
            size_of_all += abs(weights[item])
        # Far outside a face, or in one without area, the corner's own value is the only sane one.
        sane = size_of_all < 1e3 * abs(total)
        for item in range(low, high):
            weights[item] = weights[item] / total if sane else (1.0 if item == low else 0.0)
