"""Concatenate meshes into one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh.attributes import Attribute, Domain, blank_value
from geomcore.mesh.domain_conversion import convert
from geomcore.mesh.mesh import Mesh
from geomcore.mesh.polylines import join_polylines
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import offsets_of
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size


def join_meshes(meshes: Sequence[Mesh]) -> Mesh:
    """Append the meshes' elements in order, without merging any.

    A mesh that lacks an attribute gets blank values. An attribute that is on different domains
    moves to the corners. Of a whole-mesh attribute, the first is kept.
    """
    if len(meshes) < 2:
        return meshes[0] if meshes else Mesh.empty()
    check_size(sum(m.point_count for m in meshes), sum(m.corner_count for m in meshes))
    firsts = offsets_of(np.array([mesh.point_count for mesh in meshes]))
    topology = Topology(
        firsts[-1],
        offsets_of(np.concatenate([mesh.topology.face_sizes for mesh in meshes])),
        np.concatenate([m.corner_points + at for m, at in zip(meshes, firsts, strict=False)]),
        join_polylines([mesh.topology.curves for mesh in meshes], firsts),
    )
    names = dict.fromkeys(name for mesh in meshes for name in mesh.attributes)
    attributes = {name: _join_attribute(name, meshes) for name in names}
    return Mesh(np.concatenate([mesh.positions for mesh in meshes]), topology, attributes)


def _join_attribute(name: str, meshes: Sequence[Mesh]) -> Attribute:
    present = [mesh.attributes[name] for mesh in meshes if name in mesh.attributes]
    domains = {attribute.domain for attribute in present} - {"mesh"}
    if not domains:
        return present[0]
    domain: Domain = domains.pop() if len(domains) == 1 else "corner"
    shapes = {attribute.values.shape[1:] for attribute in present}
    texts = {attribute.labels is not None for attribute in present}
    if len(texts) > 1 or (len(shapes) > 1 and name != "color"):
        raise MeshloomError(f"attribute {name!r} holds a different kind of value in each mesh")
    labels = dict.fromkeys(label for attribute in present for label in attribute.labels or ())
    codes = {label: code for code, label in enumerate(labels)}
    dtype, shape = np.result_type(*(attribute.values for attribute in present)), max(shapes)

    def values_of(mesh: Mesh) -> Array:
        # Edges are numbered in the order of their corners, so theirs can be appended too.
        values = np.full((mesh.count(domain), *shape), blank_value(name), dtype)
        if attribute := mesh.attributes.get(name):
            own = convert(mesh, attribute.values, attribute.domain, domain)
            if attribute.labels is not None:
                own = np.array([codes[label] for label in attribute.labels])[own]
            values[tuple(map(slice, own.shape))] = own  # An RGB colour keeps the blank alpha.
        return values

    values = np.concatenate([values_of(mesh) for mesh in meshes])
    return Attribute(domain, values, tuple(labels) or None)
