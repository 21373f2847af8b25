"""Sockets: the types of a node's inputs and outputs, and of a graph's parameters.

One declaration gives the checks, the conversion from typed text, the widget and the reference.
"""

from __future__ import annotations

import json
import math
import re
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from geomcore.errors import MeshloomError, suggest
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import as_rows
from geomcore.runtime.array_types import Array
from nodes.declare.handles import HandleLine, check_handle
from nodes.fields.functions import all_finite, element_number, kind_of, stack, truth

#: As a socket's `per`: whichever domain the field is asked for on.
ELEMENT = "element"

_NUMBERS = (float, int, np.integer, np.floating)
_WORDS = {
    **dict.fromkeys(("true", "on", "yes", "1"), True),
    **dict.fromkeys(("false", "off", "no", "0"), False),
}


def quote_value(value: Any) -> str:
    """Format a value for an error message, cut to 50 characters."""
    if isinstance(value, Mesh):
        return "a mesh"
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else f"{value} (from a division by zero?)"
    text = json.dumps(value, ensure_ascii=False, default=repr)
    return text if len(text) <= 50 else text[:47] + "..."


def _refuse(wanted: str, value: Any) -> MeshloomError:
    return MeshloomError(f"must be {wanted}, not {quote_value(value)}")


def _is_list(value: Any) -> bool:
    return isinstance(value, (list, tuple)) or (isinstance(value, np.ndarray) and value.ndim > 0)


@dataclass(frozen=True)
class Socket:
    """The base of all sockets.

    Making a dataclass slows every start, so only the subclasses that add fields are decorated.
    """

    kind: ClassVar[str] = "value"

    help: str = ""
    _: KW_ONLY
    #: If set, the value may differ for each element of this domain of the node's mesh. It can
    #: also name another input, whose value is the domain.
    per: Domain | str | None = None
    #: What a node that is added in the window starts with, if that serves better than the default.
    starter: Any = None
    #: A condition, as another input's name and a value. This input is evaluated only if it holds.
    when: tuple[str, Any] | None = None

    def takes_wire_from(self, output: Socket) -> bool:
        """Whether an output of that type may be linked to this input."""
        if isinstance(self, Geometry) or isinstance(output, Geometry):
            return isinstance(self, Geometry) and isinstance(output, Geometry)
        if isinstance(self, FilePath | GroupName | ParameterName):
            return False  # These must be known before anything runs.
        if isinstance(self, Value) or isinstance(output, Value):
            return True
        if isinstance(self, Text) or isinstance(output, Text):
            return isinstance(self, Text) and isinstance(output, Text)
        return isinstance(self, Vector) or not isinstance(output, Vector)

    def accept(self, value: Any) -> Any:
        """Check one value and bring it to its Python type. Raises `MeshloomError`."""
        raise _refuse(f"a {self.kind}", value)

    def accept_each(self, values: Array) -> Array:
        """Check and convert a computed field, which has a row per element or one for all."""
        raise _refuse("the same for every element", values.tolist())

    def parse(self, text: str) -> Any:
        """Turn typed text into a value for `accept`."""
        return text

    def details(self) -> dict[str, Any]:
        """What the reference says of this socket, beyond its kind."""
        return {"per": self.per} if self.per else {}


@dataclass(frozen=True)
class Geometry(Socket):
    """A mesh."""

    kind = "mesh"

    _: KW_ONLY
    #: Whether the node takes instances as they are. Any other input realises them.
    instances: bool = False
    #: Whether the node only sets attributes, and so can run on each prototype of an instanced mesh.
    by_part: bool = False
    #: Whether the node's fields are computed on this mesh, in place of its first.
    subject: bool = False
    #: Whether, when not linked, it is the whole `mesh` while the node runs on each prototype.
    defaults_to_mesh: bool = False

    def accept(self, value: Any) -> Mesh:
        if not isinstance(value, Mesh):
            raise _refuse("a link to a mesh", value)
        return value


