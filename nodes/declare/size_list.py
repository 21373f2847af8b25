"""A row of tagged sizes, typed as text: `plinth: 0.4, wall: ~1, frieze: 10%`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from geomcore.building.sizes import Kind, Size
from geomcore.building.tags import check_tag
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each
from nodes.declare.sockets import Number, Socket, Text, shown
from nodes.fields.expressions import parse
from nodes.fields.fields import Field, compute

_EXAMPLE = 'as in "wall: ~1, door: 0.9, wall: ~1"'
_ENTRY = re.compile(r"\s*(?:([^:\"']*):)?\s*(~?)(.*?)(%?)\s*", re.DOTALL)


@dataclass(frozen=True)
class Sizes(Text):
    """Each size is an expression. The node receives a `BoundSizes`."""

    def takes_wire_from(self, output: Socket) -> bool:
        return False  # The parameters that it names must be known before anything runs.


class SizeEntry(NamedTuple):
    text: str
    tag: str
    kind: Kind
    formula: str
    #: Where the formula starts in the whole text.
    start: int


class BoundSizes(NamedTuple):
    parts: tuple[SizeEntry, ...]
    fields: tuple[Field, ...]

    def on(self, mesh: Mesh) -> list[Size]:
        """The sizes for each face."""
        sizes = []
        for number, (part, field) in enumerate(zip(self.parts, self.fields, strict=True), 1):
            with _naming(number, part.text):
                amounts = Number(min=0, per="face").accept_each(compute(field, mesh, "face"))
            sizes.append(Size(part.tag, part.kind, each(amounts, mesh.face_count)))
        return sizes


def bind_sizes(text: str, parameters: Mapping[str, Any]) -> BoundSizes:
    parts = parse_sizes(text)
    return BoundSizes(parts, tuple(parse(part.formula).bind(parameters) for part in parts))


def names_in(text: str) -> set[str]:
    return {name for part in parse_sizes(text) for name in parse(part.formula).names}


@contextmanager
def _naming(number: int, text: str) -> Iterator[None]:
    try:
        yield
    except MeshloomError as error:
        joint = " " if str(error).startswith("must ") else ": "
        raise MeshloomError(f"size {number} ({shown(text)}){joint}{error}") from None


def parse_sizes(text: str) -> tuple[SizeEntry, ...]:
    if not text.strip(", \t\r\n"):
        raise MeshloomError(f"there are no sizes; list them {_EXAMPLE}")
    text = text.rstrip(", \t\r\n")
    depth, start, parts = 0, 0, list[SizeEntry]()
    for stop, letter in enumerate(text + ","):
        depth += (letter in "([") - (letter in ")]")
        if letter == "," and (depth <= 0 or stop == len(text)):
            with _naming(len(parts) + 1, text[start:stop].strip()):
                parts.append(_parse_entry(text[start:stop], start))
            start = stop + 1
    return tuple(parts)


def _parse_entry(text: str, start: int) -> SizeEntry:
    match = _ENTRY.fullmatch(text)
    assert match
    tag, tilde, formula, percent = match.groups("")
    if tilde and percent:
        raise MeshloomError("use ~ or %, not both")
    if ":" in formula:
        raise MeshloomError(f"put a comma between sizes, {_EXAMPLE}")
    if not formula.strip():
        raise MeshloomError(f"the number is missing; write sizes {_EXAMPLE}")
    if re.fullmatch(r"\s*[^\W\d]\w*\s+(?!(if|and|or|in|not)\b)[~\d.][\d.]*", formula):
        raise MeshloomError(f"put a colon after the tag, {_EXAMPLE}")
    parse(formula)
    kind: Kind = "share" if tilde else "percent" if percent else "length"
    return SizeEntry(text.strip(), check_tag(tag), kind, formula, start + match.start(3))
