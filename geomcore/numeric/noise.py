"""Seeded random numbers, Perlin noise and Worley (cellular) noise.

Only integer hashes and exactly rounded arithmetic are used, so that a seed gives the same values on
every machine and with every version of NumPy.
"""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.numeric.arrays import all_set
from geomcore.runtime.array_types import Array, FloatRows, FloatRowsOut, Floats, FloatsOut, IntRows
from geomcore.runtime.intrinsics import multiply_add, new_floats
from geomcore.runtime.kernel import inlined, kernel, subroutine

#: The step and the two multipliers of SplitMix64, as signed integers.
_GOLDEN, _FIRST, _SECOND = (
    bits - 2**64 for bits in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
#: Patterns repeat after this many cells, which keeps lattice coordinates small.
_PERIOD = 1 << 24
#: From a cell to itself and to those round it. Of two sites equally near, the earlier wins.
_NEAR_STEPS, _ALL_STEPS = (
    np.array([*product(steps, repeat=3)], np.int32) for steps in ((0, 1, -1), (0, 1, -1, 2, -2))
)


@inlined
def _splitmix(state: int) -> int:
    state = multiply_add(state ^ (state >> 30 & 0x3FFFFFFFF), _FIRST, 0)
    state = multiply_add(state ^ (state >> 27 & 0x1FFFFFFFFF), _SECOND, 0)
    return state ^ (state >> 31 & 0x1FFFFFFFF)


def stream_start(seed: int, stream: int) -> int:
    """The first SplitMix64 state of a stream: one of a seed's independent random sequences."""
    return _splitmix(multiply_add(stream, _GOLDEN, int(seed)))


@inlined
def uniform_at(start: int, number: int) -> float:
    """`uniform` for a single integer id, for kernels. `start` comes from `stream_start`."""
    return (_splitmix(multiply_add(number + 1, _GOLDEN, start)) >> 11 & 2**53 - 1) * 2.0**-53


def uniform(seed: int, ids: Array, stream: int = 0) -> Floats:
    """A random number in [0, 1) for each id, which depends only on the seed, the stream and the id.

    Id `i` gets output `i` of SplitMix64 (Steele, Lea and Flood, 2014). An id that is not a whole
    number is taken by its bits.
    """
    if (ids := np.asarray(ids)).dtype != np.int64:
        ids = np.asarray(ids, np.float64)
        if all_set(whole := (ids == np.floor(ids)) & (np.abs(ids) < 2**53)):
            ids = ids.astype(np.int64)
        else:
            ids = np.where(whole, np.where(whole, ids, 0).astype(np.int64), ids.view(np.int64))
    states = np.atleast_1d(ids) * _GOLDEN
    states += multiply_add(1, _GOLDEN, stream_start(seed, stream))
    states = states.view(np.uint64)
    for shift, factor in ((30, _FIRST), (27, _SECOND)):
        states ^= states >> np.uint64(shift)
        states *= np.uint64(factor + 2**64)
    states ^= states >> np.uint64(31)
    states >>= np.uint64(11)
    return np.asarray(states.view(np.int64) * 2.0**-53)


def _wrap_positions(positions: FloatRows) -> FloatRows:
    reach = np.maximum(-positions.min(initial=0), positions.max(initial=0))
    if not np.isfinite(reach):
        raise MeshloomError("the position times the frequency is too large")
    return np.asarray(np.mod(positions, _PERIOD * 1.0) if reach > _PERIOD else positions)


def fractal(positions: FloatRows, octaves: int, roughness: float, seed: int) -> Floats:
    """Fractal gradient noise (fBm) in [-1, 1] at each position (Perlin, "Improving Noise", 2002).

    Each octave has twice the frequency of the last, and `roughness` times its amplitude.
    """
    out = np.zeros(len(positions))
    _fractal.spread(
        len(out), _wrap_positions(positions), octaves, roughness, _small_seed(seed), out
    )
    return out


def cellular(positions: FloatRows, jitter: float, seed: int) -> tuple[Floats, Floats, Floats]:
    """Worley noise: the distances F1 and F2, and a random number for the nearest site.

    Each unit cell has one site, moved off its centre by `jitter`. F1 and F2 are the distances to
    the nearest and second nearest (Worley, "A Cellular Texture Basis Function", 1996).
    """
    out = np.empty((len(positions), 3))
    _cellular.spread(
        len(out),
        _wrap_positions(positions),
        _NEAR_STEPS,
        _ALL_STEPS,
        jitter,
        _small_seed(seed),
        out,
    )
    return out[:, 0], out[:, 1], out[:, 2]


def _small_seed(seed: int) -> int:
    return stream_start(seed, 5) >> 32 & 0xFFFFFFFF


@subroutine
def _hash_combine(code: int, value: int) -> int:
    code = ((code ^ (value & 0xFFFFFF)) * 0x2C1B3C6D) & 0xFFFFFFFF
    code = ((code ^ (code >> 15)) * 0x297A2D39) & 0xFFFFFFFF
    return code ^ (code >> 15)


@subroutine
def _fade(t: float) -> float:
    return t * t * t * (t * (t * 6 - 15) + 10)


@subroutine
def _find_gradients(i: int, j: int, k: int, seed: int, gradients: FloatsOut) -> None:
    """At each corner of a cell, a vector to the middle of one of a cube's twelve edges."""
    for a in range(2):
        by_x = _hash_combine(seed, i + a)
        for b in range(2):
            by_y = _hash_combine(by_x, j + b)
            for c in range(2):
                code, at = _hash_combine(by_y, k + c), 12 * a + 6 * b + 3 * c
                edge = (code >> 2) % 3
                gradients[at + 2 - edge] = 0.0
                gradients[at + (edge >> 1)] = 2 * (code & 1) - 1
                gradients[at + 1 + min(edge, 1)] = (code & 2) - 1


@inlined
def _blend_gradients(x: float, y: float, z: float, gradients: Floats) -> float:
    u, v, w = _fade(x), _fade(y), _fade(z)
    total = 0.0
    for corner in range(8):
        a, b, c, at = corner >> 2, corner >> 1 & 1, corner & 1, 3 * corner
        slope = gradients[at] * (x - a) + gradients[at + 1] * (y - b) + gradients[at + 2] * (z - c)
        total += slope * (u if a else 1 - u) * (v if b else 1 - v) * (w if c else 1 - w)
    return total


@kernel(cost=50)
def _fractal(
    start: int,
    stop: int,
    positions: FloatRows,
    octaves: int,
    roughness: float,
    seed: int,
    out: FloatsOut,
) -> None:
    gradients = new_floats(24)
    weights, weight, scale = 0.0, 1.0, 1.0
    for octave in range(octaves):
        # The noise is zero on its lattice, where a model's points would often be.
        shift = 0.3719 + 0.1931 * octave
        cell = (0, 0, 0)
        for row in range(start, stop):
            x, y = positions[row, 0] * scale + shift, positions[row, 1] * scale + 2 * shift
            z = positions[row, 2] * scale - shift
            i, j, k = math.floor(x), math.floor(y), math.floor(z)
            if row == start or (i, j, k) != cell:  # Neighbouring points mostly share a cell.
                cell = (i, j, k)
                _find_gradients(i, j, k, _hash_combine(seed, octave), gradients)
            out[row] += weight * _blend_gradients(x - i, y - j, z - k, gradients)
        weights, weight, scale = weights + weight, weight * roughness, scale * 2
    for row in range(start, stop):
        out[row] = min(max(out[row] / weights, -1.0), 1.0)


@subroutine
def _find_sites(
    cell: tuple[int, int, int], steps: IntRows, jitter: float, seed: int, sites: FloatsOut
) -> None:
    """The site of each cell that is a step away from this one: its X, Y and Z, and its hash."""
    for site in range(len(steps)):
        i, j, k = cell[0] + steps[site, 0], cell[1] + steps[site, 1], cell[2] + steps[site, 2]
        code = _hash_combine(_hash_combine(_hash_combine(seed, i), j), k)
        sites[4 * site] = i + 0.5 + jitter * ((code & 1023) / 1023 - 0.5)
        sites[4 * site + 1] = j + 0.5 + jitter * ((code >> 10 & 1023) / 1023 - 0.5)
        sites[4 * site + 2] = k + 0.5 + jitter * ((code >> 20 & 1023) / 1023 - 0.5)
        sites[4 * site + 3] = code


@inlined
def _nearest_two(x: float, y: float, z: float, sites: Floats) -> tuple[float, float, int]:
    """The squared distances to the nearest two sites, and the hash of the nearest."""
    nearest, second, owner = 99.0, 99.0, 0
    for site in range(len(sites) // 4):
        dx, dy, dz = sites[4 * site] - x, sites[4 * site + 1] - y, sites[4 * site + 2] - z
        squared = dx * dx + dy * dy + dz * dz
        owner = site if squared < nearest else owner
        second = min(second, max(squared, nearest))
        nearest = min(nearest, squared)
    return nearest, second, int(sites[4 * owner + 3])


@kernel(cost=100)
def _cellular(
    start: int,
    stop: int,
    positions: FloatRows,
    near_steps: IntRows,
    all_steps: IntRows,
    jitter: float,
    seed: int,
    out: FloatRowsOut,
) -> None:
    near, far = new_floats(4 * len(near_steps)), new_floats(4 * len(all_steps))
    near_cell = far_cell = (2 * _PERIOD, 0, 0)
    for row in range(start, stop):
        x, y, z = positions[row, 0], positions[row, 1], positions[row, 2]
        i, j, k = cell = math.floor(x), math.floor(y), math.floor(z)
        if cell != near_cell:  # Neighbouring points mostly share a cell.
            _find_sites(near_cell := cell, near_steps, jitter, seed, near)
        nearest, second, owner = _nearest_two(x, y, z, near)
        # No site beyond the 27 nearest cells is closer than this.
        reach = 2 - jitter / 2 - max(abs(x - i - 0.5), abs(y - j - 0.5), abs(z - k - 0.5))
        if second > reach * reach:
            if cell != far_cell:
                _find_sites(far_cell := cell, all_steps, jitter, seed, far)
            nearest, second, owner = _nearest_two(x, y, z, far)
        out[row, 0], out[row, 1] = math.sqrt(nearest), math.sqrt(second)
        out[row, 2] = _hash_combine(owner, 1) / 4294967296.0
