"""Call manifold3d so that other threads keep running, and cancelling works.

Its calls hold the GIL, except those that are given an `ExecutionContext`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from geomcore.arrays import Array, FloatRows, IntRows, Ints
from geomcore.cancel import checkpoint
from geomcore.errors import MeshloomError

_T = TypeVar("_T")

_POLL_SECONDS = 0.02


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
