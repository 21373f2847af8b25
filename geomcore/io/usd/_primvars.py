"""Write attributes as primvars."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from geomcore.io.common.scenes import SceneExport, UniqueNames
from geomcore.io.usd._prims import Prim, encodable, identifier
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN, Attribute
from geomcore.mesh.domain_conversion import convert
from geomcore.numeric.arrays import as_rows
from geomcore.runtime.array_types import Array
from geomcore.scene.colors import to_linear
from geomcore.scene.materials import uv_name, uv_sets

_INTERPOLATIONS = {
    "point": "vertex",
    "corner": "faceVarying",
    "face": "uniform",
    "curve": "uniform",
    "instance": "vertex",
    "mesh": "constant",
}
_SCALARS = {"bool": "bool", "int32": "int", "float32": "float", "float64": "double"}
#: Names that mean something to a reader, and so cannot be taken by other attributes.
_STANDARD = re.compile(r"st\d*|normals|displayColor|displayOpacity|widths")


class Primvar(NamedTuple):
    """An attribute with the values and the type that USD is given."""

    item: Attribute
    kind: str
    #: The attribute's name, if the primvar's had to differ.
    title: str = ""


Primvars: TypeAlias = dict[str, Primvar]


class Painted(NamedTuple):
    """Which of displayColor and displayOpacity have values other than 1."""

    color: bool = False
    opacity: bool = False


def uv_primvar(uv_set: int) -> str:
    """The primvar that holds a UV set: `st`, `st1`, `st2` and so on."""
    return f"st{uv_set or ''}"


def mesh_primvars(mesh: Mesh, export: SceneExport) -> Primvars:
    """The primvars of a plain mesh."""
    attributes, found = export.attributes(mesh), {}
    standard = [(uv_name(n), uv_primvar(n), "texCoord2f", "a UV") for n in uv_sets(mesh)]
    for name, key, kind, what in (("normal", "normals", "normal3f", "a normal"), *standard):
        if item := attributes.pop(name, None):
            values = export.checked_float32(item.values, what)
            found[key] = Primvar(Attribute(item.domain, values), kind)
    return found | _convert(attributes, export)


def curve_primvars(mesh: Mesh, export: SceneExport) -> Primvars:
    """The primvars that hold one value for each of a plain mesh's curves."""
    return _convert(export.curve_attributes(mesh), export)


def copy_primvars(attributes: Mapping[str, Attribute], export: SceneExport) -> Primvars:
    """The primvars of an instance group's copies."""
    visible = {name: item for name, item in attributes.items() if not name.startswith(HIDDEN)}
    return _convert(export.usable_attributes(visible), export)


def _convert(attributes: Mapping[str, Attribute], export: SceneExport) -> Primvars:
    found, names = {}, UniqueNames("_")
    for name, item in attributes.items():
        domain, values = item.domain, item.values
        if name == "color":
            colors = export.checked_float32(to_linear(values), "a colour")
            found["displayColor"] = Primvar(Attribute(domain, colors[:, :3]), "color3f")
            if colors.shape[1] == 4:
                found["displayOpacity"] = Primvar(Attribute(domain, colors[:, 3]), "float")
            continue
        if item.labels is not None:
            kind = "string"
        elif (width := as_rows(values).shape[1]) == 1:
            kind, values = _SCALARS[values.dtype.name], values.ravel()
        else:
            values = values.astype(np.int32) if values.dtype.kind == "b" else values
            kind = f"{_SCALARS[values.dtype.name]}{width}"
        key = identifier(name)
        key = names.unique(f"{key}_2" if _STANDARD.fullmatch(key) else key)
        title = "" if key == name else name
        found[key] = Primvar(Attribute(domain, values, item.labels), kind, title)
    return found


def painted_faces(mesh: Mesh, primvars: Primvars, name: str) -> Array:
    """Flag the faces on which a primvar has a value other than 1."""
    if name not in primvars or (item := primvars[name].item).domain == "curve":
        return np.zeros(mesh.face_count, np.bool_)
    flags = (as_rows(item.values) != 1).any(axis=1).astype(np.float32)
    return convert(mesh, flags, item.domain, "face") > 0


def add_primvars(
    prim: Prim, primvars: Primvars, rows: Mapping[str, Array], *, constant: bool = False
) -> None:
    """Give a prim the values of some elements, which `rows` lists by domain."""
    for name, (item, kind, title) in primvars.items():
        if item.domain in rows:
            values = item.values[rows[item.domain]]
            if item.labels is not None:
                codes = values.tolist()
                texts = {code: encodable(item.labels[code]) for code in set(codes)}
                attribute = prim.set(f"primvars:{name}", "string[]", [texts[c] for c in codes])
            else:
                attribute = prim.array(f"primvars:{name}", kind, values)
            attribute.SetInfo("interpolation", _INTERPOLATIONS["mesh" if constant else item.domain])
            if title:
                attribute.displayName = encodable(title)
