"""Choose the elements whose index labels are drawn: those that are visible and do not overlap."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.render.camera import TAN_HALF_FOV, Camera
from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.query import measure
from geomcore.runtime.array_types import Array

#: The limit for each domain.
MOST_LABELS = 200
#: A digit's width and height, in logical pixels.
_DIGIT = 7, 16


class Labels(NamedTuple):
    """The labelled elements of one domain, and their centres in world space."""

    domain: Domain
    elements: Array
    places: Array


def visible_labels(
    mesh: Mesh, domains: Sequence[Domain], camera: Camera, depths: Array
) -> list[Labels]:
    """The elements in sight whose numbers do not overlap, from the middle of the view outwards.

    `depths` is the model's depth at each pixel.
    """
    height, width = depths.shape
    taken = np.zeros(depths.shape, np.bool_)
    found = []
    for domain in domains:
        places = measure.centres(mesh, domain)
        x, y, depth = camera.to_screen(places, (width, height)).T
        inside = np.flatnonzero((depth > 0) & (x >= 0) & (x < width) & (y >= 0) & (y < height))
        x, y, depth = x[inside].astype(int), y[inside].astype(int), depth[inside]
        pixel = 2 * TAN_HALF_FOV / height * (camera.distance if camera.orthographic else depth)
        # Test against the furthest of four nearby pixels, or a slanted face hides its own elements.
        furthest = np.maximum.reduce(
            [
                depths[(y + dy).clip(0, height - 1), (x + dx).clip(0, width - 1)]
                for dx, dy in ((-1, -1), (-1, 1), (1, -1), (1, 1))
            ]
        )
        slack = 2 * pixel + (_bulges(mesh, inside, places) if domain == "face" else 0)
        seen = np.flatnonzero(depth <= furthest + slack)
        room = _DIGIT[0] * len(str(len(places))) + 6, _DIGIT[1]
        elements = inside[seen[_choose_spaced(x[seen], y[seen], depth[seen], room, taken)]]
        found.append(Labels(domain, elements, places[elements]))
    return found


def _bulges(mesh: Mesh, faces: Array, centres: Array) -> Array:
    """Estimate how far each non-planar face's triangles may be in front of its centre."""
    arms = mesh.positions[mesh.corner_points[mesh.face_offsets[faces]]] - centres[faces]
    return np.asarray(2 * np.abs(np.einsum("ij,ij->i", arms, measure.face_normals(mesh)[faces])))


def _choose_spaced(x: Array, y: Array, depth: Array, room: tuple[int, int], taken: Array) -> Array:
    """Greedily choose labels that do not overlap. Sets the pixels around them in `taken`."""
    height, width = taken.shape
    # One candidate in each small cell bounds the loop below, whatever the size of the mesh.
    cells = y // (room[1] // 2) * width + x // (room[0] // 2)
    nearest = np.full(cells.max(initial=0) + 1, np.inf)
    np.minimum.at(nearest, cells, depth)
    front = np.flatnonzero(depth == nearest[cells])
    front = front[np.unique(cells[front], return_index=True)[1]]
    chosen: list[int] = []
    for i in front[np.argsort(np.hypot(x[front] - width / 2, y[front] - height / 2))].tolist():
        if len(chosen) == MOST_LABELS:
            break
        if not taken[y[i], x[i]]:
            chosen.append(i)
            top, left = max(y[i] - room[1], 0), max(x[i] - room[0], 0)
            taken[top : y[i] + room[1], left : x[i] + room[0]] = True
    return np.array(chosen, int)
