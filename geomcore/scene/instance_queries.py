"""Where a model's copies are, and ray casts at them, without realising any.

`InstanceBVH` has two levels. The upper is a tree over the bounding boxes of the innermost copies.
A ray that enters a box is taken into that copy's space, and cast at its prototype's `TriangleBVH`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, indices
from geomcore.query import measure
from geomcore.query.bvh import TriangleBVH
from geomcore.runtime.array_types import Amount, Array, FloatRows, Floats, IntRowsOut, Ints
from geomcore.runtime.intrinsics import new_floats
from geomcore.runtime.kernel import inlined, kernel
from geomcore.scene.instance_domain import groups_with_rows
from geomcore.scene.instance_measure import bounds_of
from geomcore.scene.instances import InstanceGroup, instance_groups

#: How many children a node of the upper tree has.
_BRANCHES = 4
#: The most pairs of a ray and a box that are tested at once.
_MOST_PAIRS = 1 << 16


def owned_groups(mesh: Mesh) -> Iterator[tuple[InstanceGroup, Ints]]:
    """Each of `instance_groups`, with the outermost copy that holds each of its copies, or -1."""
    flat = iter(instance_groups(mesh))
    for outer, rows in groups_with_rows(mesh):
        owners = np.array([-1]) if outer.matrices is None else np.arange(rows.start, rows.stop)
        for group in islice(flat, len(instance_groups(outer.mesh))):
            yield group, owners.astype(np.int32).repeat(group.copies // outer.copies)


def point_instances(mesh: Mesh) -> Ints:
    """The outermost copy that each point of the realised mesh is of, or -1."""
    return np.concatenate([owners.repeat(g.mesh.point_count) for g, owners in owned_groups(mesh)])


def instance_centres(mesh: Mesh) -> Array:
    """The middle of each outermost copy: that of its prototype's bounding box."""
    centres = np.empty((mesh.count("instance"), 3))
    for (prototype, matrices, _), rows in groups_with_rows(mesh):
        if matrices is not None:
            middle = np.mean(bounds_of(prototype), axis=0)
            centres[rows] = matrices[..., :3] @ middle + matrices[..., 3]
    return centres


def group_of_instance(mesh: Mesh, instance: int) -> tuple[InstanceGroup, slice]:
    """The one of `groups_with_rows` that has a copy."""
    return next((group, rows) for group, rows in groups_with_rows(mesh) if instance < rows.stop)


def instance_box(mesh: Mesh, instance: int) -> Array:
    """The eight corners of the prototype's bounding box at one copy. Bit 0 of a row picks Z."""
    (prototype, matrices, _), rows = group_of_instance(mesh, instance)
    assert matrices is not None
    matrix = matrices[instance - rows.start]
    corners = np.array([*product(*np.transpose(bounds_of(prototype)))])
    return np.asarray(corners @ matrix[:, :3].T + matrix[:, 3])


