"""Variations from a CSV file, as spreadsheets save it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

from app.batch.variations import Axis
from app.settings import parse_parameter
from geomcore import MeshloomError
from geomcore.errors import nearest, warn
from geomcore.io.files import as_utf8, line_at, read_bytes
from nodes import Graph
from nodes.declare.sockets import Number, Socket, Toggle, Vector

_SEPARATORS = ",;\t|"
#: A spreadsheet writes TRUE and FALSE in its own language.
_FLAGS = {
    **dict.fromkeys(("wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar"), "true"),
    **dict.fromkeys(("falsch", "faux", "falso", "onwaar"), "false"),
}
_DECIMAL = re.compile(r"[-+\N{MINUS SIGN}]?\d*([.,])\d+([eE][-+]?\d+)?")
#: Its mark may set off thousands as well as decimals.
_DOUBTFUL = re.compile(r"[-+\N{MINUS SIGN}]?[1-9]\d{0,2}[.,]\d{3}")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(graph: Graph, path: Path, wanted: Collection[str]) -> Axis:
    """Read an axis with one alternative for each row.

    Columns that name no parameter are dropped, except the `wanted` ones.
    """
    text = _decoded(path)
    separator = None
    if hint := re.match(r'"?sep=(.)"?[,;\t]*$', text, re.IGNORECASE | re.MULTILINE):
        separator, text = hint[1], text[hint.end() :]
    known = [*graph.parameters, *wanted]
    separator, header = _find_header(text, separator or _SEPARATORS, known, graph, path)
    names = [_column_name(cell, known) for cell in header.cells]
    for name in filter(None, names):
        if name not in known:
            hint_text = f"; did you mean {m!r}?" if (m := nearest(name, graph.parameters)) else ""
            warn(f"{path}: the column {name!r} names no parameter, and is not used{hint_text}")
        elif names.count(name) > 1:
            raise MeshloomError(f"{path}, line {header.line}: two columns are named {name!r}")
    rows = [row for row in _rows(text, separator, path) if row.line > header.line]
    if not rows:
        raise MeshloomError(f"{path}: there are no rows below the header")
    if rows[-1].cells[0].casefold() in ("total", "sum"):
        warn(f"{path}, line {rows[-1].line}: this looks like a row of totals, but is made too")
    sockets = {name: parameter.socket for name, parameter in graph.parameters.items()}
    mark = _decimal_mark(rows, [sockets.get(name) for name in names], separator)
    choices = []
    for line, cells in rows:
        choice: dict[str, Any] = {}
        try:
            if any(cell for place, cell in enumerate(cells) if not any(names[place:])):
                raise MeshloomError(
                    "the row has more cells than the header; write decimals with a point, "
                    f"and put quotes around a cell that holds {separator!r}"
                )
            for name, cell in zip(names, cells, strict=False):
                if cell and name in sockets:
                    plain = _plain(name, cell, sockets[name], mark)
                    choice[name] = parse_parameter(graph, name, plain, path.parent)
                elif cell and name in wanted:
                    choice[name] = cell
        except MeshloomError as error:
            raise MeshloomError(f"{path}, line {line}: {error}") from None
        choices.append(choice)
    return Axis(tuple(name for name in names if name in known), choices)


def _decoded(path: Path) -> str:
    data = as_utf8(read_bytes(path), path).rstrip(b"\0\x1a")
    if b"\0" in data:
        raise MeshloomError(f"{path}: this is not text; in the spreadsheet, save it as CSV")
    try:
        text = data.decode()
    except UnicodeDecodeError as error:
        # Only the odd bytes, since rows from two programs may stand in one file.
        text = re.sub(
            "[\udc80-\udcff]",
            lambda odd: bytes([ord(odd[0]) & 0xFF]).decode("cp1252", "replace"),
            data.decode(errors="surrogateescape"),
        )
        warn(
            f"{path}, line {line_at(data, error.start)}: the text is not UTF-8, so it is read as "
            "Windows-1252; if names look wrong, save it as CSV UTF-8"
        )
    return normalize("NFC", re.sub(r"\r\n?", "\n", text))


def _rows(text: str, separator: str, path: Path) -> Iterator[_Row]:
    """The rows that hold anything."""
    # Blanks may follow a closing quote, which the strict reader would refuse.
    text = re.sub(rf'(?<=[^"]") +(?={re.escape(separator)}|$)', "", text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if any(cells := [cell.strip().strip("\ufeff\u200b") for cell in cells]):
                yield _Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise MeshloomError(f"{path}, line {line}: a quote is left open ({error})") from None


def _find_header(
    text: str, separators: str, known: list[str], graph: Graph, path: Path
) -> tuple[str, _Row]:
    """The separator, and the first row that names a parameter. A title may stand above it."""
    found = []
    for separator in separators:
        with suppress(MeshloomError):
            for row in _rows(text, separator, path):
                names = [_column_name(cell, known) for cell in row.cells]
                if any(name in graph.parameters for name in names):
                    found.append((row.line, -sum(name in known for name in names), separator, row))
                    break
    if not found:
        raise MeshloomError(
            f"{path}: no column is headed by the name of a parameter; "
            f"the graph has {', '.join(graph.parameters) or 'none'}"
        )
    return min(found, key=lambda entry: entry[:2])[2:]


def _column_name(cell: str, known: list[str]) -> str:
    def loose(name: str) -> str:
        return "_".join(name.casefold().split())

    return cell if cell in known else next((n for n in known if loose(n) == loose(cell)), cell)


def _numbers(cell: str, socket: Socket | None) -> list[str]:
    """The numbers in a cell. Commas divide a vector only if nothing else does."""
    if not isinstance(socket, Vector):
        return [cell] if isinstance(socket, Number) else []
    parts = re.split(r"\s*;\s*|\s*,\s+|\s+", cell.strip("[]() "))
    return parts[0].split(",") if len(parts) == 1 and cell.count(",") > 1 else parts


def _decimal_mark(rows: list[_Row], sockets: list[Socket | None], separator: str) -> str | None:
    """The decimal separator that the file's numbers use, or None if they do not tell."""
    marks = {
        match[1]
        for row in rows
        for cell, socket in zip(row.cells, sockets, strict=False)
        for number in _numbers(cell, socket)
        if (match := _DECIMAL.fullmatch(number)) and not _DOUBTFUL.fullmatch(number)
    }
    if not marks and separator != ";":
        return "."
    return marks.pop() if len(marks) == 1 else None


def _plain(name: str, cell: str, socket: Socket, mark: str | None) -> str:
    """A cell as it would be typed on the command line."""
    if isinstance(socket, Toggle):
        return _FLAGS.get(cell.lower(), cell)
    numbers = _numbers(cell, socket)
    for number in numbers:
        if _DOUBTFUL.fullmatch(number) and number[-4] != mark:
            raise MeshloomError(
                f"{name} is {number}, where {number[-4]!r} may mark decimals or thousands; "
                f"write {number}0 or {number[:-4]}{number[-3:]}"
            )
    return " ".join(n.replace(",", ".") if _DECIMAL.fullmatch(n) else n for n in numbers) or cell
