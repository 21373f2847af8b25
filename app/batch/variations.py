"""The sets of parameters that a batch runs through."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from app.settings import parse_parameter
from geomcore import MeshloomError
from geomcore.runtime.limits import Limit
from nodes import Graph
from nodes.declare.sockets import Number, Text, Vector
from nodes.document.parameters import find_parameter

MAX_VARIATIONS = Limit("MESHLOOM_MAX_VARIATIONS", 1_000_000)

_NUMBER = r"\s*([-+]?(?:\d{1,18}(?:\.\d{1,18})?|\.\d{1,18})(?:[eE][-+]?\d{1,2})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.(?!\.){_NUMBER}(?::{_NUMBER})?")
_ITEM = re.compile(r'\s*(?:"((?:[^"]|"")*)"|(\([^()]*\)|\[[^\[\]]*\])|([^,]*?))\s*(,|\Z)')


class Axis(NamedTuple):
    """One dimension of a batch: a list of alternatives. A variation takes one from each axis."""

    names: tuple[str, ...]
    #: Checked values by parameter, and the text of a table's other columns.
    choices: Sequence[dict[str, Any]]


def count_of(axes: Sequence[Axis]) -> int:
    """The number of variations."""
    return _checked_count(math.prod(len(axis.choices) for axis in axes))


def combination(axes: Sequence[Axis], number: int) -> dict[str, Any]:
    """The values of a variation, counted from 1. The last axis changes fastest."""
    rest, values = number - 1, dict[str, Any]()
    for axis in reversed(axes):
        rest, place = divmod(rest, len(axis.choices))
        values = axis.choices[place] | values
    return values


def parse_axis(graph: Graph, name: str, text: str) -> Axis:
    """What `--vary NAME=TEXT` stands for."""
    socket = find_parameter(graph.parameters, name).socket
    if not text.strip():
        raise MeshloomError(f"{name} has no values; give a range such as 1..10, or a list")
    if isinstance(socket, Vector) and ";" in text and not re.search(r"[(\[]", text):
        items = text.split(";")
    else:
        items = _listed(text)
    if isinstance(socket, Number):
        items = [value for item in items for value in _expanded(item)]
    elif not isinstance(socket, Text) and "" in items:
        raise MeshloomError(f"{text!r} has an empty value")
    return Axis((name,), [{name: parse_parameter(graph, name, item, Path())} for item in items])


def _listed(text: str) -> list[str]:
    """Split at the commas that are not within quotes or brackets."""
    items = []
    for match in _ITEM.finditer(text):
        quoted, bracketed, plain, comma = match.groups()
        items.append(bracketed or plain or (quoted or "").replace('""', '"'))
        if not comma:
            break
    return items


def _expanded(item: str) -> list[str]:
    """A range's numbers, which are counted in decimal so that 0.1 steps reach 0.3 exactly."""
    if ".." not in item:
        return [item]
    if not (match := _RANGE.fullmatch(item.replace("\N{MINUS SIGN}", "-"))):
        raise MeshloomError(f"{item!r} must look like 1..10, or with a step like 0..1:0.25")
    first, last, step = (Decimal(part or 1) for part in match.groups())
    if not match[3] and last - first != int(last - first):
        raise MeshloomError(f"{item!r} needs a step, as in {item}:0.1")
    if not step or (step < 0 and last > first):
        raise MeshloomError(f"the step of {item!r} never reaches the end")
    step = step.copy_sign(last - first)
    count = _checked_count(int((last - first) / step) + 1)
    return [f"{first + place * step:f}" for place in range(count)]


def _checked_count(count: int) -> int:
    MAX_VARIATIONS.check(count, f"that makes {count:,} variations")
    return count
