"""The knife: cut a mesh along paths over its surface, at the cost of the faces that they cross."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from geomcore.editing import additive
from geomcore.editing._face_division import divide
from geomcore.editing.store import Store
from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at
from geomcore.ops.results import NewEdges
from geomcore.query.surface.paths import Chord, Leg, trace
from geomcore.query.surface.spots import FlatFace, Spot, mean_value_weights
from geomcore.runtime.cancel import checkpoint

#: Places nearer than this share of an edge, or of a face's width, become one point. A face that
#: cannot be divided so is tried again with the second.
_MERGE, _FINE = 2e-4, 1e-9


def cut_along(mesh: Mesh, legs: Sequence[Leg]) -> NewEdges:
    """Cut along legs, which may cross. The flagged edges are all those that they run along.

    A face cannot have a hole or a loose edge, so a cut that ends or closes inside one is joined to
    its outline by further edges. A leg or a face that cannot be cut is left, with a warning.
    """
    routes = [trace(mesh, leg) for leg in legs]
    if lost := [leg for leg, route in zip(legs, routes, strict=True) if route is None]:
        start, end = (", ".join(f"{x:.4g}" for x in spot.position) for spot in lost[0][:2] if spot)
        warn(
            f"left out {counted(len(lost), 'piece')} of the cut: the surface has no straight way "
            f"from ({start}) to ({end})"
        )
    by_face: dict[int, list[Chord]] = defaultdict(list)
    for chord in (chord for route in routes for chord in route or ()):
        by_face[chord.face].append(chord)
    if not by_face:
        return NewEdges(mesh, np.zeros(mesh.edge_count, np.bool_))
    edges, failed = [], []
    with mesh.edit() as editor:
        store = editor._as_store()
        spots = {spot for chords in by_face.values() for c in chords for spot in (c.start, c.end)}
        points = _split_edges(store, spots)
        for face, chords in sorted(by_face.items()):
            if (pairs := _cut_face(store, face, chords, points)) is None:
                failed.append(face)
            edges += [store.spokes[a][b] for a, b in pairs or ()]
    if failed:
        warn(
            f"did not cut {counted(len(failed), 'face')} whose outline crosses itself or has no "
            f"area (see face {failed[0]})"
        )
    made = editor.maps.edges[np.array(edges, np.intp)]
    return NewEdges(editor.mesh, flags_at(made, editor.mesh.edge_count))


def _split_edges(store: Store, spots: set[Spot]) -> dict[Spot, int]:
    """Give a point to each spot that is not inside a face."""
    mesh = store.mesh
    points = {spot: spot.element for spot in spots if spot.domain == "point"}
    factors: dict[int, list[tuple[float, Spot]]] = defaultdict(list)
    for spot in spots:
        if spot.domain == "edge":
            factors[spot.element].append((spot.factor(mesh), spot))
    for edge, stops in sorted(factors.items()):
        checkpoint()
        (last, end), done = store.ends(edge), 0.0
        for factor, spot in sorted(stops):
            if not done or factor - done > _MERGE:
                sides, share = sorted(store.sides[store.spokes[last][end]]), factor - done
                with store.step():
                    last = additive.split_sides(store, sides, last, share / (1 - done), None)
                done = factor
            points[spot] = last
    return points


def _cut_face(
    store: Store, face: int, chords: list[Chord], points: dict[Spot, int]
) -> list[tuple[int, int]] | None:
    """Replace a face by its pieces. Returns the ends of the cut's edges, or None on failure."""
    flat, corners = FlatFace(store.mesh, face), store.loop(face)
    loop = [store.point[corner] for corner in corners]
    numbers = {point: number for number, point in enumerate(dict.fromkeys(loop))}
    places = [flat.flatten(store.values.positions[point]) for point in numbers]
    outline = [numbers[point] for point in loop]

    def end(spot: Spot) -> int | complex:
        return numbers[points[spot]] if spot in points else flat.flatten(spot.position)

    cuts = [(end(chord.start), end(chord.end)) for chord in chords]
    tries = (divide(places, outline, cuts, share * flat.width) for share in (_MERGE, _FINE))
    if not (division := next(filter(None, tries), None)):
        return None
    ids = dict(enumerate(numbers))
    if len(division.loops) > 1:
        # A keyhole face has two corners at a point. Each side keeps the one that it left from.
        leaving = dict(
            zip(zip(outline, [*outline[1:], outline[0]], strict=True), corners, strict=True)
        )
        own, ring = dict(zip(outline, corners, strict=True)), np.array(places)[outline]
        with store.step():
            weights = {}
            for vertex in sorted({v for piece in division.loops for v in piece} - ids.keys()):
                weights[vertex] = mean_value_weights(ring, division.places[vertex]).tolist()
                ids[vertex] = store.new("point", loop, weights[vertex])

            def corner(piece: int, vertex: int, following: int) -> int:
                if vertex in weights:
                    return store.new_corner(piece, ids[vertex], corners, weights[vertex])
                source = leaving.get((vertex, following), own[vertex])
                return store.new_corner(piece, ids[vertex], [source])

            for old in corners:
                store.remove_corner(old)
            for number, vertices in enumerate(division.loops):
                piece = store.new("face", [face]) if number else face
                sides = zip(vertices, [*vertices[1:], vertices[0]], strict=True)
                made = [corner(piece, *side) for side in sides]
                for pair in zip(made, [*made[1:], made[0]], strict=True):
                    store.link(*pair)
                store.assign_corners(piece, made[0], made[0])
    return [(ids[a], ids[b]) for a, b in division.cuts]
