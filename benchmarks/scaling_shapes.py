"""Meshes of any size for `benchmarks.scaling`. Each has about `count` faces, corners or points.

Their short edges are about 1 long at every size, so that a width of 0.1 always does the same work.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from geomcore import Mesh
from geomcore.runtime.array_types import Array
from nodes import Expr, Graph, Link, evaluate

_SQUARE = np.array([(-1, 0, 1), (1, 0, 1), (1, 0, -1), (-1, 0, -1)]) / 2


def made(node_type: str, **inputs: object) -> Mesh:
    return evaluate(Graph().with_node("it", node_type, **inputs).with_output(Link("it")))


def torus(count: int) -> Mesh:
    sides = round(math.sqrt(count / 4))
    radius = sides / math.tau
    return made("torus", radius=4 * radius, tube_radius=radius, segments=4 * sides, sides=sides)


def terrain(count: int) -> Mesh:
    """Open and hilly, of quads and triangles."""
    side = round(math.sqrt(count * 0.75))
    hills = Expr("sin(position.x / 3) + cos(position.z / 4)")
    graph = Graph().with_node("grid", "grid", width=side, depth=side, columns=side, rows=side)
    graph = graph.with_node("hills", "displace", mesh=Link("grid"), distance=hills)
    graph = graph.with_node("it", "triangulate", mesh=Link("hills"), selection=Expr("index%3 == 0"))
    return evaluate(graph.with_output(Link("it")))


def boxes(count: int) -> Mesh:
    box, places = made("box"), _lattice(count // 6)
    faces = np.array(box.faces()) + 8 * np.arange(len(places))[:, None, None]
    return Mesh.from_faces((places[:, None] + box.positions).reshape(-1, 3), faces.reshape(-1, 4))


def convex(count: int) -> Mesh:
    """A coin, with a face of `count` corners on each side."""
    return made("cylinder", radius=count / math.tau, segments=count)


def concave(count: int) -> Mesh:
    """A cog, with a face of `count` corners on each side."""
    coin = convex(count)
    x, _, z = coin.positions.T
    growth = np.cos(np.arctan2(z, x) * (count // 8)) * math.tau / count
    return coin.with_positions(coin.positions * (1 + np.outer(growth, (1, 0, 1))))


def fan(count: int) -> Mesh:
    """A cone, with `count` faces at its tip and at the middle of its base."""
    radius = count / math.tau
    return made("cone", radius=radius, height=radius, segments=count, caps="fan")


def face(count: int) -> Mesh:
    """One concave face, and so one long border."""
    return Mesh.from_faces(_wavy(count), np.arange(count)[None])


def long_curve(count: int) -> Mesh:
    return Mesh.from_faces(_wavy(count), []).with_curves([[*range(count), 0]])


def short_curves(count: int) -> Mesh:
    return _loops(_lattice(count // 4)[:, None] + _SQUARE)


def holes(count: int) -> Mesh:
    """One outline round many small ones."""
    places = _lattice(count // 4)
    return _loops(np.concatenate([[_SQUARE * 3 * places.max()], places[:, None] + _SQUARE]))


def stack(count: int) -> Mesh:
    """Small outlines, each in a plane of its own."""
    return _loops(np.arange(count // 4)[:, None, None] * (0, 1, 0) + _SQUARE)


def _wavy(count: int) -> Array:
    angles = np.arange(count) * math.tau / count
    radii = count / math.tau + np.cos(angles * (count // 8))
    return np.column_stack([radii * np.cos(angles), 0 * angles, -radii * np.sin(angles)])


def _lattice(count: int) -> Array:
    side = math.ceil(math.sqrt(count))
    rows, columns = np.divmod(np.arange(count), side)
    return np.column_stack([2.0 * columns - side, 0 * rows, 2.0 * rows - side])


def _loops(corners: Array) -> Mesh:
    curves = 4 * np.arange(len(corners))[:, None] + (0, 1, 2, 3, 0)
    return Mesh.from_faces(corners.reshape(-1, 3), []).with_curves(curves)


Shape = Callable[[int], Mesh]
SURFACES: list[Shape] = [torus, terrain, boxes, convex, concave, fan, face]
CURVES: list[Shape] = [long_curve, short_curves, holes, stack]
