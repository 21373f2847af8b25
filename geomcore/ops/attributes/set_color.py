"""Colour points, corners or faces."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.domain_conversion import convert
from geomcore.numeric.arrays import each, each_row
from geomcore.runtime.array_types import Selection, Vectors


def paint(mesh: Mesh, selection: Selection, domain: Domain, color: Vectors) -> Mesh:
    """Set `color` on the selected elements, clipped to between 0 and 1. Alpha stays as it is.

    The others keep theirs, or get white. If what is kept lies on another domain, the attribute
    moves to the corners, which can hold both exactly.
    """
    chosen = each(selection, mesh.count(domain))
    if not chosen.any():
        return mesh
    colors = np.clip(each_row(color, len(chosen)), 0, 1)
    old = mesh.attributes.get("color")
    if old is None or (chosen.all() and old.values.shape[1] == 3):
        return mesh.with_attribute("color", domain, np.where(chosen[:, None], colors, 1))
    target: Domain = domain if old.domain == domain else "corner"
    values = convert(mesh, old.values, old.domain, target).copy()
    chosen = convert(mesh, chosen, domain, target)
    values[chosen, :3] = convert(mesh, colors, domain, target)[chosen]
    return mesh.with_attribute("color", target, values)
