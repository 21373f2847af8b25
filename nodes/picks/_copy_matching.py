"""Find picked copies again within their instance group, after a change upstream.

A copy is known by its *marker*: a spot just off its origin, which turns and scales with it, so that
copies about one origin differ too.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at, indices, where
from geomcore.query.bvh import TriangleBVH
from geomcore.query.selection_matching import Found
from geomcore.runtime.array_types import Array, Ints
from nodes.fields.index_ranges import parse_ranges

_MAX_SAMPLES = 1000
#: Where a marker lies in its copy's space, in units of the size of the group's bounds.
_MARKER = np.array([1e-3, 0.7e-3, 0.4e-3])


def find_copies(matrices: Array, bounds: Array, entry: dict[str, Any]) -> Found:
    """The copies that an entry of a pick names, in a group with these matrices and bounds."""
    old = np.array(entry["bounds"], np.float64).reshape(6)
    wanted = np.array(entry["place"]["markers"], np.float64).reshape(-1, 3)
    markers, count = _markers(matrices, old), len(matrices)
    spans = parse_ranges(entry["elements"])
    numbered = np.zeros(count, np.bool_)
    for span in spans:
        numbered[span] = True
    tolerance = 1e-7 * _size(old) + 1e-8 * np.abs(wanted).max()
    kept = markers[_sample(where(numbered))]
    if kept.shape == wanted.shape and np.abs(kept - wanted).max() <= tolerance:
        return Found(numbered, True)
    same_count = count == entry["size"]
    if same_count and np.abs(bounds - old).max() > tolerance:
        return Found(numbered, True)

    tree = TriangleBVH(Mesh.from_faces(markers, indices(count).repeat(3).reshape(-1, 3)))
    hits = tree.nearest(wanted)
    in_place = bool(hits.distances.max() <= tolerance)
    if same_count:  # If others now stand in their places, the copies may have been renumbered.
        return Found(numbered, not in_place)
    if not in_place:
        sizes = old[3:] - old[:3]
        stretch = np.divide(bounds[3:] - bounds[:3], sizes, np.ones(3), where=sizes > tolerance)
        hits = tree.nearest(bounds[:3] + (wanted - old[:3]) * stretch)
    flags = flags_at(hits.faces[hits.faces >= 0], count)
    return Found(flags, in_place and int(flags.sum()) == len(wanted) < _MAX_SAMPLES)


def _size(bounds: Array) -> float:
    return float((bounds[3:] - bounds[:3]).max()) or 1.0


def _markers(matrices: Array, bounds: Array) -> Array:
    return np.asarray(matrices[..., :3] @ (_MARKER * _size(bounds)) + matrices[..., 3])


def _sample(members: Ints) -> Ints:
    """At most `_MAX_SAMPLES`, evenly spread from the first to the last."""
    rows = np.linspace(0, len(members) - 1, min(len(members), _MAX_SAMPLES))
    return np.asarray(members[rows.astype(int)])
