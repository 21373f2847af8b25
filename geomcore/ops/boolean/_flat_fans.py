r"""Keep two fans of triangles in one plane from making a boolean quadratic.

The spokes of such fans all cross, though only one fan is left where they overlap. So manifold3d is
given other triangles over the same area, and the spokes are put back into what it leaves:

      a fan        coarsened     what is left      restored
     .-+-+-.        .-+-+-.        .-+-.            .-+-.
    + \ | / +      +'  |  '+      +'  |            + \ |
    +---o---+  ->  +---o---+  ->  +---o      ->    +---o
    + / | \ +      +.  |  .+      +.  |            + / |
     '-+-+-'        '-+-+-'        '-+-'            '-+-'

1. Find the flat runs of triangles round each *hub*, a point that has very many.
2. Flip every other spoke, again and again. A line then crosses only a few of the triangles.
3. After the boolean, split the outline of what is left of the fan wherever a spoke crosses it.
4. In each *sector*, between two spokes, close the outline along the spokes and triangulate it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.triangle_list import triangle_mesh
from geomcore.numeric.arrays import flags_at, indices, offsets_of, rows_of, take_rows, where
from geomcore.numeric.chains import cycles, successors
from geomcore.numeric.grouping import group_by, group_sizes
from geomcore.numeric.vectors import cross, dots, lengths, unit
from geomcore.ops.boolean._manifold3d import Triangles
from geomcore.ops.common.fans import ordered_fans, two_sided
from geomcore.ops.edit.split_edge import insert_points
from geomcore.query.measure import face_normals
from geomcore.query.polygons_with_holes import triangulate_rings
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Array, FloatRows, Floats, Ints

#: Two fans are left alone unless the product of their numbers of spokes is at least this.
MIN_CROSSINGS = 1_000_000
_MIN_SPOKES = 32
#: A point this near to a plane or a spoke, relative to the size of the coordinates, is on it.
_PRECISION = 1e-11
_MOST_ROUNDS = 64


class FlatFan(NamedTuple):
    """Triangles in one plane, counter-clockwise round a hub. A closed rim ends where it starts."""

    #: The triangles' rows in their surface, and their labels.
    rows: Ints
    labels: Ints
    #: The points of the hub and of the spokes' ends.
    hub: int
    rim: Ints
    #: The hub's position, and unit rows: along the first spoke, to its left, and the normal.
    origin: Floats
    axes: FloatRows
    #: The spokes' ends, as `flatten` gives them.
    spokes: Array
    tolerance: float

    def flatten(self, positions: Array) -> Array:
        """Places in the fan's plane, as complex numbers with the hub at 0."""
        return np.asarray((positions - self.origin) @ (self.axes[0] + 1j * self.axes[1]))

    @property
    def spoke_count(self) -> int:
        return len(self.rim) - int(self.rim[0] == self.rim[-1])

    def bearings(self, places: Array) -> Array:
        """`2 * i` for a place on spoke `i`, and `2 * i + 1` for one in the sector after that."""
        count, turns = self.spoke_count, np.angle(places) % (2 * np.pi)
        angles = np.concatenate([[0], np.angle(self.spokes[1:count]) % (2 * np.pi), [2 * np.pi]])
        sectors = np.searchsorted(angles[:-1], turns, "right") - 1
        past, short = turns - angles[sectors], angles[sectors + 1] - turns
        on_spoke = np.minimum(past, short) * np.abs(places) <= self.tolerance
        return np.asarray((2 * sectors + np.where(on_spoke, 2 * (short < past), 1)) % (2 * count))


def most_spokes(surface: Triangles) -> int:
    """The greatest number of triangles at one point."""
    return int(group_sizes(surface.points.ravel(), len(surface.positions)).max(initial=0))


