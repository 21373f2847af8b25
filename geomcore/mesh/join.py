"""Concatenate meshes into one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh.attributes import Attribute, Domain, blank_value
from geomcore.mesh.curve_attributes import (
    ASIDE,
    FACE_DOMAINS,
    convert_attribute,
    curve_attributes,
    values_on,
)
from geomcore.mesh.mesh import Mesh
from geomcore.mesh.polylines import join_polylines
from geomcore.mesh.topology import Topology
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size


def join_meshes(meshes: Sequence[Mesh]) -> Mesh:
    """Append the meshes' elements in order, without merging any.

    A mesh that lacks an attribute gets blank values. An attribute that is on different domains
    moves to the corners, or to the points if it is on those and on curves. Curves' values of a name
    that faces have too are set aside (see `curve_attributes`). Of a whole-mesh attribute, the first
    is kept.
    """
    if len(meshes) < 2:
        return meshes[0] if meshes else Mesh.empty()
    topologies = [mesh.topology for mesh in meshes]
    firsts = list(accumulate((item.point_count for item in topologies), initial=0))
    starts = list(accumulate((item.corner_count for item in topologies), initial=0))
    check_size(firsts[-1], starts[-1])
    offsets = [item.face_offsets[1:] + at for item, at in zip(topologies, starts, strict=False)]
    corner_points = np.empty(starts[-1], np.int32)
    for item, first, start in zip(topologies, firsts, starts, strict=False):
        np.add(item.corner_points, first, out=corner_points[start : start + item.corner_count])
    topology = Topology(
        firsts[-1],
        np.concatenate([topologies[0].face_offsets[:1], *offsets]),
        corner_points,
        join_polylines([item.curves for item in topologies], np.array(firsts, np.int32)),
    )
    names = dict.fromkeys(name for mesh in meshes for name in mesh.attributes)
    aside = {
        name.removeprefix(ASIDE)
        for name in names
        if name.startswith(ASIDE) and name.removeprefix(ASIDE) in names
        if all(m.attributes[name].domain == "curve" for m in meshes if name in m.attributes)
    }
    attributes: dict[str, Attribute] = {}
    for name in names:
        if not (name.startswith(ASIDE) and name.removeprefix(ASIDE) in aside):
            attributes |= _join_name(name, meshes, has_aside=name in aside)
    return Mesh(np.concatenate([mesh.positions for mesh in meshes]), topology, attributes)


def _join_name(name: str, meshes: Sequence[Mesh], *, has_aside: bool) -> dict[str, Attribute]:
    """The joined attribute of a name, and any that is set aside from it."""
    items = [mesh.attributes.get(name) for mesh in meshes]
    domains = {item.domain for item in items if item} - {"mesh"}
    if "curve" in domains and any(item and len(item.values) for item in items):
        items = [item if item and len(item.values) else None for item in items]
        domains = {item.domain for item in items if item} - {"mesh"}
    joined = {}
    if has_aside or ("curve" in domains and domains.intersection(FACE_DOMAINS)):
        own = [curve_attributes(mesh).get(name) for mesh in meshes]
        for i, (mesh, item) in enumerate(zip(meshes, items, strict=True)):
            if item and item.domain in ("point", "mesh") and mesh.curve_count:
                own[i] = values_on(mesh, name, "curve")
        if any(own):
            joined[ASIDE + name] = _join_attribute(name, "curve", meshes, own)
        items = [item if item and item.domain != "curve" else None for item in items]
        domains.discard("curve")
    if not domains:
        first = next(filter(None, items), None)
        return ({name: first} if first else {}) | joined
    shared: Domain = "point" if "curve" in domains else "corner"
    if name == "part" and "face" in domains:  # Anywhere else, it would name no parts.
        shared = "face"
    domain = domains.pop() if len(domains) == 1 else shared
    return {name: _join_attribute(name, domain, meshes, items)} | joined


def _join_attribute(
    name: str, domain: Domain, meshes: Sequence[Mesh], items: Sequence[Attribute | None]
) -> Attribute:
    present = [item for item in items if item]
    shapes = {attribute.values.shape[1:] for attribute in present}
    texts = {attribute.labels is not None for attribute in present}
    if len(texts) > 1 or (len(shapes) > 1 and not blank_value(name)):
        raise MeshloomError(f"attribute {name!r} holds a different kind of value in each mesh")
    lists = {id(item.labels): item.labels or () for item in present}  # Many may share a long one.
    labels = dict.fromkeys(label for own in lists.values() for label in own)
    codes = {label: code for code, label in enumerate(labels)}
    recoded = {
        key: np.array([codes[label] for label in own], np.int32)
        for key, own in lists.items()
        if any(codes[label] != code for code, label in enumerate(own))
    }
    dtype, shape = np.result_type(*{attribute.values.dtype for attribute in present}), max(shapes)

    def blanks(mesh: Mesh) -> Array:
        return np.full((mesh.count(domain), *shape), blank_value(name), dtype)

    def values_of(mesh: Mesh, attribute: Attribute | None) -> Array:
        # Edges are numbered in the order of their corners, so theirs can be appended too.
        if attribute is None:
            return blanks(mesh)
        own = convert_attribute(mesh, name, attribute, domain)
        if id(attribute.labels) in recoded:
            own = recoded[id(attribute.labels)].take(own)
        if own.shape == (mesh.count(domain), *shape):
            return own.astype(dtype, copy=False)
        values = blanks(mesh)
        values[tuple(map(slice, own.shape))] = own  # An RGB colour keeps the blank alpha.
        return values

    values = np.concatenate([values_of(*pair) for pair in zip(meshes, items, strict=True)])
    return Attribute(domain, values, tuple(labels) or None)
