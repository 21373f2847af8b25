"""Interpolate attributes inside old faces, for the corners and points that an operation adds.

The weights are mean value coordinates (Hormann and Floater, "Mean Value Coordinates for Arbitrary
Planar Polygons", 2006), which generalise barycentric coordinates to polygons. They reproduce any
linear map, so a texture stays where it was.

Seen along the face's normal, a sample X weighs each corner C by its distance r and by the angles
a and b that the two sides at C subtend. The weights are then scaled to sum to 1::

    B-------C-------D
      `.    | r   .'
        `. a|b  .'        weight of C = (tan(a / 2) + tan(b / 2)) / r
          `.X.'

Corners at one point that sample different faces can get different values. `without_new_seams`
makes them agree again.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.history import is_history
from geomcore.numeric.arrays import as_rows, gather, indices, offsets_of
from geomcore.numeric.grouping import find, unite
from geomcore.numeric.vec3 import Triple, cross, dot, offset
from geomcore.ops.common._face_geometry import FaceGeometry
from geomcore.query.seams import rows_differ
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
from geomcore.runtime.kernel import inlined, kernel

#: Of a larger face, only this many corners are read: the sample's own, its two neighbours, and
#: others evenly spaced.
_MOST_SOURCES = 12


class _Samples(NamedTuple):
    """Places to interpolate at, each a displacement from a corner of a face."""

    faces: Ints
    corners: Ints
    displacements: FloatRows


class _WeightRows(NamedTuple):
    """A CSR row for each sample: the corners that it mixes, and their weights."""

    offsets: Ints
    sources: IntsOut
    weights: FloatsOut


class _CornerLinks(NamedTuple):
    """A mesh's half-edge adjacency."""

    corner_points: Ints
    corner_next: Ints
    corner_pairs: Ints

    @classmethod
    def of(cls, mesh: Mesh) -> _CornerLinks:
        return cls(mesh.corner_points, mesh.topology.corner_next, mesh.topology.corner_pairs)


def corner_blend(
    mesh: Mesh, normals: Array, targets: Array, corners: Array, displacements: Array
) -> Blend:
    """The blend that gives each target the value at a displacement from an old corner.

    The value is interpolated within that corner's face. `normals` are the face normals.
    """
    faces = mesh.topology.corner_faces.take(corners)
    offsets = offsets_of(np.minimum(mesh.topology.face_sizes, _MOST_SOURCES).take(faces))
    sources, weights = np.empty(offsets[-1], np.int32), np.empty(offsets[-1])
    geometry = FaceGeometry(mesh.positions, mesh.face_offsets, mesh.corner_points, normals)
    samples, out = _Samples(faces, corners, displacements), _WeightRows(offsets, sources, weights)
    _mean_value_weights.spread(len(corners), geometry, samples, out)
    return Blend(targets, offsets, sources, weights)


def point_blend(
    mesh: Mesh, normals: Array, targets: Array, corners: Array, displacements: Array
) -> Blend:
    """`corner_blend` for point attributes: its sources are the face's points."""
    blend = corner_blend(mesh, normals, targets, corners, displacements)
    return blend._replace(sources=mesh.corner_points[blend.sources])


def has_blended(mesh: Mesh, domain: str) -> bool:
    """Whether the domain has a float attribute, the only kind that is interpolated."""
    return bool(blended_attributes(mesh, domain))


def blended_attributes(mesh: Mesh, domain: str) -> dict[str, Attribute]:
    """The float attributes of a domain, except those of history, which do not slide."""
    return {
        name: item
        for name, item in mesh.attributes.items()
        if item.domain == domain and item.values.dtype.kind == "f" and not is_history(name)
    }


def without_new_seams(
    old: Mesh, new: Mesh, corners: Array, source_corners: Array, weights: Array
) -> Mesh:
    """Average adjacent new `corners` at a point, wherever their source corners had no seam between.

    Each float corner attribute is treated separately. `source_corners` and `weights` have an item
    for each of `corners`, which must hold all or none of the corners at a point.
    """
    if not len(corners) or not has_blended(old, "corner"):
        return new
    numbers = np.empty(new.corner_count, np.int32)
    numbers[corners] = indices(len(corners))
    before, after = _CornerLinks.of(old), _CornerLinks.of(new)
    attributes = dict(new.attributes)
    for name, attribute in blended_attributes(old, "corner").items():
        groups, values = indices(len(corners)), attributes[name].values.copy()
        _unite_unless_seam(
            corners, numbers, source_corners, as_rows(attribute.values), before, after, groups
        )
        own = as_rows(gather(values, corners)).astype(np.float64)
        _average_groups(groups, weights, own)
        as_rows(values)[corners] = own
        attributes[name] = Attribute("corner", values)
    return Mesh(new.positions, new.topology, attributes)


