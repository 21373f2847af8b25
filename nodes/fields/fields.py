"""Fields: per-element values that are computed only when a node asks, on its mesh and domain.

A field is a tree of terms, which may share subtrees. `height * 2` is an `Operation` that multiplies
an `AttributeField` by a `Constant`.

Every value here is an array whose first axis runs over the elements, or has length 1 if all
elements share it. So a constant vector has the shape (1, 3), and positions have (n, 3). Numbers are
float64, flags are bool, and text is a string array.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from geomcore.errors import MeshloomError, suggest
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN, INHERITED, Domain
from geomcore.mesh.curve_attributes import values_on
from geomcore.mesh.domain_conversion import convert
from geomcore.mesh.mesh import cached_point_normals, visible_attributes
from geomcore.numeric.arrays import frozen
from geomcore.numeric.rotations import decompose
from geomcore.numeric.vectors import unit
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags
from geomcore.scene.instance_domain import cloud_matrices, instance_points
from geomcore.scene.instances import Instanced, realised
from nodes.fields.schedule import ROWS_AT_ONCE, Step, run_in_batches, run_whole
from nodes.walk import post_order

#: What an instance can be asked for as if it were an attribute, unless it has one of that name.
_OF_COPIES = ("rotation", "scale")


class Elements(NamedTuple):
    """What a field is being computed on: one domain of one mesh."""

    mesh: Mesh
    domain: Domain

    @property
    def size(self) -> int:
        return self.mesh.count(self.domain)

    def each(self, values: Array) -> Array:
        """Spread a value that all share over the elements, without copying."""
        shape = self.size, *values.shape[1:]
        return frozen(values.view()) if values.shape == shape else np.broadcast_to(values, shape)


class Field:
    """A term of a field's tree, and so also the field that it is the root of."""

    args: tuple[Field, ...] = ()
    #: The one domain that it can be computed on, if any. It is converted from there.
    domain: Domain | None = None


@dataclass(eq=False)
class Constant(Field):
    """One value for all elements, as an array of one row."""

    value: Array


@dataclass(eq=False)
class AttributeField(Field):
    """A named attribute, converted to whichever domain is asked for.

    `explain_absence` gives the error message for a mesh that lacks it.
    """

    name: str
    explain_absence: Callable[[Mesh], str]

    def read(self, on: Elements) -> Array:
        found = values_on(on.mesh, self.name, on.domain)
        if found is None and self.name.startswith(HIDDEN):
            found = values_on(on.mesh, self.name + INHERITED, on.domain)
        if found is None:
            if self.name in _OF_COPIES and (matrices := cloud_matrices(on.mesh)) is not None:
                return decompose(matrices[..., :3])[_OF_COPIES.index(self.name)]
            raise MeshloomError(self.explain_absence(on.mesh))
        values = found.values
        return as_values(values if found.labels is None else np.array(found.labels)[values])


@dataclass(eq=False, repr=False)
class Operation(Field):
    """A function applied to the values of other terms."""

    function: Callable[..., Any]
    args: tuple[Field, ...]
    domain: Domain | None = None
    #: Whether each row of the result depends only on that row of the arguments.
    pointwise: bool = False
    #: If set, it stands for `function` in telling which operations are equal.
    key: Hashable = None
    #: Whether each call has a large fixed cost, such as reading a file.
    sets_up: bool = False
    #: The kind of socket, if any, whose check its values are sure to pass, limits aside.
    passes: str = ""


class Output(Operation):
    """Takes one array from the several that its argument gives."""


@dataclass(eq=False, repr=False)
class OnDomain(Field):
    """Computes its argument on the domain `source`, and does not convert the values back.

    It is only for the argument of an operation that changes domain itself, as Convert Selection
    does.
    """

    source: Domain
    args: tuple[Field]


#: Stores a selection on the faces of an instanced mesh's prototypes, under the name that it is
#: given. It returns None if it cannot.
Flagger: TypeAlias = Callable[[Mesh, str], Mesh | None]
_F = TypeVar("_F", bound=Callable[..., Any])

