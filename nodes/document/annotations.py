"""Annotations: the frames, notes and reroutes on the canvas. They do not affect the result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from geomcore.errors import MeshloomError
from nodes.declare.sockets import Number, Text, quote_value

#: Coordinates on the canvas stay within this, which Qt can still scroll to.
CANVAS_LIMIT = 1e8
#: For each kind of annotation, the keys of its entry in a file.
ANNOTATION_KEYS = {
    "frame": ("text", "position", "size"),
    "note": ("text", "position", "size"),
    "reroute": ("position", "inputs"),
}

Position = tuple[float, float]


class Inlet(NamedTuple):
    """One input of one node: the receiving end of a wire, whose source is a `Link`."""

    node: str
    name: str


class AnnotationId(NamedTuple):
    """The key of an annotation in `Graph.marks`. `kind` is "frame", "note" or "reroute"."""

    kind: str
    name: str


@dataclass(frozen=True)
class Annotation:
    """A frame, a note or a reroute. `ANNOTATION_KEYS` says which fields each kind uses."""

    position: Position
    size: Position = (0, 0)
    text: str = ""
    #: The inputs whose wires pass through a reroute. A wire takes its reroutes in their order.
    inputs: tuple[Inlet, ...] = ()
    extras: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_entry(
        cls, kind: str, entry: Mapping[str, Any], extras: Mapping[str, Any]
    ) -> Annotation:
        """Read and check an annotation's JSON object. Raises `MeshloomError`."""
        values = {}
        for key in ANNOTATION_KEYS[kind]:
            if key not in entry and key != "text":
                raise MeshloomError(f'"{key}" is missing')
            try:
                values[key] = _read(key, entry.get(key, ""))
            except MeshloomError as error:
                raise MeshloomError(f'"{key}" {error}') from None
        return cls(**values, extras=extras)

    def entry(self, kind: str) -> dict[str, Any]:
        """The JSON object to save."""
        return {**{key: getattr(self, key) for key in ANNOTATION_KEYS[kind]}, **self.extras}


def read_pair(value: Any, least: float = -CANVAS_LIMIT) -> Position:
    """Check a position or a size from a file: two numbers from `least` to `CANVAS_LIMIT`."""
    if not isinstance(value, list) or len(value) != 2:
        raise MeshloomError(f"must be 2 numbers, not {quote_value(value)}")
    for number in value:
        Number(min=least, max=CANVAS_LIMIT).accept(number)
    return value[0], value[1]


def _read(key: str, value: Any) -> Any:
    if key == "text":
        return Text().accept(value)
    if key != "inputs":
        return read_pair(value, 1 if key == "size" else -CANVAS_LIMIT)
    if not isinstance(value, list) or not all(map(_is_inlet, value)):
        raise MeshloomError(f'must look like [["node", "input"]], not {quote_value(value)}')
    return tuple(Inlet(*pair) for pair in value)


def _is_inlet(value: Any) -> bool:
    return isinstance(value, list) and [type(item) for item in value] == [str, str]
