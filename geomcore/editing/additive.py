"""Edits that delete nothing. Each takes checked ids, and runs inside `Store.step`."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from geomcore.editing.store import Store
from geomcore.errors import MeshloomError
from geomcore.mesh.mesh import checked_positions
from geomcore.ops.common.edge_rules import DOUBLES_EDGE, OPPOSED, UNPAIRED, judge_flip, judge_sides
from geomcore.ops.create.create_face import check_loop


def add_points(store: Store, positions: ArrayLike) -> list[int]:
    points = []
    for position in checked_positions(positions):
        points.append(store.new("point"))
        store.journal.put(store.values.positions, points[-1], position)
    return points


def add_face(store: Store, points: Sequence[int]) -> int:
    check_loop(points)
    face = store.new("face")
    corners = [store.new_corner(face, point) for point in points]
    for corner, following in zip(corners, [*corners[1:], corners[0]], strict=True):
        store.link(corner, following)
    store.assign_corners(face, corners[0], corners[0])
    return face


def check_not_in_face(store: Store, face: int, point: int) -> None:
    if store.corners_in(face, point):
        raise _already_in_face(face, point)


def _already_in_face(face: int, point: int) -> MeshloomError:
    return MeshloomError(f"point {point} is already in face {face}")


def split_sides(
    store: Store, sides: list[int], start: int, factor: float, point: int | None
) -> int:
    """Put a point, by default a new one, on sides of one edge, `factor` of the way from `start`.

    If they are all of the edge's sides, its id stays with the half at `start`.
    """
    if not 0 <= factor <= 1:
        raise MeshloomError(f"the factor must be from 0 to 1, not {factor}")
    edge, weights = store.edge[sides[0]], [1 - factor, factor]
    end = sum(store.ends(edge)) - start
    if point is None:
        point = store.new("point", [start, end], weights)
    for side in sides:
        check_not_in_face(store, store.face[side], point)
    if len(sides) == len(store.sides[edge]) and point not in store.spokes[start]:
        store.move_edge(edge, start, point)
    for side in sides:
        following = store.next[side]
        sources = [side, following] if store.point[side] == start else [following, side]
        corner = store.new_corner(store.face[side], point, sources, weights)
        store.link(side, corner, edge)
        store.link(corner, following, edge)
    return point


def split_edge(store: Store, edge: int, factor: float, triangulate: bool) -> int:
    """Add a point in every face on an edge, and return it. See `Editor.split_edge`."""
    sides = sorted(store.sides[edge])
    triangles = [side for side in sides if triangulate and store.is_triangle(side)]
    point = split_sides(store, sides, store.ends(edge)[0], factor, None)
    for side in triangles:
        split_face(store, store.next[side], store.prev[side])
    return point


def split_face(store: Store, a: int, b: int) -> int:
    """Cut between two corners. The corners from `a` on to `b` become the new face."""
    face = store.face[a]
    if store.face[b] != face:
        raise MeshloomError(f"corners {a} and {b} are not in one face")
    if store.point[a] == store.point[b] or b in (store.next[a], store.prev[a]):
        raise MeshloomError(
            f"a cut from point {store.point[a]} to {store.point[b]} would not cross face {face}"
        )
    # Each side keeps its corner, so the copies are the corners that the cut leaves from.
    new_face, before_a, before_b = store.new("face", [face]), store.prev[a], store.prev[b]
    copy_a = store.new_corner(face, store.point[a], [a])
    copy_b = store.new_corner(new_face, store.point[b], [b])
    for corner, following in ((before_a, copy_a), (copy_a, b), (before_b, copy_b), (copy_b, a)):
        store.link(corner, following, store.edge[corner])
    store.assign_corners(new_face, a, copy_b)
    if store.face[store.first[face]] != face:
        store.assign_corners(face, copy_a, copy_a)
    return new_face


def paired_sides(store: Store, edge: int) -> tuple[int, int]:
    """An edge's two half-edges. Raises unless they are in two faces that wind the same way."""
    side, *others = sorted(store.sides[edge])
    pair = others[0] if len(others) == 1 else -1
    refusal = judge_sides(store.point, store.face, side, pair)  # type: ignore[arg-type]
    if refusal == UNPAIRED:
        raise MeshloomError(f"edge {edge} does not lie between exactly two faces")
    if refusal == OPPOSED:
        raise MeshloomError(f"the faces on edge {edge} look opposite ways")
    return side, pair


def flip_edge(store: Store, edge: int) -> None:
    """Move each end of an edge one corner on, counter-clockwise, if `edge_rules` allow it."""
    one, other = paired_sides(store, edge)
    tips = {side: store.next[store.next[side]] for side in (one, other)}
    c, d = store.point[tips[one]], store.point[tips[other]]
    joined = d in store.spokes[c]
    gains = () if joined else ((store.face[one], d), (store.face[other], c))
    repeats = [(face, point) for face, point in gains if store.corners_in(face, point)]
    refusal = judge_flip(c, d, joined, bool(repeats))
    if refusal == DOUBLES_EDGE:
        raise MeshloomError(f"flipping edge {edge} would double the edge from point {c} to {d}")
    if refusal:
        raise _already_in_face(*repeats[0])
    store.move_edge(edge, c, d)
    for side, tip, point in ((one, tips[other], d), (other, tips[one], c)):
        store.values.inherit("corner", store.next[side], [tip])
        store.move_corner(store.next[side], point)
