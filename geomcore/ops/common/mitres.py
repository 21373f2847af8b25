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
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import all_set
from geomcore.numeric.vec3 import Triple, combined, cross, dot, minus, normalised, row, scaled
from geomcore.ops.common.fans import (
    NEARLY_STRAIGHT,
    Fans,
    Wedge,
    Wedges,
    closest_in_wedge,
    wedge_at,
    wedge_between,
)
from geomcore.query.measure import corner_angles
from geomcore.runtime.array_types import Amount, Array, FloatRows, FloatRowsOut, Floats, Ints
from geomcore.runtime.kernel import kernel, subroutine

#: Faces whose normals have a cosine above this, under a degree apart, lie in one plane.
_COPLANAR = 1 - 1e-4
#: The cosine of the largest bend, about 20 degrees, that does not read as a crease.
_GENTLE = 0.94
#: The mitre limit: a corner's sine counts as at least this, which bounds how far it moves.
_SHARPEST = 1e-3
#: A fan that unfolds to this many radians, nearly a full turn, has no unfolded mitre.
_WIDEST = math.radians(320)
#: What is added to the diagonal of a least-squares fit to planes.
_DAMPING = 2e-3
#: Products of four lengths must stay finite.
_LONGEST = 1e60


def check_length(name: str, length: Amount) -> None:
    """Raise `MeshloomError`, naming the input, if a length is too large to compute mitres with."""
    if not all_set(np.abs(length) <= _LONGEST):
        raise MeshloomError(f"the {name} is too large: it must be at most {_LONGEST:g}")


def flat_mitres(
    wedges: Wedges, corners: Array, lead_widths: Array, trail_widths: Array
) -> FloatRows:
    """The displacement in each of these corners' planes that is the given widths from its sides."""
    moves = np.empty((len(corners), 3))
    _mitre_corners.spread(len(moves), wedges, corners, lead_widths, trail_widths, moves)
    return moves


def fan_mitres(wedges: Wedges, fans: Fans, lead_widths: Array, trail_widths: Array) -> FloatRows:
    """The displacement on each open fan that is the given widths from its first and last sides.

    `wedges` holds every corner of the mesh. A fold is an inner edge between faces that are not
    coplanar, and on a folded fan the two offset lines need not meet. With one fold, the point
    slides along it if it can, so that planar faces stay planar. Otherwise it goes to where the
    lines come closest, projected onto the fan.
    """
    if len(fans.corners) == len(fans.closed):
        return flat_mitres(wedges, fans.corners, lead_widths, trail_widths)
    moves = np.empty((len(fans.closed), 3))
    _mitre_fans.spread(
        len(moves), wedges, fans.offsets, fans.corners, lead_widths, trail_widths, moves
    )
    return moves


def even_mitres(wedges: Wedges, fans: Fans, lead_widths: Array, trail_widths: Array) -> FloatRows:
    """`fan_mitres`, with the widths measured along the surface, as if each fan were unfolded.

    A point still stays on a lone sharp fold, and a fan that unfolds to a full turn has no mitre.
    """
    moves = fan_mitres(wedges, fans, lead_widths, trail_widths)
    if len(fans.corners) > len(moves):
        _mitre_unfolded.spread(
            len(moves), wedges, fans.offsets, fans.corners, lead_widths, trail_widths, moves
        )
    return moves


def even_lifts(mesh: Mesh, face_normals: Array, fans: Fans, limit: float = 10) -> FloatRows:
    """The displacement that puts each fan's point at distance 1 from the planes of all its faces.

    More than three planes need not meet; the result is then a least-squares fit, weighted by corner
    angle. None is longer than `limit`.
    """
    lifts, angles = np.empty((len(fans.closed), 3)), corner_angles(mesh, face_normals)
    faces = mesh.topology.corner_faces
    _lift_fans.spread(
        len(lifts), fans.offsets, fans.corners, faces, face_normals, angles, limit, lifts
    )
    return lifts


@subroutine
def from_lead(wedge: Wedge) -> Triple:
    """The unit direction into a wedge, perpendicular to its lead."""
    return normalised(cross(wedge[2], wedge[0]))


@subroutine
def from_trail(wedge: Wedge) -> Triple:
    """The unit direction into a wedge, perpendicular to its trail."""
    return normalised(cross(wedge[1], wedge[2]))


