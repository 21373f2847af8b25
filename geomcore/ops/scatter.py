"""Random points on a surface.

Each triangle has an endless row of candidates, fixed by the seed. Candidate `k` has a place and a
*level*, `(k + u) / area` for a random `u`, and is present wherever the density is above its level.
So a higher density only adds points. They are ranked by level over density, which makes the added
ones the last: the others keep their indices, and win any dispute over the minimum distance.

Only integer hashes and exactly rounded arithmetic decide, so every machine gives the same points.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore import measure
from geomcore.arrays import (
    Amount,
    Array,
    Flags,
    FloatRows,
    Selection,
    each,
    indices,
    offsets_of,
    rows_of,
    unit,
)
from geomcore.attributes import Attribute
from geomcore.errors import MeshloomError, warn
from geomcore.kernel import kernel, new_flags, new_ints, subroutine
from geomcore.limits import MAX_ELEMENTS, check_size
from geomcore.lineage import Blend, mixed
from geomcore.mesh import Mesh
from geomcore.noise import uniform
from geomcore.topology import Topology
from geomcore.triangulation import triangle_corners

#: These names are reserved for other domains, so on points they get a prefix.
_PREFIXED = ("uv", "material")
#: A candidate's id is its triangle, and this times its number.
_TRIANGLES = 2.0**28
#: A count is given up once there are this many candidates for each point that found room.
_CROWDED = 16


class _Spots(NamedTuple):
    """Places on triangles."""

    #: (n, 3): each one's corners, and their weights.
    corners: Array
    weights: FloatRows
    positions: FloatRows

    def take(self, chosen: Array | slice) -> _Spots:
        return _Spots(*(array[chosen] for array in self))


class _Ground:
    """The triangles that can get points."""

    def __init__(self, mesh: Mesh, selection: Selection, density: Amount, seed: int) -> None:
        self._mesh, self._seed = mesh, seed
        corners = triangle_corners(mesh)
        points = mesh.corner_points[corners]
        a, b, c = (mesh.positions.take(column, axis=0) for column in points.T)
        x, y, z = np.cross(b - a, c - a).T
        areas = np.sqrt(x * x + y * y + z * z) / 2
        densities = each(density, mesh.point_count)[points]
        peaks = np.maximum(np.maximum(densities[:, 0], densities[:, 1]), densities[:, 2])
        chosen = each(selection, mesh.face_count).repeat(mesh.topology.face_sizes - 2)
        self._ids = np.flatnonzero(chosen & (areas * peaks > 0))
        self._corners, self._areas = corners[self._ids], areas[self._ids]
        self._densities, self._peaks = densities[self._ids], peaks[self._ids]
        #: How many points the density should give.
        self.expected = float((self._areas * np.maximum(self._densities, 0).mean(axis=1)).sum())

    def spots(self, factor: float) -> _Spots:
        """The points at a multiple of the density, in order of rank."""
        # The last of a triangle's candidates may lie above its peak, and so is tried first.
        reach = np.minimum(self._areas * self._peaks * factor, 1e18)
        whole = np.floor(reach)
        counts = whole + (uniform(self._seed, self._ids + whole * _TRIANGLES) < reach - whole)
        check_size(int(counts.sum()), 0)
        offsets = offsets_of(counts.astype(np.int32))
        triangles = rows_of(offsets)
        numbers = indices(len(triangles)) - offsets[triangles]
        ids = self._ids[triangles] + numbers * _TRIANGLES
        extra, u, v = (uniform(self._seed, ids, stream) for stream in range(3))
        folded = u + v > 1
        u, v = np.where(folded, 1 - u, u), np.where(folded, 1 - v, v)
        a, b, c = self._densities.take(triangles, axis=0).T
        room = (a + (b - a) * u + (c - a) * v) * self._areas[triangles]
        present = np.flatnonzero(numbers + extra < room * factor)
        order = present[np.argsort((numbers + extra)[present] / room[present])]

        corners, u, v = self._corners.take(triangles[order], axis=0), u[order], v[order]
        weights = np.stack([1 - u - v, u, v], axis=1)
        points = self._mesh.corner_points[corners]
        return _Spots(corners, weights, _blended(self._mesh.positions, points, weights))


def scatter_points(
    mesh: Mesh,
    selection: Selection = True,
    density: Amount = 1.0,
    count: int | None = None,
    distance: float = 0.0,
    seed: int = 0,
) -> Mesh:
    """Points on the selected faces, with their attributes and `point_normal`.

    `density` is given on points, for each unit of area. With a `count` only its proportions
    matter. No two points are nearer than `distance`, in a straight line.
    """
    if mesh.point_count and not mesh.face_count:
        raise MeshloomError("the mesh has no faces to scatter on")
    if count is not None and np.max(density, initial=0) > 0:
        density = density / np.max(density)
    ground = _Ground(mesh, selection, density, seed)
    spots = _spaced(ground.spots(1), distance) if count is None else _some(ground, count, distance)
    return _as_points(mesh, spots)


def _some(ground: _Ground, count: int, distance: float) -> _Spots:
    check_size(count, 0)
    if not (count and ground.expected > 1e-200):
        if count:
            warn("there is no selected face with an area and a density above 0")
        return ground.spots(0)
    tries = count + 4 * math.sqrt(count) + 16
    while True:
        candidates = ground.spots(tries / ground.expected)
        spots = _spaced(candidates, distance)
        if (found := len(spots.corners)) >= count:
            return spots.take(slice(count))
        if len(candidates.corners) > _CROWDED * found + 1000 or 3 * tries > MAX_ELEMENTS.value:
            warn(f"only {found:,} of the {count:,} points fit; lower the minimum distance")
            return spots
        tries *= 3


def _spaced(spots: _Spots, distance: float) -> _Spots:
    if not (distance > 0 and len(spots.positions)):
        return spots
    places = spots.positions - spots.positions.min(axis=0)
    cell = max(2 * distance, float(places.max()) / 2**24)
    slots = 1 << (2 * len(places)).bit_length()
    return spots.take(_keep_apart(places / cell, distance / cell, min(slots, 1 << 30)))


@subroutine
def _slot(i: int, j: int, k: int, slots: int) -> int:
    return (i * 73856093 + j * 19349663 + k) & (slots - 1)


@kernel(cost=8)
def _keep_apart(places: FloatRows, distance: float, slots: int) -> Flags:
    """Keep each place that no kept one before it is near. The distance is at most half a cell of
    the unit grid, so eight cells hold all that can be."""
    kept, heads, links = new_flags(len(places)), new_ints(slots, -1), new_ints(len(places), -1)
    for point in range(len(places)):
        x, y, z = places[point, 0], places[point, 1], places[point, 2]
        i, j, k = math.floor(x - 0.5), math.floor(y - 0.5), math.floor(z - 0.5)
        free, cell = True, 0
        while free and cell < 8:
            other = heads[_slot(i + (cell >> 2), j + (cell >> 1 & 1), k + (cell & 1), slots)]
            while free and other >= 0:
                dx, dy, dz = places[other, 0] - x, places[other, 1] - y, places[other, 2] - z
                free = dx * dx + dy * dy + dz * dz >= distance * distance
                other = links[other]
            cell += 1
        if free:
            slot = _slot(math.floor(x), math.floor(y), math.floor(z), slots)
            kept[point], links[point], heads[slot] = True, heads[slot], point
    return kept


def _blended(values: Array, sources: Array, weights: FloatRows) -> Array:
    """Floats blend; anything else is the nearest source's."""
    rows = indices(len(sources))
    if values.dtype.kind != "f":
        return np.asarray(values[sources[rows, weights.argmax(axis=1)]])
    return mixed(values, Blend(rows, 3 * indices(len(rows) + 1), sources.ravel(), weights.ravel()))


def _as_points(mesh: Mesh, spots: _Spots) -> Mesh:
    corners, weights, positions = spots
    faces = mesh.topology.corner_faces[corners[:, 0]]
    attributes = {}
    for name, item in mesh.attributes.items():
        if item.domain == "mesh":
            attributes[name] = item
        elif item.domain != "edge" and name != "normal":
            if item.domain == "face":
                values = item.values.take(faces, axis=0)
            else:
                sources = corners if item.domain == "corner" else mesh.corner_points[corners]
                values = _blended(item.values, sources, weights)
            attributes["point_" * (name in _PREFIXED) + name] = Attribute(
                "point", values, item.labels
            )
    if "normal" in mesh.attributes:
        normals = unit(_blended(measure.normals(mesh, "corner"), corners, weights))
    else:
        normals = measure.face_normals(mesh).take(faces, axis=0)
    attributes["point_normal"] = Attribute("point", normals)
    return Mesh(positions, Topology(len(positions), np.zeros(1, np.int32), indices(0)), attributes)
