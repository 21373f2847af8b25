"""Names and places for new faces. See `geomcore.mesh.history`.

A *band* runs along old edges, and has one axis across it. A *patch* stands at one place of the old
surface, as a cap does, and has two axes of its own.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.history import ACROSS, CHART, NAME, NUMBER, is_history, with_across
from geomcore.numeric.arrays import (
    as_rows,
    flags_at,
    gather,
    indices,
    offsets_of,
    renumbered,
    rows_of,
    take_rows,
    where,
)
from geomcore.runtime.array_types import Array, Flags


def with_patch_places(mesh: Mesh, corners: slice | Array, places: Callable[[], Array]) -> Mesh:
    """Record where some new corners lie in their patches, on two axes from 0 to 1."""
    once = cache(lambda: np.asarray(places(), np.float32))
    mesh = with_across(mesh, corners, lambda: once()[:, 1])
    return with_across(mesh, corners, lambda: once()[:, 0])


def polygon_places(sizes: Array) -> Array:
    """The corners of regular polygons, each stretched to fill the unit square."""
    present = flags_at(sizes, int(sizes.max(initial=0)) + 1)
    offsets = offsets_of(used := where(present))
    owners = rows_of(offsets)
    angles = (indices(len(owners)) - offsets[owners] - 0.5) * (2 * np.pi / used[owners])
    table = in_unit_squares(np.stack([np.sin(angles), -np.cos(angles)], 1), owners, len(used))
    rows = take_rows(offsets, gather(renumbered(present), sizes))[1]
    return gather(table.astype(np.float32), rows)


def in_unit_squares(places: Array, groups: Array, count: int) -> Array:
    """Stretch each group of places to run from 0 to 1 on both axes."""
    columns = []
    for values in places.T:
        lows, highs = np.full(count, np.inf), np.full(count, -np.inf)
        np.minimum.at(lows, groups, values)
        np.maximum.at(highs, groups, values)
        columns.append((values - lows[groups]) / np.where(highs > lows, highs - lows, 1)[groups])
    return np.stack(columns, axis=1)


def heading_places(mesh: Mesh, starts: Array, ends: Array) -> Array:
    """An axis that tells apart bands on both sides of an edge, and those that meet at a point.

    It says which way each base edge mainly runs through its region's places, and rises a little
    along it. Returns its value at the four corners of each quad, from the base's start.
    """
    headings, longest = np.zeros((2, len(starts)), np.float32)
    heading = 0
    for name in (CHART, *(f"{ACROSS}{band}" for band in range(3))):
        if item := mesh.attributes.get(name):
            for step in as_rows(gather(item.values, ends) - gather(item.values, starts)).T:
                # Of two steps that are equal but for rounding, the first wins.
                longer = np.abs(step) > 1.01 * longest
                headings = np.where(longer, np.float32(heading) + (step < 0), headings)
                longest, heading = np.maximum(longest, np.abs(step)), heading + 2
    lows, highs = headings / 10, (headings + 0.5) / 10
    return np.stack([lows, highs, highs, lows], axis=1)


def in_one_region(mesh: Mesh, faces: Array, others: Array) -> Flags:
    """Whether pairs of faces have the same name and numbers, so that their places compare."""
    same = np.ones(len(faces), np.bool_)
    for name, item in mesh.attributes.items():
        if name == NAME or name.startswith(NUMBER):
            same &= gather(item.values, faces) == gather(item.values, others)
    return same


def without_names(mesh: Mesh, faces: Flags) -> Mesh:
    """Erase the history of some faces, so that the node that made them becomes their source."""
    if NAME not in mesh.attributes or not faces.any():
        return mesh
    attributes = dict(mesh.attributes)
    for name, item in attributes.items():
        if is_history(name) and item.domain in ("face", "corner"):
            values = item.values.copy()
            values[faces if item.domain == "face" else faces[mesh.topology.corner_faces]] = 0
            attributes[name] = replace(item, values=values)
    return Mesh(mesh.positions, mesh.topology, attributes)
