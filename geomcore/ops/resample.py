"""Read the values of new corners and points from places inside old faces.

The weights are mean value coordinates (Hormann and Floater, "Mean Value Coordinates for Arbitrary
Planar Polygons", 2006). They reproduce any linear map, so a texture stays where it was.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from geomcore.arrays import (
    Array,
    Flags,
    FloatRows,
    FloatsOut,
    Ints,
    IntsOut,
    as_rows,
    flags_at,
    offsets_of,
    renumbered,
    where,
)
from geomcore.grouping import components, first_members, group_sums
from geomcore.kernel import kernel, subroutine
from geomcore.lineage import Blend
from geomcore.measure import Triple, cross, dot, offset
from geomcore.mesh import Mesh
from geomcore.ops.fans import two_sided

#: Of a larger face, only this many corners are read: the nearest three, and others spaced out.
_MOST_SOURCES = 12


def corner_blend(mesh: Mesh, normals: Array, targets: Array, corners: Array, arms: Array) -> Blend:
    """Each target takes the value that lies an arm away from an old corner, in that one's face.

    `normals` are the faces'.
    """
    faces = mesh.topology.corner_faces[corners]
    offsets = offsets_of(np.minimum(mesh.topology.face_sizes[faces], _MOST_SOURCES))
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
    if not has_blended(old, "corner"):
        return new
    numbers = renumbered(flags_at(corners, new.corner_count))
    firsts = where(two_sided(new)[corners])
    seconds = numbers[new.topology.corner_next[new.topology.corner_pairs[corners[firsts]]]]
    apart = where(homes[firsts] != homes[seconds])
    attributes = dict(new.attributes)
    for name, attribute in old.attributes.items():
        if attribute.domain != "corner" or attribute.values.dtype.kind != "f":
            continue
        seams = _seams(old, as_rows(attribute.values), homes[firsts[apart]], homes[seconds[apart]])
        linked = ~flags_at(apart[seams], len(firsts))
        groups, count = components(len(corners), firsts[linked], seconds[linked])
        values = attributes[name].values.copy()
        own = as_rows(values).take(corners, axis=0)
        bases = own.take(first_members(groups, count), axis=0)
        steps = group_sums(groups, count, (own - bases.take(groups, axis=0)) * trust[:, None])
        means = bases + steps / group_sums(groups, count, trust)[:, None]
        as_rows(values)[corners] = means.take(groups, axis=0)
        attributes[name] = replace(attribute, values=values)
    return Mesh(new.positions, new.topology, attributes)


def _seams(mesh: Mesh, values: Array, firsts: Array, seconds: Array) -> Flags:
    """Whether a seam parts two corners at one point, be it only one that ends there."""
    following, pairs = mesh.topology.corner_next, mesh.topology.corner_pairs
    seams = (values[firsts] != values[seconds]).any(axis=1)
    for a, b in ((firsts, seconds), (seconds, firsts)):
        beside = (pairs[a] >= 0) & (following[pairs[a]] == b)
        seams |= beside & (values[following[a]] != values[pairs[a]]).any(axis=1)
    return np.asarray(seams)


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
            step = 1 + (i - 1) * (size - 2) // (high - low - 2)
            sources[low + i] = first + (corners[row] - first + step) % size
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
