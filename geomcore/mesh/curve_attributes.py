"""Hold one name on the curves and on the faces of a mesh at once.

An attribute has one domain, and none can hold both the colours of faces and those of curves. So
where faces, edges or corners have a name, the curves' values of it are *set aside* in the curve
attribute `curve/NAME`. Fields and the operations on curves read that as `NAME`.
"""

from __future__ import annotations

import numpy as np

from geomcore.mesh.attributes import Attribute, Domain, blank_value
from geomcore.mesh.domain_conversion import convert
from geomcore.mesh.mesh import Mesh
from geomcore.runtime.array_types import Array, Selection

ASIDE = "curve/"
#: The domains that only a mesh's faces have.
FACE_DOMAINS = ("edge", "corner", "face")


def curve_attributes(mesh: Mesh) -> dict[str, Attribute]:
    """The attributes on the curves, with those that are set aside under their own names."""
    own = {name: item for name, item in mesh.attributes.items() if item.domain == "curve"}
    aside = {name.removeprefix(ASIDE): own.pop(name) for name in [*own] if name.startswith(ASIDE)}
    return aside | own


def names_on_curves(mesh: Mesh, name: str) -> list[str]:
    """The texts that any curve has in an attribute such as `material`."""
    item = curve_attributes(mesh).get(name) if mesh.curve_count else None
    labels = item.labels if item else None
    return [labels[code] for code in np.unique(item.values) if code] if item and labels else []


def has_only_curves(mesh: Mesh) -> bool:
    """Whether there are curves and no faces. Then the curves take materials and parts."""
    return not mesh.face_count and bool(mesh.curve_count)


def name_curves(mesh: Mesh, selection: Selection, name: str, text: str) -> Mesh:
    """Give the selected curves of a mesh without faces a text, such as their `material`."""
    if not mesh.curve_count:
        return mesh
    old = curve_attributes(mesh).get(name)
    texts = old.decoded().astype(str) if old else np.full(mesh.curve_count, "")
    mesh = mesh.without_attributes(ASIDE + name)
    return mesh.with_attribute(name, "curve", np.where(selection, text, texts))


def without_curve_attributes(mesh: Mesh) -> Mesh:
    return mesh.without_attributes(*(n for n, a in mesh.attributes.items() if a.domain == "curve"))


def set_aside(mesh: Mesh, name: str) -> Mesh:
    """Free a name for the faces, if the curves have it."""
    if (item := mesh.attributes.get(name)) is None or item.domain != "curve":
        return mesh
    attributes = {key: other for key, other in mesh.attributes.items() if key != name}
    return Mesh(mesh.positions, mesh.topology, attributes | {ASIDE + name: item})


def make_room(mesh: Mesh, name: str, domain: Domain) -> tuple[Mesh, str]:
    """Prepare to write `name` on a domain, so that curves and faces keep each other's values.

    Returns the mesh to write to, and the name to write under.
    """
    item, aside = mesh.attributes.get(name), mesh.attributes.get(ASIDE + name)
    if domain in FACE_DOMAINS:
        return set_aside(mesh, name), name
    if domain == "curve":
        taken = item is not None and item.domain in FACE_DOMAINS and mesh.face_count
        return mesh, ASIDE + name if taken or (aside and not item) else name
    return mesh, name


def values_on(mesh: Mesh, name: str, domain: Domain) -> Attribute | None:
    """An attribute converted to a domain; None if the mesh has none of that name.

    Values that are set aside stand for the curves, and for the points that only curves use.
    """
    item, aside = mesh.attributes.get(name), mesh.attributes.get(ASIDE + name)
    if aside and (aside.domain != "curve" or (item and item.domain not in FACE_DOMAINS)):
        aside = None
    if aside is not None and (item is None or domain == "curve"):
        item, aside = aside, None
    if item is None:
        return None
    values = convert_attribute(mesh, name, item, domain)
    if aside is not None and domain == "point" and aside.values.shape[1:] == values.shape[1:]:
        own = mesh.topology.on_curves & ~mesh.topology.used_points
        others = convert_attribute(mesh, name, aside, domain)
        if item.labels is not None and aside.labels is not None:
            codes = {text: i for i, text in enumerate(dict.fromkeys(item.labels + aside.labels))}
            others = np.array([codes[text] for text in aside.labels], np.int32)[others]
            return Attribute(domain, np.where(own, others, values), tuple(codes))
        if item.labels is None and aside.labels is None:
            values = np.where(own, others.T, values.T).T
    return Attribute(domain, values, item.labels)


def convert_attribute(mesh: Mesh, name: str, item: Attribute, domain: Domain) -> Array:
    """`convert`, except that the points on no curve get the name's blank value."""
    if item.domain != "curve" or domain in ("curve", "mesh"):
        return convert(mesh, item.values, item.domain, domain)
    values = convert(mesh, item.values, "curve", "point")
    values[~mesh.topology.on_curves] = blank_value(name)
    return convert(mesh, values, "point", domain)
