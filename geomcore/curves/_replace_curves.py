"""Replace a mesh's curves by new ones, whose points are interpolated along the old.

A *place* is one curve's use of a point, as in `query.curve_frames`.
"""

from __future__ import annotations

import numpy as np

from geomcore.curves.surface_builder import commonest
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, transfer_attributes
from geomcore.mesh.curve_places import with_last_places
from geomcore.mesh.polylines import Polylines
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import (
    all_set,
    gather,
    indices,
    offsets_of,
    renumbered,
    repeated,
    rows_of,
    sizes_of,
    where,
)
from geomcore.query.curve_frames import Paths, is_identity
from geomcore.runtime.array_types import Array, Flags, FloatRows, FloatRowsOut, Floats, Ints
from geomcore.runtime.kernel import kernel


def replace_curves(
    mesh: Mesh,
    paths: Paths,
    sizes: Array,
    closed: Array,
    places: Array,
    shares: Array,
    positions: Array | None = None,
    history: Array | None = None,
) -> Mesh:
    """The mesh with new curves in place of its own. Curve `i` has `sizes[i]` points.

    New point `j` lies the fraction `shares[j]` of the way from `places[j]` to the next place of
    `paths`. It takes its attributes from there, and its position unless that is given. A curve
    takes the attributes of the old one that most of its points lie on. Faces and loose points stay,
    and the new points come after theirs. `history` has the fractions for the points' history,
    if those are others.
    """
    if positions is None:
        positions = np.empty((len(places), 3))
        _interpolate.spread(
            len(places), paths.positions, paths.following, places, shares, positions
        )
    sizes, closed = sizes[sizes > 0], closed[sizes > 0]
    curves, corners, old = Polylines.in_order(sizes, closed), mesh.corner_points, indices(0)
    if mesh.face_count or not is_identity(paths.points, mesh):
        kept = mesh.topology.used_points | ~mesh.topology.on_curves
        corners, old = renumbered(kept)[corners], where(kept)
    if len(old):
        positions = np.concatenate([mesh.positions[old], positions])
        curves = Polylines.of(curves.offsets, curves.points + len(old))
    if not mesh.attributes:
        return Mesh(positions, Topology(len(positions), mesh.face_offsets, corners, curves))

    starts, ends = gather(paths.points, places), gather(paths.points[paths.following], places)
    history = shares if history is None else history

    def nearest(fractions: Array) -> Array:
        return np.concatenate([old, np.where(fractions > 0.5, ends, starts)])

    def sources() -> Sources:
        inner = where((shares > 0) & (shares < 1))
        blend = Blend.between(len(old) + inner, starts[inner], ends[inner], shares[inner])
        named = None if history is shares else lambda: nearest(history)
        return Sources(nearest(shares), blend, history=named)

    result = transfer_attributes(
        mesh,
        mesh.face_offsets,
        corners,
        points=sources,
        positions=positions,
        curves=curves,
        curve_sources=commonest(offsets_of(sizes), gather(paths.curves, places)),
    )
    return with_last_places(result, mesh, starts, ends, history, blended=history is shares)


@kernel(cost=1)
def _interpolate(
    start: int,
    stop: int,
    positions: FloatRows,
    following: Ints,
    places: Ints,
    shares: Floats,
    out: FloatRowsOut,
) -> None:
    for point in range(start, stop):
        share, near = shares[point], places[point]
        far = following[near]
        near = far if share >= 1 else near
        for axis in range(3):
            base = positions[near, axis]
            out[point, axis] = base + (positions[far, axis] - base) * share


def enumerate_rows(sizes: Array) -> tuple[Array, Array]:
    """For rows of the given sizes: each item's row, and its number within that."""
    offsets = offsets_of(sizes)
    numbers = indices(offsets[-1])
    numbers -= repeated(offsets[:-1], sizes)
    return rows_of(offsets), numbers


def without_duplicates(paths: Paths) -> Paths:
    """Drop each place that coincides with the next. A curve without length keeps them all."""
    kept = distinct_places(paths)
    if all_set(kept):
        return paths
    sizes = np.bincount(paths.curves[kept], minlength=len(paths.closed))
    return Paths(offsets_of(sizes), paths.closed, paths.points[kept], paths.positions[kept])


def distinct_places(paths: Paths) -> Flags:
    """Flags for the places that `without_duplicates` keeps."""
    least = np.where(paths.lengths > 0, 1e-12 * paths.lengths, -1)
    kept = paths.steps > repeated(least, sizes_of(paths.offsets))
    kept[paths.lasts[~paths.closed]] = True
    return np.asarray(kept)
