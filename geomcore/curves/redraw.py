"""Put new curves, with points of their own, in the place of a mesh's old ones."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, transfer_attributes
from geomcore.mesh.polylines import Polylines
from geomcore.numeric.arrays import indices, offsets_of, renumbered, rows_of, where
from geomcore.query.curve_frames import Paths
from geomcore.runtime.array_types import Array, Flags


def redrawn(
    mesh: Mesh,
    paths: Paths,
    sizes: Array,
    closed: Array,
    places: Array,
    shares: Array,
    positions: Array | None = None,
) -> Mesh:
    """New curve `i` has `sizes[i]` points, each a share of the way on from a place of `paths`.

    They take their attributes from there, and their positions unless those are given. Faces and
    loose points stay, and the new points come after theirs.
    """
    kept = mesh.topology.used_points | ~mesh.topology.on_curves
    old = where(kept)
    starts, ends = paths.points[places], paths.points[paths.following[places]]
    nearest = np.where(shares > 0.5, ends, starts)
    inner = where((shares > 0) & (shares < 1))
    blend = Blend.between(len(old) + inner, starts[inner], ends[inner], shares[inner])
    curves = Polylines.in_order(sizes[sizes > 0], closed[sizes > 0])
    return transfer_attributes(
        mesh,
        mesh.face_offsets,
        renumbered(kept)[mesh.corner_points],
        points=Sources(np.append(old, nearest), blend),
        positions=None if positions is None else np.vstack([mesh.positions[old], positions]),
        curves=Polylines.of(curves.offsets, curves.points + len(old)),
    )


def counted_off(sizes: Array) -> tuple[Array, Array]:
    """For rows of the given sizes: each item's row, and its number within that."""
    offsets = offsets_of(sizes)
    rows = rows_of(offsets)
    return rows, indices(len(rows)) - offsets[rows]


def without_stalls(paths: Paths) -> Paths:
    """Leave out the places that the next one lies on. A curve without length keeps them all."""
    kept = moving_on(paths)
    sizes = np.bincount(paths.curves[kept], minlength=len(paths.closed))
    return Paths(offsets_of(sizes), paths.closed, paths.points[kept], paths.positions[kept])


def moving_on(paths: Paths) -> Flags:
    """The places that `without_stalls` keeps."""
    lengths = paths.lengths[paths.curves]
    kept = (paths.steps > 1e-12 * lengths) | (lengths == 0)
    kept[paths.lasts[~paths.closed]] = True
    return np.asarray(kept)
