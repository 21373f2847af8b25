"""Loop cut: insert edge loops across edge rings.

An edge ring is a run of edges that lie opposite each other in a strip of quads. Its edges are split
first, and each quad is then replaced by a grid of quads between the new points.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from geomcore.errors import MeshloomError, counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, append_sources, transfer_attributes
from geomcore.numeric.arrays import each, flags_at, gather, indices, offsets_of, rows_of, where
from geomcore.numeric.chains import successors
from geomcore.numeric.grouping import components, first_members
from geomcore.numeric.vectors import unit
from geomcore.ops.edit.split_edge import split_edges
from geomcore.ops.results import NewEdges
from geomcore.query import measure
from geomcore.query.edge_loops import edge_rings
from geomcore.query.surface.spots import as_spots
from geomcore.runtime.array_types import Array, Flags, Selection
from geomcore.runtime.cancel import checkpoint
from geomcore.runtime.limits import check_size

#: Places within this share of a length from each other count as one.
_SAME_PLACE = 0.05


def cut_loops(
    mesh: Mesh,
    seeds: Selection = True,
    cuts: int = 1,
    slide: float = 0,
    towards: Array | None = None,
) -> NewEdges:
    """Cut across the ring of each seed edge. Where two rings cross, a quad becomes a grid.

    `slide`, from -1 to 1, moves the cuts along the ring's first seed, towards the positive end of
    the axis that it follows most, or else the way of the vector `towards`. A face that ends a ring
    only gains points.
    """
    topology, rings = mesh.topology, edge_rings(mesh, seeds)
    if not (cuts and rings.any()):
        return NewEdges(mesh, np.zeros(mesh.edge_count, np.bool_))
    quads = topology.face_sizes == 4
    quads[topology.corner_faces[topology.repeated_corners]] = False
    firsts = mesh.face_offsets[:-1]
    across, up = (quads & rings[topology.corner_edges[firsts + side]] for side in (0, 1))
    grids, strips = int((across & up).sum()), int((across ^ up).sum())
    check_size(
        mesh.point_count + int(rings.sum()) * cuts + grids * cuts**2,
        mesh.corner_count + 4 * cuts * (grids * (cuts + 2) + strips),
    )
    slides = np.zeros(mesh.edge_count)
    if slide:
        slides = slide * _slide_directions(mesh, each(seeds, mesh.edge_count), rings, towards)
    split = split_edges(mesh, rings, cuts, (1 + slides) / 2).mesh
    rising = mesh.corner_points[firsts + 1] < mesh.corner_points[firsts + 2]
    row_slides = slides[topology.corner_edges[firsts + 1]] * np.where(rising, 1, -1)
    return _cut_into_grids(split, 1 + cuts * across, 1 + cuts * up, row_slides)


def seed_along(mesh: Mesh, places: Sequence[Any]) -> tuple[Flags, Array]:
    """Flag the edge beside one place that best runs towards another. Also gives that way."""
    if len(places) != 2:
        raise MeshloomError(f"an edge is given by 2 places along it, not {len(places)}")
    start, end = as_spots(mesh, places)
    towards = np.subtract(end.position, start.position)
    if not towards.any():
        raise MeshloomError("the two places must be apart, to show which way the edge runs")
    if start.domain == "edge" and start[:2] == end[:2]:
        return flags_at(np.array([start.element]), mesh.edge_count), towards
    spans = (slice(*mesh.face_offsets[face : face + 2]) for face in start.faces(mesh))
    edges = np.unique(np.concatenate([mesh.topology.corner_edges[span] for span in spans]))
    tails, heads = mesh.positions[mesh.edge_points[edges].T]
    askew = 1 - np.abs(unit(heads - tails) @ unit(towards[None])[0])
    # From a little way on, so that at a point the edge that leads away from it wins.
    gaps = np.linalg.norm((tails + heads) / 2 - start.position - 1e-3 * towards, axis=1)
    best = np.where(askew <= askew.min() + 0.05, gaps, np.inf).argmin()
    return flags_at(edges[[best]], mesh.edge_count), towards


def cut_loops_between(
    mesh: Mesh, places: Sequence[Any], spread: float, cuts: int = 1, slide: float = 0
) -> NewEdges:
    """Cut across a stretch that is centred on two places, and `spread` times their distance.

    The cuts lie as if the stretch were one edge, however it is divided. Where a loop is there
    already, it stands for the cut.
    """
    seeds, towards = seed_along(mesh, places)
    start, end = as_spots(mesh, places)
    middle, stretch = np.add(start.position, end.position) / 2, towards * spread
    length, ends = np.linalg.norm(stretch), mesh.positions[mesh.edge_points[seeds.argmax()]]
    gaps = ends[:, None] - (middle + np.outer((-0.5, 0.5), stretch))
    if np.linalg.norm(gaps, axis=2).min(axis=0).max() <= _SAME_PLACE * length:
        return cut_loops(mesh, seeds, cuts, slide, towards)
    check_size(mesh.point_count + int(edge_rings(mesh, seeds).sum()) * cuts, mesh.corner_count)
    loops = np.zeros(mesh.point_count, np.int32)  # For each point, the number of its cut.
    for number in range(1, cuts + 1):
        checkpoint()
        evenly = number / (cuts + 1)
        share = evenly + slide * min(evenly, 1 - evenly)
        near = _SAME_PLACE * length * min(1 / (cuts + 1), share, 1 - share)
        mesh, points = _loop_at(mesh, middle + (share - 0.5) * stretch, towards, near)
        loops = np.pad(loops, (0, mesh.point_count - len(loops)))
        loops[points] = number
    tails, heads = loops[mesh.edge_points.T]
    return NewEdges(mesh, (tails > 0) & (tails == heads))


def _loop_at(mesh: Mesh, position: Array, towards: Array, near: float) -> tuple[Mesh, Array]:
    """The points of a loop across `towards` at a position. It is cut, unless one is `near`."""
    (spot,) = as_spots(mesh, [position])
    ahead = spot._replace(domain="face", position=tuple(spot.position + towards))
    seeds, _ = seed_along(mesh, [spot, ahead])
    ends = mesh.positions[mesh.edge_points[seeds.argmax()]]
    tail, head = ends if (ends[1] - ends[0]) @ towards >= 0 else ends[::-1]
    length = float(np.linalg.norm(head - tail)) or 1.0
    share = float((spot.position - tail) @ (head - tail)) / length**2
    if min(share, 1 - share) * length > near:
        cut = cut_loops(mesh, seeds, 1, 2 * share - 1, towards).mesh
        return cut, indices(cut.point_count)[mesh.point_count :]
    rings = edge_rings(mesh, seeds)
    higher = (_slide_directions(mesh, seeds, rings, towards)[rings] > 0) == (share > 0.5)
    return mesh, mesh.edge_points[where(rings), higher.astype(int)]


def _slide_directions(
    mesh: Mesh, seeds: Array, rings: Flags, towards: Array | None = None
) -> Array:
    """For each ring edge, 1 if a positive slide moves away from its lower point, or else -1.

    It is 0, with a warning, on a ring that is twisted like a Möbius strip.
    """
    topology, points = mesh.topology, mesh.corner_points
    starts = mesh.face_offsets[:-1][topology.face_sizes == 4]
    sides = np.append(starts, starts + 1)
    # Link the ends of edges that lie on the same flank, one of the two long sides of the strip.
    tails = 2 * topology.corner_edges + (points > points[topology.corner_next])
    here, there = tails[sides], tails[sides + 2] ^ 1
    flanks, count = components(
        2 * mesh.edge_count, np.append(here, here ^ 1), np.append(there, there ^ 1)
    )
    lows, highs = flanks[::2], flanks[1::2]
    if len(twisted := where(rings & (lows == highs))):
        warn(
            f"did not slide along {counted(len(twisted), 'edge')}: like a Möbius strip, the ring "
            f"has only one flank (see edge {twisted[0]})"
        )
    numbers, ways, seeds = np.minimum(lows, highs), np.sign(highs - lows), where(seeds)
    leaders = seeds[first_members(numbers[seeds], count)[numbers]]
    vectors = measure.edge_vectors(mesh)
    rising = vectors[indices(len(vectors)), np.abs(vectors).argmax(axis=1)] >= 0
    if towards is not None:
        rising = vectors @ towards >= 0
    return np.asarray(ways * (ways * np.where(rising, 1, -1))[leaders])


def _cut_into_grids(mesh: Mesh, columns: Array, rows: Array, row_slides: Array) -> NewEdges:
    """Cut faces, whose sides have their points already, into so many columns and rows."""
    topology, count = mesh.topology, mesh.corner_count
    inner_offsets = offsets_of((columns - 1) * (rows - 1))

    def node(faces: Array, i: Array, j: Array) -> Array:
        """The corner at column i and row j. Inner ones are numbered on from the mesh's own."""
        wide, high = columns[faces], rows[faces]
        round_face = np.where((j == 0) | (i == wide), i + j, 2 * (wide + high) - i - j)
        nodes: Array = mesh.face_offsets[faces] + round_face
        if inner_offsets[-1]:
            inner = count + inner_offsets[faces] + (j - 1) * (wide - 1) + i - 1
            nodes = np.where((i > 0) & (i < wide) & (j > 0) & (j < high), inner, nodes)
        return nodes

    cell_offsets = offsets_of(columns * rows)
    faces, whole = rows_of(cell_offsets), columns * rows == 1
    offsets = offsets_of(np.where(whole, topology.face_sizes, 4)[faces])
    cells, copied = where(~whole[faces]), whole[faces].repeat(np.diff(offsets))
    owners: Array = faces[cells].astype(np.intp)
    j, i = np.divmod(cells - cell_offsets[owners], columns[owners])
    nodes = np.empty(offsets[-1], np.int32)
    nodes[copied] = where(whole[topology.corner_faces])
    nodes[~copied] = np.stack(
        [node(owners, i + di, j + dj) for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1))], axis=1
    ).ravel()

    # An inner point lies on its column, as far up as `split_edges` put the ends of its row.
    owners = rows_of(inner_offsets)
    j, i = np.divmod(indices(len(owners)) - inner_offsets[owners], columns[owners] - 1)
    evenly = (j + 1) / rows[owners]
    shares = evenly + row_slides[owners] * np.minimum(evenly, 1 - evenly)
    bottoms, tops = node(owners, i + 1, 0 * j), node(owners, i + 1, rows[owners])
    nearest, points = np.where(shares <= 0.5, bottoms, tops), mesh.corner_points
    added, inner = mesh.point_count + indices(len(owners)), where(nodes >= count)
    blend = Blend.between(added, bottoms, tops, shares)

    def corners(shares: Array) -> Sources:
        own = Blend.between(added, bottoms, tops, shares)
        own = own._replace(targets=inner, rows=nodes[inner] - count)
        return Sources(append_sources(count, nearest)[nodes], own)

    history = partial(corners, evenly) if row_slides.any() else None
    outer = np.where(nodes < count, nodes, -1)
    old = gather(topology.corner_next, outer, -1) == nodes[successors(offsets)]
    result = transfer_attributes(
        mesh,
        offsets,
        np.append(points, added)[nodes],
        points=Sources(
            append_sources(mesh.point_count, points[nearest]),
            blend._replace(sources=points[blend.sources]),
        ),
        faces=faces,
        corners=lambda: replace(corners(shares), history=history),
        edges=lambda: np.where(old, topology.corner_edges[outer], -1),
    )
    return NewEdges(result, flags_at(result.topology.corner_edges[~old], result.edge_count))
