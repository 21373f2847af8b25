"""Concatenate meshes into one."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import DTypeLike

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
from geomcore.mesh.polylines import NO_CURVES, join_polylines
from geomcore.mesh.topology import Topology
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size
from geomcore.runtime.parallel import in_chunks

_CHUNK = 1 << 18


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
    offsets = [topologies[0].face_offsets, *(item.face_offsets[1:] for item in topologies[1:])]
    corner_points = _appended([item.corner_points for item in topologies], np.int32, firsts)
    curves = NO_CURVES
    if any(item.curves is not NO_CURVES for item in topologies):
        curves = join_polylines([item.curves for item in topologies], np.array(firsts, np.int32))
    topology = Topology(firsts[-1], _appended(offsets, np.int32, starts), corner_points, curves)
    tables = [mesh.attributes for mesh in meshes]
    # Most names are those of materials' properties, which need no joining.
    first_found: dict[str, Attribute] = {}
    on_elements = set()
    for table in tables:
        for name, item in table.items():
            first_found.setdefault(name, item)
            if item.domain != "mesh":
                on_elements.add(name)
    aside = {
        name
        for name in first_found
        if name.startswith(ASIDE) and name.removeprefix(ASIDE) in first_found
        if all(table[name].domain == "curve" for table in tables if name in table)
    }
    attributes: dict[str, Attribute] = {}
    for name, item in first_found.items():
        has_aside = bool(aside) and ASIDE + name in aside
        if not (name in on_elements or has_aside):
            attributes[name] = item
        elif name not in aside:
            items = [table.get(name) for table in tables]
            attributes |= _join_name(name, meshes, items, has_aside=has_aside)
    positions = _appended([mesh.positions for mesh in meshes], np.float64)
    return Mesh(positions, topology, attributes)


def _appended(pieces: list[Array], dtype: DTypeLike, shifts: Sequence[int] = ()) -> Array:
    """Concatenate arrays, on all cores if they are long. Each has its shift added, if given."""
    ends = [*accumulate(map(len, pieces), initial=0)]
    if ends[-1] <= _CHUNK and not shifts:
        return np.concatenate(pieces, dtype=dtype, casting="unsafe")
    out = np.empty((ends[-1], *pieces[0].shape[1:]), dtype)

    def fill(start: int, stop: int) -> None:
        for index in range(bisect_right(ends, start) - 1, bisect_left(ends, stop)):
            first = ends[index]
            low, high = max(start, first), min(stop, ends[index + 1])
            if shifts and shifts[index]:
                np.add(pieces[index][low - first : high - first], shifts[index], out[low:high])
            else:
                out[low:high] = pieces[index][low - first : high - first]

    in_chunks(len(out), fill, _CHUNK)
    return out


def _join_name(
    name: str, meshes: Sequence[Mesh], items: list[Attribute | None], *, has_aside: bool
) -> dict[str, Attribute]:
    """The joined attribute of a name, and any that is set aside from it."""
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
    shapes = {item.values.shape[1:] for item in present}
    lists = {id(item.labels): item.labels for item in present}  # Many may share a long one.
    if (len(lists) > 1 and id(None) in lists) or (len(shapes) > 1 and not blank_value(name)):
        raise MeshloomError(f"attribute {name!r} holds a different kind of value in each mesh")
    codes: dict[str, int] = {}
    recoded = {}
    for key, labels in lists.items():
        own = [codes.setdefault(label, len(codes)) for label in labels or ()]
        if own != [*range(len(own))]:
            recoded[key] = np.array(own, np.int32)
    dtype, shape = np.result_type(*{item.values.dtype for item in present}), max(shapes)

    # Edges are numbered in the order of their corners, so theirs can be appended too.
    pieces = []
    for mesh, item in zip(meshes, items, strict=True):
        values = None
        if item is not None:
            same = item.domain == domain
            values = item.values if same else convert_attribute(mesh, name, item, domain)
            if id(item.labels) in recoded:
                values = recoded[id(item.labels)].take(values)
        if values is None or values.shape[1:] != shape:
            blanks = np.full((mesh.count(domain), *shape), blank_value(name), dtype)
            if values is not None:  # An RGB colour keeps the blank alpha.
                blanks[tuple(map(slice, values.shape))] = values
            values = blanks
        pieces.append(values)
    return Attribute(domain, _appended(pieces, dtype), tuple(codes) or None)
