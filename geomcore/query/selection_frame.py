"""Where a selection is and how it is turned, in ways that sizes and counts leave alone.

A selection of points counts as the faces that it holds whole, or else its edges, or else the
points themselves. Its axes come from the chart of `geomcore.mesh.history`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.domain_conversion import convert
from geomcore.mesh.history import CHART, NAME
from geomcore.numeric.arrays import flags_at, gather, indices, rows_of, take_rows, where
from geomcore.numeric.vec3 import cross, dot, offset
from geomcore.numeric.vectors import lengths, unit
from geomcore.query.measure import area_vector, point_normals
from geomcore.runtime.array_types import Array, Flags, FloatRows, FloatRowsOut, Ints, SingleRows
from geomcore.runtime.kernel import kernel

#: Lengths in a chart below this are rounding errors.
_NOISE = 1e-6
#: What a face is weighed by: its chosen corners' angles, its chosen edges' lengths in the chart,
#: its area in the chart, or its own area.
_BY_ANGLE, _BY_EDGE, _BY_CHART, _BY_AREA = range(4)
#: The columns of a region's sums. After the weight come the normal, the directions of u and of v,
#: u times its direction, v times its direction plus the normal (a torus needs that), then u and v,
#: their squares, the handedness and its weight.
_AXES, _MOMENTS, _PLACE, _SQUARES, _HAND, _COLUMNS = 1, 10, 16, 18, 20, 22


class Orientation(NamedTuple):
    """How a selection lies. Two of them give the turn from one to the other."""

    #: Three mean directions, as rows: for faces, the normal and the ways in which u and v grow.
    #: One that cancels out is short, and counts for less. Further rows then stand in for it.
    axes: FloatRows
    mirrored: bool = False

    def turn_from(self, rest: Orientation) -> FloatRows:
        """The orthogonal matrix that best takes `rest` to this, by Kabsch's method.

        Where the axes leave a choice, it turns as little as it can.
        """
        count = min(len(self.axes), len(rest.axes))
        fit = self.axes[:count].T @ rest.axes[:count]
        fit += np.eye(3) * max(0.0, 1e-4 - np.linalg.svd(fit, compute_uv=False)[1])
        left, _, right = np.linalg.svd(fit)
        if (np.linalg.det(left @ right) < 0) != (self.mirrored != rest.mirrored):
            left[:, 2] *= -1
        turn = left @ right
        # Stored axes are rounded, which must not tilt what has not turned, or has by right angles.
        return np.asarray(turn.round() + 0.0 if np.abs(turn - turn.round()).max() < 1e-5 else turn)


def selection_centre(mesh: Mesh, chosen: Flags) -> tuple[Array, float]:
    """The centroid of the chosen points' faces, and their area. Some point must be chosen.

    Edges and points that lie outside those faces have centroids of their own, and all count alike.
    """
    everything = bool(chosen.all())
    whole = np.ones(mesh.face_count, bool) if everything else _held_faces(mesh, chosen)
    centres, left, sums = [], chosen, np.zeros((1, 4))
    _sum_areas(mesh.positions, mesh.face_offsets, mesh.corner_points, where(whole), sums)
    if area := float(sums[0, 3]):
        centres.append(sums[0, :3] / area)
        left = chosen & ~(
            mesh.topology.used_points if everything else convert(mesh, whole, "face", "point")
        )
    if left.any():
        ends = np.concatenate([mesh.edge_points, curve_segments(mesh)])
        ends = ends[chosen[ends].all(axis=1) & left[ends].any(axis=1)]
        first, second = mesh.positions[ends.T]
        if (weights := lengths(second - first)).any():
            centres.append(weights @ (first + second) / (2 * weights.sum()))
            left = left.copy()
            left[ends] = False
    if left.any():
        centres.append(mesh.positions[left].mean(axis=0))
    return np.mean(centres, axis=0), area


def selection_orientation(mesh: Mesh, chosen: Flags) -> Orientation:
    """The orientation of the chosen points. Without history, it has only their normal.

    Each named region counts alike, whatever its size, so a box's corner keeps its orientation as
    the box is stretched.
    """
    if not (mesh.face_count and (chosen & mesh.topology.used_points).any()):
        return _without_faces(mesh, chosen)
    weighing, faces = _BY_CHART, where(_held_faces(mesh, chosen))
    if not len(faces):
        corners = chosen[mesh.corner_points]
        weighing = _BY_EDGE if (corners & corners[mesh.topology.corner_next]).any() else _BY_ANGLE
        faces = where(np.logical_or.reduceat(corners, mesh.face_offsets[:-1]))
    sums = _region_sums(mesh, chosen, faces, weighing)
    if not len(sums := sums[sums[:, 0] > 0]):
        return Orientation(np.zeros((3, 3)))
    means = (sums / sums[:, :1]).mean(axis=0)
    axes, place = means[_AXES:_MOMENTS].reshape(3, 3), means[_PLACE:_SQUARES, None]
    normal, along = axes[0], axes[1:]
    # Round a wall, u's directions cancel. The way that the faces swing as it grows does not.
    spread = np.sqrt(np.maximum(means[_SQUARES:_HAND, None] - place**2, 0)) + 1e-3
    swing = means[_MOMENTS:_PLACE].reshape(2, 3) - place * (along + np.outer((0, 1), normal))
    along = np.vstack([along, shortfall(along) * swing / spread / 2])
    along -= np.outer(along @ normal, normal) / max(normal @ normal, 0.01)
    hand = means[_HAND]
    if abs(hand) < 0.25:  # The faces disagree or, like the walls of an extrusion, cannot tell.
        total = _region_sums(mesh, chosen, indices(mesh.face_count), _BY_AREA).sum(axis=0)
        hand = total[_HAND] + total[_HAND + 1] / 2
    return Orientation(np.vstack([normal, along]), bool(hand < 0))


def _held_faces(mesh: Mesh, chosen: Flags) -> Flags:
    """The faces whose points are all chosen, except those that only lie in a corner of others.

    Such a face has no point of its own region's, and an edge that cuts that region. Two sides of a
    box hold one when the third is triangulated.
    """
    held = convert(mesh, chosen, "point", "face")
    names = mesh.attributes.get(NAME)
    if names is None or not (held.any() and np.ptp(regions := names.values[faces := where(held)])):
        return held
    topology = mesh.topology
    offsets, corners = take_rows(mesh.face_offsets, faces)
    owners, points = rows_of(offsets), mesh.corner_points[corners]
    beyond = gather(topology.corner_faces, topology.corner_pairs[corners], -1)
    cuts = (gather(names.values, beyond, -1) == regions[owners]) & ~gather(held, beyond)
    some = np.empty(mesh.point_count, np.int32)
    some[points] = regions[owners]
    shared = flags_at(points[some[points] != regions[owners]], mesh.point_count)
    stray = flags_at(owners[cuts], len(faces)) & ~flags_at(owners[~shared[points]], len(faces))
    held[faces[stray]] = stray.all()
    return held


def shortfall(means: FloatRows) -> FloatRows:
    """A column that is 1 for a mean of directions that has cancelled out, and 0 for a clear one."""
    return np.asarray(np.maximum(1 - 10 * lengths(means), 0)[:, None])


def curve_segments(mesh: Mesh) -> Array:
    """The two points of each segment of the curves, in order."""
    curves = mesh.topology.curves
    pairs = np.column_stack([curves.points[:-1], curves.points[1:]])
    return np.delete(pairs, curves.offsets[1:-1] - 1, axis=0)


def _without_faces(mesh: Mesh, chosen: Flags) -> Orientation:
    """For curves, the mean tangent and how it swings along them. Loose points may have normals."""
    axes, ends = np.zeros((3, 3)), curve_segments(mesh)
    held = chosen[ends]
    whole = held.all(axis=1)
    first, second = mesh.positions[ends[whole if whole.any() else held.any(axis=1)].T]
    weights = lengths(second - first) if whole.any() else np.ones(len(first))
    if weights.any():
        weights = weights / weights.sum()
        angles = 2 * np.pi * (weights.cumsum() - weights / 2)
        waves = np.array([np.cos(angles), np.ones(len(angles)), np.sin(angles)])
        waves[0] -= waves[0] @ weights
        waves[2] -= waves[2] @ weights
        axes = (waves * weights) @ unit(second - first)
    elif (normals := point_normals(mesh)) is not None and chosen.any():
        axes[0] = unit(normals[chosen].astype(np.float64)).mean(axis=0)
    return Orientation(axes)


def _region_sums(mesh: Mesh, chosen: Flags, faces: Ints, weighing: int) -> FloatRows:
    names, chart = mesh.attributes.get(NAME), mesh.attributes.get(CHART)
    regions = names.values[faces].astype(np.int32) if names else np.zeros(len(faces), np.int32)
    places = chart.values if chart else np.zeros((mesh.corner_count, 2), np.float32)
    sums = np.zeros((regions.max() + 1, _COLUMNS))
    arrays = mesh.positions, mesh.face_offsets, mesh.corner_points
    _sum_axes(
        *arrays, np.ascontiguousarray(places, np.float32), chosen, faces, regions, weighing, sums
    )
    return sums


@kernel(cost=3)
def _sum_areas(
    positions: FloatRows, face_offsets: Ints, corner_points: Ints, faces: Ints, sums: FloatRowsOut
) -> None:
    """Add up each face's area times its centroid, and then its area."""
    for face in faces:
        start, stop = face_offsets[face], face_offsets[face + 1]
        normal = area_vector(positions, corner_points, start, stop)
        area = math.sqrt(dot(normal, normal))
        if area == 0:
            continue
        # A fan about the mean of the corners is the same whichever comes first.
        x = y = z = 0.0
        for corner in range(start, stop):
            dx, dy, dz = offset(positions, corner_points[start], corner_points[corner])
            x, y, z = x + dx / (stop - start), y + dy / (stop - start), z + dz / (stop - start)
        middle = (x, y, z)
        dx, dy, dz = offset(positions, corner_points[start], corner_points[stop - 1])
        before = (dx - x, dy - y, dz - z)
        for corner in range(start, stop):
            dx, dy, dz = offset(positions, corner_points[start], corner_points[corner])
            after = (dx - x, dy - y, dz - z)
            share = dot(cross(before, after), normal) / (6 * area)
            for axis in range(3):
                sums[0, axis] += share * (before[axis] + after[axis])
            before = after
        for axis in range(3):
            sums[0, axis] += area * (positions[corner_points[start], axis] + middle[axis])
        sums[0, 3] += area


