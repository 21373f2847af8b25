"""Evaluate ghosts, and find the one under the pointer. Free of Qt."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.window.tools.ghosts.look import GhostLook, build_ghost
from app.window.tools.instance_hit_test import InstanceHitTester
from app.window.tools.projection import Pixel, Projection, nearest_on_segments
from geomcore import Mesh, MeshloomError
from geomcore.query.bvh import TriangleBVH
from geomcore.runtime.array_types import Array
from geomcore.scene.instance_measure import bounds_of
from geomcore.scene.instances import is_heavy, realised
from nodes import Link
from nodes.evaluation.evaluator import checked_output
from nodes.evaluation.graph_run import GraphRun

_COLOR = 0.33, 0.55, 1.0
#: How many pixels from a line the pointer may be, clear of the model and over it.
_CLEAR_REACH, _TIGHT_REACH = 8, 4
#: How many of the lines near the pointer are tested for being in front of the model.
_MOST_TESTED = 8


class Surface:
    """A mesh's faces, for ray casts. Its BVH is built on first use."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh

    @cached_property
    def _caster(self) -> TriangleBVH | InstanceHitTester:
        mesh = self.mesh
        return InstanceHitTester(mesh) if is_heavy(mesh) else TriangleBVH(realised(mesh))

    def depth_at(self, projection: Projection, pixel: Pixel) -> float:
        """The depth of the first face at a pixel: infinite on a miss, zero on heavy instances."""
        if not self.mesh.face_count:
            return math.inf
        if isinstance(self._caster, InstanceHitTester):
            return 0 if len(self._caster.at(projection, pixel, "instance")) else math.inf
        start, direction = projection.ray(pixel)
        if projection.parallel:
            low, high = bounds_of(self.mesh)
            start = start + direction * ((low - start) @ direction - 2 * math.dist(low, high))
        hits = self._caster.ray_cast(start[None], direction[None])
        return float(projection.depths(hits.positions)[0]) if hits.faces[0] >= 0 else math.inf


class Ghost(NamedTuple):
    """An evaluated ghost. `key` is its node's cache key."""

    key: bytes
    surface: Surface
    look: GhostLook


def evaluate_ghosts(
    graph_run: GraphRun, links: Sequence[Link], known: Mapping[Link, Ghost], budget: int
) -> dict[Link, Ghost | str]:
    """Each link's ghost, or why it has none. A `known` one is reused if its node is unchanged."""
    found: dict[Link, Ghost | str] = {}
    for link in links:
        key = graph_run.keys[link.node]
        try:
            if link in known and known[link].key == key:
                found[link] = known[link]
            else:
                mesh = graph_run.pull({"mesh": checked_output(graph_run.scope, link)})["mesh"].value
                look = build_ghost(mesh, _COLOR, budget // len(links))
                found[link] = Ghost(key, Surface(mesh), look)
        except MeshloomError as error:
            found[link] = str(error).removeprefix(f"node {link.node!r}: ")
    return found


def ghost_at(
    ghosts: Mapping[Link, Ghost], model: Sequence[Surface], projection: Projection, pixel: Pixel
) -> Link | None:
    """The ghost that a click at a pixel is meant for.

    Clear of the model, that is the one with the nearest line, or else the first face. Over the
    model, only a line in front of it counts, so that a ghost round it takes no other clicks.
    """

    def model_depth(at: Pixel) -> float:
        return min((surface.depth_at(projection, at) for surface in model), default=math.inf)

    near = sorted(
        (
            (distance, place, link)
            for link, ghost in ghosts.items()
            for distance, place in _lines_near(ghost.look.lines, projection, pixel)
        ),
        key=lambda item: item[0],
    )
    if near and model_depth(pixel) < math.inf:
        margin = 2e-3 * projection.camera.distance
        for distance, place, link in near:
            x, y = projection.pixels(place)[0]
            if distance <= _TIGHT_REACH and projection.depths(place) < model_depth((x, y)) - margin:
                return link
        return None
    if near:
        return near[0][2]
    depths = {link: ghost.surface.depth_at(projection, pixel) for link, ghost in ghosts.items()}
    first = min(depths, key=depths.__getitem__, default=None)
    return first if first and depths[first] < math.inf == model_depth(pixel) else None


def _lines_near(lines: Array, projection: Projection, pixel: Pixel) -> list[tuple[float, Array]]:
    """For the lines nearest to a pixel: how many pixels away they pass, and at which position."""
    ends = projection.pixels(lines).reshape(-1, 2, 2)
    distances, shares = nearest_on_segments(ends[:, 0], ends[:, 1], pixel)
    close = np.flatnonzero(distances <= _CLEAR_REACH)
    found = []
    for index in close[np.argsort(distances[close])[:_MOST_TESTED]]:
        (start, end), share = lines[index], shares[index]
        if not projection.parallel:  # The nearer half of a line is the longer on screen.
            near, far = projection.depths(lines[index])
            share = share * near / (share * near + (1 - share) * far)
        found.append((float(distances[index]), start + share * (end - start)))
    return found
