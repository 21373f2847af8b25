"""Parse the text of an MTL file: its definitions, numbers and texture statements."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import NamedTuple

from geomcore.io.common.text_read import decode_name
from geomcore.io.files import as_utf8

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_OPTION = re.compile(
    rf"-([ost]|mm)((?:\s+{_NUMBER}(?=\s)){{1,3}})\s+"
    r"|-(blend[uv]|bm|boost|cc|clamp|colorspace|imfchan|texres|type)\s+(\S+)\s+"
)

#: By keyword in lower case, a statement's line and the rest of its text.
Statements = dict[str, tuple[int, str]]


class MapStatement(NamedTuple):
    """What follows a keyword such as `map_Kd`."""

    file: str
    #: The text of each option, by its name without the dash.
    options: dict[str, str]

    def numbers(self, option: str, *defaults: float) -> list[float]:
        given = parse_numbers(self.options.get(option, ""))[: len(defaults)]
        return [*given, *defaults[len(given) :]]


def parse_definitions(data: bytes, path: Path) -> dict[str, Statements]:
    """Each material's statements. Of two with one name, the first counts."""
    found: dict[str, Statements] = {}
    current: Statements = {}
    continued: list[str] = []
    for number, raw in enumerate([*as_utf8(data, path).splitlines(), b""], 1):
        line = decode_name(raw)
        if line.endswith("\\") and not line.startswith("#"):
            continued.append(line[:-1].rstrip())
            continue
        keyword, text, *_ = [*" ".join([*continued, line]).strip().split(None, 1), "", ""]
        continued = []
        if keyword.lower() == "newmtl":
            current = {}
            found.setdefault(text, current)
        elif text:
            current[keyword.lower()] = number, text
    return found


def parse_map(text: str) -> MapStatement:
    at, options = 0, {}
    while option := _OPTION.match(text, at):
        options[option[1] or option[3]] = option[2] or option[4]
        at = option.end()
    return MapStatement(text[at:].strip('"'), options)


def parse_numbers(text: str) -> list[float]:
    """A statement's numbers, allowing decimal commas. Empty unless all are finite numbers."""
    words = text.partition("#")[0].split()
    if not all(re.fullmatch(_NUMBER, word) for word in words):
        return []
    values = [float(word.replace(",", ".")) for word in words]
    return values if all(map(math.isfinite, values)) else []
