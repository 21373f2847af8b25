"""Write values into an attribute."""

from __future__ import annotations

import numpy as np

from geomcore.errors import MeshloomError, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, Domain, blank_value
from geomcore.mesh.curve_attributes import make_room, values_on
from geomcore.numeric.arrays import all_set, any_set, as_rows, each
from geomcore.ops.common.chosen_copies import chosen_copies
from geomcore.runtime.array_types import Array, Selection
from geomcore.scene.instance_domain import edit_instance_attributes, groups_with_rows
from geomcore.scene.instances import (
    Instanced,
    attribute_names,
    instance_groups,
    map_prototypes,
    plain_meshes,
    realised,
)
from geomcore.scene.materials import defining_attributes
from geomcore.scene.parts import OF_SURFACE


def store_values(
    mesh: Mesh, name: str, domain: Domain, values: Array, selection: Selection = True
) -> Mesh:
    """Set an attribute on the selected elements. The others keep their values, or are blank.

    Curves and faces do not replace each other's values (see `curve_attributes`).
    """
    if domain == "instance":
        return _store_on_copies(mesh, name, values, chosen_copies(mesh, selection))
    chosen, text = each(selection, len(values)), values.dtype.kind == "U"
    if len(chosen) and not any_set(selection):
        return mesh
    if isinstance(mesh, Instanced) and domain == "mesh":
        return _store_on_prototypes(mesh, name, values)
    if name == "part" and OF_SURFACE in mesh.attributes:
        mesh = store_values(mesh, OF_SURFACE, domain, np.zeros(len(chosen), np.bool_), chosen)
    mesh, name = make_room(mesh, name, domain)
    if len(chosen) and not all_set(selection):
        old = np.full_like(values, "" if text else blank_value(name))
        if found := values_on(mesh, name, domain):
            old = found.decoded()
        if old.shape != values.shape or (old.dtype.kind == "U") != text:
            raise MeshloomError(f"attribute {name!r} already holds another kind of value")
        values = np.where(chosen[:, None], as_rows(values), as_rows(old)).reshape(values.shape)
    result = mesh.with_attribute(name, domain, values)
    if not all_set(np.isfinite(result.attributes[name].values)):
        raise MeshloomError(f"a value is too large for the attribute {name!r}")
    return result


def _store_on_prototypes(mesh: Mesh, name: str, values: Array) -> Mesh:
    """Store a whole-mesh value. A material's goes only where the rest of its record is."""
    if name == "part" or any(name in group.attributes for group in instance_groups(mesh)):
        return store_values(realised(mesh), name, "mesh", values)
    materials = {material for _, material in defining_attributes({name: Attribute.of_text("")})}
    homes = {
        id(plain)
        for plain in plain_meshes(mesh)
        if any(material in materials for _, material in defining_attributes(plain.attributes))
    }

    def store(plain: Mesh) -> Mesh:
        return (
            plain if homes and id(plain) not in homes else store_values(plain, name, "mesh", values)
        )

    return map_prototypes(mesh, store)


def _store_on_copies(mesh: Mesh, name: str, values: Array, chosen: Array) -> Mesh:
    prototypes = (group.mesh for group, rows in groups_with_rows(mesh) if chosen[rows].any())
    if name not in ("color", "part") and any(name in attribute_names(p) for p in prototypes):
        warn(f"the prototype has an attribute {name!r} too, which wins when copies are made real")
    return edit_instance_attributes(
        mesh, lambda cloud: store_values(cloud, name, "point", values, chosen)
    )
