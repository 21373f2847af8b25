"""The kinds of handle that a `Number`, `Integer` or `Vector` input may declare."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from geomcore.errors import suggest

#: From a node's inputs by name, a dot's place at the value 0 and its movement for each 1 more.
HandleLine = Callable[[Mapping[str, Any]], tuple[Any, Any]]

#: The kinds that stand on the node's selection or, if it has none, on its whole mesh.
ON_MESH = ("outward", "inward", "along", "slide")
#: The kinds for each kind of socket. docs/python.md says what each does.
HANDLES = {
    "float": (*ON_MESH, "amount", "radius", "width", "height", "depth"),
    "int": ("wheel",),
    "vector": ("size", "position", "direction"),
}


def check_handle(handle: str | HandleLine, kind: str) -> None:
    """Raise `ValueError` unless a socket of this kind can have this handle."""
    allowed = HANDLES.get(kind, ())
    if handle not in allowed and not (callable(handle) and kind == "float"):
        advice = suggest(str(handle), allowed) if allowed else ""
        raise ValueError(f"an input of type {kind} cannot have the handle {handle!r}{advice}")
