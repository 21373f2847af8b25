"""Fields: per-element values that wait until a node asks for them on its own mesh and domain.

Every value here is an array whose first axis runs over the elements, or has length 1 if all
elements share it. So a constant vector has the shape (1, 3), and positions have (n, 3).
Numbers are float64, flags are bool, and text is a string array.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, suggest
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.domain_conversion import convert
from geomcore.mesh.mesh import kept_normals, visible_attributes
from geomcore.query import measure
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.instances import realised
from nodes.walk import post_order


class Elements(NamedTuple):
    """What a field is being computed on: one domain of one mesh."""

    mesh: Mesh
    domain: Domain

    @property
    def size(self) -> int:
        return self.mesh.count(self.domain)

    def each(self, values: Array) -> Array:
        """Spread a value that all share over the elements, without copying."""
        return np.broadcast_to(values, (self.size, *values.shape[1:]))


class Field:
    """A node in a tree of operations."""

    args: tuple[Field, ...] = ()
    #: The one domain that it can be computed on, if any. It is converted from there.
    domain: Domain | None = None


@dataclass(eq=False)
class Constant(Field):
    value: Array


@dataclass(eq=False)
class Stored(Field):
    """An attribute, read on whichever domain is asked for."""

    name: str
    explain_absence: Callable[[Mesh], str]

    def read(self, on: Elements) -> Array:
        found = on.mesh.attributes.get(self.name)
        if found is None:
            raise MeshloomError(self.explain_absence(on.mesh))
        values = convert(on.mesh, found.values, found.domain, on.domain)
        return as_values(values if found.labels is None else np.array(found.labels)[values])


@dataclass(eq=False, repr=False)
class Operation(Field):
    function: Callable[..., Any]
    args: tuple[Field, ...]
    domain: Domain | None = None


@dataclass(eq=False, repr=False)
class Pinned(Field):
    """As an argument of an operation, a field's values on another domain, left unconverted."""

    source: Domain
    args: tuple[Field]


#: As an argument of an operation, it gives the `Elements`.
ELEMENTS = Field()


def as_values(array: Any) -> Array:
    values: Array = np.asarray(array)
    return values if values.dtype.kind in "bU" else np.asarray(values, np.float64)


def constant(value: Any) -> Constant:
    return Constant(as_values([value]))


def apply(function: Callable[..., Any], *args: Field, domain: Domain | None = None) -> Field:
    """Combine fields. Constants are combined at once."""
    values = [arg.value for arg in args if isinstance(arg, Constant)]
    if len(values) < len(args):
        return Operation(function, args, domain)
    with np.errstate(all="ignore"):
        return Constant(function(*values))


def compute(field: Field, mesh: Mesh, domain: Domain) -> Array:
    """Evaluate a field. A part that is used twice is computed once, and dropped when spent."""

    def needs(item: tuple[Field, Domain]) -> list[tuple[Field, Domain]]:
        part, asked = item
        if part.domain and part.domain != asked:
            return [(part, part.domain)]
        return [(arg, part.source if isinstance(part, Pinned) else asked) for arg in part.args]

    order = list(post_order([(field, domain)], needs))
    waiting = Counter(need for item in order for need in needs(item))
    values: dict[tuple[Field, Domain], Any] = {}
    for item in order:
        checkpoint()
        with np.errstate(all="ignore"):
            values[item] = _value(
                item[0], Elements(mesh, item[1]), [values[n] for n in needs(item)]
            )
        for need in needs(item):
            waiting[need] -= 1
            if not waiting[need]:
                del values[need]
    return values[field, domain]  # type: ignore[no-any-return]


def _value(part: Field, on: Elements, operands: list[Any]) -> Any:
    if part.domain and part.domain != on.domain:
        at_home = Elements(on.mesh, part.domain).each(operands[0])
        return convert(on.mesh, at_home, part.domain, on.domain)
    if isinstance(part, Operation):
        return part.function(*operands)
    if isinstance(part, Stored):
        return part.read(on)
    if isinstance(part, Pinned):
        return operands[0]
    return part.value if isinstance(part, Constant) else on


def stored_names(field: Field) -> list[str]:
    """The attributes that a field reads."""
    return [part.name for part in post_order([field], lambda p: p.args) if isinstance(part, Stored)]


def attribute(name: str, other_names: Iterable[str] = ()) -> Stored:
    """Read a user's attribute. `other_names` are what else a misspelt name may have meant."""
    return Stored(
        name,
        lambda mesh: (
            f"there is no parameter or attribute {name!r}"
            + suggest(name, [*other_names, *visible_attributes(mesh)])
        ),
    )


def _normals(on: Elements) -> Array:
    if on.domain != "point":
        return measure.normals(*on)
    # They are slow to measure, and a deformer asks for them at every move of its slider.
    return kept_normals(realised(on.mesh), lambda mesh: measure.normals(mesh, "point"))


BUILT_IN = {
    "index": apply(lambda on: np.arange(on.size, dtype=np.float64), ELEMENTS),
    "position": apply(lambda on: measure.centres(*on), ELEMENTS),
    "normal": apply(_normals, ELEMENTS),
}
