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
from geomcore.numeric.arrays import indices, offsets_of, renumbered, rows_of, where
from geomcore.query.curve_frames import Paths
from geomcore.runtime.array_types import Array, Flags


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
    kept = mesh.topology.used_points | ~mesh.topology.on_curves
    old = where(kept)
    starts, ends = paths.points[places], paths.points[paths.following[places]]
    nearest = np.where(shares > 0.5, ends, starts)
    history = shares if history is None else history
    named = None if history is shares else np.append(old, np.where(history > 0.5, ends, starts))
    inner = where((shares > 0) & (shares < 1))
    blend = Blend.between(len(old) + inner, starts[inner], ends[inner], shares[inner])
    sizes, closed = sizes[sizes > 0], closed[sizes > 0]
    curves = Polylines.in_order(sizes, closed)
    result = transfer_attributes(
        mesh,
        mesh.face_offsets,
        renumbered(kept)[mesh.corner_points],
        points=Sources(np.append(old, nearest), blend, history=named),
        positions=None if positions is None else np.vstack([mesh.positions[old], positions]),
        curves=Polylines.of(curves.offsets, curves.points + len(old)),
        curve_sources=commonest(offsets_of(sizes), paths.curves[places]),
    )
    return with_last_places(result, mesh, starts, ends, history, blended=named is None)


def enumerate_rows(sizes: Array) -> tuple[Array, Array]:
    """For rows of the given sizes: each item's row, and its number within that."""
    offsets = offsets_of(sizes)
    rows = rows_of(offsets)
    return rows, indices(len(rows)) - offsets[rows]


def without_duplicates(paths: Paths) -> Paths:
    """Drop each place that coincides with the next. A curve without length keeps them all."""
    kept = distinct_places(paths)
    sizes = np.bincount(paths.curves[kept], minlength=len(paths.closed))
    return Paths(offsets_of(sizes), paths.closed, paths.points[kept], paths.positions[kept])


def distinct_places(paths: Paths) -> Flags:
    """Flags for the places that `without_duplicates` keeps."""
    lengths = paths.lengths[paths.curves]
    kept = (paths.steps > 1e-12 * lengths) | (lengths == 0)
    kept[paths.lasts[~paths.closed]] = True
    return np.asarray(kept)