def coarsen_flat_fans(surfaces: list[Triangles]) -> tuple[list[Triangles], list[FlatFan]]:
    """The surfaces with their overlapping flat fans coarsened, and those fans.

    The triangles that replace a fan all have its first label.
    """
    most = max(map(most_spokes, surfaces))
    if most * most < MIN_CROSSINGS:
        return surfaces, []
    least = max(MIN_CROSSINGS // most, _MIN_SPOKES)
    found = [(i, fan) for i, own in enumerate(surfaces) for fan in _find_fans(own, least)]
    origins, normals = (np.array([[f.origin, f.axes[2]][k] for _, f in found]) for k in (0, 1))
    radii = np.array([np.abs(fan.spokes).max() for _, fan in found])
    coarse = [own._replace(points=own.points.copy(), labels=own.labels.copy()) for own in surfaces]
    changed = []
    for (i, fan), radius in zip(found, radii, strict=True):
        arms, margin = origins - fan.origin, 100 * fan.tolerance
        level = np.abs(arms @ fan.axes[2]) + radii * lengths(cross(normals, fan.axes[2])) <= margin
        if np.count_nonzero(level & (lengths(arms) < radii + radius)) > 1:
            coarse[i].points[fan.rows], coarse[i].labels[fan.rows] = _coarsened(fan), fan.labels[0]
            changed.append(fan)
    return coarse, changed


def _find_fans(surface: Triangles, least: int) -> list[FlatFan]:
    """The flat fans of at least `least` triangles. A triangle goes with its busiest point."""
    positions, points, labels = surface
    valences = group_sizes(points.ravel(), len(positions))[points]
    rows = where(valences.max(axis=1, initial=0) >= least)
    turned = points[rows[:, None], (valences[rows].argmax(axis=1)[:, None] + indices(3)) % 3]
    mesh = triangle_mesh(positions, turned.ravel())
    normals, corners, pairs = face_normals(mesh), indices(turned.size), mesh.topology.corner_pairs
    # A spoke leaves the hub as the first side of one triangle, and is the last side of another.
    glued = two_sided(mesh) & (corners % 3 + pairs % 3 == 2) & (corners % 3 != 1)
    glued &= dots(normals[corners // 3], normals[pairs // 3]) > 1 - 1e-14
    runs, fans = ordered_fans(mesh, corners % 3 == 0, glued), []
    for run in where(np.diff(runs.offsets) >= least):
        own = runs.corners[runs.offsets[run] : runs.offsets[run + 1]] // 3
        hub, rim = turned[own[0], 0], np.append(turned[own, 1], turned[own[-1], 2])
        arms = positions[rim] - positions[hub]
        first, normal = unit(np.stack([arms[0], cross(arms[:-1], arms[1:]).sum(axis=0)]))
        axes = np.stack([first, cross(normal, first), normal])
        x, y, heights = axes @ arms.T
        spokes, tolerance = x + 1j * y, _PRECISION * float(np.abs(positions[rim]).max())
        steps = np.angle(spokes[1:] * spokes[:-1].conj())
        if (
            np.abs(heights).max() <= tolerance
            and steps.min() > 0
            and steps.sum() < 2 * np.pi + 1e-9
        ):
            own = rows[own]
            fans.append(
                FlatFan(own, labels[own], hub, rim, positions[hub], axes, spokes, tolerance)
            )
    return fans


def _left_of(a: Array, b: Array) -> Array:
    """The cross products of complex numbers: positive where `b` points to the left of `a`."""
    return np.asarray((a.conj() * b).imag)


def _coarsened(fan: FlatFan) -> Array:
    """As many triangles over the same area: ears that are cut off the rim, and a smaller fan."""
    kept, ears = indices(len(fan.rim)), []
    for step in range(_MOST_ROUNDS):
        tips = np.arange(1 + step % 2, len(kept) - 1, 2)
        a, b, c = (fan.spokes[kept[tips + side]] for side in (-1, 0, 1))
        convex = _left_of(b - a, c - b) > 10 * fan.tolerance * np.abs(c - a)
        tips = tips[convex & (_left_of(a, c) > 0) & ((a.conj() * c).real > 0)]
        ears.append(fan.rim[kept[tips[:, None] + (-1, 0, 1)]])
        kept = np.delete(kept, tips)
    rim = fan.rim[kept]
    return np.concatenate([*ears, np.stack([np.full(len(rim) - 1, fan.hub), rim[:-1], rim[1:]], 1)])


def restore_spokes(pieces: Triangles, fan: FlatFan) -> Triangles | None:
    """Replace the pieces of a coarsened fan by pieces of its own triangles.

    None if those do not cover the same area and close the surface, as rounding can bring about.
    """
    inside = pieces.labels == fan.labels[0]
    if not inside.any():
        return pieces
    mesh = _split_at_spokes(triangle_mesh(pieces.positions, pieces.points.ravel()), inside, fan)
    sides, positions = _outline(mesh, inside), mesh.positions
    tails, heads = mesh.corner_points[sides], mesh.corner_points[mesh.topology.corner_next[sides]]
    places = fan.flatten(positions)
    area = _left_of(places[tails], places[heads]).sum()
    if area < 0:  # A difference turns the faces of its second solid round.
        tails, heads = heads, tails
    hub = int(tails[np.abs(places[tails]).argmin()])
    if abs(places[hub]) > fan.tolerance:
        hub, positions, places = (
            len(places),
            np.vstack([positions, fan.origin]),
            np.append(places, 0),
        )
    offsets, points, sectors = _sector_rings(fan, places, tails, heads, hub)
    if not len(sectors) or sectors[-1] >= len(fan.labels):
        return None

    regions = np.append(where(np.diff(sectors, prepend=-1)), len(sectors))
    found = triangulate_rings(places[points, None].view(float), offsets, regions)
    a, b, c = places[points[found.T]]
    if not np.isclose(np.abs(_left_of(b - a, c - a)).sum(), abs(area), rtol=1e-9, atol=0):
        return None
    corners = triangle_corners(mesh)
    owners = mesh.topology.corner_faces[corners[:, 0]]
    others, own = ~inside[owners], points[found[:, ::-1] if area < 0 else found]
    triangles = np.concatenate([mesh.corner_points[corners[others]], own], dtype=np.int32)
    if not two_sided(triangle_mesh(positions, triangles.ravel())).all():
        return None
    labels = pieces.labels[owners[others]], fan.labels[sectors[rows_of(offsets)[found[:, 0]]]]
    return Triangles(positions, triangles, np.concatenate(labels))


def _outline(mesh: Mesh, faces: Array) -> Ints:
    """The half-edges round the flagged faces of a closed mesh."""
    inside = faces[mesh.topology.corner_faces]
    return where(inside & ~inside[mesh.topology.corner_pairs])


def _split_at_spokes(mesh: Mesh, inside: Array, fan: FlatFan) -> Mesh:
    """Insert a point wherever a spoke crosses the outline of the flagged faces."""
    edges = np.sort(mesh.topology.corner_edges[_outline(mesh, inside)])
    lows, highs = fan.flatten(mesh.positions[mesh.edge_points[edges].T])
    ways, starts = np.where(_left_of(lows, highs) < 0, -1, 1), fan.bearings(lows)
    spans = ways * (fan.bearings(highs) - starts) % (2 * fan.spoke_count)
    spans[np.minimum(np.abs(lows), np.abs(highs)) <= fan.tolerance] = 0
    firsts, counts = 2 - starts % 2, np.zeros(mesh.edge_count, np.int32)
    counts[edges] = np.maximum(spans - firsts + 1, 0) // 2
    offsets = offsets_of(counts[edges])
    cut = rows_of(offsets)
    steps = firsts[cut] + 2 * (indices(len(cut)) - offsets[cut])
    spokes = fan.spokes[(starts[cut] + ways[cut] * steps) // 2 % fan.spoke_count]
    before, after = np.abs(_left_of(spokes, lows[cut])), np.abs(_left_of(spokes, highs[cut]))
    return insert_points(mesh, counts, before / np.maximum(before + after, 1e-300))


def _sector_rings(
    fan: FlatFan, places: Array, tails: Array, heads: Array, hub: int
) -> tuple[Ints, Array, Array]:
    """Close an outline within each sector. Returns the rings' offsets, points and sectors, sorted.

    A sector's border runs in along its later spoke and out along its earlier one. On the way, the
    nth edge that arrives at it is continued by the nth that leaves it.
    """
    count, bearings = fan.spoke_count, fan.bearings(places)
    middles = fan.bearings((places[tails] + places[heads]) / 2)
    inward = np.abs(places[heads]) < np.abs(places[tails])
    sectors = (middles - ((middles % 2 == 0) & inward)) // 2 % count
    # An edge of no length, at the hub and at each point on a spoke, makes a passing border stop.
    stops = where(
        flags_at(tails, len(places)) & (bearings % 2 == 0) & (indices(len(places)) != hub)
    )
    spokes, stops = bearings[stops] // 2, np.concatenate([stops, stops, np.full(count, hub)])
    sectors = np.concatenate([sectors, spokes, (spokes - 1) % count, indices(count)])
    tails, heads = np.append(tails, stops), np.append(heads, stops)

    def in_order(ends: Array) -> Array:
        along = np.abs(places[ends]) * np.where(bearings[ends] == 2 * sectors, 1, -1)
        along = np.where(ends == hub, 0, np.where(bearings[ends] % 2, np.inf, along))
        return np.lexsort((ends, along, sectors))

    following = np.empty(len(tails), np.int32)
    following[in_order(heads)] = in_order(tails)
    offsets, edges = cycles(following)
    points = np.stack([tails[edges], heads[edges]], axis=1).ravel()
    distinct, sectors = points != points[successors(2 * offsets)], sectors[edges[offsets[:-1]]]
    offsets, order = offsets_of(distinct)[2 * offsets], group_by(sectors, count)[1]
    order = order[np.diff(offsets)[order] > 2]
    offsets, items = take_rows(offsets, order)
    return offsets, points[distinct][items], sectors[order]
