"""The registry of node types, and the decorators that make one from a function's signature."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_args, get_type_hints

from geomcore.errors import MeshloomError, suggest, warn
from geomcore.mesh import Mesh
from nodes.declare.handles import HandleLine
from nodes.declare.sockets import (
    Geometry,
    GroupName,
    Integer,
    Number,
    ParameterName,
    Socket,
    StepSelect,
    Text,
    Toggle,
)
from nodes.fields.fields import Elements

_F = TypeVar("_F", bound=Callable[..., Any])

#: The default of an input that must be given.
REQUIRED: Any = inspect.Parameter.empty

ENTRY_POINTS = "meshloom.nodes"

_PLAIN: dict[Any, Socket] = {
    Mesh: Geometry("The mesh to work on"),
    float: Number(),
    int: Integer(),
    bool: Toggle(),
    str: Text(),
}


class Input(NamedTuple):
    """An input's socket and its default, which may be `REQUIRED`."""

    socket: Socket
    default: Any


@dataclass(frozen=True)
class NodeType:
    """A kind of node: its function and its sockets. A `Node` in a graph refers to one by name."""

    name: str
    category: str
    function: Callable[..., Any]
    inputs: dict[str, Input]
    outputs: dict[str, Socket]
    #: The input that may be repeated, as `mesh`, `mesh_2`, `mesh_3` and so on.
    repeated: str | None = None
    #: Whether it is a field node, whose function runs only when a later node computes the field.
    is_field: bool = False
    #: The parameter, if any, by which a field's function gets the `Elements`.
    elements: str | None = None
    #: Whether it stands in for a node that is bypassed.
    bypasses: bool = False

    @property
    def title(self) -> str:
        return self.name.replace("_", " ").title().replace("Uv", "UV")

    @property
    def description(self) -> str:
        paragraphs = (inspect.getdoc(self.function) or "").split("\n\n")
        return "\n\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)

    @property
    def summary(self) -> str:
        return self.description.partition("\n")[0]

    @cached_property
    def group_input(self) -> str | None:
        """The name of the input that says which group the node runs, if it has one."""
        return next((n for n, (s, _) in self.inputs.items() if isinstance(s, GroupName)), None)

    @property
    def handles(self) -> dict[str, str | HandleLine]:
        """The handle of each input that declares one."""
        sockets = ((name, socket) for name, (socket, _) in self.inputs.items())
        return {name: s.handle for name, s in sockets if isinstance(s, Number) and s.handle}

    def input_with(self, *handles: str) -> str | None:
        """The name of the first input that declares one of these handles."""
        return next((name for name, each in self.handles.items() if each in handles), None)

    @cached_property
    def passes_fields(self) -> bool:
        """Whether it takes fields uncomputed, as groups, parameters and bypassed nodes do."""
        sockets = (socket for socket, _ in self.inputs.values())
        return self.bypasses or any(isinstance(s, GroupName | ParameterName) for s in sockets)

    @cached_property
    def conditions(self) -> dict[str, tuple[str, Any]]:
        """The `when` of each input that has one."""
        return {name: socket.when for name, (socket, _) in self.inputs.items() if socket.when}

    @cached_property
    def is_built_in(self) -> bool:
        return self.function.__module__.startswith("nodes.library.")

    @cached_property
    def has_steps(self) -> bool:
        """Whether its repeated input is a `StepSelect`."""
        return bool(self.repeated and isinstance(self.inputs[self.repeated].socket, StepSelect))

    def repeat_number(self, name: str) -> int | None:
        """1 for the repeated input itself, 2 for its `_2`; None for any other name."""
        return _repeat_number(self.repeated, name) if self.repeated else None

    def input(self, name: str) -> Input:
        if name in self.inputs:
            return self.inputs[name]
        if self.repeated and self.repeat_number(name):
            return self.inputs[self.repeated]
        raise MeshloomError(f"{self.name} has no input {name!r}{suggest(name, self.inputs)}")

    def output(self, name: str) -> Socket:
        if name not in self.outputs:
            raise MeshloomError(f"{self.name} has no output {name!r}{suggest(name, self.outputs)}")
        return self.outputs[name]

    def input_names(self, given: Iterable[str]) -> list[str]:
        """The input names of a node that has set `given`, in order.

        A repeated input is followed by its repeats in `given`, and then by one unused repeat.
        """
        if not self.repeated:
            return list(self.inputs)
        numbers = sorted({1, *filter(None, map(self.repeat_number, given))})
        more = [f"{self.repeated}_{n}" for n in (*numbers[1:], numbers[-1] + 1)]
        names = list(self.inputs)
        after = names.index(self.repeated) + 1
        return [*names[:after], *more, *names[after:]]


@lru_cache(4096)
def _repeat_number(repeated: str, name: str) -> int | None:
    match = re.fullmatch(rf"{repeated}(?:_([2-9]|[1-9]\d{{1,8}}))?", name)
    return int(match[1] or 1) if match else None


