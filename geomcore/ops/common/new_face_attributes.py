"""UVs and normals for faces that have none to inherit."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, is_uv_set
from geomcore.mesh.history import with_own_chart
from geomcore.numeric.vectors import cross, unit
from geomcore.runtime.array_types import Array


def with_new_face_attributes(
    mesh: Mesh,
    corners: slice | Array,
    lay_out: Callable[[Array], Array],
    *,
    add_uvs: bool = False,
) -> Mesh:
    """Reset some corners' normals to automatic (zero), and replace their UVs by `lay_out(uvs)`.

    Every UV set is laid out. An attribute that is missing stays missing, except that `add_uvs`
    creates `uv`. `mesh` must come straight from `transfer_attributes` with new corners: its arrays
    are changed in place.
    """
    attributes = {**with_own_chart(mesh).attributes}
    if add_uvs and "uv" not in attributes:
        attributes["uv"] = Attribute("corner", np.zeros((mesh.corner_count, 2), np.float32))
    for name, item in attributes.items():
        if is_uv_set(name, item) or name == "normal":
            values = item.values
            values.setflags(write=True)
            values[corners] = (
                0 if name == "normal" else lay_out(np.asarray(values[corners], np.float32))
            )
            values.setflags(write=False)
    return Mesh(mesh.positions, mesh.topology, attributes)


@contextmanager
def writable(values: Array) -> Iterator[Array]:
    """Let an attribute's values be changed in place. No other mesh may have them yet."""
    values.flags.writeable = True
    yield values
    values.flags.writeable = False


def planar_uvs(outline: Array) -> Array:
    """Project a polygon along its normal into the unit square, upright and unstretched."""
    arms = outline - outline[0]
    arms /= np.abs(arms).max() or 1
    normal = unit(cross(arms, np.concatenate([arms[1:], arms[:1]])).sum(axis=0, keepdims=True))[0]
    up = np.array((0, 1, 0) if abs(normal[1]) < 0.99 else (0, 0, -1))
    right = unit(cross(up, normal)[None])[0]
    flat = np.stack([arms @ right, arms @ cross(normal, right)], axis=1)
    flat -= flat.min(axis=0)
    return np.asarray(flat / (flat.max() or 1))
