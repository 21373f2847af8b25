"""Split faces into tiles along their own axes, by listed sizes or by a repeated one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from geomcore.building._parallel_cuts import NARROWEST, FaceExtents, cut_strips
from geomcore.building.axes import face_frames
from geomcore.building.sizes import Size
from geomcore.building.tags import check_tag, with_tags
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, indices, offsets_of, rows_of, where
from geomcore.ops.attributes.store_attribute import store_values
from geomcore.runtime.array_types import Amount, Flags, Selection
from geomcore.runtime.limits import check_size

Axis = Literal["across", "up"]

_MOST_TILES = 500_000


class Tiled(NamedTuple):
    """The mesh, and the faces that came from the selected ones."""

    mesh: Mesh
    tiles: Flags


def split_by_sizes(mesh: Mesh, selection: Selection, axis: Axis, sizes: Sequence[Size]) -> Tiled:
    """Cut faces into tagged tiles, from the left or the bottom.

    Lengths that do not fit shrink together. Room that no share takes is a last, untagged tile.
    """
    chosen, measured = each(selection, mesh.face_count), _face_extents(mesh, selection, axis)
    faces = where(chosen & (measured.lengths > 0))
    check_size(len(faces) * len(sizes), 0)
    fixed, shares = np.zeros((2, len(faces), len(sizes) + 1))
    for column, (_, kind, amount) in enumerate(sizes):
        whole = {"length": measured.lengths[faces], "percent": 100, "share": 1}[kind]
        table = shares if kind == "share" else fixed
        table[:, column] = np.minimum(each(amount, mesh.face_count)[faces] / whole, 1e300)
    shares[:, -1] = ~shares.any(axis=1)
    taken = fixed.sum(axis=1, keepdims=True)
    widths = fixed / np.maximum(taken, 1)
    widths += shares / shares.sum(axis=1, keepdims=True) * np.maximum(1 - taken, 0)

    rows, columns = (widths > NARROWEST).nonzero()
    inner = where(rows[:-1] == rows[1:])
    ends = widths.cumsum(axis=1)[rows[inner], columns[inner]]
    result, owners, ranks = cut_strips(mesh, measured, faces[rows[inner]], ends)
    runs = offsets_of(np.bincount(faces[rows], minlength=mesh.face_count))
    entries = np.where(runs[owners + 1] > runs[owners], runs[owners] + ranks, -1)
    size_numbers = np.append(columns, -1)[entries]
    return Tiled(with_tags(result, [size.tag for size in sizes], size_numbers), chosen[owners])


def split_evenly(
    mesh: Mesh, selection: Selection, axis: Axis, size: Amount, tag: str = ""
) -> Tiled:
    """Cut faces into the whole number of equal tiles that is nearest to their length over `size`.

    Stores each tile's number and their count, as `column` and `columns`, or `row` and `rows`.
    """
    tag = check_tag(tag)
    chosen, measured = each(selection, mesh.face_count), _face_extents(mesh, selection, axis)
    wanted = np.where(chosen, each(size, mesh.face_count), np.inf)
    if (wanted <= 0).any():
        raise MeshloomError("the size of a tile must be more than 0")
    # Equal walls must get equal counts, even where rounding falls either side of a half.
    nearest = np.maximum(np.floor(measured.lengths / wanted * (1 + 1e-7) + 0.5), 1)
    if nearest.max(initial=1) > _MOST_TILES:
        raise MeshloomError(
            f"the size is too small: face {nearest.argmax()} would have over {_MOST_TILES:,} tiles"
        )
    check_size(0, 4 * int(nearest.sum()))
    counts = nearest.astype(np.int32)
    offsets = offsets_of(counts - 1)
    faces = rows_of(offsets)
    shares = (indices(len(faces)) - offsets[faces] + 1) / counts[faces]
    result, owners, ranks = cut_strips(mesh, measured, faces, shares)
    tiles, name = chosen[owners], "column" if axis == "across" else "row"
    result = store_values(result, name, "face", ranks, tiles)
    result = store_values(result, f"{name}s", "face", counts[owners], tiles)
    return Tiled(with_tags(result, [tag], np.where(tiles, 0, -1)) if tag else result, tiles)


def _face_extents(mesh: Mesh, selection: Selection, axis: Axis) -> FaceExtents:
    (axes, lows, lengths), way = face_frames(mesh, selection), int(axis == "up")
    return FaceExtents(axes[way], axes.normal, lows[:, way], lengths[:, way])
