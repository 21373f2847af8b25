"""Decide which loops a bridge joins, and which of their points correspond.

The loops come as a mesh with one face for each, wound like the cap that its tube replaces.
A *rail* is a line of edges along a tube, from a point of one loop to a point of the other.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import all_set, flags_at, gather, indices, offsets_of, where
from geomcore.numeric.chains import match_greedily
from geomcore.numeric.grouping import first_members, group_means, group_sums
from geomcore.numeric.vectors import dots, unit
from geomcore.query import measure
from geomcore.runtime.array_types import Array

#: Up to about this many pairs of loops are compared at once. Beyond that, only neighbours are.
_PAIRS = 250_000


class Rails(NamedTuple):
    """Rails between pairs of loops: one from each point of the longer loop, in its order."""

    #: Pair `i` has the rails from `offsets[i]` up to `offsets[i + 1]`.
    offsets: Array
    #: The corner of the loops that each rail starts at, and the one that it ends at.
    starts: Array
    ends: Array


def pair_loops(loops: Mesh) -> tuple[Array, Array]:
    """Pair loops that are near and face each other. Returns two arrays, the longer loops first."""
    firsts, seconds = indices(2)[:, None] if loops.face_count == 2 else _nearest_pairs(loops)
    swap = loops.topology.face_sizes[firsts] < loops.topology.face_sizes[seconds]
    return np.where(swap, seconds, firsts), np.where(swap, firsts, seconds)


def _nearest_pairs(loops: Mesh) -> Array:
    centres, normals = measure.centres(loops, "face"), measure.face_normals(loops)
    waiting, found = _in_z_order(centres), [np.zeros((2, 0), np.int32)]
    while len(waiting) > 1:
        reach = min(len(waiting) - 1, max(8, _PAIRS // len(waiting)))
        here = indices(len(waiting)).repeat(reach)
        there = here + np.tile(indices(reach) + 1, len(waiting))
        pairs = waiting[np.stack([here, there])[:, there < len(waiting)]]
        gaps = centres[pairs[1]] - centres[pairs[0]]
        facing = sum(np.abs(dots(normals[ends], unit(gaps))) for ends in pairs)
        costs = np.linalg.norm(gaps, axis=1) * (5 - 2 * facing)
        found.append(pairs[:, match_greedily(loops.face_count, pairs[0], pairs[1], costs)])
        waiting = waiting[~flags_at(found[-1], loops.face_count)[waiting]]
    return np.sort(np.hstack(found), axis=0)


def _in_z_order(places: Array) -> Array:
    """An order in which places that are close mostly come close together (Morton, 1966)."""
    if not len(places):
        return indices(0)
    arms = places - places.min(axis=0)
    cells = (arms / (arms.max() or 1) * (2**20 - 1)).astype(np.int64)
    bits = np.arange(20)
    codes = (cells[..., None] >> bits & 1) @ (1 << 3 * bits) @ (1, 2, 4)
    return np.argsort(codes, kind="stable")


def clashing_pairs(loops: Mesh, firsts: Array, seconds: Array) -> Array:
    """Flag the pairs that are wound so that a tube between them would pass through itself."""
    centres, normals = measure.centres(loops, "face"), measure.face_normals(loops)
    gaps, areas = centres[seconds] - centres[firsts], measure.face_areas(loops)
    here, there, way = normals[firsts], normals[seconds], unit(gaps)
    # Far apart, a good pair looks like mirror images. One loop round the other has no mirror.
    apart = np.pi * dots(gaps, gaps) > np.maximum(areas[firsts], areas[seconds])
    mirrored = here - 2 * dots(here, way)[:, None] * way
    return np.asarray(dots(np.where(apart[:, None], mirrored, -here), there) < -0.1)


def arc_fractions(loops: Mesh) -> tuple[Array, Array]:
    """Each corner's arc length round its loop as a fraction from 0 to 1, and each loop's length."""
    faces, places = loops.topology.corner_faces, measure.centres(loops, "corner")
    steps = np.linalg.norm(gather(places, loops.topology.corner_next) - places, axis=1)
    lengths = np.bincount(faces, steps, loops.face_count)
    steps = steps / np.where(lengths > 0, lengths, 1)[faces]
    before = np.cumsum(steps) - steps
    return np.clip(before - before[loops.face_offsets[faces]], 0, 1), lengths


def match_points(loops: Mesh, twist: int = 0) -> Rails:
    """Lay rails from loop `i` to loop `i + n`, of `2 * n`, with the least twist plus `twist` steps.

    The phases of the two loops' first Fourier harmonics give the rotation that best aligns them.
    Two steps either way are then tried, for the least sum of the rails' squared lengths.
    """
    count, faces = loops.face_count // 2, loops.topology.corner_faces
    offsets, sizes = loops.face_offsets, loops.topology.face_sizes
    equal = np.tile(sizes[:count] == sizes[count:], 2)[faces]
    ranks = indices(len(faces)) - offsets[faces]
    shares = ranks / sizes[faces]
    if not equal.all():
        shares = np.where(equal, shares, arc_fractions(loops)[0])
    arms = _align_loops(loops)

    spans = (shares[loops.topology.corner_next] - shares[loops.topology.corner_prev]) % 1
    cosines, sines = (
        group_sums(faces, 2 * count, arms * (spans * wave(2 * np.pi * shares))[:, None])
        for wave in (np.cos, np.sin)
    )
    waves = cosines + 1j * sines
    # The second loop runs the other way round, so its harmonic needs no conjugate.
    turns = np.angle(dots(waves[:count], waves[count:])) / (2 * np.pi) % 1
    firsts = slice(offsets[count])
    misses = np.abs((shares[firsts] - turns[faces[firsts]] + 0.5) % 1 - 0.5)
    nearest = where(misses == np.minimum.reduceat(misses, offsets[:count])[faces[firsts]])
    shifts = ranks[nearest[first_members(faces[nearest], count)]]

    def cost(step: int) -> Array:
        _, starts, ends = _lay_rails(loops, shares, shifts + step)
        rails = gather(arms, starts) - gather(arms, ends)
        return np.bincount(faces[firsts], dots(rails, rails), count)

    steps = np.array([0, 1, -1, 2, -2])
    best = steps[np.argmin([cost(step) for step in steps], axis=0)]
    return _lay_rails(loops, shares, shifts + best + twist)


def _align_loops(loops: Mesh) -> Array:
    """Each corner relative to its loop's centre, with each first loop turned to face its second."""
    count, faces = loops.face_count // 2, loops.topology.corner_faces
    places, normals = measure.centres(loops, "corner"), measure.face_normals(loops)
    centres = group_means(faces, 2 * count, places)
    arms, way = places - gather(centres, faces), unit(centres[count:] - centres[:count])
    # Two reflections make the least rotation. For a U-turn, that is the one towards the other loop.
    first, owners = arms[: loops.face_offsets[count]], faces[: loops.face_offsets[count]]
    between = normals[:count] - normals[count:]
    u_turn = dots(between, between)[:, None] < 0.1
    for mirror in (normals[:count], np.where(u_turn, way, unit(between))):
        own = gather(mirror, owners)
        first -= 2 * dots(first, own)[:, None] * own
    return np.asarray(arms)


