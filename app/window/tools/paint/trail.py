"""Follow the pointer over a surface. Free of Qt."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from app.window.tools.projection import Pixel, Projection
from geomcore.query import measure
from geomcore.runtime.array_types import Array
from nodes.evaluation.probes.picking import Pickable
from nodes.picks.paint.record import Recorder

#: Pixels between the rays that are cast along a move.
_STEP = 3
#: Hits further apart than so many steps, and than the radius, are on either side of a silhouette.
_LEAP = 8


class Spot(NamedTuple):
    """The surface under the pointer."""

    position: Array
    normal: Array

    def circle(self, radius: float) -> Array:
        across = np.linalg.svd(self.normal[None])[2][1:]
        angles = np.linspace(0, 2 * np.pi, 49)
        return np.asarray(self.position + radius * np.c_[np.cos(angles), np.sin(angles)] @ across)


class Trail(NamedTuple):
    """A stroke in progress: its unbroken runs, and the pointer's last place."""

    runs: tuple[Array, ...] = ()
    pixel: Pixel | None = None
    spot: Spot | None = None


class Target:
    """The mesh that is painted. Make and use it only in background tasks."""

    def __init__(self, source: Pickable) -> None:
        mesh = source.subject("face")
        self.recorder = Recorder(mesh, source.site)
        low, high = measure.bounds(mesh)
        self._middle, self.size = (low + high) / 2, float(np.linalg.norm(high - low)) or 1.0

    def extend(self, trail: Trail, projection: Projection, pixel: Pixel, radius: float) -> Trail:
        """Go on to a pixel. The trail breaks where it leaves the surface or leaps to another."""
        surface, start = self.recorder.surface, trail.pixel or pixel
        pixels = np.linspace(pixel, start, int(math.dist(start, pixel) / _STEP) + 1, endpoint=False)
        rays = np.array([projection.ray((x, y)) for x, y in pixels[::-1].tolist()])
        origins, directions = rays[:, 0], rays[:, 1]
        if projection.parallel:
            depths = (self._middle - origins) @ directions[0] - self.size
            origins = origins + directions * depths[:, None]
        positions, _, faces = surface.bvh.ray_cast(origins, directions)
        runs, spot = [*trail.runs], trail.spot
        leap = max(radius, _LEAP * _STEP * projection.pixel_size(positions[faces.argmax()]))
        for position, face in zip(positions, faces.tolist(), strict=True):
            if face >= 0 and spot and math.dist(position, spot.position) < leap:
                runs[-1] = np.vstack([runs[-1], position])
            elif face >= 0:
                runs.append(position[None])
            spot = Spot(position, surface.walk.normals[face]) if face >= 0 else None
        return Trail(tuple(runs), pixel, spot)
