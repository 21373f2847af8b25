"""Turn the raw arrays that a reader parsed into a mesh's attributes, faces and curves."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from geomcore.errors import MeshloomError, counted, warn
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.polylines import Polylines
from geomcore.numeric.arrays import offsets_of, take_rows, where
from geomcore.runtime.array_types import Array, Flags, Ints


def to_float32(values: Array) -> Array:
    """Convert to float32, clamping values that would overflow."""
    largest = np.finfo(np.float32).max
    return np.ascontiguousarray(values.clip(-largest, largest), np.float32)


def normalise_colors(values: Array) -> Array:
    """RGB or RGBA rows as float32, for formats that allow both 0 to 1 and 0 to 255.

    They are divided by 255 if the largest value is above 1 and at most 255, and all RGB values are
    whole. Even then, an alpha that has fractions and stays within 1 is left as it is.
    """
    in_bytes = 1 < values.max(initial=0) <= 255 and (values[:, :3] == values[:, :3].round()).all()
    if not in_bytes:
        return to_float32(values)
    white = np.full(values.shape[1], 255.0)
    if values[:, 3:].max(initial=0) <= 1 and (values[:, 3:] % 1).any():
        white[3:] = 1
    return to_float32(values / white)


def attribute_from_runs(starts: dict[int, str], face_count: int) -> Attribute:
    """A text attribute on faces, from runs: `starts` maps each run's first face to its text.

    The keys must ascend. Faces before the first run get "".
    """
    codes = {"": 0}
    values = [0, *(codes.setdefault(name, len(codes)) for name in starts.values())]
    lengths = np.diff([0, *starts, face_count])
    return Attribute("face", np.repeat(np.array(values, np.int32), lengths), tuple(codes))


def check_point_indices(
    values: Array, point_count: int, error: Callable[[int, str], MeshloomError]
) -> Ints:
    """Return point indices as int32, after checking that they are whole and in range.

    For the first that is not, raises `error(its position in values, a message)`.
    """
    bad = (values < 0) | (values >= point_count)
    if values.dtype.kind == "f":
        bad |= values != values.round()
    if bad.any():
        first = int(bad.argmax())
        has = counted(point_count, "point")
        raise error(first, f"there is no point {values[first]:.15g}: the file has {has}, from 0")
    return values.astype(np.int32)


def split_faces_and_lines(
    offsets: Ints, points: Ints, path: Path
) -> tuple[Flags, Flags, Polylines]:
    """Sort a file's faces (CSR rows of points) into polygons and two-point curves.

    Returns flags for the rows that are polygons, flags for their corners, and the curves. Shorter
    rows are dropped with a warning.
    """
    sizes = np.diff(offsets)
    if dots := np.count_nonzero(sizes < 2):
        warn(f"{path}: left out {counted(int(dots), 'face')} of fewer than 2 points")
    line_offsets, ends = take_rows(offsets, where(sizes == 2))
    return sizes > 2, np.repeat(sizes > 2, sizes), Polylines.of(line_offsets, points[ends])


def chain_segments(pairs: Array) -> Polylines:
    """Join segments into polylines: one that starts where the one before ended continues it."""
    fresh = np.ones(len(pairs), bool)
    fresh[1:] = pairs[1:, 0] != pairs[:-1, 1]
    sizes = np.diff(np.append(where(fresh), len(pairs))) + 1
    return Polylines.of(offsets_of(sizes), pairs[np.column_stack([fresh, np.ones_like(fresh)])])
