"""Merge the material and part tables of meshes that are being joined.

Records that are equal become one. Of those that only share a name, the first keeps it, and the
others become `name_2`, `name_3` and so on. A record that nothing uses takes no name away.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.curve_attributes import ASIDE, names_on_curves
from geomcore.scene.materials import (
    Material,
    defining_attributes,
    face_materials,
    material_attributes,
    material_named,
    used_materials,
)
from geomcore.scene.parts import Part, PartTable, parents_first

#: From old names to new.
Renames = dict[str, str]


class _Namer:
    """Gives each distinct record a name of its own, as near to the wanted one as it can."""

    def __init__(self, reserved: Collection[str]) -> None:
        self._reserved = reserved
        self._given: dict[tuple[str, Hashable], str] = {}
        self._taken: set[str] = set()
        self._numbers: dict[str, int] = {}

    def name(self, wanted: str, record: Hashable) -> str:
        # A record that an earlier join has renamed is still the same as its original.
        stem, _, digits = wanted.rpartition("_")
        if found := self._given.get((wanted, record)):
            return found
        name = wanted
        while name in self._taken or (name != wanted and name in self._reserved):
            self._numbers[wanted] = self._numbers.get(wanted, 1) + 1
            name = f"{wanted}_{self._numbers[wanted]}"
        self._taken.add(name)
        self._given[wanted, record] = self._given[name, record] = name
        if digits.isdecimal() and stem in self._taken:
            self._given.setdefault((stem, record), name)
        return name


def materials_clash(meshes: Sequence[Mesh]) -> bool:
    """Whether any of some plain meshes define one name differently. Quick, as it decodes none."""
    known: dict[str, dict[str, Attribute]] = {}
    for mesh in meshes:
        attributes = mesh.attributes
        own: dict[str, dict[str, Attribute]] = {}
        for key, name in defining_attributes(attributes):
            own.setdefault(name, {})[key] = attributes[key]
        for name, record in own.items():
            if (first := known.setdefault(name, record)) is not record and _differ(first, record):
                return True
    return False


def _differ(first: Mapping[str, Attribute], second: Mapping[str, Attribute]) -> bool:
    if first.keys() != second.keys():
        return True
    for key, a in first.items():
        b = second[key]
        if a is not b and (a.labels != b.labels or a.values.tobytes() != b.values.tobytes()):
            return True
    return False


def merge_materials(models: Sequence[Sequence[Mesh]]) -> tuple[dict[str, Material], list[Renames]]:
    """One table for some models, each given as its plain meshes, and each model's new names."""
    tables = [defined_materials(meshes, on_curves=True) for meshes in models]
    namer = _Namer({name for meshes in models for m in meshes for name in face_materials(m)[0]})
    merged, renames = {}, []
    for table in tables:
        renames.append({name: namer.name(name, material) for name, material in table.items()})
        merged.update({renames[-1][name]: material for name, material in table.items()})
    return merged, renames


def defined_materials(meshes: Sequence[Mesh], *, on_curves: bool = False) -> dict[str, Material]:
    """The materials that the faces of a model's plain meshes use, and that any of them defines."""
    homes: dict[str, Mesh] = {}
    for mesh in meshes:
        for _, name in defining_attributes(mesh.attributes):
            homes.setdefault(name, mesh)
    if not homes:
        return {}
    names_in = _all_used_materials if on_curves else used_materials
    used = dict.fromkeys(name for mesh in meshes for name in names_in(mesh) if name in homes)
    return {name: found for name in used if (found := material_named(homes[name], name))}


def material_homes(meshes: Sequence[Mesh]) -> dict[str, Mesh]:
    """For each material, the first plain mesh that defines it, or else that uses its name."""
    homes = {name: mesh for mesh in meshes[::-1] for name in used_materials(mesh)}
    return homes | {n: m for m in meshes[::-1] for _, n in defining_attributes(m.attributes)}


def _all_used_materials(mesh: Mesh) -> list[str]:
    return [*used_materials(mesh), *names_on_curves(mesh, "material")]


def with_merged_materials(mesh: Mesh, merged: Mapping[str, Material], renames: Renames) -> Mesh:
    """Rename a plain mesh's materials, and replace its records of the names in `merged`."""
    attributes = dict(mesh.attributes)
    for key, name in defining_attributes(mesh.attributes):
        if name in merged:
            del attributes[key]
    names, codes = face_materials(mesh)
    if any(renames.get(name, name) != name for name in names):
        attributes["material"] = relabel(Attribute("face", codes, names), renames)
    for key in ("material", ASIDE + "material"):
        if key in attributes and attributes[key].domain == "curve":
            attributes[key] = relabel(attributes[key], renames)
    for name in (renames.get(name, name) for name in _all_used_materials(mesh)):
        attributes |= material_attributes(name, merged[name]) if name in merged else {}
    return Mesh(mesh.positions, mesh.topology, attributes)


def merge_parts(
    tables: Sequence[PartTable], used: Iterable[str]
) -> tuple[dict[str, Part], list[Renames]]:
    """One table for several, and each one's new names, none of which is `used` already."""
    namer = _Namer({*used, *(name for table in tables for name in table)})
    merged: dict[str, Part] = {}
    renames: list[Renames] = []
    for table in tables:
        names: Renames = {}
        renames.append(names)
        for name in parents_first(table):
            if (part := table[name]).borrowed:
                continue
            part = part._replace(parent=names.get(part.parent, part.parent))
            # Frames that differ only by rounding are the same.
            rounded = tuple(float(f"{round(x, 9):.10g}") for x in part.frame)
            names[name] = namer.name(name, part._replace(frame=rounded))
            merged.setdefault(names[name], part)
    for table, names in zip(tables, renames, strict=True):
        for name, part in table.items():
            if part.borrowed:
                names[name] = name
                merged.setdefault(name, part._replace(parent=names.get(part.parent, part.parent)))
    return merged, renames


def relabel(item: Attribute, renames: Renames) -> Attribute:
    """Rename the values of a text attribute. Names that come to be the same are merged."""
    names = [renames.get(name, name) for name in item.labels or ()]
    if tuple(names) == (item.labels or ()):
        return item
    codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
    values = np.array([codes[name] for name in names], np.int32)[item.values]
    return replace(item, values=values, labels=tuple(codes))
