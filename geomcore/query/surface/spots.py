"""Spots: single places on a mesh's surface, each at a point, on an edge or inside a face.

A face is looked at in its own plane, where a position is a complex number.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint

#: A position within this share of a face's width from its outline is on it.
_SNAP = 1e-6


class Spot(NamedTuple):
    """A place on the surface, and the point, edge or face that it lies in."""

    domain: Domain
    element: int
    position: tuple[float, ...]

    @classmethod
    def at_point(cls, mesh: Mesh, point: int) -> Spot:
        return cls("point", int(point), tuple(mesh.positions[point].tolist()))

    @classmethod
    def on_edge(cls, mesh: Mesh, edge: int, factor: float) -> Spot:
        """`factor` of the way from the edge's lower point."""
        ends = mesh.edge_points[edge]
        if not _SNAP < factor < 1 - _SNAP:
            return cls.at_point(mesh, ends[int(factor > 0.5)])
        a, b = mesh.positions[ends]
        return cls("edge", int(edge), tuple((a + (b - a) * factor).tolist()))

    def faces(self, mesh: Mesh) -> list[int]:
        """The faces that it touches."""
        if self.domain == "face":
            return [self.element]
        topology = mesh.topology
        rows = topology.point_corners if self.domain == "point" else topology.edge_corners
        return sorted({*topology.corner_faces[rows.row(self.element)].tolist()})

    def factor(self, mesh: Mesh) -> float:
        """How far along its edge it lies, from the lower point."""
        a, b = mesh.positions[mesh.edge_points[self.element]]
        return float((self.position - a) @ (b - a) / ((b - a) @ (b - a) or 1))


class FlatFace:
    """A face, projected along its normal so that it runs counter-clockwise."""

    def __init__(self, mesh: Mesh, face: int) -> None:
        self.mesh, self.face = mesh, face
        self.corners = slice(*mesh.face_offsets[face : face + 2].tolist())
        self.points: Array = mesh.corner_points[self.corners]
        self.positions: Array = mesh.positions[self.points]
        arms = self.positions - self.positions[0]
        products = arms[:-1].T @ arms[1:]
        doubled = (products - products.T)[(1, 2, 0), (2, 0, 1)]
        lengths, area = np.linalg.norm(arms, axis=1), float(np.linalg.norm(doubled)) / 2
        reach = float(lengths.max()) or 1.0
        self.normal: Array = doubled / (2 * area or 1)
        #: About its narrowest extent. It is 0 for a face without area.
        self.width = area / reach
        across = arms[lengths.argmax()] / reach
        across = across - self.normal * (across @ self.normal)
        across /= np.linalg.norm(across) or 1
        self._axes = across + 1j * np.cross(self.normal, across)
        self.outline: Array = arms @ self._axes

    def flatten(self, position: ArrayLike) -> complex:
        return complex((np.asarray(position) - self.positions[0]) @ self._axes)

    def spot(self, position: ArrayLike) -> Spot:
        """The spot of the face that is nearest to a position."""
        place = self.flatten(position)
        side, share, gap = nearest_side(self.outline, place)
        if gap <= _SNAP * self.width or not (self.width and encloses(self.outline, place)):
            return self.on_side(side, share)
        inner = mean_value_weights(self.outline, place) @ self.positions
        return Spot("face", self.face, tuple(inner.tolist()))

    def on_side(self, side: int, share: float) -> Spot:
        """The spot some way along the side that leaves one of its corners."""
        edge = self.mesh.topology.corner_edges[self.corners.start + side]
        rising = self.mesh.edge_points[edge, 0] == self.points[side]
        return Spot.on_edge(self.mesh, edge, share if rising else 1 - share)


def nearest_side(outline: Array, place: complex) -> tuple[int, float, float]:
    """The side of a polygon that is nearest to a place, the share along it, and the distance."""
    sides, arms = np.append(outline[1:], outline[0]) - outline, place - outline
    squares = np.abs(sides) ** 2
    shares = np.clip((arms * sides.conj()).real / np.where(squares > 0, squares, 1), 0, 1)
    gaps = np.abs(arms - sides * shares)
    return (side := int(gaps.argmin())), float(shares[side]), float(gaps[side])


def encloses(outline: Array, place: complex) -> bool:
    """Whether a polygon winds round a place."""
    arms = outline - place
    return bool(abs(np.angle(np.append(arms[1:], arms[0]) * arms.conj()).sum()) > np.pi)


def mean_value_weights(outline: Array, place: complex) -> Array:
    """Floater's mean value coordinates: weights of a polygon's corners that average to a place.

    They are smooth, hold in concave polygons, and are linear along each side.
    """
    side, share, gap = nearest_side(outline, place)
    arms, weights = outline - place, np.zeros(len(outline))
    if gap > 1e-10 * np.abs(arms).max():
        tangents = np.tan(np.angle(np.roll(arms, -1) * arms.conj()) / 2)
        raw = (tangents + np.roll(tangents, 1)) / np.abs(arms)
        if total := raw.sum():
            return np.asarray(raw / total)
    weights[side], weights[(side + 1) % len(outline)] = 1 - share, share
    return weights


def face_boxes(mesh: Mesh, values: Array) -> tuple[Array, Array]:
    """The lowest and the highest of some corner values in each face."""
    lows, highs = (f.reduceat(values, mesh.face_offsets[:-1]) for f in (np.minimum, np.maximum))
    return lows, highs


def nearest_spots(mesh: Mesh, positions: Sequence[ArrayLike] | Array) -> list[Spot]:
    """The spot nearest to each of a few positions. For many, a `TriangleBVH` is faster."""
    if not len(positions):
        return []
    if not mesh.face_count:
        raise MeshloomError("the mesh has no faces")
    lows, highs = face_boxes(mesh, mesh.positions[mesh.corner_points])
    spots = []
    for position in np.asarray(positions, float):
        beyond = np.maximum(np.maximum(lows - position, position - highs), 0)
        bounds = np.sqrt(np.einsum("ij,ij->i", beyond, beyond))
        best = FlatFace(mesh, int(bounds.argmin())).spot(position)
        least = np.linalg.norm(best.position - position)
        rivals = np.flatnonzero(bounds < least)
        for face in rivals[np.argsort(bounds[rivals])].tolist():
            if bounds[face] >= least:
                break
            checkpoint()
            spot = FlatFace(mesh, face).spot(position)
            if (gap := np.linalg.norm(spot.position - position)) < least:
                best, least = spot, gap
        spots.append(best)
    return spots


def as_spots(mesh: Mesh, places: Sequence[Spot] | Sequence[ArrayLike]) -> list[Spot]:
    """Spots as they are, and for plain positions the nearest."""
    spots = [place for place in places if isinstance(place, Spot)]
    return spots or nearest_spots(mesh, np.array(places, float))
