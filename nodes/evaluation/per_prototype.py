"""Work on an instanced mesh one part at a time, where every copy would get the same result."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, blank_value
from geomcore.scene.instances import Instanced, InstanceGroup, from_groups
from nodes.fields.fields import ELEMENTS, Field, Pinned, stored_names
from nodes.walk import post_order


def changed_by_part(mesh: Mesh, fields: Iterable[Field], change: Callable[[Mesh], Mesh]) -> Mesh:
    """Make a change to attributes that depends on fields, and keep instances if they allow it.

    They do if they read nothing but attributes. An index or a position differs from copy to copy.
    """
    fields = list(fields)
    terms = post_order(fields, lambda field: field.args)
    if not isinstance(mesh, Instanced) or any(t is ELEMENTS or type(t) is Pinned for t in terms):
        return change(mesh)
    read = {
        name: found
        for field in fields
        for name in stored_names(field)
        if (found := [p.mesh.attributes[name] for p in mesh.groups if name in p.mesh.attributes])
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
        given = _with(source, blanks)
        results.append(result := change(given))
        # What is set on the whole mesh, such as a material's colour, holds for every part.
        shared |= {
            name: item
            for name, item in result.attributes.items()
            if item.domain == "mesh" and item is not given.attributes.get(name)
        }
    pairs = zip(results, mesh.groups, strict=True)
    return from_groups(
        InstanceGroup(_with(result, shared), part.matrices) for result, part in pairs
    )


def _blank(name: str, like: Attribute, mesh: Mesh) -> Attribute:
    """What a join would give a mesh that lacks an attribute."""
    if like.domain == "mesh":
        return like
    shape = mesh.count(like.domain), *like.values.shape[1:]
    return Attribute(like.domain, np.full(shape, blank_value(name), like.values.dtype), like.labels)


def _with(mesh: Mesh, attributes: dict[str, Attribute]) -> Mesh:
    return Mesh(mesh.positions, mesh.topology, {**mesh.attributes, **attributes})
