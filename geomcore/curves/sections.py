"""Flat profiles that are ready to be moved through space."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.curves.cover import cover
from geomcore.curves.skin import NO_FACES, Patch, Strands
from geomcore.mesh.attribute_transfer import Sources
from geomcore.numeric.arrays import indices, offsets_of
from geomcore.runtime.array_types import Array


class Section(NamedTuple):
    """Curves over the points 0, 1, 2 and so on. The closed ones have their inside on the left."""

    strands: Strands
    #: Two coordinates for each point, and the points of the profile that it came from.
    places: Array
    sources: Sources
    #: The faces within the closed curves.
    cap: Patch


def section_of(strands: Strands, places: Array) -> Section:
    """Sort closed curves into outsides and holes, given two coordinates for each mesh point."""
    lines = strands.only(~strands.closed & (np.diff(strands.offsets) > 1))
    if not strands.closed.any():
        own = lines._replace(points=indices(len(lines.points)))
        return Section(own, places[lines.points], Sources(lines.points), NO_FACES)
    loops = strands.only(strands.closed)
    scale = 2.0 ** np.frexp(np.abs(places[loops.points]).max())[1]
    covered = cover(loops, places[loops.points] / scale)
    flat, corners = covered.places * scale, covered.corner_points
    rims = Strands(
        covered.rim_offsets, covered.sources.main, np.ones(len(covered.rim_offsets) - 1, np.bool_)
    )
    both, cap = rims.then(lines), NO_FACES
    if len(flat):
        uvs = (flat - flat.min(axis=0)) / np.ptp(flat, axis=0).max()
        cap = Patch(np.diff(covered.face_offsets), corners, uvs[corners])
    return Section(
        both._replace(points=indices(len(both.points))),
        np.concatenate([flat, places[lines.points]]),
        Sources(both.points, covered.sources.blend),
        cap,
    )


def round_section(sides: int) -> Section:
    """A circle of radius 1, whose points come from none."""
    angles, points = np.arange(sides) * (2 * np.pi / sides), indices(sides)
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    strands = Strands(offsets_of(np.array([sides])), points, np.ones(1, np.bool_))
    cap = Patch(np.array([sides]), points, (places + 1) / 2)
    return Section(strands, places, Sources(np.full(sides, -1)), cap)


def copied(sources: Sources, originals: Array) -> Sources:
    """The sources of copies of points."""
    if (blend := sources.blend) is None or not len(blend.targets):
        return Sources(sources.main[originals])
    rows = np.full(len(sources.main), -1, np.int32)
    rows[blend.targets] = indices(len(blend.targets))
    targets = np.flatnonzero(rows[originals] >= 0)
    blend = blend._replace(targets=targets.astype(np.int32), rows=rows[originals[targets]])
    return Sources(sources.main[originals], blend)


def caps_at(cap: Patch, rings: Array) -> Patch:
    """A cap on each row of points."""
    count = len(rings)
    points = rings[:, cap.points].ravel()
    return Patch(np.tile(cap.sizes, count), points, np.tile(cap.uvs, (count, 1)))