@kernel(cost=6)
def _sum_axes(
    positions: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    chart: SingleRows,
    chosen: Flags,
    faces: Ints,
    regions: Ints,
    weighing: int,
    sums: FloatRowsOut,
) -> None:
    """Add each face to its region's sums. Gradients are by Green's theorem, round its edges."""
    for index in range(len(faces)):
        start, stop = face_offsets[faces[index]], face_offsets[faces[index] + 1]
        x, y, z = area_vector(positions, corner_points, start, stop)
        area = math.sqrt(x * x + y * y + z * z)
        if area == 0:
            continue
        normal = (x / area, y / area, z / area)
        ux = uy = uz = vx = vy = vz = 0.0
        flat = span_u = span_v = u = v = held = weight = 0.0
        for corner in range(start, stop):
            following = corner + 1 if corner + 1 < stop else start
            point = corner_points[corner]
            edge = offset(positions, point, corner_points[following])
            u0, v0 = (
                float(chart[corner, 0] - chart[start, 0]),
                float(chart[corner, 1] - chart[start, 1]),
            )
            u1 = float(chart[following, 0] - chart[start, 0])
            v1 = float(chart[following, 1] - chart[start, 1])
            x, y, z = cross(edge, normal)
            ux, uy, uz = ux + x * (u0 + u1), uy + y * (u0 + u1), uz + z * (u0 + u1)
            vx, vy, vz = vx + x * (v0 + v1), vy + y * (v0 + v1), vz + z * (v0 + v1)
            flat += (u0 * v1 - u1 * v0) / 2
            span_u, span_v = span_u + abs(u1 - u0), span_v + abs(v1 - v0)
            if not chosen[point]:
                continue
            u, v, held = u + float(chart[corner, 0]), v + float(chart[corner, 1]), held + 1
            if weighing == _BY_EDGE and chosen[corner_points[following]]:
                weight += max(math.sqrt((u1 - u0) ** 2 + (v1 - v0) ** 2), _NOISE)
            elif weighing == _BY_ANGLE:
                back = offset(
                    positions, point, corner_points[corner - 1 if corner > start else stop - 1]
                )
                sine = cross(edge, back)
                weight += math.atan2(math.sqrt(dot(sine, sine)), dot(edge, back))
        span = max(math.sqrt(span_u * span_u + span_v * span_v), _NOISE)
        # A band of new faces has only a line of the chart, along which u and v share one direction.
        is_band = abs(flat) <= _NOISE * span
        if weighing == _BY_CHART:
            weight = max(abs(flat), _NOISE * span)
        elif weighing == _BY_AREA:
            weight = area
        size_u, size_v = (
            math.sqrt(ux * ux + uy * uy + uz * uz),
            math.sqrt(vx * vx + vy * vy + vz * vz),
        )
        share_u = (span_u / span if is_band else 1.0) / size_u if size_u > 0 else 0.0
        share_v = (span_v / span if is_band else 1.0) / size_v if size_v > 0 else 0.0
        along_u, along_v = (ux, uy, uz), (vx, vy, vz)
        region, u, v = regions[index], u / max(held, 1.0), v / max(held, 1.0)
        sums[region, 0] += weight
        for axis in range(3):
            x, y, z = normal[axis], share_u * along_u[axis], share_v * along_v[axis]
            sums[region, _AXES + axis] += weight * x
            sums[region, _AXES + 3 + axis] += weight * y
            sums[region, _AXES + 6 + axis] += weight * z
            sums[region, _MOMENTS + axis] += weight * u * y
            sums[region, _MOMENTS + 3 + axis] += weight * v * (x + z)
        sums[region, _PLACE] += weight * u
        sums[region, _PLACE + 1] += weight * v
        sums[region, _SQUARES] += weight * u * u
        sums[region, _SQUARES + 1] += weight * v * v
        if not is_band:
            sums[region, _HAND] += weight if flat > 0 else -weight
            sums[region, _HAND + 1] += weight
