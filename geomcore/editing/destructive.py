"""Edits that delete. Each takes checked ids, and runs inside `Store.step`."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from geomcore.editing.additive import check_not_in_face, paired_sides, split_face
from geomcore.editing.store import Store
from geomcore.editing.wings import wings_at
from geomcore.errors import MeshloomError
from geomcore.ops.common.edge_rules import COLLAPSE_REFUSALS, judge_collapse

_HALVES = (0.5, 0.5)


def delete_faces_of(store: Store, corners: Iterable[int]) -> None:
    for face in {store.face[corner] for corner in corners}:
        store.remove_face(face)


def delete_point(store: Store, point: int) -> None:
    delete_faces_of(store, store.corners[point])
    store.mark_deleted("point", point)


def _skip_corner(store: Store, corner: int) -> None:
    """Take a corner out of its face. The side that led to it inherits from the one that left it."""
    before, after, like = store.prev[corner], store.next[corner], store.edge[corner]
    store.remove_corner(corner)
    store.link(before, after, like)


def _remove_degenerate(store: Store, corners: Iterable[int]) -> None:
    """Clean up at these corners after a merge.

    Sides from a point to itself go, as do spikes (a, b, a) and faces left with under three corners.
    """
    waiting, gone = list(corners), store.deleted["corner"]
    while waiting:
        if (corner := waiting.pop()) in gone:
            continue
        before, after = store.prev[corner], store.next[corner]
        if before == after:
            store.remove_face(store.face[corner])
        elif store.point[before] in (store.point[corner], store.point[after]):
            _skip_corner(store, corner)
            waiting += [before, after]


def collapse_side(store: Store, side: int, point: int | None) -> int | None:
    """Shrink one face's side to a corner, and return that. A triangle is deleted instead."""
    face, following = store.face[side], store.next[side]
    ends = [store.point[side], store.point[following]]
    if point is not None and point not in ends:
        check_not_in_face(store, face, point)
    if store.is_triangle(side):
        store.remove_face(face)
        return None
    store.values.inherit("corner", side, [side, following], _HALVES)
    store.move_corner(side, store.new("point", ends, _HALVES) if point is None else point)
    _skip_corner(store, following)
    _remove_degenerate(store, [side, store.prev[side], store.next[side]])
    return None if side in store.deleted["corner"] else side


def _merge(store: Store, keep: int, other: int) -> None:
    """Move the corners and edges of `other` to `keep`, and delete it."""
    for neighbour, edge in list(store.spokes[other].items()):
        if neighbour not in (keep, other) and neighbour not in store.spokes[keep]:
            store.move_edge(edge, keep, neighbour)
    for corner in list(store.corners[other]):
        store.move_corner(corner, keep)
    around = sorted(store.corners[keep])
    _remove_degenerate(store, [near for c in around for near in (store.prev[c], c, store.next[c])])
    store.mark_deleted("point", other)
    store.settle()


def _pinched_corners(store: Store, a: int, b: int) -> list[tuple[int, int]]:
    """The corners at `a` and `b` in each face that has both points, but no side between them."""
    at_a = {store.face[corner]: corner for corner in sorted(store.corners[a])}
    at_b = {store.face[corner]: corner for corner in sorted(store.corners[b])}
    sides = store.sides[store.spokes[a][b]] if b in store.spokes[a] else ()
    faces = at_a.keys() & at_b.keys() - {store.face[side] for side in sides}
    return [(at_a[face], at_b[face]) for face in sorted(faces)]


def merge_points(store: Store, keep: int, other: int) -> None:
    """Weld `other` to `keep`, without `edge_rules`. A face that it would pinch is split first."""
    if keep == other:
        raise MeshloomError(f"point {keep} cannot be merged with itself")
    for corners in _pinched_corners(store, keep, other):
        split_face(store, *corners)
    store.settle()
    _merge(store, keep, other)


