"""Set attributes on an instanced mesh one prototype at a time, without realising its copies."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, blank_value
from geomcore.scene.instances import Instanced, InstanceGroup, from_groups
from nodes.fields.fields import ELEMENTS, Field, OnDomain, attributes_read
from nodes.walk import post_order


def apply_per_prototype(
    mesh: Mesh, fields: Iterable[Field], change: Callable[[Mesh], Mesh]
) -> Mesh:
    """Apply `change`, which sets attributes from `fields`, to each prototype of a mesh.

    That is valid only if the fields read nothing but attributes, as an index or a position differs
    from copy to copy. Otherwise, and for a plain mesh, `change` gets the whole mesh.
    """
    fields = list(fields)
    terms = post_order(fields, lambda field: field.args)
    if not isinstance(mesh, Instanced) or any(t is ELEMENTS or type(t) is OnDomain for t in terms):
        return change(mesh)
    read = {
        name: found
        for field in fields
        for name in attributes_read(field)
        if (found := [g.mesh.attributes[name] for g in mesh.groups if name in g.mesh.attributes])
    }
    if any(len({item.domain for item in found}) > 1 for found in read.values()):
        return change(mesh)
    results = []
    shared: dict[str, Attribute] = {}
    for source, _ in mesh.groups:
        blanks = {
            name: _blank(name, found[0], source)
            for name, found in read.items()
            if name not in source.attributes or found[0].domain == "mesh"
        }
        given = _with_attributes(source, blanks)
        results.append(result := change(given))
        # What is set on the whole mesh, such as a material's colour, holds for every prototype.
        shared |= {
            name: item
            for name, item in result.attributes.items()
            if item.domain == "mesh" and item is not given.attributes.get(name)
        }
    pairs = zip(results, mesh.groups, strict=True)
    return from_groups(
        InstanceGroup(_with_attributes(result, shared), group.matrices) for result, group in pairs
    )


def _blank(name: str, like: Attribute, mesh: Mesh) -> Attribute:
    """What a join would give a mesh that lacks an attribute."""
    if like.domain == "mesh":
        return like
    shape = mesh.count(like.domain), *like.values.shape[1:]
    return Attribute(like.domain, np.full(shape, blank_value(name), like.values.dtype), like.labels)


def _with_attributes(mesh: Mesh, attributes: dict[str, Attribute]) -> Mesh:
    return Mesh(mesh.positions, mesh.topology, {**mesh.attributes, **attributes})
