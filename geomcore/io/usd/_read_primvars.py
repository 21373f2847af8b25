"""Read primvars as attributes: UV sets, normals, colours and all others."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pxr import UsdGeom

from geomcore.errors import MeshloomError
from geomcore.io.common.losses import values_at_points
from geomcore.io.common.scenes import RESERVED
from geomcore.io.usd._read_geometry import Spread
from geomcore.io.usd._read_values import Notes, as_array, check_indices
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN, Attribute, Domain, make_attribute
from geomcore.mesh.domain_conversion import convert
from geomcore.runtime.array_types import Array
from geomcore.scene.colors import to_srgb

_UV_NAME = re.compile(r"(st|uv)_?(\d{0,3})", re.IGNORECASE)
_TAKEN = re.compile(rf"{'|'.join(RESERVED)}|uv_\d+|material/.*|{re.escape(HIDDEN)}.*", re.DOTALL)


class Primvar(NamedTuple):
    """A primvar's values, with its indices applied. Text is an array of strings."""

    values: Array
    interpolation: str
    #: The name for its attribute.
    title: str
    is_uv: bool = False


class Values(NamedTuple):
    """A primvar's value for each element of a domain."""

    domain: Domain
    values: Array

    def on(self, mesh: Mesh, domain: Domain) -> Array:
        return convert(mesh, self.values, self.domain, domain)