@subroutine
def flat_mitre(wedge: Wedge, lead_width: float, trail_width: float) -> Triple:
    """The displacement in a wedge's plane that is the given widths from its two sides."""
    lead, trail, _, sine = wedge
    if abs(sine) <= NEARLY_STRAIGHT and dot(lead, trail) <= 0:
        # Along a straight line, different widths would meet far away or never, so the larger holds.
        a, b = from_lead(wedge), from_trail(wedge)
        reach = max(lead_width, trail_width) / max(1 + dot(a, b), 1.0)
        return combined(a, reach, b, reach)
    if abs(sine) < 1e-9:
        return 0.0, 0.0, 0.0
    sine = math.copysign(max(abs(sine), _SHARPEST), sine)
    return combined(lead, trail_width / sine, trail, lead_width / sine)


@kernel(cost=3)
def _mitre_corners(
    start: int,
    stop: int,
    wedges: Wedges,
    corners: Ints,
    lead_widths: Floats,
    trail_widths: Floats,
    moves: FloatRowsOut,
) -> None:
    for i in range(start, stop):
        move = flat_mitre(wedge_at(wedges, corners[i]), lead_widths[i], trail_widths[i])
        moves[i, 0], moves[i, 1], moves[i, 2] = move


@subroutine
def _folds(normals: FloatRows, corners: Ints, cosine: float) -> tuple[int, int]:
    """How often a fan bends by more than a cosine, and its corner after the last such bend."""
    count, after = 0, corners[1]
    for i in range(1, len(corners)):
        if dot(row(normals, corners[i]), row(normals, corners[i - 1])) < cosine:
            count, after = count + 1, corners[i]
    return count, after


@subroutine
def _slide_distance(wedge: Wedge, width: float) -> float:
    """How far to go along one side of a wedge to be a width from the other; -1 if too far."""
    lead, trail, _, sine = wedge
    return width / sine if sine > (_SHARPEST if dot(lead, trail) > 0 else NEARLY_STRAIGHT) else -1.0


@subroutine
def _closest_approach(first: Wedge, last: Wedge, lead_width: float, trail_width: float) -> Triple:
    """The midpoint between the offset first and last sides, where they are closest."""
    a, b = first[0], last[1]
    on_a, on_b = scaled(from_lead(first), lead_width), scaled(from_trail(last), trail_width)
    cosine, gap_a, gap_b = dot(a, b), dot(minus(on_b, on_a), a), dot(minus(on_b, on_a), b)
    square = max(1 - cosine * cosine, NEARLY_STRAIGHT * NEARLY_STRAIGHT)
    on_a = combined(on_a, 1.0, a, (gap_a - cosine * gap_b) / square)
    on_b = combined(on_b, 1.0, b, (cosine * gap_a - gap_b) / square)
    return combined(on_a, 0.5, on_b, 0.5)


@subroutine
def _projected_onto_fan(wedges: Wedges, corners: Ints, vector: Triple) -> Triple:
    """Project a vector onto the first wedge of a fan that covers it, or else the nearest."""
    best, least = vector, math.inf
    for corner in corners:
        place, covered = closest_in_wedge(wedge_at(wedges, corner), vector)
        miss = 0.0 if covered else math.sqrt(dot(minus(place, vector), minus(place, vector)))
        if miss < least:
            best, least = place, miss
    return best


@subroutine
def _fan_mitre(wedges: Wedges, corners: Ints, lead_width: float, trail_width: float) -> Triple:
    first, last = wedge_at(wedges, corners[0]), wedge_at(wedges, corners[len(corners) - 1])
    if len(corners) == 1:
        return flat_mitre(first, lead_width, trail_width)
    folds, after = _folds(wedges.normals, corners, _COPLANAR)
    direction = row(wedges.leads, after)
    near = _slide_distance(wedge_between(first[0], direction, first[2]), lead_width)
    far = _slide_distance(wedge_between(direction, last[1], last[2]), trail_width)
    # On a flat fan the point slides along a single inner edge only if that meets both widths.
    agreed = len(corners) == 2 and abs(near - far) <= 1e-6 * near
    if near >= 0 and far >= 0 and (folds == 1 or agreed):
        return scaled(direction, (near + far) / 2)
    if folds:
        meeting = _closest_approach(first, last, lead_width, trail_width)
        return _projected_onto_fan(wedges, corners, meeting)
    return flat_mitre(wedge_between(first[0], last[1], first[2]), lead_width, trail_width)


@kernel(cost=3)
def _mitre_fans(
    start: int,
    stop: int,
    wedges: Wedges,
    offsets: Ints,
    corners: Ints,
    lead_widths: Floats,
    trail_widths: Floats,
    moves: FloatRowsOut,
) -> None:
    for fan in range(start, stop):
        own = corners[offsets[fan] : offsets[fan + 1]]
        move = _fan_mitre(wedges, own, lead_widths[fan], trail_widths[fan])
        moves[fan, 0], moves[fan, 1], moves[fan, 2] = move


