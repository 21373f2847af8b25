"""Write values into an attribute."""

from __future__ import annotations

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain, blank_value
from geomcore.mesh.domain_conversion import convert
from geomcore.numeric.arrays import as_rows, each
from geomcore.runtime.array_types import Array, Selection


def store_values(
    mesh: Mesh, name: str, domain: Domain, values: Array, selection: Selection = True
) -> Mesh:
    """Set an attribute on the selected elements. The others keep their values, or are blank."""
    chosen, text = each(selection, len(values)), values.dtype.kind == "U"
    if len(chosen) and not chosen.any():
        return mesh
    if not chosen.all():
        old = np.full_like(values, "" if text else blank_value(name))
        if found := mesh.attributes.get(name):
            old = convert(mesh, found.decoded(), found.domain, domain)
        if old.shape != values.shape or (old.dtype.kind == "U") != text:
            raise MeshloomError(f"attribute {name!r} already holds another kind of value")
        values = np.where(chosen[:, None], as_rows(values), as_rows(old)).reshape(values.shape)
    result = mesh.with_attribute(name, domain, values)
    if not np.isfinite(result.attribute(name).values).all():
        raise MeshloomError(f"a value is too large for the attribute {name!r}")
    return result
