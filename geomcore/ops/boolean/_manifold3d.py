"""Call manifold3d so that other threads keep running, and cancelling works.

Its calls hold the GIL, except those that are given an `ExecutionContext`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.numeric.arrays import flags_at, renumbered
from geomcore.numeric.grouping import components, group_by
from geomcore.runtime.array_types import Array, FloatRows, IntRows, Ints
from geomcore.runtime.cancel import checkpoint

_T = TypeVar("_T")

_POLL_SECONDS = 0.02
#: Work on this many triangles is over too soon to repay a thread, or to need cancelling.
FEW_TRIANGLES = 500
#: The most islands that manifold3d decomposes or unites in one call.
_BATCH_SIZE = 64


class Triangles(NamedTuple):
    """A triangle mesh without attributes. Each row of `points` is one triangle."""

    positions: FloatRows
    points: IntRows
    #: The label of the triangle that each was cut from. manifold3d keeps it as `face_id`.
    labels: Ints


def run_in_context(job: Callable[[Any], _T], triangle_count: float = math.inf) -> _T:
    """Run `job(ExecutionContext)`: on another thread if it is large, while this one polls for
    cancellation.

    An error of manifold3d is raised as `MeshloomError`.
    """
    from concurrent.futures import ThreadPoolExecutor, wait

    import manifold3d

    context = manifold3d.ExecutionContext()
    try:
        if triangle_count <= FEW_TRIANGLES:
            return job(context)
        with ThreadPoolExecutor(1, thread_name_prefix="manifold") as pool:
            future = pool.submit(job, context)
            try:
                while not wait([future], _POLL_SECONDS).done:
                    checkpoint()
            except BaseException:
                context.cancel()
                raise
        return future.result()
    except manifold3d.ManifoldError as error:
        raise MeshloomError(f"the solid cannot be computed: {error}") from None


def to_manifold(context: Any, positions: Array, points: Array, labels: Array) -> Any:
    """A `Manifold` of a closed surface, given as the fields of `Triangles`."""
    import manifold3d

    if len(points) < 4:  # It refuses two triangles back to back, which enclose nothing.
        return manifold3d.Manifold()
    return context.from_mesh(
        manifold3d.Mesh64(
            np.ascontiguousarray(positions),
            np.ascontiguousarray(points, np.uint64),
            face_id=np.ascontiguousarray(labels, np.uint64),
        )
    )


def to_island_manifolds(
    context: Any, positions: Array, points: Array, labels: Array, nested: bool = False
) -> list[Any]:
    """A `Manifold` for each island, together with its cavities if islands may be `nested`.

    `decompose` reads the whole mesh for each island, so it is given only a few islands at a time.
    """
    islands, count = components(len(positions), points[:, :2].ravel(), points[:, 1:].ravel())
    islands = (_group_by_overlap(positions, islands, count) if nested else islands)[points[:, 0]]
    used = flags_at(islands, count)
    if used.sum() <= _BATCH_SIZE:
        return list(to_manifold(context, positions, points, labels).decompose())
    batches = renumbered(used)[islands] // _BATCH_SIZE
    offsets, members = group_by(batches, int(batches.max()) + 1)
    manifolds = []
    for rows in np.split(members, offsets[1:-1]):
        own, numbers = np.unique(points[rows], return_inverse=True)
        batch = to_manifold(context, positions[own], numbers.reshape(-1, 3), labels[rows])
        manifolds += batch.decompose()
    return manifolds


def _group_by_overlap(positions: Array, islands: Ints, count: int) -> Ints:
    """A group number for each point, such that islands whose bounding boxes meet share a group."""
    offsets, members = group_by(islands, count)
    places = positions[members]
    lows, highs = (end.reduceat(places, offsets[:-1]) for end in (np.minimum, np.maximum))
    groups, steps = np.zeros(count, np.int32), np.repeat([1, -1], count)
    for axis in (0, 1, 2, 0, 1):
        order = np.lexsort((np.append(lows[:, axis], highs[:, axis]), np.tile(groups, 2)))
        closed = np.cumsum(np.cumsum(steps[order]) == 0)
        groups[order[order < count]] = closed[order < count]
    return groups[islands]


def unite_manifolds(context: Any, manifolds: list[Any]) -> Any:
    """Unite manifolds in small batches. In one batch, each would be compared with far more."""
    import manifold3d

    def unite(some: list[Any]) -> Any:
        return evaluate(context, manifold3d.Manifold.batch_boolean(some, manifold3d.OpType.Add))

    while len(manifolds) > _BATCH_SIZE:
        manifolds = [
            unite(manifolds[i : i + _BATCH_SIZE]) for i in range(0, len(manifolds), _BATCH_SIZE)
        ]
    return unite(manifolds)


def evaluate(context: Any, manifold: Any) -> Any:
    """Force a lazy `Manifold` to be computed. Any other call would do that with the GIL held."""
    manifold = manifold.with_context(context)
    manifold.status()
    return manifold


def from_manifold(manifold: Any) -> Triangles:
    mesh = manifold.to_mesh64()
    return Triangles(
        np.array(mesh.vert_properties, np.float64)[:, :3],
        np.array(mesh.tri_verts, np.int32),
        np.array(mesh.face_id, np.int32),
    )