class _Registry(Mapping[str, NodeType]):
    """Node types by name, imported lazily.

    Importing the whole library takes longer than a small evaluation, so a built-in module is
    imported when one of its nodes is first asked for.
    """

    def __init__(self) -> None:
        self.declared: dict[str, NodeType] = {}

    def __getitem__(self, name: str) -> NodeType:
        for module in () if name in self.declared else _library().get(name, ()):
            import_module(module)
        return self.declared[name]

    def __iter__(self) -> Iterator[str]:
        for modules in _library().values():
            for module in modules:
                import_module(module)
        return iter(sorted(self.declared))

    def __len__(self) -> int:
        return len([*iter(self)])


@cache
def _library() -> dict[str, list[str]]:
    """For each public function's name, the modules of `nodes.library` that define one.

    It searches their source for a top-level `def name(`, and imports nothing.
    """
    modules: dict[str, list[str]] = {}
    root = Path(__file__).parents[2]
    for file in sorted((root / "nodes" / "library").rglob("*.py")):
        module = ".".join(file.relative_to(root).with_suffix("").parts)
        for name in re.findall(rb"\ndef ([a-z]\w*)\(", file.read_bytes()):
            modules.setdefault(name.decode(), []).append(module)
    return modules


NODE_TYPES = _Registry()


def find_type(name: str) -> NodeType | None:
    """A built-in or installed node type, or None."""
    if declared := NODE_TYPES.declared.get(name):
        return declared
    if name not in NODE_TYPES:
        load_packages()
    return NODE_TYPES.get(name)


def node_type(name: str) -> NodeType:
    """As `find_type`, but raises `MeshloomError` for an unknown name."""
    if declared := find_type(name):
        return declared
    raise MeshloomError(f"there is no node type {name!r}{suggest(name, NODE_TYPES)}")


@cache
def load_packages() -> None:
    """Import the nodes of installed packages. Finding them is slow, so it waits until needed."""
    from importlib.metadata import entry_points

    for entry in sorted(entry_points(group=ENTRY_POINTS), key=lambda entry: entry.value):
        try:
            entry.load()
        except Exception as error:
            warn(
                f"the nodes in {entry.value!r} could not be loaded: {type(error).__name__}: {error}"
            )


def node(category: str, /, **outputs: Socket | None) -> Callable[[_F], _F]:
    """Declare a node that works on meshes.

    Each parameter is an input, annotated as `Annotated[type, Socket(...)]` or plainly as `Mesh`,
    `float`, `int`, `bool` or `str`. A mesh that defaults to None may be left unwired, and `*mesh`
    may be repeated. The function returns a mesh or, if further `outputs` are named, a tuple of the
    mesh and those. `mesh=None` leaves the mesh out.
    """
    sockets = {"mesh": Geometry("The result"), **outputs}
    return lambda function: _declare(function, category, sockets, is_field=False)


def field_node(category: str, /, **outputs: Socket) -> Callable[[_F], _F]:
    """Declare a node that gives a value for each element of whichever mesh asks.

    An input with `per="element"` arrives as an array with a row for each element, or one row for
    all. A parameter of type `Elements` gets the mesh and the domain. The function returns such an
    array, or a tuple of them. If the outputs' `per` names a domain, it always runs on that one.
    """
    return lambda function: _declare(function, category, dict(outputs), is_field=True)


def _declare(function: _F, category: str, outputs: dict[str, Socket | None], is_field: bool) -> _F:
    hints = get_type_hints(function, include_extras=True)
    inputs, repeated, elements = {}, None, None
    for name, parameter in inspect.signature(function).parameters.items():
        if hints.get(name) is Elements:
            elements = name
        elif parameter.kind is parameter.VAR_POSITIONAL:
            inputs[name], repeated = Input(_socket(name, hints.get(name)), None), name
        elif parameter.kind is not parameter.VAR_KEYWORD:
            inputs[name] = Input(_socket(name, hints.get(name)), parameter.default)
            repeated = name if isinstance(inputs[name].socket, StepSelect) else repeated
    name = function.__name__
    if name in NODE_TYPES:
        raise ValueError(f"the node type {name!r} is declared twice")
    sockets = {key: socket for key, socket in outputs.items() if socket}
    NODE_TYPES.declared[name] = NodeType(
        name, category, function, inputs, sockets, repeated, is_field, elements
    )
    return function


def _socket(name: str, hint: Any) -> Socket:
    for candidate in (hint, *get_args(hint)):
        if isinstance(candidate, Socket):
            return candidate
    if plain := _PLAIN.get(Mesh if hint == Mesh | None else hint):
        return plain
    raise TypeError(f"the input {name!r} needs a socket, as in Annotated[float, Number('Size')]")
