"""Colour points, corners, faces, curves or instances."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.curve_attributes import ASIDE, FACE_DOMAINS, convert_attribute, make_room
from geomcore.mesh.domain_conversion import convert
from geomcore.numeric.arrays import all_set, any_set, each, each_row, gather, where
from geomcore.ops.common.chosen_copies import chosen_copies
from geomcore.runtime.array_types import Array, Selection, Vectors
from geomcore.scene.instance_domain import edit_instance_attributes


def paint(mesh: Mesh, selection: Selection, domain: Domain, color: Vectors) -> Mesh:
    """Set `color` on the selected elements, clipped to between 0 and 1. Alpha stays as it is.

    The others keep theirs, or get white. If what is kept lies on another domain, the attribute
    moves to the corners, which can hold both exactly. Colours of curves and of points meet on the
    points, and those of curves are set aside from those of faces (see `curve_attributes`).
    """
    if domain == "instance":
        copies = chosen_copies(mesh, selection)
        return edit_instance_attributes(mesh, lambda cloud: paint(cloud, copies, "point", color))
    chosen = each(selection, mesh.count(domain))
    if not any_set(selection) or not len(chosen):
        return mesh
    clipped = np.asarray(color, np.float64).clip(0, 1)
    colors, covered = each_row(clipped, len(chosen)), all_set(selection)
    if domain == "point" and ASIDE + "color" in mesh.attributes:
        if covered:
            mesh = mesh.without_attributes(ASIDE + "color")
        else:
            curves, means = (convert(mesh, rows, "point", "curve") for rows in (chosen, colors))
            mesh = paint(mesh, curves, "curve", means)
    mesh, name = make_room(_part_point_colors(mesh, chosen, domain), "color", domain)
    old = mesh.attributes.get(name)
    if old is not None and (domain, old.domain) == ("curve", "point"):
        covered &= all_set(mesh.topology.on_curves)
    if old is None or not len(old.values) or (covered and old.values.shape[1] == 3):
        return mesh.with_attribute(name, domain, _on_white(chosen, clipped))
    shared: Domain = "point" if "curve" in (domain, old.domain) else "corner"
    target = domain if old.domain == domain else shared
    values = convert_attribute(mesh, name, old, target).copy()
    if (domain, target) == ("curve", "point"):  # So that other curves do not dilute a junction.
        weights = convert(mesh, chosen[:, None] * 1.0, domain, target)
        colors = convert(mesh, colors * chosen[:, None], domain, target) / np.maximum(
            weights, 1e-30
        )
        chosen, domain = weights[:, 0] > 0, target
    chosen = convert(mesh, chosen, domain, target)
    values[chosen, :3] = convert(mesh, colors, domain, target)[chosen]
    return mesh.with_attribute(name, target, values)


def _on_white(chosen: Array, colors: Array) -> Array:
    """One colour, or one for each element, where it is chosen; white elsewhere."""
    if colors.size == 3:
        palette = np.array([(1, 1, 1), colors.ravel()], np.float32)
        return gather(palette, chosen.astype(np.int32))
    values = colors.astype(np.float32)
    values[where(~chosen)] = 1
    return values


def _part_point_colors(mesh: Mesh, chosen: Array, domain: Domain) -> Mesh:
    """Share out colours on points to corners and curves, if painting one would spoil the other."""
    old = mesh.attributes.get("color")
    if old is None or old.domain != "point" or not (mesh.curve_count and mesh.face_count):
        return mesh
    if domain == "curve":
        clash = mesh.topology.used_points[convert(mesh, chosen, domain, "point")].any()
    else:
        clash = np.bool_(domain in FACE_DOMAINS)
    if not clash:
        return mesh
    mesh = mesh.with_attribute("color", "corner", convert(mesh, old.values, "point", "corner"))
    return mesh.with_attribute(
        ASIDE + "color", "curve", convert(mesh, old.values, "point", "curve")
    )
