"""Where a model's copies are, and ray casts at them, without realising any.

`InstanceBVH` has two levels. The upper is a tree over the bounding boxes of the innermost copies.
A ray that enters a box is taken into that copy's space, and cast at its prototype's `TriangleBVH`.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, indices
from geomcore.query import measure
from geomcore.query.bvh import TriangleBVH
from geomcore.runtime.array_types import Amount, Array, Floats, Ints
from geomcore.runtime.cancel import checkpoint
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
        #: Each level's boxes, from the leaves up. Node `n` has the children from `_BRANCHES * n`.
        self._levels = [boxes[self._leaves]]
        while len(boxes := self._levels[-1]) > 1:
            firsts = np.arange(0, len(boxes), _BRANCHES)
            lows = np.minimum.reduceat(boxes[:, 0], firsts)
            self._levels.append(np.stack([lows, np.maximum.reduceat(boxes[:, 1], firsts)], axis=1))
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
        waiting = [(len(self._levels) - 1, indices(count), np.zeros(count, np.int32))]
        while waiting:
            checkpoint()
            level, rays, nodes = waiting.pop()
            if len(rays) > _MOST_PAIRS:
                half = len(rays) // 2
                waiting += (level, rays[half:], nodes[half:]), (level, rays[:half], nodes[:half])
                continue
            boxes = self._levels[level].take(nodes, axis=0, mode="clip")
            enters = _ray_to_boxes(boxes, origins.take(rays, axis=0), inverses.take(rays, axis=0))
            kept = (enters < distances[rays]) & (nodes < len(self._levels[level]))
            rays, nodes, enters = rays[kept], nodes[kept], enters[kept]
            if level:
                children = (_BRANCHES * nodes[:, None] + indices(_BRANCHES)).ravel()
                waiting.append((level - 1, rays.repeat(_BRANCHES), children))
                continue
            for pairs in _nearest_first(rays, enters):
                pairs = pairs[enters[pairs] < distances[rays[pairs]]]
                ray, copies = rays[pairs], self._leaves[nodes[pairs]]
                reached = self._cast_at_copies(copies, origins[ray], directions[ray])
                np.minimum.at(distances, ray, reached)
                nearest = (reached == distances[ray]) & np.isfinite(reached)
                found[ray[nearest]] = copies[nearest]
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


def _ray_to_boxes(boxes: Array, origins: Array, inverses: Array) -> Array:
    """The slab test: the distance at which each ray enters its box, or infinity if it misses."""
    enters, leaves = np.zeros(len(boxes)), np.full(len(boxes), np.inf)
    for axis in range(3):
        a, b = ((boxes[:, end, axis] - origins[:, axis]) * inverses[:, axis] for end in (0, 1))
        enters, leaves = np.maximum(enters, np.minimum(a, b)), np.minimum(leaves, np.maximum(a, b))
    return np.where(enters <= leaves, enters, np.inf)


def _nearest_first(rays: Array, enters: Array) -> Iterator[Array]:
    """Rounds of pairs: each ray's nearest box, its next two, its next four and so on."""
    order = np.lexsort((enters, rays))
    ranks = indices(len(order)) - rays[order].searchsorted(rays[order])
    rounds = np.log2(ranks + 1).astype(int)
    return (order[rounds == number] for number in range(rounds.max(initial=-1) + 1))


def _invertible(linear: Array) -> Array:
    """The (3, 3) matrices, with those that flatten their copies made very thin instead."""
    flat = np.abs(np.linalg.det(linear)) <= 1e-12 * np.abs(linear).max(axis=(1, 2)) ** 3
    if flat.any():
        left, scales, right = np.linalg.svd(linear[flat])
        linear = linear.copy()
        linear[flat] = left * np.maximum(scales, 1e-7 * scales[:, :1] + 1e-100)[:, None] @ right
    return linear
