"""Write values into an attribute."""

from __future__ import annotations

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain, blank_value
from geomcore.mesh.curve_attributes import make_room, values_on
from geomcore.numeric.arrays import as_rows, each
from geomcore.runtime.array_types import Array, Selection


def store_values(
    mesh: Mesh, name: str, domain: Domain, values: Array, selection: Selection = True
) -> Mesh:
    """Set an attribute on the selected elements. The others keep their values, or are blank.

    Curves and faces do not replace each other's values (see `curve_attributes`).
    """
    chosen, text = each(selection, len(values)), values.dtype.kind == "U"
    if len(chosen) and not chosen.any():
        return mesh
    mesh, name = make_room(mesh, name, domain)
    if not chosen.all():
        old = np.full_like(values, "" if text else blank_value(name))
        if found := values_on(mesh, name, domain):
            old = found.decoded()
        if old.shape != values.shape or (old.dtype.kind == "U") != text:
            raise MeshloomError(f"attribute {name!r} already holds another kind of value")
        values = np.where(chosen[:, None], as_rows(values), as_rows(old)).reshape(values.shape)
    result = mesh.with_attribute(name, domain, values)
    if not np.isfinite(result.attribute(name).values).all():
        raise MeshloomError(f"a value is too large for the attribute {name!r}")
    return result
