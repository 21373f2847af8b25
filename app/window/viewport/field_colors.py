"""Prepare a mesh that is coloured by the values of a field."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from app.render.color_map import Legend
from app.render.display import FIELD, Display
from app.render.drawable import Drawable, build_drawable
from geomcore import Mesh
from geomcore.mesh.attributes import Attribute, Domain, make_attribute
from geomcore.mesh.domain_conversion import convert
from geomcore.runtime.array_types import Array
from geomcore.scene.instance_domain import groups_with_rows
from geomcore.scene.instances import Instanced, InstanceGroup

_NOT_FINITE = 1, 0, 1


def build_field_drawable(
    mesh: Mesh,
    domain: Domain,
    values: Array,
    title: str,
    is_color: bool,
    previous: Drawable | None,
    budget: int,
) -> Drawable:
    """Show a value for each element: numbers and text by the colour map, and vectors as colours.

    Instances are kept if `domain` is "instance"; otherwise the mesh must have none.
    """
    if domain == "mesh":
        domain, values = "point", convert(mesh, values, domain, "point")
    where = "edges, seen at their points" if domain == "edge" else f"{domain}s"
    name, display, legend = FIELD, Display("attribute", FIELD), None
    if values.ndim == 2:
        if domain == "edge":
            domain, values = "point", convert(mesh, values, domain, "point")
        values, caption = _as_colors(values, is_color)
        name, display, legend = "color", Display("material", FIELD), Legend("", caption=caption)
    painted = _with_only(mesh, name, make_attribute(name, domain, values, len(values)))
    drawable = build_drawable(painted, display, previous, budget)
    legend = legend or drawable.legend
    return replace(drawable, legend=legend and replace(legend, title=f"{title} ({where})"))


def _as_colors(vectors: Array, is_color: bool) -> tuple[Array, str]:
    """Colours for vectors, and how to read them. Zero is grey, unless they are colours already."""
    finite = np.isfinite(vectors).all(axis=1, keepdims=True)
    colors = np.zeros((len(vectors), 3))
    colors[:, : vectors.shape[1]] = np.where(finite, vectors[:, :3], 0)
    caption = "Shown as it is"
    if not is_color:
        reach = float(np.abs(colors).max(initial=0)) or 1.0
        colors = 0.5 + colors / reach / 2
        caption = f"X, Y, Z as red, green, blue,\nfrom {-reach:.4g} to {reach:.4g}"
    return np.where(finite, colors.clip(0, 1), _NOT_FINITE), caption


def _with_only(mesh: Mesh, name: str, item: Attribute | None) -> Mesh:
    """The mesh with its normals and this one attribute, so that no material tints it."""
    if not isinstance(mesh, Instanced):
        kept = {"normal": mesh.attributes.get("normal"), name: item}
        return Mesh(mesh.positions, mesh.topology, {k: a for k, a in kept.items() if a})
    groups = []
    for (prototype, matrices, _), rows in groups_with_rows(mesh):
        own = {}
        if item and matrices is not None:
            own[name] = replace(item, values=item.values[rows])
        groups.append(InstanceGroup(_with_only(prototype, name, None), matrices, own))
    return Instanced(tuple(groups), {})
