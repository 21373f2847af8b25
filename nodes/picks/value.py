"""A pick as an input's value, `{"pick": {...}}`, and where in a graph it is resolved."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from geomcore.errors import counted

#: Bits that say which attributes of `geomcore.mesh.history` are needed.
NAMES, CHARTS, BANDS = 1, 2, 4
EVERYTHING = NAMES | CHARTS | BANDS

#: The ids of the group nodes that lead to a node, and then its own.
Path: TypeAlias = tuple[str, ...]


class Round(NamedTuple):
    """One run of a loop's group."""

    loop: Path
    number: int
    #: For the pieces of For Each: text that changes when their numbers mean something else.
    check: str = ""


class Site(NamedTuple):
    """Where a graph runs: the group nodes that lead to it, and the rounds of those that loop."""

    path: Path = ()
    rounds: tuple[Round, ...] = ()
    #: The history that all its nodes keep, for picks outside it.
    floor: int = 0


class PickedPoints(NamedTuple):
    """Such an input, until its node has a mesh."""

    find: Callable[[Any], tuple[Any, ...]]


def is_pick(value: Any) -> bool:
    """Whether an input's value has the form of a pick. Its contents are not checked."""
    return isinstance(value, dict) and value.keys() == {"pick"} and isinstance(value["pick"], dict)


def has_history(value: Any) -> bool:
    """Whether a value is a pick, and not one of the first release."""
    return is_pick(value) and "parts" not in value["pick"]


def describe_pick(value: dict[str, Any]) -> str:
    """Such as "3 picked faces"."""
    if isinstance(strokes := value["pick"].get("strokes"), list):
        return counted(len(strokes), "stroke")
    count, domain = value["pick"].get("count"), value["pick"].get("domain")
    is_whole = isinstance(count, int | float) and count % 1 == 0
    return counted(int(count), f"picked {domain}") if is_whole else "a damaged pick"
