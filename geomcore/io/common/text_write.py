"""What the writers of text formats share: safe names, and formatting tables of numbers."""

from __future__ import annotations

import os
import re
from collections import deque
from collections.abc import Callable, Sequence
from contextvars import copy_context
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.io.common.decimals import FLOAT_WIDTH, powers_of_ten, put_float, put_int
from geomcore.io.output import Output
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import as_rows, offsets_of
from geomcore.runtime.array_types import (
    Array,
    Bytes,
    BytesOut,
    Flags,
    FloatRows,
    Ints,
    SingleRowsOut,
)
from geomcore.runtime.kernel import inlined, kernel

_SPACE = ord(" ")
_NOTHING = np.empty(0, np.int32)
ROWS_AT_A_TIME = 1 << 15


class _Lists(NamedTuple):
    """A list of integers for each row, in CSR form. `offsets` is empty if there are no lists."""

    #: Positions in `items`, plus `offsets[0]`.
    offsets: Ints
    items: Ints


class _Template(NamedTuple):
    """How a row of numbers is written."""

    #: The text before each number and after the last, from `pack_texts`.
    texts: Bytes
    text_offsets: Ints
    #: Which columns came from float32 arrays.
    singles: Flags


class _FloatWork(NamedTuple):
    """What `put_float` needs: its scratch space for a float32 and a float64, and its table."""

    single: SingleRowsOut
    double: SingleRowsOut
    powers: FloatRows


def encode_name(name: str) -> bytes:
    """Encode a name so that it stays on its line: control codes and a final backslash become _."""
    name = re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]|\\(?=\s*$)", "_", name)
    return name.strip().encode(errors="replace")


def check_finite(output: Output, what: str, values: Array) -> None:
    if not np.isfinite(values).all():
        raise MeshloomError(f"{output.path}: cannot be written: {what} is not finite")


def pack_texts(texts: Sequence[bytes]) -> tuple[Bytes, Ints]:
    """Texts in CSR form, as their joined bytes and offsets, for `put_text`."""
    return np.frombuffer(b"".join(texts), np.uint8), offsets_of(np.array([*map(len, texts)], int))


def write_rows(output: Output, columns: Sequence[Array], template: str = "") -> None:
    """Write the rows of some arrays side by side, a line for each or through a `template`.

    The template has a `{}` for each number of a row. Each number gets the fewest digits that
    round-trip in its array's type. Raises `MeshloomError` if one is not finite.
    """
    _write(output, len(columns[0]), _NOTHING, _NOTHING, columns, template)


def write_counted_faces(output: Output, faces: Topology, columns: Sequence[Array]) -> None:
    """Write a line for each face: its size, its points, and its row of the columns."""
    template = " {}" * sum(as_rows(column).shape[1] for column in columns) + "\n"
    _write(output, faces.face_count, faces.face_offsets, faces.corner_points, columns, template)


def _write(
    output: Output, count: int, offsets: Ints, items: Ints, columns: Sequence[Array], template: str
) -> None:
    tables = [as_rows(column) for column in columns]
    singles = [table.dtype == np.float32 for table in tables for _ in range(table.shape[1])]
    template = template or " ".join(["{}"] * len(singles)) + "\n"
    layout = _Template(*pack_texts(template.encode().split(b"{}")), np.array(singles, bool))
    width = len(template) + FLOAT_WIDTH * len(singles) + 11
    step = max(1, min(ROWS_AT_A_TIME, (1 << 24) // width))

    def lines_from(start: int) -> Bytes:
        stop = min(start + step, count)
        rows = np.hstack([np.empty((stop - start, 0)), *(table[start:stop] for table in tables)])
        check_finite(output, "a value", rows)
        ends = offsets[start : stop + 1]
        listed = items[ends[0] : ends[-1]] if len(ends) else items
        out = np.empty(width * len(rows) + 11 * len(listed), np.uint8)
        scratch = np.empty((1, 1), np.float32)
        work = _FloatWork(scratch, scratch[:0], powers_of_ten())
        return out[: _format(_Lists(ends, listed), rows, layout, work, out)]

    write_chunks(output, lines_from, range(0, count, step))


def write_chunks(output: Output, make: Callable[[int], Bytes], starts: range) -> None:
    """Write `make(start)` for each start in turn, while other threads make the next few."""
    if len(starts) < 2:
        output.stream.writelines(make(start).data for start in starts)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    threads = min(os.cpu_count() or 1, 8)
    ahead: deque[Future[Bytes]] = deque()
    with ThreadPoolExecutor(threads) as pool, ThreadPoolExecutor(1) as disk:
        # Sync in the background, so that little is left to wait for when the file is closed.
        syncing = disk.submit(os.fsync, output.stream.fileno())
        for start in starts:
            ahead.append(pool.submit(copy_context().run, make, start))
            if len(ahead) > threads:
                output.stream.write(ahead.popleft().result().data)
                if syncing.done():
                    syncing.result()  # The system reports a failed write only once.
                    syncing = disk.submit(os.fsync, output.stream.fileno())
        output.stream.writelines(chunk.result().data for chunk in ahead)
        syncing.result()


@inlined
def put_text(out: BytesOut, at: int, texts: Bytes, offsets: Ints, index: int) -> int:
    """Copy one text from `pack_texts` to `out[at:]`. Returns the offset after it."""
    for place in range(offsets[index], offsets[index + 1]):
        out[at] = texts[place]
        at += 1
    return at


@kernel(cost=0.15)
def _format(
    lists: _Lists, rows: FloatRows, template: _Template, work: _FloatWork, out: BytesOut
) -> int:
    """Format each row: its list's length and items, then its numbers. Returns the bytes used."""
    offsets, items = lists
    texts, text_offsets, singles = template
    single, double, powers = work
    at = 0
    for row in range(len(rows)):
        if len(offsets):
            at = put_int(out, at, offsets[row + 1] - offsets[row])
            for item in range(offsets[row] - offsets[0], offsets[row + 1] - offsets[0]):
                out[at] = _SPACE
                at = put_int(out, at + 1, items[item])
        for column in range(len(singles)):
            at = put_text(out, at, texts, text_offsets, column)
            value = rows[row, column]
            if abs(value) < 1e7 and value == int(value):
                at = put_int(out, at, int(value))
            elif singles[column]:
                at = put_float(out, at, value, single, powers)
            else:
                at = put_float(out, at, value, double, powers)
        at = put_text(out, at, texts, text_offsets, len(singles))
    return at
