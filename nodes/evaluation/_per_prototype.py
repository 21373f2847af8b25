"""Set attributes on an instanced mesh one prototype at a time, without realising its copies."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import INHERITED, Attribute, blank_value
from geomcore.scene.instances import (
    Instanced,
    instance_groups,
    map_prototypes,
    plain_meshes,
)
from geomcore.scene.materials import with_records
from nodes.fields.fields import ELEMENTS, AttributesOnly, Field, OnDomain, attributes_read
from nodes.walk import post_order


def apply_per_prototype(
    mesh: Mesh, fields: Iterable[Field], change: Callable[[Mesh], Mesh]
) -> Mesh:
    """Apply `change`, which sets attributes from `fields`, to each prototype of a mesh.

    That is valid only if the fields read nothing but attributes, as an index or a position differs
    from copy to copy. Otherwise, and for a plain mesh, `change` gets the whole mesh.
    """
    fields = list(fields)
    terms = list(post_order(fields, lambda t: () if isinstance(t, AttributesOnly) else t.args))
    if not isinstance(mesh, Instanced) or any(t is ELEMENTS or type(t) is OnDomain for t in terms):
        return change(mesh)
    names = [name for field in fields for name in attributes_read(field)]
    keys: list[str] = []

    def change_and_tidy(given: Mesh) -> Mesh:
        return change(given).without_attributes(*keys) if keys else change(given)

    for term in (term for term in terms if isinstance(term, AttributesOnly)):
        if isinstance(term.reads, str):
            names.append(term.reads)
        elif (flagged := term.reads(mesh, term.key)) is None:
            return change_and_tidy(mesh)
        else:
            mesh = flagged
            keys.append(term.key)
    return _change_prototypes(mesh, names, change_and_tidy)


def _change_prototypes(mesh: Mesh, names: list[str], change: Callable[[Mesh], Mesh]) -> Mesh:
    """`apply_per_prototype`, for a `change` that reads only the attributes in `names`."""
    sources = plain_meshes(mesh)
    own = {name for group in instance_groups(mesh) for name in group.attributes}
    read = {
        name: found
        for name in names
        if (found := [each.attributes[name] for each in sources if name in each.attributes])
    }
    inherited = [name + INHERITED for name in names if name not in read]
    if own.intersection(names + inherited) or any(
        len({a.domain for a in found}) > 1 for found in read.values()
    ):
        return change(mesh)
    results = {}
    shared: dict[str, Attribute] = {}
    for source in sources:
        blanks = {
            name: _blank(name, found[0], source)
            for name, found in read.items()
            if name not in source.attributes or found[0].domain == "mesh"
        }
        given = _with_attributes(source, blanks)
        results[id(source)] = result = change(given)
        changed = {n: a for n, a in result.attributes.items() if a is not given.attributes.get(n)}
        if own.intersection(changed):  # The copies' own values would change what was set.
            return change(mesh)
        # What is set on the whole mesh, such as a material's colour, holds for every prototype.
        shared |= {name: item for name, item in changed.items() if item.domain == "mesh"}
    return map_prototypes(mesh, lambda source: with_records(results[id(source)], shared))


def _blank(name: str, like: Attribute, mesh: Mesh) -> Attribute:
    """What a join would give a mesh that lacks an attribute."""
    if like.domain == "mesh":
        return like
    shape = mesh.count(like.domain), *like.values.shape[1:]
    return Attribute(like.domain, np.full(shape, blank_value(name), like.values.dtype), like.labels)


def _with_attributes(mesh: Mesh, attributes: dict[str, Attribute]) -> Mesh:
    return Mesh(mesh.positions, mesh.topology, {**mesh.attributes, **attributes})
