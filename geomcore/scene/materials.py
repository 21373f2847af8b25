"""Materials: a name on each face, and properties for each name.

The face attribute `material` holds the names. A property is a whole-mesh attribute such as
`material/oak/roughness`, so it passes through every operation, and a join keeps the materials of
all its meshes. Where two meshes define one name, the first wins.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, make_attribute
from geomcore.numeric.arrays import each
from geomcore.runtime.array_types import Array, Selection

_PREFIX = "material/"


class Material(NamedTuple):
    """The metallic-roughness model of glTF, except that `base_color` is in sRGB."""

    base_color: tuple[float, ...] = (0.8, 0.8, 0.8)
    roughness: float = 0.5
    metallic: float = 0.0
    #: The path of an image that multiplies the base colour; empty if there is none.
    image: str = ""


def assign_material(mesh: Mesh, selection: Selection, name: str, material: Material) -> Mesh:
    """Give the selected faces a material. Other faces of that name take its properties too."""
    chosen = each(selection, mesh.face_count)
    if not chosen.any():
        return mesh
    if not name.strip() or not name.isprintable():
        raise MeshloomError(f"a material needs a name of printable characters, not {name!r}")
    names, codes = face_materials(mesh)
    if name not in names:
        names = (*names, name)
    faces = Attribute("face", np.where(chosen, names.index(name), codes).astype(np.int32), names)
    attributes = {**mesh.attributes, "material": faces, **material_attributes(name, material)}
    return Mesh(mesh.positions, mesh.topology, attributes)


def material_attributes(name: str, material: Material) -> dict[str, Attribute]:
    """The whole-mesh attributes that define a material."""
    found = {}
    for field, value in material._asdict().items():
        key, kind = f"{_PREFIX}{name}/{field}", str if field == "image" else np.float64
        found[key] = make_attribute(key, "mesh", np.array([value], kind), 1)
    return found


def face_materials(mesh: Mesh) -> tuple[tuple[str, ...], Array]:
    """The material names, and each face's index among them. The first is "", for no material."""
    attribute = mesh.attributes.get("material")
    if attribute is None:
        return ("",), np.zeros(mesh.face_count, np.int32)
    if attribute.labels is not None:
        return attribute.labels, attribute.values
    numbers, codes = np.unique(attribute.values, return_inverse=True)
    return ("", *map(str, numbers.tolist())), codes + 1


def material_named(mesh: Mesh, name: str) -> Material | None:
    """A material's properties; None if only its name is known."""
    found: dict[str, Any] = {}
    for field, default in Material._field_defaults.items():
        attribute = mesh.attributes.get(f"{_PREFIX}{name}/{field}")
        if (
            attribute is not None
            and attribute.domain == "mesh"
            and attribute.values.shape[1:] == np.shape(default)
            and (attribute.labels is not None) == isinstance(default, str)
        ):
            found[field] = type(default)(attribute.decoded()[0].tolist())
    return Material(**found) if found else None


def used_materials(mesh: Mesh) -> dict[str, int]:
    """The number of faces that have each material."""
    names, codes = face_materials(mesh)
    counts = np.bincount(codes, minlength=len(names)).tolist()
    return {name: count for name, count in zip(names, counts, strict=True) if name and count}


def without_material_properties(mesh: Mesh) -> Mesh:
    """Keep only the materials' names."""
    whole = [name for name, attribute in mesh.attributes.items() if attribute.domain == "mesh"]
    return mesh.without_attributes(*(name for name in whole if name.startswith(_PREFIX)))