def read_primvars(prim: Any, properties: Sequence[str], notes: Notes) -> dict[str, Primvar]:
    """The primvars among a prim's own properties, and its `normals` and `widths`."""
    found = {}
    names = [name for name in properties if name.startswith("primvars:")]
    for name in [n for n in ("normals", "widths") if n in properties] + names:
        attribute = prim.GetAttribute(name)
        if not attribute or name.endswith(":indices"):
            continue
        key, kind = name.removeprefix("primvars:"), attribute.GetTypeName()
        if key.startswith("skel:"):
            notes.leave_out("skinning, so a mesh has its bind pose", prim)
        elif str(kind).startswith("asset"):
            notes.leave_out("primvars that hold neither numbers nor text", attribute)
        elif (value := attribute.Get(notes.time_of(attribute))) is not None:
            values = as_array(value if type(value).__name__.endswith("Array") else [value])
            if values.dtype.kind not in "biufU":
                notes.leave_out("primvars that hold neither numbers nor text", attribute)
                continue
            size, interpolation = 1, attribute.GetMetadata("interpolation") or "vertex"
            if key != name:
                primvar = UsdGeom.Primvar(attribute)
                size, interpolation = primvar.GetElementSize(), primvar.GetInterpolation()
            if f"{name}:indices" in properties and notes.value(prim, f"{name}:indices") is not None:
                rows = notes.integers(prim, f"{name}:indices")
                check_indices(prim, f"{name}:indices", rows, len(values) // max(size, 1))
                values = _grouped(values, size)[rows]
            else:
                values = _grouped(values, size)
            is_pair = values.shape[1:] == (2,) and values.dtype.kind == "f"
            is_uv = is_pair and kind.role == "TextureCoordinate"
            title = str(attribute.GetMetadata("displayName") or key)
            found[key] = Primvar(values, interpolation, title, is_uv)
    return found


def _grouped(values: Array, size: int) -> Array:
    """One row for each element, which has `size` values."""
    if not len(values) or (size == 1 and values.ndim < 3) or not 0 < size <= len(values):
        return values
    count = len(values) // size
    return values[: count * size].reshape(count, -1)


def spread_primvars(
    prim: Any, primvars: Mapping[str, Primvar], spreads: Mapping[str, Spread], notes: Notes
) -> dict[str, Values]:
    """Put each primvar on its domain. A constant one is on the domain `mesh`."""
    found = {}
    for name, (values, interpolation, _, _) in primvars.items():
        spread = spreads.get(interpolation)
        if spread and spread.size == len(values):
            found[name] = Values(spread.domain, spread.apply(values))
        elif len(values) == 1:
            found[name] = Values("mesh", values)
        elif len(values):
            place = f"{prim.GetPath()}.{name}"
            notes.leave_out("primvars that have the wrong number of values", place)
    return found


def take_numbers(found: dict[str, Values], name: str, *shapes: tuple[int, ...]) -> Values | None:
    """Remove and return a primvar, if its values are finite floats of one of these shapes."""
    item = found.get(name)
    if item is None or item.values.dtype.kind != "f" or item.values.shape[1:] not in shapes:
        return None
    return found.pop(name) if np.isfinite(item.values).all() else None


def number_uv_sets(names: Sequence[str], keep_numbers: bool) -> dict[str, int]:
    """Number UV primvars: `st` is 0, `st1` is 1, and others take the free numbers in order.

    Unless `keep_numbers`, one of them is always 0.
    """
    numbers: dict[str, int] = {}
    for name in sorted(names, key=lambda name: (not name.startswith("st"), len(name))):
        if (match := _UV_NAME.fullmatch(name)) and int(match[2] or 0) not in numbers.values():
            numbers[name] = int(match[2] or 0)
    free = (number for number in range(len(names)) if number not in numbers.values())
    for name in names:
        if name not in numbers:
            numbers[name] = next(free)
    if numbers and 0 not in numbers.values() and not keep_numbers:
        numbers[min(numbers, key=numbers.__getitem__)] = 0
    return numbers


def has_uv_name(name: str) -> bool:
    return bool(_UV_NAME.fullmatch(name))


def to_colors(rgb: Array | None, alpha: Array | None) -> Array:
    """Linear colours and opacities, of which one may be missing, as the values of `color`."""
    if alpha is not None:
        rgb = np.column_stack([np.ones((len(alpha), 3)) if rgb is None else rgb[:, :3], alpha])
    assert rgb is not None
    return to_srgb(rgb).astype(np.float32)


class AttributeNames:
    """Names other primvars' attributes, so that one name holds one kind of value in a model."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._kinds: dict[str, object] = {}

    def add(self, found: dict[str, Attribute], title: str, domain: Domain, values: Array) -> None:
        wanted = f"usd_{title}" if _TAKEN.fullmatch(title) else title
        name, number, kind = wanted, 1, (values.shape[1:], values.dtype.kind == "U")
        while name in found or self._kinds.setdefault(name, kind) != kind:
            name = f"{wanted}_{(number := number + 1)}"
        try:
            found[name] = make_attribute(name, domain, values, len(values))
        except MeshloomError:
            self._notes.leave_out("primvars whose values fit no attribute", title)
        else:
            if name != title:
                self._notes.add("renamed primvars whose names are taken", f"{title} to {name}")


def keep_loose_values(meshes: list[Mesh], notes: Notes) -> list[Mesh]:
    """Prepare meshes for a join, which would move the values of points without faces to corners."""
    loose = [mesh.attributes.items() for mesh in meshes if not mesh.face_count]
    names = {name for items in loose for name, item in items if item.domain == "point"}
    if not names:
        return meshes
    attributes = [dict(mesh.attributes) for mesh in meshes]
    for name in sorted(names):
        moved = [
            (own, values_at_points(mesh, name, own[name]))
            for mesh, own in zip(meshes, attributes, strict=True)
            if name in own and own[name].domain in ("face", "corner")
        ]
        if all(values is not None for _, values in moved):
            for own, values in moved:
                assert values is not None
                own[name] = Attribute("point", values, own[name].labels)
            continue
        notes.add("renamed primvars of points and curves", f"{name} to point_{name}")
        for mesh, own in zip(meshes, attributes, strict=True):
            if not mesh.face_count and name in own and own[name].domain == "point":
                own[f"point_{name}"] = own.pop(name)
    return [Mesh(m.positions, m.topology, own) for m, own in zip(meshes, attributes, strict=True)]
