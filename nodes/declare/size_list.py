"""Size lists: tagged sizes typed as text, such as `plinth: 0.4, wall: ~1, frieze: 10%`.

An entry is a length, a percentage of the whole, or a `~` share of what the others leave.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from geomcore.building.sizes import Kind, Size
from geomcore.building.tags import check_tag
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each
from nodes.declare.sockets import Number, Socket, Text, quote_value
from nodes.fields.expressions import parse
from nodes.fields.fields import Field, compute

_EXAMPLE = 'as in "wall: ~1, door: 0.9, wall: ~1"'
_ENTRY = re.compile(r"\s*(?:([^:\"']*):)?\s*(~?)(.*?)(%?)\s*", re.DOTALL)


class Sizes(Text):
    """The socket for a size list. Each size is an expression. The node receives a `BoundSizes`."""

    def takes_wire_from(self, output: Socket) -> bool:
        return False  # The parameters that it names must be known before anything runs.


class SizeEntry(NamedTuple):
    """One parsed entry: `wall: ~1` has the tag "wall", the kind "share" and the formula "1"."""

    text: str
    tag: str
    kind: Kind
    formula: str
    #: Where the formula starts in the whole text.
    start: int


class BoundSizes(NamedTuple):
    """A size list's entries, and the field that each one's formula became."""

    entries: tuple[SizeEntry, ...]
    fields: tuple[Field, ...]

    def on(self, mesh: Mesh) -> list[Size]:
        """Compute each entry for every face of a mesh."""
        sizes = []
        for number, (entry, field) in enumerate(zip(self.entries, self.fields, strict=True), 1):
            with _prefix_size_errors(number, entry.text):
                amounts = Number(min=0, per="face").accept_each(compute(field, mesh, "face"))
            sizes.append(Size(entry.tag, entry.kind, each(amounts, mesh.face_count)))
        return sizes


def bind_sizes(text: str, parameters: Mapping[str, Any]) -> BoundSizes:
    """Parse a size list, and bind its formulas to the graph's parameter values."""
    entries = parse_sizes(text)
    return BoundSizes(entries, tuple(parse(entry.formula).bind(parameters) for entry in entries))


def names_in(text: str) -> set[str]:
    """The names that a size list's formulas read."""
    return {name for entry in parse_sizes(text) for name in parse(entry.formula).names}


@contextmanager
def _prefix_size_errors(number: int, text: str) -> Iterator[None]:
    try:
        yield
    except MeshloomError as error:
        joint = " " if str(error).startswith("must ") else ": "
        raise MeshloomError(f"size {number} ({quote_value(text)}){joint}{error}") from None


def parse_sizes(text: str) -> tuple[SizeEntry, ...]:
    """Split a size list at the commas outside brackets, and check it. Raises `MeshloomError`."""
    if not text.strip(", \t\r\n"):
        raise MeshloomError(f"there are no sizes; list them {_EXAMPLE}")
    text = text.rstrip(", \t\r\n")
    depth, start, entries = 0, 0, list[SizeEntry]()
    for stop, letter in enumerate(text + ","):
        depth += (letter in "([") - (letter in ")]")
        if letter == "," and (depth <= 0 or stop == len(text)):
            with _prefix_size_errors(len(entries) + 1, text[start:stop].strip()):
                entries.append(_parse_entry(text[start:stop], start))
            start = stop + 1
    return tuple(entries)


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
