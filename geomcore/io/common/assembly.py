"""From what a reader found to the parts of a mesh."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from geomcore.errors import MeshloomError, counted, warn
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.polylines import Polylines
from geomcore.numeric.arrays import offsets_of, take_rows, where
from geomcore.runtime.array_types import Array, Flags, Ints


def singles(values: Array) -> Array:
    largest = np.finfo(np.float32).max
    return np.ascontiguousarray(values.clip(-largest, largest), np.float32)


def unit_colors(values: Array) -> Array:
    """Colours from 0 to 1, where the format does not say whether they run to 1 or to 255."""
    in_bytes = 1 < values.max(initial=0) <= 255 and (values[:, :3] == values[:, :3].round()).all()
    if not in_bytes:
        return singles(values)
    white = np.full(values.shape[1], 255.0)
    if values[:, 3:].max(initial=0) <= 1 and (values[:, 3:] % 1).any():
        white[3:] = 1
    return singles(values / white)


def runs(starts: dict[int, str], face_count: int) -> Attribute:
    """A text attribute whose value changes at the given faces."""
    codes = {"": 0}
    values = [0, *(codes.setdefault(name, len(codes)) for name in starts.values())]
    lengths = np.diff([0, *starts, face_count])
    return Attribute("face", np.repeat(np.array(values, np.int32), lengths), tuple(codes))


def checked_indices(
    values: Array, point_count: int, error: Callable[[int, str], MeshloomError]
) -> Ints:
    """`error` takes the place of the first value that is no point's index, and the problem."""
    bad = (values < 0) | (values >= point_count)
    if values.dtype.kind == "f":
        bad |= values != values.round()
    if bad.any():
        first = int(bad.argmax())
        has = counted(point_count, "point")
        raise error(first, f"there is no point {values[first]:.15g}: the file has {has}, from 0")
    return values.astype(np.int32)


def faces_and_lines(offsets: Ints, points: Ints, path: Path) -> tuple[Flags, Flags, Polylines]:
    """Flag the rows that are polygons, and their corners. A row of two points is a curve."""
    sizes = np.diff(offsets)
    if dots := np.count_nonzero(sizes < 2):
        warn(f"{path}: left out {counted(int(dots), 'face')} of fewer than 2 points")
    line_offsets, ends = take_rows(offsets, where(sizes == 2))
    return sizes > 2, np.repeat(sizes > 2, sizes), Polylines.of(line_offsets, points[ends])


def chained(pairs: Array) -> Polylines:
    """Segments as curves. One that starts where the last ended continues it."""
    fresh = np.ones(len(pairs), bool)
    fresh[1:] = pairs[1:, 0] != pairs[:-1, 1]
    sizes = np.diff(np.append(where(fresh), len(pairs))) + 1
    return Polylines.of(offsets_of(sizes), pairs[np.column_stack([fresh, np.ones_like(fresh)])])