def collapse_edge(store: Store, edge: int) -> int:
    """Merge an edge's ends at its middle, and return the lower one, which stays.

    The result is judged afterwards, by `edge_rules`. A refusal raises, and the step rolls back.
    """
    keep, other = store.ends(edge)
    if keep == other:
        raise MeshloomError(f"edge {edge} has only one point")
    was_non_manifold = len(wings_at(store, keep)) > 1 or len(wings_at(store, other)) > 1
    pinches_face = bool(_pinched_corners(store, keep, other))

    corners = [*store.corners[keep], *store.corners[other]]
    places = {corner: place for place, corner in enumerate(corners)}
    links = [(places[side], places[store.next[side]]) for side in store.sides[edge]]
    store.values.fuse(corners, np.array([store.point[c] == other for c in corners]), links)
    store.values.inherit("point", keep, [keep, other], _HALVES)
    _merge(store, keep, other)

    refusal = judge_collapse(
        pinches_face,
        corners_left=len(store.corners[keep]),
        faces_coincide=_faces_coincide(store, keep),
        crowds_edge=any(len(store.sides[spoke]) > 2 for spoke in store.spokes[keep].values()),
        splits_fan=not was_non_manifold and len(wings_at(store, keep)) > 1,
        was_non_manifold=was_non_manifold,
    )
    if refusal:
        raise MeshloomError(f"collapsing edge {edge} would {COLLAPSE_REFUSALS[refusal]}")
    return keep


def _faces_coincide(store: Store, point: int) -> bool:
    """Whether two faces at a point have all the same edges."""
    by_spokes: dict[frozenset[int], set[int]] = {}
    for corner in store.corners[point]:
        spokes = frozenset((store.edge[corner], store.edge[store.prev[corner]]))
        by_spokes.setdefault(spokes, set()).add(store.face[corner])
    return any(
        len({frozenset(store.edge[c] for c in store.loop(face)) for face in faces}) < len(faces)
        for faces in by_spokes.values()
        if len(faces) > 1
    )


def dissolve_edge(store: Store, edge: int) -> int:
    """Join the two faces on an edge, and return the face that is left."""
    one, other = paired_sides(store, edge)
    return _join(store, [store.face[one], store.face[other]])


def _join(store: Store, faces: list[int]) -> int:
    """Merge faces into the lowest-numbered. Raises unless their outline is one simple loop."""
    corners = [corner for face in sorted(faces) for corner in store.loop(face)]
    inside = set(corners)
    outline = [
        corner
        for corner in corners
        if (pair := store.pair(corner)) not in inside or store.point[corner] == store.point[pair]
    ]
    leaving = {store.point[corner]: corner for corner in outline}
    loop = outline[:1]
    while len(loop) < len(outline) and (corner := leaving.get(store.target(loop[-1]), -1)) >= 0:
        loop.append(corner)
    simple = len(set(loop)) == len(leaving) == len(outline) >= 3
    if not (simple and store.target(loop[-1]) == store.point[loop[0]]):
        listed = ", ".join(map(str, sorted(faces)[:8]))
        raise MeshloomError(f"faces {listed} do not have one simple outline together")
    for corner in inside.difference(loop):
        store.remove_corner(corner)
    for corner, following in zip(loop, [*loop[1:], loop[0]], strict=True):
        store.link(corner, following)
    survivor, *others = sorted(faces)
    store.assign_corners(survivor, loop[0], loop[-1])
    for face in others:
        store.mark_deleted("face", face)
    return survivor


def dissolve_point(store: Store, point: int) -> None:
    """Remove a point and leave no hole: the faces round it become one."""
    if len(store.spokes[point]) > 2:
        wings = wings_at(store, point)
        if len(wings) > 1:
            raise MeshloomError(f"the faces at point {point} do not form one fan")
        _join(store, list(set(map(int, wings[0].faces))))
        store.settle()
    for corner in sorted(store.corners[point]):
        if corner not in store.deleted["corner"]:
            neighbours = store.prev[corner], store.next[corner]
            _skip_corner(store, corner)
            _remove_degenerate(store, neighbours)
    store.mark_deleted("point", point)
