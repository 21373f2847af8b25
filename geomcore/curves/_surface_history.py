"""Hand the history of curves on to the faces that are made from them. See `mesh.history`.

A face takes the name and the numbers of its curve, and its chart from the parameters along it.
Curves whose parameters do not run one way give faces without names, which are then numbered.
"""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Sources
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.curve_places import places_of
from geomcore.mesh.history import CHART, HISTORY, NAME, NUMBER, ON_POINTS, on_points
from geomcore.numeric.arrays import flags_at, offsets_of, rows_of
from geomcore.numeric.chains import successors
from geomcore.runtime.array_types import Array, Flags


def places_from(mesh: Mesh, sources: Sources) -> Array | None:
    """The places of points that come from a mesh's. One that is blended has a period of -1."""
    if (places := places_of(mesh)) is None:
        return None
    places = places[sources.main]
    if sources.blend is not None:
        places[sources.blend.targets, 1] = -1
    return places


def segment_ranges(
    places: Array | None, offsets: Array, closed: Flags
) -> tuple[Array, Array] | None:
    """The parameters at which each segment of some curves starts and ends.

    The one that crosses a curve's seam runs on past the period. None if they do not run one way.
    """
    if places is None or (places[:, 1] < 0).any():
        return None
    inner = ~flags_at(offsets[1:][~closed] - 1, len(places))
    (starts, periods), ends = places[inner].T.copy(), places[successors(offsets)[inner], 0]
    curves, signs = rows_of(offsets_of(np.diff(offsets) - ~closed)), np.sign(ends - starts)
    ways = np.sign(np.bincount(curves, signs, len(closed)))[curves]
    seams = signs * ways < 0
    allowed = closed[curves[seams]] | (periods[seams] > 0)
    if not (ways.all() and allowed.all() and np.diff(curves[seams]).all()):
        return None
    for low, high in ((starts, ends), (ends, starts)):
        at = seams & (low < high)
        low[at] = np.where(periods[at] > 0, low[at] + periods[at], np.floor(high[at]) + 1)
        seams &= ~at
    return starts, ends


def wants_chart(mesh: Mesh) -> bool:
    return CHART in mesh.attributes


def face_history(mesh: Mesh, curves: Array) -> dict[str, Attribute]:
    """The names and numbers for faces, given the curve that each is made from."""
    if (names := mesh.attributes.get(on_points(NAME))) is None:
        return {}
    offsets, points = mesh.topology.curves
    firsts = points[offsets[:-1]]
    return {NAME: Attribute("face", names.values[firsts][curves], names.labels)} | {
        HISTORY + name.removeprefix(ON_POINTS): Attribute("face", item.values[firsts][curves])
        for name, item in mesh.attributes.items()
        if name.startswith(on_points(NUMBER))
    }