def _lay_rails(loops: Mesh, shares: Array, shifts: Array) -> Rails:
    """Join the first corner of each second loop to corner `shifts` of its first, and go round."""
    count, sizes = loops.face_count // 2, loops.topology.face_sizes
    offsets, short_offsets = loops.face_offsets[: count + 1], loops.face_offsets[count:]
    faces, longs, shorts = loops.topology.corner_faces.astype(np.intp), sizes[:count], sizes[count:]
    pairs, short_pairs = faces[: offsets[-1]], faces[offsets[-1] :] - count
    firsts = offsets[pairs]
    steps = indices(len(pairs)) - firsts
    starts = firsts + (steps + shifts[pairs]) % longs[pairs]
    if all_set(longs == shorts):
        return Rails(offsets, starts, short_offsets[pairs] + -steps % shorts[pairs])
    along = (shares[starts] - shares[starts[firsts]]) % 1

    # Each side of the short loop makes a quad with the side of the long one that lies opposite.
    ranks = indices(len(short_pairs)) - (short_offsets - short_offsets[0])[short_pairs]
    corners = short_offsets[short_pairs + 1] - 1 - ranks
    behind = np.where(ranks > 0, shares[loops.topology.corner_next[corners]], 1)
    middles = 1 - (shares[corners] + behind) / 2
    opposite = np.searchsorted(2 * pairs + along, 2 * short_pairs + middles, side="right") - 1
    spare = np.clip(opposite - offsets[short_pairs] - ranks, 0, (longs - shorts)[short_pairs])
    quads = np.maximum.accumulate(offsets[short_pairs] + spare) + ranks

    passed: Array = offsets_of(flags_at(quads, len(pairs)))[:-1]
    passed -= passed[firsts]
    return Rails(offsets, starts, short_offsets[pairs] + -passed % shorts[pairs])