@dataclass(frozen=True)
class Number(Socket):
    """A finite number, optionally within a range."""

    kind = "float"

    _: KW_ONLY
    min: float | None = None
    max: float | None = None
    #: How much one step of a drag or an arrow key changes the value.
    step: float = 0.01
    #: How the value is dragged in the 3D view: one of `handles.HANDLES`, or a `HandleLine`.
    handle: str | HandleLine | None = None

    def __post_init__(self) -> None:
        if self.handle is not None:
            check_handle(self.handle, self.kind)

    def accept(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, _NUMBERS):
            raise _refuse("a number", value)
        if not -1e308 < value < 1e308:
            raise _refuse("a finite number", value)
        if self.min is not None and value < self.min:
            raise _refuse(f"at least {quote_value(self.min)}", value)
        if self.max is not None and value > self.max:
            raise _refuse(f"at most {quote_value(self.max)}", value)
        return float(value)

    def accept_each(self, values: Array) -> Array:
        if values.ndim > 1 or values.dtype.kind == "U":
            raise MeshloomError(f"must be a number, not {kind_of(values)}")
        values = np.asarray(values, np.float64)
        if type(self) is Number and self.min is None and self.max is None and all_finite(values):
            return values
        # The extremes are the only values that can be out of range; a NaN counts as both.
        for element in (values.argmin(), values.argmax()) if len(values) else ():
            try:
                self.accept(float(values[element]))
            except MeshloomError as error:
                raise MeshloomError(f"{error} at {self.per} {element_number(element)}") from None
        return values

    def parse(self, text: str) -> Any:
        plain = text.strip().replace("\N{MINUS SIGN}", "-")
        if re.fullmatch(r"[-+]?\d*,\d+", plain):
            raise _refuse("written with a decimal point and without commas", text)
        for convert in (int, float):
            try:
                return convert(plain)
            except ValueError:
                continue
        raise _refuse("a number", text)

    def details(self) -> dict[str, Any]:
        ends = {"min": self.min, "max": self.max}
        return super().details() | {name: end for name, end in ends.items() if end is not None}


@dataclass(frozen=True)
class Integer(Number):
    """A whole number, optionally within a range."""

    kind = "int"

    _: KW_ONLY
    step: float = 1

    def accept(self, value: Any) -> int:
        if isinstance(value, float) and math.isfinite(value):
            if not math.isclose(value, round(value), rel_tol=1e-12, abs_tol=1e-9):
                raise MeshloomError(
                    f"must be a whole number, not {quote_value(value)}; try round()"
                )
            value = round(value)
        super().accept(value)
        return int(value)

    def accept_each(self, values: Array) -> Array:
        values = super().accept_each(values)
        for element in np.flatnonzero(np.abs(values - np.rint(values)) > 1e-9)[:1]:
            self.accept(float(values[element]))
        return np.asarray(np.rint(values))


class Vector(Number):
    """Three numbers. One number stands for all three."""

    kind = "vector"

    def accept(self, value: Any) -> tuple[float, ...]:  # type: ignore[override]
        if not _is_list(value):
            return (Number.accept(self, value),) * 3
        if len(value) != 3:
            raise _refuse("3 numbers", value)
        return tuple([Number.accept(self, x) for x in value])

    def accept_each(self, values: Array) -> Array:
        if values.ndim == 1:
            values = stack(values, values, values)
        if values.shape[1:] != (3,):
            raise MeshloomError(f"must be a vector of 3, not {kind_of(values)}")
        if values.dtype == np.float64 and all_finite(values) and self._holds(values):
            return values
        scalar = Number(min=self.min, max=self.max, per=self.per)
        return np.stack([scalar.accept_each(component) for component in values.T], axis=1)

    def _holds(self, values: Array) -> bool:
        return (self.min is None or values.min(initial=self.min) >= self.min) and (
            self.max is None or values.max(initial=self.max) <= self.max
        )

    def parse(self, text: str) -> Any:
        words = re.split(r"\s*[,;]\s*|\s+", text.strip().strip("[]()").strip())
        components = [Number.parse(self, word) for word in words]
        return components[0] if len(components) == 1 else components


@dataclass(frozen=True)
class Color(Vector):
    """Red, green and blue, in sRGB."""

    kind = "color"

    _: KW_ONLY
    min: float | None = 0

    def parse(self, text: str) -> Any:
        if match := re.fullmatch(r"#((?:[0-9a-fA-F]{3}){1,2})", text.strip()):
            digits = match[1] if len(match[1]) == 6 else "".join(2 * digit for digit in match[1])
            return [byte / 255 for byte in bytes.fromhex(digits)]
        return super().parse(text)


class Toggle(Socket):
    """True or false."""

    kind = "bool"

    def accept(self, value: Any) -> bool:
        if not isinstance(value, int | float | np.bool_) or value not in (0, 1):
            raise _refuse("true or false", value)
        return bool(value)

    def accept_each(self, values: Array) -> Array:
        if values.dtype.kind == "U":
            raise MeshloomError("must be true or false for each element, not text")
        return truth(values)

    def parse(self, text: str) -> Any:
        return _WORDS.get(text.strip().lower(), text)


