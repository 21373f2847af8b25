"""Mitres: where a point goes when the edges or the faces that meet at it are offset.

Offsetting both sides of a corner P inwards moves it to the mitre M, where the offset lines meet::

    trail
      ^     :
      |     M . . . . . . .      M - P = (lead * trail_width + trail * lead_width) / sine
      |
      P------------------> lead

- `flat_mitres` does this for single corners, each in its own plane.
- `fan_mitres` does it for the two outer sides of a fan of corners, which may be folded.
- `even_mitres` does the same, but measures the widths across the unfolded fan.
- `even_lifts` offsets the faces' planes instead, which gives a shell an even thickness.

Each returns displacements from the points. `fans` defines fans and wedges.
"""

from __future__ import annotations

import math

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.numeric.arrays import rows_of, take_rows, where
from geomcore.numeric.grouping import first_members, group_sums
from geomcore.numeric.vectors import dots, lengths, unit
from geomcore.ops.common.fans import NEARLY_STRAIGHT, Fans, Wedges
from geomcore.runtime.array_types import Amount, Array, Flags, FloatRows, FloatRowsOut, Floats
from geomcore.runtime.kernel import kernel

#: Faces whose normals have a cosine above this, under a degree apart, lie in one plane.
_COPLANAR = 1 - 1e-4
#: The cosine of the largest bend, about 20 degrees, that does not read as a crease.
_GENTLE = 0.94
#: The mitre limit: a corner's sine counts as at least this, which bounds how far it moves.
_SHARPEST = 1e-3
#: Products of four lengths must stay finite.
_LONGEST = 1e60


def check_length(name: str, length: Amount) -> None:
    """Raise `MeshloomError`, naming the input, if a length is too large to compute mitres with."""
    if not np.all(np.abs(length) <= _LONGEST):
        raise MeshloomError(f"the {name} is too large: it must be at most {_LONGEST:g}")


def flat_mitres(wedges: Wedges, lead_widths: Array, trail_widths: Array) -> FloatRows:
    """The displacement in each wedge's plane that is the given widths from its two sides."""
    moves = np.empty(wedges.leads.shape)
    sides = wedges.leads, wedges.trails, wedges.sines
    _intersect_offset_sides.spread(len(moves), *sides, lead_widths, trail_widths, moves)
    # Along a straight line, different widths would meet far away or never, so the larger holds.
    straight = where(np.abs(wedges.sines) <= NEARLY_STRAIGHT)
    straight = straight[dots(wedges.leads[straight], wedges.trails[straight]) <= 0]
    some = wedges.take(straight)
    a, b = some.from_leads, some.from_trails
    widths = np.maximum(lead_widths[straight], trail_widths[straight])
    moves[straight] = (a + b) * (widths / np.maximum(1 + dots(a, b), 1))[:, None]
    return moves


@kernel(cost=1.5)
def _intersect_offset_sides(
    start: int,
    stop: int,
    leads: FloatRows,
    trails: FloatRows,
    sines: Floats,
    lead_widths: Floats,
    trail_widths: Floats,
    moves: FloatRowsOut,
) -> None:
    for wedge in range(start, stop):
        sine = math.copysign(max(abs(sines[wedge]), _SHARPEST), sines[wedge])
        on_lead, on_trail = trail_widths[wedge] / sine, lead_widths[wedge] / sine
        for axis in range(3):
            move = leads[wedge, axis] * on_lead + trails[wedge, axis] * on_trail
            moves[wedge, axis] = 0.0 if abs(sines[wedge]) < 1e-9 else move


def fan_mitres(wedges: Wedges, fans: Fans, lead_widths: Array, trail_widths: Array) -> FloatRows:
    """The displacement on each open fan that is the given widths from its first and last sides.

    `wedges` holds every corner of the mesh. A fold is an inner edge between faces that are not
    coplanar, and on a folded fan the two offset lines need not meet. With one fold, the point
    slides along it if it can, so that planar faces stay planar. Otherwise it goes to where the
    lines come closest, projected onto the fan.
    """
    firsts = wedges.take(fans.firsts)
    if len(fans.corners) == len(fans.closed):
        return flat_mitres(firsts, lead_widths, trail_widths)
    lasts = wedges.take(fans.lasts)
    spans = Wedges.between(firsts.leads, lasts.trails, firsts.normals)
    moves = flat_mitres(spans, lead_widths, trail_widths)

    owners, count = rows_of(fans.offsets), len(moves)
    folds = _folds(wedges, fans, _COPLANAR)
    fold_counts = np.bincount(owners[folds], minlength=count)
    slide_items = np.minimum(fans.offsets[:-1] + 1, fans.offsets[1:] - 1)
    slide_items[owners[folds]] = where(folds)
    directions = wedges.leads.take(fans.corners[slide_items], axis=0)
    near = _slide_distances(Wedges.between(firsts.leads, directions, firsts.normals), lead_widths)
    far = _slide_distances(Wedges.between(directions, lasts.trails, lasts.normals), trail_widths)
    # On a flat fan the point slides along a single inner edge only if that meets both widths.
    agreed = (np.diff(fans.offsets) == 2) & (np.abs(near - far) <= 1e-6 * near)
    slides = (near >= 0) & (far >= 0) & ((fold_counts == 1) | agreed)
    moves[slides] = (directions * ((near + far) / 2)[:, None])[slides]

    bent = where((fold_counts > 0) & ~slides)
    offsets, items = take_rows(fans.offsets, bent)
    meetings = _closest_approach(
        firsts.take(bent), lasts.take(bent), lead_widths[bent], trail_widths[bent]
    )
    moves[bent] = _project_onto_fans(meetings, offsets, wedges, fans.corners[items])
    return moves


