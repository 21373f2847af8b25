"""Random points on a surface: so many or so dense, spaced out, and with its attributes."""

from __future__ import annotations

import math

import numpy as np

from geomcore.errors import MeshloomError, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices
from geomcore.numeric.vectors import unit
from geomcore.ops.arrange._surface_sampling import Ground, Spots
from geomcore.query import measure
from geomcore.runtime.array_types import Amount, Flags, FloatRows, Selection
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel, subroutine
from geomcore.runtime.limits import MAX_ELEMENTS, check_size

#: These names are reserved for other domains, so on points they get a prefix.
_PREFIXED = ("uv", "material")
#: A count is given up once there are this many candidates for each point that found room.
_CROWDED = 16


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
    ground = Ground(mesh, selection, density, seed)
    spots = _spaced(ground.spots(1), distance) if count is None else _some(ground, count, distance)
    return _as_points(mesh, spots)


def _some(ground: Ground, count: int, distance: float) -> Spots:
    check_size(count, 0)
    if not (count and ground.expected > 1e-200):
        if count:
            warn("there is no selected face with an area and a density above 0")
        return ground.spots(0)
    tries = count + 4 * math.sqrt(count) + 16
    while True:
        candidates = ground.spots(tries / ground.expected)
        spots = _spaced(candidates, distance)
        if (found := len(spots)) >= count:
            return spots.take(slice(count))
        if len(candidates) > _CROWDED * found + 1000 or 3 * tries > MAX_ELEMENTS.value:
            warn(f"only {found:,} of the {count:,} points fit; lower the minimum distance")
            return spots
        tries *= 3


def _spaced(spots: Spots, distance: float) -> Spots:
    if not (distance > 0 and len(spots)):
        return spots
    places = spots.positions()
    places -= measure.extremes(places).min(axis=0)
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


def _as_points(mesh: Mesh, spots: Spots) -> Mesh:
    ground, attributes = spots.ground, {}
    for name, item in mesh.attributes.items():
        if item.domain == "mesh":
            attributes[name] = item
        elif item.domain != "edge" and name != "normal":
            if item.domain == "face":
                values = spots.of_faces(item.values)
            else:
                sources = ground.corners if item.domain == "corner" else ground.points
                values = spots.blended(item.values, sources)
            attributes["point_" * (name in _PREFIXED) + name] = Attribute(
                "point", values, item.labels
            )
    if "normal" in mesh.attributes:
        normals = unit(spots.blended(measure.normals(mesh, "corner"), ground.corners))
    else:
        normals = spots.of_faces(measure.face_normals(mesh))
    attributes["point_normal"] = Attribute("point", normals)
    return Mesh(spots.positions(), Topology(len(spots), np.zeros(1), indices(0)), attributes)
