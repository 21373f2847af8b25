"""Fields: per-element values that wait until a node asks for them on its own mesh and domain.

Every value here is an array whose first axis runs over the elements, or has length 1 if all
elements share it. So a constant vector has the shape (1, 3), and positions have (n, 3).
Numbers are float64, flags are bool, and text is a string array.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from geomcore import measure
from geomcore.arrays import Array
from geomcore.attributes import Domain
from geomcore.cancel import checkpoint
from geomcore.domains import convert
from geomcore.errors import MeshloomError, suggest
from geomcore.mesh import Mesh, visible_attributes
from nodes.graph.walk import post_order


class Field:
    """A node in a tree of operations."""

    args: tuple[Field, ...] = ()


@dataclass(eq=False)
class Constant(Field):
    value: Array


@dataclass(eq=False)
class Reading(Field):
    """Something that is read off the mesh."""

    read: Callable[[Mesh, Domain], Array]


@dataclass(eq=False, repr=False)
class Operation(Field):
    function: Callable[..., Array]
    args: tuple[Field, ...]


def as_values(array: Array) -> Array:
    return array if array.dtype.kind in "bU" else np.asarray(array, np.float64)


def constant(value: Any) -> Constant:
    return Constant(as_values(np.array([value])))


def apply(function: Callable[..., Array], *args: Field) -> Field:
    """Combine fields. Constants are combined at once."""
    values = [arg.value for arg in args if isinstance(arg, Constant)]
    if len(values) < len(args):
        return Operation(function, args)
    with np.errstate(all="ignore"):
        return Constant(function(*values))


def compute(field: Field, mesh: Mesh, domain: Domain) -> Array:
    """Evaluate a field. A part that is used twice is computed once, and dropped when spent."""
    order = list(post_order([field], lambda part: part.args))
    waiting = Counter(arg for part in order for arg in part.args)
    values: dict[Field, Array] = {}
    for part in order:
        checkpoint()
        if isinstance(part, Constant):
            values[part] = part.value
        elif isinstance(part, Reading):
            values[part] = as_values(part.read(mesh, domain))
        elif isinstance(part, Operation):
            with np.errstate(all="ignore"):
                values[part] = part.function(*(values[arg] for arg in part.args))
        for arg in part.args:
            waiting[arg] -= 1
            if not waiting[arg]:
                del values[arg]
    return values[field]


def stored(name: str, explain_absence: Callable[[Mesh], str]) -> Reading:
    """Read an attribute, on whichever domain is asked for."""

    def read(mesh: Mesh, domain: Domain) -> Array:
        found = mesh.attributes.get(name)
        if found is None:
            raise MeshloomError(explain_absence(mesh))
        values = convert(mesh, found.values, found.domain, domain)
        return values if found.labels is None else np.array(found.labels)[values]

    return Reading(read)


def attribute(name: str, other_names: Iterable[str] = ()) -> Reading:
    """Read a user's attribute. `other_names` are what else a misspelt name may have meant."""
    return stored(
        name,
        lambda mesh: (
            f"there is no parameter or attribute {name!r}"
            + suggest(name, [*other_names, *visible_attributes(mesh)])
        ),
    )


BUILT_IN = {
    "index": Reading(lambda mesh, domain: np.arange(mesh.count(domain), dtype=np.float64)),
    "position": Reading(measure.centres),
    "normal": Reading(measure.normals),
}