def even_mitres(wedges: Wedges, fans: Fans, lead_widths: Array, trail_widths: Array) -> FloatRows:
    """`fan_mitres`, with the widths measured along the surface, as if each fan were unfolded.

    A point still stays on a lone sharp fold, and a fan that unfolds to a full turn has no mitre.
    """
    moves = fan_mitres(wedges, fans, lead_widths, trail_widths)
    if len(fans.corners) == len(moves):
        return moves
    owners, angles = rows_of(fans.offsets), wedges.angles[fans.corners]
    totals = group_sums(owners, len(moves), angles)
    creases = np.bincount(owners[_folds(wedges, fans, _GENTLE)], minlength=len(moves))
    chosen = where((np.diff(fans.offsets) > 1) & (creases != 1) & (totals < np.radians(320)))
    x, y, z = np.eye(3)[:, None].repeat(len(chosen), axis=1)
    trails = x * np.cos(totals[chosen, None]) + y * np.sin(totals[chosen, None])
    flat = flat_mitres(Wedges.between(x, trails, z), lead_widths[chosen], trail_widths[chosen])

    starts = np.cumsum(angles) - angles
    azimuths = np.arctan2(flat[:, 1], flat[:, 0]) % (2 * np.pi)
    lows, highs = fans.offsets[chosen], fans.offsets[chosen + 1] - 1
    items = np.clip(np.searchsorted(starts, starts[lows] + azimuths) - 1, lows, highs)
    turns = (azimuths - (starts[items] - starts[lows]))[:, None]
    under = wedges.take(fans.corners[items])
    directions = under.leads * np.cos(turns) + under.from_leads * np.sin(turns)
    moves[chosen] = directions * lengths(flat)[:, None]
    return moves


def _folds(wedges: Wedges, fans: Fans, cosine: float) -> Flags:
    """For each corner of the fans, whether the surface bends between it and the one before."""
    normals = wedges.normals.take(fans.corners, axis=0)
    folds = dots(normals, np.roll(normals, 1, axis=0)) < cosine
    folds[fans.offsets[:-1]] = False
    return folds


def _slide_distances(wedges: Wedges, widths: Array) -> Array:
    """How far to go along one side of a wedge to be a width from the other; -1 if too far."""
    acute = dots(wedges.leads, wedges.trails) > 0
    possible = wedges.sines > np.where(acute, _SHARPEST, NEARLY_STRAIGHT)
    return np.where(possible, widths / np.maximum(wedges.sines, _SHARPEST), -1)


def _closest_approach(
    firsts: Wedges, lasts: Wedges, lead_widths: Array, trail_widths: Array
) -> Array:
    """The midpoint between the offset first and last sides, where they are closest."""
    a, b = firsts.leads, lasts.trails
    on_a = firsts.from_leads * lead_widths[:, None]
    on_b = lasts.from_trails * trail_widths[:, None]
    cosines, gap_a, gap_b = dots(a, b), dots(on_b - on_a, a), dots(on_b - on_a, b)
    squares = np.maximum(1 - cosines**2, NEARLY_STRAIGHT**2)
    on_a += a * ((gap_a - cosines * gap_b) / squares)[:, None]
    on_b += b * ((cosines * gap_a - gap_b) / squares)[:, None]
    return np.asarray((on_a + on_b) / 2)


def _project_onto_fans(vectors: Array, offsets: Array, wedges: Wedges, corners: Array) -> Array:
    """Project each vector onto the first wedge of its fan that covers it, or else the nearest."""
    if not len(vectors):
        return vectors
    owners = rows_of(offsets)
    places, covered = wedges.nearest(corners, vectors[owners])
    misses = np.where(covered, 0, lengths(places - vectors[owners]))
    best = where(misses == np.minimum.reduceat(misses, offsets[:-1])[owners])
    return np.asarray(places[best[first_members(owners[best], len(vectors))]])


def even_lifts(wedges: Wedges, face_normals: Array, fans: Fans, limit: float = 10) -> FloatRows:
    """The displacement that puts each fan's point at distance 1 from the planes of all its faces.

    `wedges` and `face_normals` have a row for each corner of the mesh. More than three planes need
    not meet; the result is then a least-squares fit, weighted by corner angle. None is longer than
    `limit`.
    """
    owners, count = rows_of(fans.offsets), len(fans.closed)
    normals = face_normals.take(fans.corners, axis=0)
    weights = np.maximum(wedges.angles[fans.corners], 1e-9) * normals.any(axis=1)
    weights /= np.maximum(group_sums(owners, count, weights), 1e-300)[owners]
    weighted = normals * weights[:, None]
    means = group_sums(owners, count, weighted)
    lifts = unit(means) / np.maximum(lengths(means), 1 / limit)[:, None]

    # Damped least squares converges in the directions that the planes constrain, and leaves alone
    # those in which nearly parallel planes would send the point far sideways.
    uneven = np.abs(dots(lifts[owners], normals) - 1) * weights > 1e-12
    rough = where(np.bincount(owners[uneven], minlength=count))
    rows = [group_sums(owners, count, weighted * normals[:, [axis]])[rough] for axis in range(3)]
    planes = np.stack(rows, axis=1)
    damped = np.linalg.inv(planes + 2e-3 * np.eye(3))
    steps = np.zeros((len(rough), 3))
    for _ in range(5):
        errors = means[rough] - dots(planes, (lifts[rough] + steps)[:, None])
        steps += dots(damped, errors[:, None])
    lifts[rough] += unit(steps) * np.minimum(lengths(steps), lengths(lifts[rough]))[:, None]
    return np.asarray(lifts / np.maximum(lengths(lifts) / limit, 1)[:, None])
