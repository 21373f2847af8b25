"""A graph's parameters: named values that expressions read and that callers can override."""

from __future__ import annotations

import keyword
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from geomcore.errors import MeshloomError, suggest
from geomcore.mesh import Mesh
from nodes.declare import sockets
from nodes.fields.fields import BUILT_IN

_KINDS: dict[str, tuple[type[sockets.Socket], Any]] = {
    kind.kind: (kind, blank)
    for kind, blank in (
        (sockets.Number, 0.0),
        (sockets.Integer, 0),
        (sockets.Toggle, False),
        (sockets.Vector, (0.0, 0.0, 0.0)),
        (sockets.Color, (1.0, 1.0, 1.0)),
        (sockets.Select, True),
        (sockets.Geometry, None),
        (sockets.Text, ""),
        (sockets.FilePath, ""),
    )
}
KEYS = ("type", "default", "min", "max", "description")


@dataclass(frozen=True)
class Parameter:
    """A checked parameter. A mesh parameter's `default` is None."""

    #: The entry as the file has it, so that saving changes nothing.
    entry: Mapping[str, Any]
    socket: sockets.Socket
    default: Any

    @classmethod
    def from_entry(cls, name: str, entry: Mapping[str, Any]) -> Parameter:
        """Read and check a parameter's name and JSON object. Raises `MeshloomError`."""
        if not name.isidentifier() or keyword.iskeyword(name) or name in BUILT_IN:
            raise MeshloomError(
                "a name must be letters, digits and underscores, and not one that expressions "
                "already use, such as 'index' or 'if'"
            )
        kind_name = entry.get("type")
        if not isinstance(kind_name, str) or kind_name not in _KINDS:
            raise MeshloomError(f"there is no type {kind_name!r}{suggest(str(kind_name), _KINDS)}")
        kind, blank = _KINDS[kind_name]
        ends = {key: entry[key] for key in ("min", "max") if entry.get(key) is not None}
        if ends and not issubclass(kind, sockets.Number):
            raise MeshloomError(f"a {kind_name} cannot have a min or a max")
        for key, end in ends.items():
            _accept(key, sockets.Number(), end)
        socket = kind(_accept("description", sockets.Text(), entry.get("description", "")), **ends)
        if kind is sockets.FilePath:
            socket = sockets.FilePath(socket.help, optional=True)
        if kind is sockets.Geometry and entry.get("default") is None:
            return cls(entry, socket, None)
        return cls(entry, socket, _accept("default", socket, entry.get("default", blank)))

    def with_default(self, value: Any) -> Parameter:
        default = _accept("default", self.socket, value)
        return replace(self, entry={**self.entry, "default": value}, default=default)


def _accept(name: str, socket: sockets.Socket, value: Any) -> Any:
    try:
        return socket.accept(value)
    except MeshloomError as error:
        raise MeshloomError(f"{name} {error}") from None


def find_parameter(parameters: Mapping[str, Parameter], name: str) -> Parameter:
    """The parameter with a name. Raises `MeshloomError`, with a suggestion, if there is none."""
    if name not in parameters:
        hint = suggest(name, parameters) if parameters else "; it has none"
        raise MeshloomError(f"the graph has no parameter {name!r}{hint}")
    return parameters[name]


def parameter_values(
    parameters: Mapping[str, Parameter], overrides: Mapping[str, Any]
) -> dict[str, Any]:
    """The defaults, with checked overrides in their place."""
    values = {
        name: Mesh.empty() if p.default is None else p.default for name, p in parameters.items()
    }
    for name, value in overrides.items():
        socket = find_parameter(parameters, name).socket
        values[name] = _accept(f"parameter {name!r}", socket, value)
    return values
