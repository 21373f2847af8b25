"""Notice when moved points have passed their neighbours, so that faces lie over each other."""

from __future__ import annotations

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import any_set, where
from geomcore.numeric.vec3 import dot, offset
from geomcore.numeric.vectors import dots, unit
from geomcore.query.measure import face_areas, face_normals
from geomcore.runtime.array_types import Array, Flags, FlagsOut, FloatRows, Ints
from geomcore.runtime.kernel import kernel
from geomcore.scene.instances import Instanced, realised

#: The cosines above which two faces count as lying the same way, and two edges as in line.
_FLAT, _STRAIGHT = 0.95, 0.9999


def warn_of_folds(before: Mesh, after: Mesh) -> None:
    """Warn where a move of some points has folded the surface flat onto itself.

    A wall that only leans over, or that is pushed through its base to make a pocket, is no fold.
    """
    if isinstance(after, Instanced):  # Its copies have moved as wholes.
        return
    before = realised(before)
    if after.topology is not before.topology or not before.face_count:
        return
    changed = before.positions != after.positions
    moved = changed[:, 0] | changed[:, 1] | changed[:, 2]
    suspects = np.zeros(before.face_count, np.bool_)
    faces = before.face_offsets, before.corner_points
    _flag_reversals.spread(
        len(suspects), *faces, moved, before.positions, after.positions, suspects
    )
    if not any_set(suspects):
        return
    tails, heads = before.edge_points.T
    edges = where(moved.take(tails) | moved.take(heads))
    old, new = _edge_vectors(before, edges), _edge_vectors(after, edges)
    # An edge of no length, as after an extrusion by zero, has no direction to reverse.
    turned = dots(old, new) < -1e-9 * (dots(old, old) + dots(new, new))
    if not turned.any():
        return
    folded = _creases(before, after)
    if not len(folded):
        straight = dots(unit(old), unit(new)) < -_STRAIGHT
        folded = _overrun_edges(after, edges[turned & straight], moved)
    if len(folded):
        warn(
            f"points have passed their neighbours, so faces fold over at "
            f"{counted(len(folded), 'edge')} (see edge {folded[0]}); move or scale less, or use "
            "fewer divisions"
        )


@kernel(cost=1)
def _flag_reversals(
    start: int,
    stop: int,
    face_offsets: Ints,
    corner_points: Ints,
    moved: Flags,
    before: FloatRows,
    after: FloatRows,
    flags: FlagsOut,
) -> None:
    """Flag the faces with a side that has turned by over a right angle. It needs no adjacency."""
    for face in range(start, stop):
        tail = corner_points[face_offsets[face + 1] - 1]
        for corner in range(face_offsets[face], face_offsets[face + 1]):
            head = corner_points[corner]
            if (moved[tail] or moved[head]) and dot(
                offset(before, tail, head), offset(after, tail, head)
            ) < 0:
                flags[face] = True
            tail = head


def _edge_vectors(mesh: Mesh, edges: Array) -> Array:
    ends = mesh.positions.take(mesh.edge_points.take(edges, axis=0), axis=0)
    return np.asarray(ends[:, 1] - ends[:, 0])


def _creases(before: Mesh, after: Mesh) -> Array:
    """The edges at which a face has turned over, and lies on one that it used to continue."""
    topology, old, new = before.topology, face_normals(before), face_normals(after)
    if not (flipped := dots(old, new) < -_FLAT).any():
        return where(flipped)
    areas = face_areas(before), face_areas(after)
    real = np.minimum(*areas) > 1e-9 * np.maximum(*areas)
    corners = where((flipped & real)[topology.corner_faces] & (topology.corner_pairs >= 0))
    own, other = topology.corner_faces[[corners, topology.corner_pairs[corners]]]
    folds = (dots(old[own], old[other]) > 0.5) & (dots(new[own], new[other]) < -_FLAT)
    return np.unique(topology.corner_edges[corners[folds & real[other]]])


def _overrun_edges(mesh: Mesh, reversed_edges: Array, moved: Flags) -> Array:
    """The unmoved edges that reversed ones now run along, which crosses the faces beside them."""
    if not len(reversed_edges):
        return reversed_edges
    ends, ways = mesh.edge_points[reversed_edges], np.zeros((mesh.point_count, 3))
    directions = unit(_edge_vectors(mesh, reversed_edges))
    ways[ends[:, 0]], ways[ends[:, 1]] = directions, -directions
    tails, heads = mesh.edge_points.T
    still = where(~(moved[tails] | moved[heads]))
    along = unit(_edge_vectors(mesh, still))
    cosines = np.maximum(dots(ways[tails[still]], along), -dots(ways[heads[still]], along))
    return np.asarray(still[cosines > _STRAIGHT])
