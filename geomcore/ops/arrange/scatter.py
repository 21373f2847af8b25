"""Scatter random points on a surface, by density or by count, with the surface's attributes.

A minimum distance thins the samples out in order, which is Poisson disk sampling by dart throwing.
"""

from __future__ import annotations

import math

import numpy as np

from geomcore.errors import MeshloomError, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices
from geomcore.numeric.vectors import unit
from geomcore.ops.arrange._surface_sampling import Samples, SurfaceSampler
from geomcore.query import measure
from geomcore.runtime.array_types import Amount, Flags, FloatRows, Selection
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel, subroutine
from geomcore.runtime.limits import MAX_ELEMENTS, check_size
from geomcore.scene.parts import OF_SURFACE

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
    sampler = SurfaceSampler(mesh, selection, density, seed)
    samples = (
        _thin_out(sampler.sample(1), distance)
        if count is None
        else _sample_to_count(sampler, count, distance)
    )
    return _as_points(mesh, samples)


def _sample_to_count(sampler: SurfaceSampler, count: int, distance: float) -> Samples:
    """Draw ever more samples until `count` are left after thinning, or no more fit."""
    check_size(count, 0)
    if not (count and sampler.expected > 1e-200):
        if count:
            warn("there is no selected face with an area and a density above 0")
        return sampler.sample(0)
    tries = count + 4 * math.sqrt(count) + 16
    while True:
        candidates = sampler.sample(tries / sampler.expected)
        samples = _thin_out(candidates, distance)
        if (found := len(samples)) >= count:
            return samples.take(slice(count))
        if len(candidates) > _CROWDED * found + 1000 or 3 * tries > MAX_ELEMENTS.value:
            warn(f"only {found:,} of the {count:,} points fit; lower the minimum distance")
            return samples
        tries *= 3


def _thin_out(samples: Samples, distance: float) -> Samples:
    """Drop each sample that is nearer than `distance` to an earlier one that is kept."""
    if not (distance > 0 and len(samples)):
        return samples
    places = samples.positions()
    places -= measure.extremes(places).min(axis=0)
    cell = max(2 * distance, float(places.max()) / 2**24)
    slots = 1 << (2 * len(places)).bit_length()
    return samples.take(_keep_apart(places / cell, distance / cell, min(slots, 1 << 30)))


@subroutine
def _slot(i: int, j: int, k: int, slots: int) -> int:
    return (i * 73856093 + j * 19349663 + k) & (slots - 1)


@kernel(cost=8)
def _keep_apart(places: FloatRows, distance: float, slots: int) -> Flags:
    """Flag each place that is at least `distance` from all flagged before it.

    They are looked up in a spatial hash grid of unit cells. `distance` is at most half a cell, so
    only eight cells need be searched.
    """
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


def _as_points(mesh: Mesh, samples: Samples) -> Mesh:
    sampler, attributes = samples.sampler, {}
    for name, item in mesh.attributes.items():
        if item.domain == "mesh":
            attributes[name] = item
        elif item.domain != "edge" and name != "normal":
            if item.domain == "face":
                values = samples.of_faces(item.values)
            else:
                sources = sampler.corners if item.domain == "corner" else sampler.points
                values = samples.interpolate(item.values, sources)
            attributes["point_" * (name in _PREFIXED) + name] = Attribute(
                "point", values, item.labels
            )
    if (part := mesh.attributes.get("part")) and part.domain == "face" and part.labels:
        attributes[OF_SURFACE] = Attribute("point", np.ones(len(samples), np.bool_))
    if "normal" in mesh.attributes:
        normals = unit(samples.interpolate(measure.normals(mesh, "corner"), sampler.corners))
    else:
        normals = samples.of_faces(measure.face_normals(mesh))
    attributes["point_normal"] = Attribute("point", normals)
    return Mesh(samples.positions(), Topology(len(samples), np.zeros(1), indices(0)), attributes)