@inlined
def _seam_between(values: FloatRows, following: Ints, pairs: Ints, a: int, b: int) -> bool:
    """Whether a seam separates two corners at one point, even one that only ends there."""
    if pairs[a] >= 0 and following[pairs[a]] == b and rows_differ(values, following[a], pairs[a]):
        return True
    if pairs[b] >= 0 and following[pairs[b]] == a and rows_differ(values, following[b], pairs[b]):
        return True
    return rows_differ(values, a, b)


@kernel(cost=3)
def _unite_unless_seam(
    corners: Ints,
    numbers: Ints,
    source_corners: Ints,
    old_values: FloatRows,
    old: _CornerLinks,
    new: _CornerLinks,
    groups: IntsOut,
) -> None:
    """Unite each corner with its neighbour across its side, unless their sources had a seam.

    `numbers` maps a corner of the new mesh to its index in `corners`.
    """
    _, old_next, old_pairs = old
    points, following, pairs = new
    for item in range(len(corners)):
        pair = pairs[corners[item]]
        if pair >= 0 and points[pair] != points[corners[item]]:
            other = numbers[following[pair]]
            a, b = source_corners[item], source_corners[other]
            if a == b or not _seam_between(old_values, old_next, old_pairs, a, b):
                unite(groups, item, other)


@kernel(cost=3)
def _average_groups(groups: IntsOut, weights: Floats, values: FloatRowsOut) -> None:
    """Replace each value by the weighted mean of its union-find set."""
    totals = new_floats(len(groups))
    for item in range(len(groups)):  # The first of each group keeps the running mean.
        first = groups[item] = find(groups, item)
        totals[first] += weights[item]
        share = weights[item] / totals[first]
        for column in range(values.shape[1] if item != first else 0):
            values[first, column] += (values[item, column] - values[first, column]) * share
    for item in range(len(groups)):
        for column in range(values.shape[1]):
            values[item, column] = values[groups[item], column]


@inlined
def _projected_ray(
    positions: FloatRows, origin: int, point: int, shift: Triple, normal: Triple
) -> Triple:
    """The vector from the sample, at `origin` plus `shift`, to a point, in the face's plane."""
    x, y, z = offset(positions, origin, point)
    x, y, z = x - shift[0], y - shift[1], z - shift[2]
    height = dot((x, y, z), normal)
    return x - height * normal[0], y - height * normal[1], z - height * normal[2]


@inlined
def _fill_weights(
    positions: FloatRows,
    corner_points: Ints,
    sources: Ints,
    weights: FloatsOut,
    low: int,
    high: int,
    shift: Triple,
    normal: Triple,
) -> None:
    """Fill in one sample's mean value weights, not yet normalised."""
    origin = corner_points[sources[low]]
    a = _projected_ray(positions, origin, origin, shift, normal)
    to_a = to_first = math.sqrt(dot(a, a))
    first, before = a, 0.0
    for item in range(low, high):
        following, b, to_b = low, first, to_first
        if item + 1 < high:
            following = item + 1
            b = _projected_ray(positions, origin, corner_points[sources[following]], shift, normal)
            to_b = math.sqrt(dot(b, b))
        divisor = to_a * to_b + dot(a, b)
        if divisor <= 1e-13 * to_a * to_b:  # The sample lies on this side.
            for other in range(low, high):
                weights[other] = 0.0
            weights[item], weights[following] = to_b, to_a
            return
        tangent = dot(cross(a, b), normal) / divisor
        weights[item] = (before + tangent) / to_a
        a, to_a, before = b, to_b, tangent
    weights[low] += before / to_first


@kernel(cost=5)
def _mean_value_weights(
    start: int, stop: int, geometry: FaceGeometry, samples: _Samples, out: _WeightRows
) -> None:
    """Choose the corners that each sample mixes, and give them weights that sum to 1."""
    positions, face_offsets, corner_points, normals = geometry
    faces, corners, displacements = samples
    offsets, sources, weights = out
    for row in range(start, stop):
        face, low, high = faces[row], offsets[row], offsets[row + 1]
        first, size = face_offsets[face], face_offsets[face + 1] - face_offsets[face]
        sources[low] = corners[row]
        for i in range(1, high - low):
            step = i if size == high - low else 1 + (i - 1) * (size - 2) // (high - low - 2)
            corner = corners[row] + step
            sources[low + i] = corner if corner < first + size else corner - size
        shift = (displacements[row, 0], displacements[row, 1], displacements[row, 2])
        normal = (normals[face, 0], normals[face, 1], normals[face, 2])
        _fill_weights(positions, corner_points, sources, weights, low, high, shift, normal)
        total = absolute_total = 0.0
        for item in range(low, high):
            total += weights[item]
            absolute_total += abs(weights[item])
        # Far outside a face, or in one without area, the corner's own value is the only sane one.
        share = 1 / total if absolute_total < 1e3 * abs(total) else 0.0
        for item in range(low, high):
            weights[item] = weights[item] * share if share else (1.0 if item == low else 0.0)