class InstanceBVH:
    """Ray casts at a model's faces, instanced or not. A prototype's BVH is built when first hit."""

    def __init__(self, mesh: Mesh) -> None:
        groups = [*owned_groups(mesh)]
        self._prototypes = [group.mesh for group, _ in groups]
        self._matrices = [np.eye(3, 4)[None] if m is None else m for (_, m, _), _ in groups]
        self._starts = np.cumsum([0, *map(len, self._matrices)])
        self._owners = np.concatenate([owners for _, owners in groups])
        self._trees: dict[int, TriangleBVH] = {}
        boxes = np.concatenate([*map(_boxes, self._prototypes, self._matrices)])
        #: The innermost copy at each leaf.
        self._leaves = _morton_order(boxes.mean(axis=1))
        levels, counts = [boxes[self._leaves]], [indices(0)]
        while len(boxes := levels[0]) > 1:
            firsts = np.arange(0, len(boxes), _BRANCHES)
            lows = np.minimum.reduceat(boxes[:, 0], firsts)
            levels.insert(0, np.stack([lows, np.maximum.reduceat(boxes[:, 1], firsts)], axis=1))
            counts.insert(0, np.diff(firsts, append=len(boxes)))
        #: Each node's low and high corner, level by level from the root. The leaves come last.
        self._boxes = np.concatenate(levels).reshape(-1, 6)
        #: Node `n` has the children from `_children[n]` up to `_children[n + 1]`.
        self._children = np.concatenate([[1], *counts]).cumsum(dtype=np.int32)
        self._depth = len(levels)
        #: A low and a high corner that enclose the model.
        self.bounds: Array = boxes[0]

    def ray_cast(
        self, origins: Array, directions: Array, max_distance: Amount = np.inf
    ) -> tuple[Ints, Floats]:
        """The outermost copy that each ray hits first, and how far away. Directions have length 1.

        A face that is not instanced gives -1, and a miss -1 and infinity.
        """
        count = len(origins)
        found = np.full(count, -1, np.int32)
        distances = np.array(each(max_distance, count), np.float64)
        inverses = 1 / np.where(np.abs(directions) < 1e-200, 1e-200, directions)
        tree = self._boxes, self._children
        for first in range(0, count, _MOST_PAIRS):
            rays = np.arange(first, min(first + _MOST_PAIRS, count), dtype=np.int32)
            stacks, width = np.zeros((len(rays), 1 + _BRANCHES * self._depth), np.int32), 1
            stacks[:, 0] = 1
            # In rounds: each ray's nearest box, its next two, its next four and so on.
            while len(rays):
                leaves = np.full((len(rays), width), -1, np.int32)
                _find_next_leaves.spread(
                    len(rays), *tree, origins, inverses, distances, rays, stacks, leaves
                )
                rows, columns = np.nonzero(leaves >= 0)
                ray, copies = rays[rows], self._leaves[leaves[rows, columns]]
                reached = self._cast_at_copies(copies, origins[ray], directions[ray])
                np.minimum.at(distances, ray, reached)
                nearest = (reached == distances[ray]) & np.isfinite(reached)
                found[ray[nearest]] = copies[nearest]
                unfinished = stacks[:, 0] > 0
                rays, stacks = rays[unfinished], stacks[unfinished]
                width = min(2 * width, _MOST_PAIRS // max(len(rays), 1))
        return np.where(found < 0, -1, self._owners[found]), np.where(found < 0, np.inf, distances)

    def _cast_at_copies(self, copies: Array, origins: Array, directions: Array) -> Floats:
        """How far each ray goes before it hits its own innermost copy."""
        distances = np.full(len(copies), np.inf)
        numbers = self._starts.searchsorted(copies, "right") - 1
        for number in np.unique(numbers).tolist():
            prototype, rows = self._prototypes[number], np.flatnonzero(numbers == number)
            if not prototype.face_count:
                continue
            if id(prototype) not in self._trees:
                self._trees[id(prototype)] = TriangleBVH(prototype)
            matrices = self._matrices[number][copies[rows] - self._starts[number]]
            rays = np.stack([origins[rows] - matrices[..., 3], directions[rows]], axis=2)
            starts, steps = np.linalg.solve(_invertible(matrices[..., :3]), rays).transpose(2, 0, 1)
            hits = self._trees[id(prototype)].ray_cast(starts.copy(), steps.copy())
            distances[rows] = hits.distances / np.linalg.norm(steps, axis=1)
        return distances


def _boxes(prototype: Mesh, matrices: Array) -> Array:
    """The (n, 2, 3) low and high corners of a box round each copy, with room for rounding."""
    low, high = measure.bounds(prototype)
    middles = matrices[..., :3] @ ((low + high) / 2) + matrices[..., 3]
    reaches = np.abs(matrices[..., :3]) @ ((high - low) / 2)
    reaches += 1e-6 * reaches.max(axis=1, keepdims=True) + 1e-14 * np.abs(middles)
    return np.stack([middles - reaches, middles + reaches], axis=1)


def _morton_order(positions: Array) -> Array:
    """The order along a Z-curve, which keeps near positions together."""
    offsets = positions - positions.min(axis=0)
    cells = (offsets / (offsets.max() or 1) * 0xFFFF).astype(np.int64)
    for shift, mask in (
        (16, 0xFF0000FF),
        (8, 0xF00F00F00F),
        (4, 0xC30C30C30C3),
        (2, 0x249249249249),
    ):
        cells = (cells | cells << shift) & mask
    return np.argsort(cells @ np.array([1, 2, 4]), kind="stable")


@inlined
def _ray_to_box(
    boxes: FloatRows, node: int, origins: FloatRows, inverses: FloatRows, ray: int
) -> float:
    """The slab test: the distance at which a ray enters a box, or infinity if it misses."""
    enters, leaves = 0.0, math.inf
    for axis in range(3):
        a = (boxes[node, axis] - origins[ray, axis]) * inverses[ray, axis]
        b = (boxes[node, 3 + axis] - origins[ray, axis]) * inverses[ray, axis]
        enters, leaves = max(enters, min(a, b)), min(leaves, max(a, b))
    return enters if enters <= leaves else math.inf


@kernel(cost=100)
def _find_next_leaves(
    start: int,
    stop: int,
    boxes: FloatRows,
    children: Ints,
    origins: FloatRows,
    inverses: FloatRows,
    distances: Floats,
    rays: Ints,
    stacks: IntRowsOut,
    leaves: IntRowsOut,
) -> None:
    """Go on with each ray's walk of the tree, nearer children first, to fill its row of `leaves`.

    A row of `stacks` holds the number of nodes that the ray has yet to visit, and then those.
    """
    first_leaf, enters = len(children) - 1, new_floats(stacks.shape[1])
    for row in range(start, stop):
        ray, top, found = rays[row], stacks[row, 0], 0
        while top and found < leaves.shape[1]:
            node, bottom = stacks[row, top], top
            top -= 1
            if _ray_to_box(boxes, node, origins, inverses, ray) >= distances[ray]:
                continue
            if node >= first_leaf:
                leaves[row, found] = node - first_leaf
                found += 1
                continue
            for child in range(children[node], children[node + 1]):
                distance = _ray_to_box(boxes, child, origins, inverses, ray)
                if distance < distances[ray]:
                    top = place = top + 1
                    while place > bottom and enters[place - 1] < distance:
                        stacks[row, place] = stacks[row, place - 1]
                        enters[place] = enters[place - 1]
                        place -= 1
                    stacks[row, place], enters[place] = child, distance
        stacks[row, 0] = top


def _invertible(linear: Array) -> Array:
    """The (3, 3) matrices, with those that flatten their copies made very thin instead."""
    flat = np.abs(np.linalg.det(linear)) <= 1e-12 * np.abs(linear).max(axis=(1, 2)) ** 3
    if flat.any():
        left, scales, right = np.linalg.svd(linear[flat])
        linear = linear.copy()
        linear[flat] = left * np.maximum(scales, 1e-7 * scales[:, :1] + 1e-100)[:, None] @ right
    return linear