@subroutine
def _angle(wedge: Wedge) -> float:
    """In radians, from 0 to a full turn. Adding zero makes a negative zero positive."""
    return math.atan2(wedge[3], dot(wedge[0], wedge[1]) + 0.0) % (2 * math.pi)


@kernel(cost=3)
def _mitre_unfolded(
    start: int,
    stop: int,
    wedges: Wedges,
    offsets: Ints,
    corners: Ints,
    lead_widths: Floats,
    trail_widths: Floats,
    moves: FloatRowsOut,
) -> None:
    """Lay each fan flat, find its mitre there, and go as far at the same angle round the fan."""
    for fan in range(start, stop):
        own, total = corners[offsets[fan] : offsets[fan + 1]], 0.0
        for corner in own:
            total += _angle(wedge_at(wedges, corner))
        if len(own) == 1 or total >= _WIDEST or _folds(wedges.normals, own, _GENTLE)[0] == 1:
            continue
        trail = math.cos(total), math.sin(total), 0.0
        unfolded = wedge_between((1.0, 0.0, 0.0), trail, (0.0, 0.0, 1.0))
        flat = flat_mitre(unfolded, lead_widths[fan], trail_widths[fan])
        turn, under = math.atan2(flat[1], flat[0]) % (2 * math.pi), wedge_at(wedges, own[0])
        for corner in own[1:]:
            if turn <= _angle(under):
                break
            turn, under = turn - _angle(under), wedge_at(wedges, corner)
        reach = math.sqrt(dot(flat, flat))
        move = combined(under[0], reach * math.cos(turn), from_lead(under), reach * math.sin(turn))
        moves[fan, 0], moves[fan, 1], moves[fan, 2] = move


@subroutine
def _shortened(vector: Triple, most_squared: float) -> Triple:
    square = dot(vector, vector)
    return scaled(vector, math.sqrt(most_squared / square)) if square > most_squared else vector


@subroutine
def _fitted(lift: Triple, mean: Triple, x: Triple, y: Triple, z: Triple) -> Triple:
    """Move a lift towards the solution of the symmetric equations with rows `x`, `y` and `z`.

    Damped least squares converges in the directions that the planes constrain, and leaves alone
    those in which nearly parallel planes would send the point far sideways.
    """
    a, b = (x[0] + _DAMPING, x[1], x[2]), (y[0], y[1] + _DAMPING, y[2])
    c = z[0], z[1], z[2] + _DAMPING
    u, v, w = cross(b, c), cross(c, a), cross(a, b)  # The inverse, times the determinant.
    share, step = 1 / dot(a, u), (0.0, 0.0, 0.0)
    error = mean[0] - dot(x, lift), mean[1] - dot(y, lift), mean[2] - dot(z, lift)
    for _ in range(5):
        i, j, k = dot(u, error) * share, dot(v, error) * share, dot(w, error) * share
        step = step[0] + i, step[1] + j, step[2] + k
        error = i * _DAMPING, j * _DAMPING, k * _DAMPING  # The damping is all that it lacks.
    return combined(lift, 1.0, _shortened(step, dot(lift, lift)), 1.0)


@kernel(cost=4)
def _lift_fans(
    start: int,
    stop: int,
    offsets: Ints,
    corners: Ints,
    faces: Ints,
    normals: FloatRows,
    angles: Floats,
    limit: float,
    lifts: FloatRowsOut,
) -> None:
    for fan in range(start, stop):
        own = corners[offsets[fan] : offsets[fan + 1]]
        total = sx = sy = sz = xx = xy = xz = yy = yz = zz = 0.0
        for corner in own:
            x, y, z = row(normals, faces[corner])
            weight = angles[corner] if x or y or z else 0.0
            wx, wy, wz = weight * x, weight * y, weight * z
            total, sx, sy, sz = total + weight, sx + wx, sy + wy, sz + wz
            xx, xy, xz = xx + wx * x, xy + wx * y, xz + wx * z
            yy, yz, zz = yy + wy * y, yz + wy * z, zz + wz * z
        share = 1 / max(total, 1e-300)
        mean = scaled((sx, sy, sz), share)
        square = dot(mean, mean)
        divisor = square if square * limit * limit >= 1 else math.sqrt(square) / limit
        lift = scaled(mean, 1 / divisor) if divisor > 0 else mean
        for corner in own:
            if abs(dot(lift, row(normals, faces[corner])) - 1) * angles[corner] * share > 1e-12:
                a, b = scaled((xx, xy, xz), share), scaled((xy, yy, yz), share)
                lift = _fitted(lift, mean, a, b, scaled((xz, yz, zz), share))
                break
        lifts[fan, 0], lifts[fan, 1], lifts[fan, 2] = _shortened(lift, limit * limit)