#: See `reads_only`.
READS_ONLY: dict[Callable[..., Any], Callable[..., str | Flagger]] = {}


def reads_only(describe: Callable[..., str | Flagger]) -> Callable[[_F], _F]:
    """Declare that a built-in field node reads only attributes, so that it can keep instances.

    `describe` takes the node's inputs, and gives the `reads` of its `AttributesOnly` term.
    """

    def declare(function: _F) -> _F:
        READS_ONLY[function] = describe
        return function

    return declare


#: See `pointwise`.
POINTWISE: set[Callable[..., Any]] = set()


def pointwise(function: _F) -> _F:
    """Declare that a built-in field node treats each row alone, so it may get only some rows."""
    POINTWISE.add(function)
    return function


#: See `finite`.
FINITE: set[Callable[..., Any]] = set()


def finite(function: _F) -> _F:
    """Declare that a built-in field node's first output is finite, and needs no further check."""
    FINITE.add(function)
    return function


#: See `reads_selected`.
READS_SELECTED: set[Callable[..., Any]] = set()


def reads_selected(function: _F) -> _F:
    """Declare that a built-in node reads its fields only where its `selection` holds."""
    READS_SELECTED.add(function)
    return function


@dataclass(eq=False, repr=False)
class AttributesOnly(Field):
    """Has its argument's value, and vouches that this can be found one prototype at a time.

    `reads` is the one attribute that the argument reads, or else a function that stores the value
    beforehand. Where a mesh has it stored under `key`, the argument is not computed.
    """

    args: tuple[Field]
    reads: str | Flagger = ""
    domain: Domain | None = None

    @property
    def key(self) -> str:
        return f"{HIDDEN}flags:{id(self)}"

    def is_stored(self, mesh: Mesh) -> bool:
        return not isinstance(mesh, Instanced) and self.key in mesh.attributes


#: The term whose value is the `Elements` being computed on, for operations that read the mesh.
ELEMENTS = Field()


def as_values(array: Any) -> Array:
    """An array in a field's types: flags and text stay, and any numbers become float64."""
    values: Array = np.asarray(array)
    return values if values.dtype.kind in "bU" else np.asarray(values, np.float64)


def constant(value: Any) -> Constant:
    return Constant(as_values([value]))


def apply(
    function: Callable[..., Any],
    *args: Field,
    domain: Domain | None = None,
    pointwise: bool = False,
) -> Field:
    """The field that applies a function to others. If all are constant, it is folded at once."""
    values = [arg.value for arg in args if isinstance(arg, Constant)]
    if len(values) < len(args):
        return Operation(function, args, domain, pointwise)
    with np.errstate(all="ignore"):
        return Constant(function(*values))


def compute(field: Field, mesh: Mesh, domain: Domain, selection: Flags | None = None) -> Array:
    """Evaluate a field on one domain of a mesh. The result has a row per element, or one for all.

    Equal terms are computed once for each domain, and their values are freed after their last use.
    On the domain `instance`, terms see the points of `instance_points`. With a `selection`, the
    other rows mean nothing, and pointwise terms raise no errors for them.
    """
    if isinstance(field, Constant):
        return field.value
    if domain == "instance":
        mesh, domain = instance_points(mesh), "point"
    steps = _plan(field, mesh, domain)
    with np.errstate(all="ignore"):
        if any(step.domain for step in reversed(steps)) and (
            selection is not None or mesh.count(domain) > ROWS_AT_ONCE
        ):
            return run_in_batches(steps, selection)  # type: ignore[no-any-return]
        return run_whole(steps)  # type: ignore[no-any-return]


