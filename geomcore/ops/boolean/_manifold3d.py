"""Call manifold3d so that other threads keep running, and cancelling works.

Its calls hold the GIL, except those that are given an `ExecutionContext`.
"""

from __future__ import annotations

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
_PARTS_AT_ONCE = 64


class Triangles(NamedTuple):
    positions: FloatRows
    points: IntRows
    #: The label of the triangle that each is a part of.
    labels: Ints


def in_context(job: Callable[[Any], _T]) -> _T:
    """Run a job that takes an `ExecutionContext` on another thread, while this one watches."""
    from concurrent.futures import ThreadPoolExecutor, wait

    import manifold3d

    context = manifold3d.ExecutionContext()
    with ThreadPoolExecutor(1, thread_name_prefix="manifold") as pool:
        future = pool.submit(job, context)
        try:
            while not wait([future], _POLL_SECONDS).done:
                checkpoint()
        except BaseException:
            context.cancel()
            raise
    try:
        return future.result()
    except manifold3d.ManifoldError as error:
        raise MeshloomError(f"the solid cannot be computed: {error}") from None


def to_manifold(context: Any, positions: Array, points: Array, labels: Array) -> Any:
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


def manifold_parts(
    context: Any, positions: Array, points: Array, labels: Array, nested: bool = False
) -> list[Any]:
    """A manifold for each connected part, with its cavities if the parts may be `nested`.

    `decompose` reads the whole mesh for each part, so it is given only a few parts at a time.
    """
    islands, count = components(len(positions), points[:, :2].ravel(), points[:, 1:].ravel())
    islands = (_neighbourhoods(positions, islands, count) if nested else islands)[points[:, 0]]
    used = flags_at(islands, count)
    if used.sum() <= _PARTS_AT_ONCE:
        return list(to_manifold(context, positions, points, labels).decompose())
    batches = renumbered(used)[islands] // _PARTS_AT_ONCE
    offsets, members = group_by(batches, int(batches.max()) + 1)
    parts = []
    for rows in np.split(members, offsets[1:-1]):
        own, numbers = np.unique(points[rows], return_inverse=True)
        batch = to_manifold(context, positions[own], numbers.reshape(-1, 3), labels[rows])
        parts += batch.decompose()
    return parts


def _neighbourhoods(positions: Array, islands: Ints, count: int) -> Ints:
    """Group the points' islands so that any two whose boxes meet are in one group."""
    offsets, members = group_by(islands, count)
    places = positions[members]
    lows, highs = (end.reduceat(places, offsets[:-1]) for end in (np.minimum, np.maximum))
    groups, steps = np.zeros(count, np.int32), np.repeat([1, -1], count)
    for axis in (0, 1, 2, 0, 1):
        order = np.lexsort((np.append(lows[:, axis], highs[:, axis]), np.tile(groups, 2)))
        closed = np.cumsum(np.cumsum(steps[order]) == 0)
        groups[order[order < count]] = closed[order < count]
    return groups[islands]


def united(context: Any, parts: list[Any]) -> Any:
    """The union. In one batch, each part would be compared with many times more."""
    import manifold3d

    def unite(some: list[Any]) -> Any:
        return evaluated(context, manifold3d.Manifold.batch_boolean(some, manifold3d.OpType.Add))

    while len(parts) > _PARTS_AT_ONCE:
        parts = [unite(parts[i : i + _PARTS_AT_ONCE]) for i in range(0, len(parts), _PARTS_AT_ONCE)]
    return unite(parts)


def evaluated(context: Any, manifold: Any) -> Any:
    """Do the work that a manifold has put off. Any other call would do it with the GIL held."""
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