class Select(Toggle):
    """A flag for each element."""

    kind = "selection"

    def accept(self, value: Any) -> bool:
        if not isinstance(value, bool):
            raise _refuse('true, false, a link or an expression like {"expr": "index < 4"}', value)
        return value


class FacesOrCurves(Select):
    """A selection of faces that is one of curves where the mesh has only those."""


class StepSelect(Select):
    """The selections of a node that works in steps: `selection`, `selection_2` and so on.

    The node receives them all as one `Steps`, and computes each on the mesh as it is by then.
    """


class Text(Socket):
    """A string."""

    kind = "string"

    def accept(self, value: Any) -> str:
        if not isinstance(value, str):
            raise _refuse("text", value)
        return value


@dataclass(frozen=True)
class Choice(Text):
    """One of a fixed set of strings."""

    kind = "choice"

    _: KW_ONLY
    choices: tuple[str, ...]

    def accept(self, value: Any) -> str:
        if (text := super().accept(value)) not in self.choices:
            raise MeshloomError(f"cannot be {quote_value(text)}{suggest(text, self.choices)}")
        return text

    def details(self) -> dict[str, Any]:
        return {"choices": list(self.choices)}


@dataclass(frozen=True)
class FilePath(Text):
    """A file to read, relative to the graph. The node receives a `Path`."""

    kind = "path"

    _: KW_ONLY
    #: Whether it may be empty, in which case the node receives None.
    optional: bool = False

    def accept(self, value: Any) -> str:
        if "\0" in (text := super().accept(value)):
            raise _refuse("a path", value)
        return text


class TargetPath(FilePath):
    """A file to write. No result depends on what it holds."""


@dataclass(frozen=True)
class GroupName(Text):
    """A group, whose parameters and outputs become the node's. The node receives a `Group`."""

    kind = "group"

    _: KW_ONLY
    #: The group's parameters that the node fills in itself.
    supplies: tuple[str, ...] = ()
    #: Whether the node joins many results, and so has only meshes and selections to offer.
    joins: bool = False


class ParameterName(Text):
    """One of the graph's parameters. The node receives its value."""

    kind = "parameter"


class Value(Socket):
    """A number, a flag, a vector or text."""

    def accept(self, value: Any) -> Any:
        if _is_list(value) and 2 <= len(value) <= 4:
            return tuple(map(Number().accept, value))
        if isinstance(value, bool | str):
            return value
        return Number().accept(value)

    def accept_each(self, values: Array) -> Array:
        if values.ndim > 2 or (values.ndim == 2 and values.dtype.kind == "U"):
            raise MeshloomError("must be a number, a flag, a vector or text, not a list")
        if values.dtype.kind == "f" and not all_finite(values):
            for component in as_rows(values).T:
                Number(per=self.per).accept_each(component)
        return values

    def parse(self, text: str) -> Any:
        return Number().parse(text)


class ListOf(Socket):
    """A list, each of whose items the socket `item` accepts."""

    item: ClassVar[Socket]

    def accept(self, value: Any) -> tuple[Any, ...]:
        if not _is_list(value):
            raise _refuse("a list", value)
        items = []
        for place, item in enumerate(value):
            try:
                if isinstance(self.item, Vector) and not _is_list(item):
                    raise _refuse("3 numbers", item)
                items.append(self.item.accept(item))
            except MeshloomError as error:
                raise MeshloomError(f"item {place} {error}") from None
        return tuple(items)


class Strokes(Socket):
    """A brush's strokes. The node receives a `nodes.picks.paint.strokes.Painting`."""

    kind = "strokes"

    def takes_wire_from(self, output: Socket) -> bool:
        return False

    def accept(self, value: Any) -> Any:
        """Checks only the form. The evaluator reads each stroke."""
        if not isinstance(value, list | tuple | dict):
            raise _refuse("a list of strokes", value)
        return value

    def parse(self, text: str) -> Any:
        try:
            return json.loads(text)
        except ValueError:
            raise _refuse("a list of strokes", text) from None


class IndexList(ListOf):
    kind = "int list"
    item = Integer(min=0)


class VectorList(ListOf):
    kind = "vector list"
    item = Vector()


class PlaceList(VectorList):
    """Places on the mesh's surface: positions, or a pick, which the node receives as `Spot`s."""
