"""Stretch a surface from each curve to the next."""

from __future__ import annotations

import numpy as np

from geomcore.arrays import Array, indices, unit, where
from geomcore.cancel import checkpoint
from geomcore.curves.skin import (
    NO_FACES,
    Patch,
    Skinned,
    quads,
    skinned,
    strands_of,
    without_loose_points,
)
from geomcore.errors import MeshloomError
from geomcore.limits import check_size
from geomcore.lineage import Blend, Sources
from geomcore.mesh import Mesh
from geomcore.ops.fresh_faces import planar_uvs


def loft_curves(mesh: Mesh, closed: bool = False, caps: bool = True, align: bool = True) -> Skinned:
    """Join the curves in their order. A curve of no size becomes a tip.

    Every curve keeps its points, and gets more between them to match the one that has most.
    """
    strands = strands_of(mesh)
    sizes = np.diff(strands.offsets)
    count, width, tips = len(sizes), int(sizes.max()), sizes == 1
    if count < 2 + closed:
        raise MeshloomError(
            f"a {'closed ' if closed else ''}loft needs at least {2 + closed} curves, "
            f"not {count}; Join puts them in one mesh"
        )
    if tips.all():
        raise MeshloomError("the curves have no length")
    tube = bool(strands.closed.any())
    if tube and (lines := where(~strands.closed & ~tips)).size:
        raise MeshloomError(
            f"curve {lines[0]} is open and curve {strands.closed.argmax()} is closed; "
            "a loft needs all of one kind"
        )
    check_size(count * width, 4 * count * width + 2 * width)

    curves = np.split(strands.points, strands.offsets[1:-1])
    divided = [_divided(mesh.positions, curve, width, tube) for curve in curves]
    starts, ends, shares = (np.stack(arrays) for arrays in zip(*divided, strict=True))
    places = mesh.positions[starts]
    places += (mesh.positions[ends] - places) * shares[..., None]
    orders = np.tile(indices(width), (count, 1))
    if align:
        orders[~tips] = _aligned(places[~tips], tube)
    rows = indices(count)[:, None]
    if tube and _volume(places[rows, orders], closed) < 0:
        orders = orders[:, -indices(width)]
    starts, ends, shares = (values[rows, orders].ravel() for values in (starts, ends, shares))
    places = places[rows, orders]

    rings = indices(count * width).reshape(count, width)
    rings[tips] = rings[tips, :1]
    near, left = indices(count - (not closed)), indices(width - (not tube))
    far, right = (near + 1) % count, (left + 1) % width
    us = _spaced(np.linalg.norm(places[:, right] - places[:, left], axis=2).sum(axis=0))
    vs = _spaced(np.linalg.norm(places[far] - places[near], axis=2).sum(axis=1))[:, None]
    behind, ahead = rings[near], rings[far]
    side = quads(
        [behind[:, left], behind[:, right], ahead[:, right], ahead[:, left]],
        (us[:-1], us[1:]),
        (vs[:-1], vs[1:]),
    )

    def cap(row: int) -> Patch:
        if closed or tips[row] or not (caps and tube):
            return NO_FACES
        return Patch(np.array([width]), rings[row], planar_uvs(places[row]))

    new = where(shares > 0)
    sources = Sources(starts, Blend.between(new, starts[new], ends[new], shares[new]))
    skin = skinned(mesh, sources, places.reshape(-1, 3), side, cap(0).reversed(), cap(-1))
    return without_loose_points(skin) if tips.any() else skin


def _spaced(lengths: Array) -> Array:
    """From 0 to 1, in steps that are in proportion to the lengths."""
    sums = np.append(0, np.cumsum(lengths if lengths.any() else lengths + 1))
    return np.asarray(sums / sums[-1])


def _divided(positions: Array, points: Array, width: int, closed: bool) -> tuple[Array, ...]:
    """`width` places on a curve, its points among them: each is a share of the way between two."""
    checkpoint()
    if len(points) in (1, width):
        points = np.broadcast_to(points, width)
        return points, points, np.zeros(width)
    points = np.append(points, points[0]) if closed else points
    total = width - (not closed)
    steps = indices(len(points))
    wanted = np.rint(_spaced(np.linalg.norm(np.diff(positions[points], axis=0), axis=1)) * total)
    # Each point takes the slot nearest to its share of the length, if that leaves all others one.
    slots = steps + np.minimum(np.maximum.accumulate(wanted - steps), total - steps[-1])
    segments, shares = np.divmod(np.interp(indices(width), slots, steps), 1)
    segments = segments.astype(np.int32)
    return points[segments], points.take(segments + 1, mode="clip"), shares


def _aligned(places: Array, closed: bool) -> Array:
    """For each curve, the order of its points that lies closest to the curve before."""
    count, width = places.shape[:2]
    centres = places.mean(axis=1)
    arms = places - centres[:, None]
    orders = np.tile(indices(width), (count, 1))
    normals = unit(np.cross(arms, np.roll(arms, -1, axis=1)).sum(axis=1))
    for row in range(1, count):
        checkpoint()
        before = arms[row - 1, orders[row - 1]]
        if not closed:
            if np.vdot(before, arms[row, ::-1]) > np.vdot(before, arms[row]):
                orders[row] = orders[row, ::-1].copy()
            continue
        old, way = normals[row - 1], centres[row] - centres[row - 1]
        agreement = old @ normals[row]
        if abs(agreement) < 0.7:  # Round a tight bend, only the way between them can tell.
            agreement = (old @ way) * (normals[row] @ way) or agreement
        if agreement < 0:
            orders[row], normals[row] = -orders[row] % width, -normals[row]
        # Tilt the curve before into this one's plane, then try every start at once.
        halfway = unit((old + normals[row])[None])[0]
        before = before - 2 * np.outer(before @ halfway, halfway)
        spectrum = np.fft.rfft(before, axis=0).conj() * np.fft.rfft(arms[row, orders[row]], axis=0)
        fits = np.fft.irfft(spectrum.sum(axis=1), width)
        # Among equally good starts, the curve's own wins.
        orders[row] = np.roll(orders[row], -np.argmax(fits >= fits.max() - 1e-9 * np.ptp(fits)))
    return orders


def _volume(rings: Array, closed: bool) -> float:
    """A multiple of the volume within the rings, which is negative if their faces look inward."""
    centres = rings.mean(axis=1)
    arms = rings - centres[:, None]
    areas = np.cross(arms, np.roll(arms, -1, axis=1)).sum(axis=1)
    middles = arms + np.roll(arms, -1, axis=0)
    between = np.cross(middles, np.roll(middles, -1, axis=1)).sum(axis=1)
    # Simpson's rule, which is exact between parallel rings.
    slices = np.vecdot(areas + between + np.roll(areas, -1, 0), np.roll(centres, -1, 0) - centres)
    return float(slices.sum() if closed else slices[:-1].sum())
