"""Hit tests on copies: which lie under the pointer, or in a box. Free of Qt."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from app.window.tools.hit_test import HIT_RADIUS, in_box
from app.window.tools.projection import Pixel, Projection
from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import indices, where
from geomcore.runtime.array_types import Array, Flags, Ints
from geomcore.scene.instance_queries import InstanceBVH, group_of_instance, instance_centres

#: Of the copies whose middles are near the pointer, only so many are tested for being in sight.
_MOST_NEAR = 64


class InstanceHitTester:
    """`HitTester`'s queries for a model's outermost copies, which are never realised.

    A copy is found by a ray cast. One that is tiny, has no faces or is seen by `xray` is found by
    its middle.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh

    @cached_property
    def _bvh(self) -> InstanceBVH:
        return InstanceBVH(self.mesh)

    @cached_property
    def _centres(self) -> Array:
        return instance_centres(self.mesh)

    def at(self, projection: Projection, pixel: Pixel, _: Domain, xray: bool = False) -> Ints:
        """The copy under the pointer, as an array of one index or none."""
        if not len(self._centres):
            return indices(0)
        start, direction = projection.ray(pixel)
        starts = (
            self._clear_of_model(start[None], direction) if projection.parallel else start[None]
        )
        hit, _distances = self._bvh.ray_cast(starts, direction[None])
        if hit[0] >= 0 and not xray:
            return hit
        gaps = np.linalg.norm(projection.pixels(self._centres) - pixel, axis=1)
        near = where(gaps <= HIT_RADIUS)
        near = near[np.lexsort((projection.depths(self._centres[near]), gaps[near].round(3)))]
        near = near if xray else self._in_sight(projection, near[:_MOST_NEAR])
        return near[:1] if len(near) else hit[hit >= 0]

    def within(
        self, projection: Projection, a: Pixel, b: Pixel, domain: Domain, xray: bool = False
    ) -> Ints:
        """The copies whose middles are in a box from `a` to `b`."""
        return self.inside(projection, partial(in_box, a, b), domain, xray)

    def inside(
        self, projection: Projection, covers: Callable[[Array], Flags], _: Domain, xray: bool
    ) -> Ints:
        """As `within`, for any shape. `covers` flags the pixels that are in it."""
        found = where(covers(projection.pixels(self._centres)))
        return found if xray else self._in_sight(projection, found)

    def loop_at(
        self, projection: Projection, pixel: Pixel, domain: Domain, xray: bool = False
    ) -> Ints:
        """Every copy in the instance group of the one under the pointer."""
        if not len(found := self.at(projection, pixel, domain, xray)):
            return found
        _, rows = group_of_instance(self.mesh, int(found[0]))
        return np.arange(rows.start, rows.stop, dtype=np.int32)

    def _clear_of_model(self, positions: Array, direction: Array) -> Array:
        """Move positions along parallel lines of sight, to a plane in front of the whole model."""
        low, high = self._bvh.bounds
        ahead = ((low + high) / 2 - positions) @ direction - np.linalg.norm(high - low)
        return np.asarray(positions + direction * ahead[:, None])

    def _in_sight(self, projection: Projection, copies: Ints) -> Ints:
        """The copies to whose middles a ray from the eye meets nothing else first."""
        if not len(copies):
            return copies
        centres = self._centres[copies]
        if projection.parallel:
            starts = self._clear_of_model(centres, -projection.camera.axes[2])
        else:
            starts = centres + projection.towards_eye(centres)
        lengths = np.maximum(np.linalg.norm(centres - starts, axis=1), 1e-300)
        directions = (centres - starts) / lengths[:, None]
        # Stop short, since a flat copy may lie on a face.
        hit, distances = self._bvh.ray_cast(starts, directions, lengths * (1 - 1e-6))
        return np.asarray(copies[(hit == copies) | np.isinf(distances)])
