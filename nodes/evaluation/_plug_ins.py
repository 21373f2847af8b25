"""Keep materials, parts, credits and history through a plug-in's node that knows nothing of them.

A node that derives its result from its input, by `with_positions` or `edit`, keeps them by itself.
One that builds a mesh anew with `Mesh.from_faces` gets them back here.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from geomcore.errors import warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN, Attribute
from geomcore.mesh.history import NAME, is_history, on_points
from geomcore.query import measure
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import Instanced, attribute_names, realised
from geomcore.scene.materials import defining_attributes, uv_name, uv_sets


def restore_tables(result: Mesh, given: Mesh) -> Mesh:
    """Give a node's result what it has lost of the mesh that the node was given."""
    if isinstance(result, Instanced) or not result.point_count:
        return result
    source = realised(given)
    if result.topology is source.topology:  # What is missing was removed on purpose.
        return result
    records = {key for key, _ in defining_attributes(source.attributes)}
    whole = {name: item for name, item in source.attributes.items() if item.domain == "mesh"}
    hidden = {name: item for name, item in whole.items() if name.startswith(HIDDEN)}
    restored = {name: whole[name] for name in records if name not in result.attributes} | hidden
    if whole.keys().isdisjoint(result.attributes):
        restored |= _face_names(result, source)
    if not restored:
        return result
    return Mesh(result.positions, result.topology, {**result.attributes, **restored})


def restore_history(result: Mesh, given: Mesh) -> Mesh:
    """Keep the history of a mesh through a plug-in, as far as it can be trusted.

    A result that is connected as the input was gets it back. In any other, a region that has gained
    elements loses its name, as nothing says which are the new ones.
    """
    if isinstance(result, Instanced) or not any(map(is_history, attribute_names(given))):
        return result
    source = realised(given)
    if result.point_count == source.point_count and all(
        map(np.array_equal, _connectivity(result), _connectivity(source))
    ):
        changed = {name: item for name, item in source.attributes.items() if is_history(name)}
        return Mesh(result.positions, result.topology, {**result.attributes, **changed})
    changed = {}
    for name in {NAME, on_points(NAME)} & result.attributes.keys() & source.attributes.keys():
        old, new = source.attributes[name], result.attributes[name]
        had: Counter[str] = Counter()
        for label, count in zip(old.labels or (), np.bincount(old.values), strict=False):
            had[label] += count
        counts = zip(new.labels or (), np.bincount(new.values), strict=False)
        if any(gained := [count > had[label] for label, count in counts]):
            codes = np.where(np.array(gained)[new.values], 0, new.values)
            changed[name] = Attribute(new.domain, codes, new.labels)
    return Mesh(result.positions, result.topology, {**result.attributes, **changed})


def _connectivity(mesh: Mesh) -> tuple[Array, ...]:
    return mesh.face_offsets, mesh.corner_points, *mesh.topology.curves


def _face_names(result: Mesh, source: Mesh) -> dict[str, Attribute]:
    """`material` and `part` for faces that were built anew, with the UVs that images need."""
    lost = {
        name: item
        for name in ("material", "part")
        if (item := source.attributes.get(name)) and item.domain == "face"
        if name not in result.attributes and source.face_count and result.face_count
    }
    if np.array_equal(result.face_offsets, source.face_offsets):
        if "material" in lost and np.array_equal(result.corner_points, source.corner_points):
            names = (uv_name(number) for number in uv_sets(source))
            lost |= {n: source.attributes[n] for n in names if n not in result.attributes}
        return lost
    faces = np.zeros(result.face_count, np.int32)
    if mixed := [name for name, item in lost.items() if (item.values != item.values[0]).any()]:
        from geomcore.query.bvh import TriangleBVH

        faces = TriangleBVH(source).nearest(measure.centres(result, "face")).faces
        warn(f"it builds new faces, so each takes the {' and '.join(mixed)} of the nearest old one")
    return {name: item.take(faces) for name, item in lost.items()}
