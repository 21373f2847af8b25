"""Node types. `@node` reads a function's signature and docstring, which declare all of one."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar, get_type_hints

from geomcore.errors import MeshloomError, suggest
from nodes.graph.sockets import Geometry, Socket

_F = TypeVar("_F", bound=Callable[..., Any])

#: The default of an input that must be given.
REQUIRED: Any = inspect.Parameter.empty


class Input(NamedTuple):
    socket: Socket
    default: Any


@dataclass(frozen=True)
class NodeType:
    name: str
    category: str
    function: Callable[..., Any]
    inputs: dict[str, Input]
    outputs: dict[str, Socket]
    #: The input that may be repeated, as `mesh`, `mesh_2`, `mesh_3` and so on.
    repeated: str | None

    @property
    def title(self) -> str:
        return self.name.replace("_", " ").title()

    @property
    def description(self) -> str:
        paragraphs = (inspect.getdoc(self.function) or "").split("\n\n")
        return "\n\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)

    @property
    def summary(self) -> str:
        return self.description.partition("\n")[0]

    def repeat_number(self, name: str) -> int | None:
        """1 for the repeated input itself, 2 for its `_2`; None for any other name."""
        match = self.repeated and re.fullmatch(
            rf"{self.repeated}(?:_([2-9]|[1-9]\d{{1,8}}))?", name
        )
        return int(match[1] or 1) if match else None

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
        """The inputs of one node, in order. A repeated input always ends in a free one."""
        numbers = sorted(
            {1, *filter(None, map(self.repeat_number, given))} if self.repeated else ()
        )
        repeats = (
            [f"{self.repeated}_{n}" for n in (*numbers[1:], numbers[-1] + 1)] if numbers else []
        )
        return [*self.inputs, *repeats]


NODE_TYPES: dict[str, NodeType] = {}


def node_type(name: str) -> NodeType:
    if name not in NODE_TYPES:
        raise MeshloomError(f"there is no node type {name!r}{suggest(name, NODE_TYPES)}")
    return NODE_TYPES[name]


def node(category: str, **outputs: Socket) -> Callable[[_F], _F]:
    """Declare a node.

    Each parameter is an input, annotated as `Annotated[type, Socket(...)]`; a bare `Mesh` needs no
    socket. A mesh that defaults to None may be left unwired, and `*mesh` may be repeated. The
    function returns a mesh or, if further `outputs` are named, a tuple of the mesh and those.
    """

    def register(function: _F) -> _F:
        hints = get_type_hints(function, include_extras=True)
        inputs, repeated = {}, None
        for name, parameter in inspect.signature(function).parameters.items():
            (socket,) = getattr(hints[name], "__metadata__", [Geometry("The mesh to work on")])
            if parameter.kind is parameter.VAR_POSITIONAL:
                inputs[name], repeated = Input(socket, None), name
            else:
                inputs[name] = Input(socket, parameter.default)
        name = function.__name__
        if name in NODE_TYPES:
            raise ValueError(f"the node type {name!r} is declared twice")
        all_outputs = {"mesh": Geometry("The result"), **outputs}
        NODE_TYPES[name] = NodeType(name, category, function, inputs, all_outputs, repeated)
        return function

    return register