def _plan(field: Field, mesh: Mesh, domain: Domain) -> list[Step]:
    """The steps that compute a field, each after its arguments, and no two the same."""
    steps: dict[Hashable, Step] = {}
    planned: dict[tuple[Field, Domain], Step] = {}
    # A term is met twice: to put what it needs on the stack, and then to make its own step.
    key: Hashable
    stack: list[tuple[Field, Domain, Domain | None]] = [(field, domain, None)]
    while stack:
        term, asked, source = stack.pop()
        home = term.domain and _home_domain(term, mesh)
        needs = (term,) if home and home != asked else term.args
        if source is None:
            if (term, asked) in planned:
                continue
            source = home or (term.source if type(term) is OnDomain else asked)
            if type(term) is AttributesOnly and source == asked and term.is_stored(mesh):
                needs = ()
            if needs:
                stack.append((term, asked, source))
                stack += [(arg, source, None) for arg in reversed(needs)]
                continue
        args = [planned[arg, source] for arg in needs]
        if home and home != asked:
            key, step = (_convert, home), Step(partial(_convert, mesh, home, asked), args)
        elif args and not isinstance(term, Operation):
            planned[term, asked] = args[0]
            continue
        else:
            key, step = _step_of(term, mesh, asked, args)
        planned[term, asked] = steps.setdefault((key, asked, *args), step)
    return list(steps.values())


def _step_of(term: Field, mesh: Mesh, domain: Domain, args: list[Step]) -> tuple[Hashable, Step]:
    """A term's step, and a key that equal terms share."""
    if isinstance(term, Operation):
        step = Step(term.function, args)
        if term.pointwise:
            step.domain, step.sets_up, step.is_output = domain, term.sets_up, type(term) is Output
        return term.key or term.function, step
    if isinstance(term, Constant):
        value = term.value
        return (value.dtype, value.shape, value.tobytes()), Step(lambda: value)
    on = Elements(mesh, domain)
    if isinstance(term, AttributesOnly):
        term = attribute(term.key)
    if isinstance(term, AttributeField):
        return term.name, Step(partial(term.read, on))
    return term, Step(lambda: on)


def _convert(mesh: Mesh, source: Domain, target: Domain, values: Array) -> Array:
    return convert(mesh, Elements(mesh, source).each(values), source, target)


def _home_domain(term: Field, mesh: Mesh) -> Domain | None:
    """`term.domain`, where the points of a cloud that stands for instances count as those."""
    if term.domain in (None, "point", "mesh"):
        return term.domain
    if (cloud_matrices(mesh) is not None) != (term.domain == "instance"):
        raise MeshloomError(
            "a value of instances can be read only where the domain is 'instance'"
            if term.domain == "instance"
            else f"a value of {term.domain}s cannot be read on instances"
        )
    return "point" if term.domain == "instance" else term.domain


def attributes_read(field: Field) -> list[str]:
    """The names of the field's `AttributeField` terms."""
    return [
        term.name
        for term in post_order([field], lambda t: t.args)
        if isinstance(term, AttributeField)
    ]


def attribute(name: str, other_names: Iterable[str] = ()) -> AttributeField:
    """Read a user's attribute. `other_names` are what else a misspelt name may have meant."""
    return AttributeField(
        name,
        lambda mesh: (
            f"there is no parameter or attribute {name!r}"
            + suggest(name, [*other_names, *visible_attributes(mesh)])
        ),
    )


def normals(on: Elements) -> Array:
    """The direction that each element faces. For an instance, that is its +Y."""
    if (matrices := cloud_matrices(on.mesh)) is not None and on.domain == "point":
        return unit(np.ascontiguousarray(matrices[..., 1]))
    if on.domain != "point":
        return measure.normals(*on)
    # They are slow to measure, and a deformer asks for them at every move of its slider.
    return cached_point_normals(realised(on.mesh), lambda mesh: measure.normals(mesh, "point"))


#: The fields that every expression can name.
BUILT_IN = {
    "index": apply(lambda on: np.arange(on.size, dtype=np.float64), ELEMENTS),
    "position": apply(lambda on: measure.centres(*on), ELEMENTS),
    "normal": apply(normals, ELEMENTS),
}
