"""Where the copies of a piece are drawn."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from app.render.memo import Memo
from app.render.piece import Piece, outline_of
from geomcore.runtime.array_types import Array

_MOST_OUTLINE_POINTS = 100_000
_MEASURED = 256


def copied(piece: Piece, matrices: Array, memo: Memo, name: str) -> Piece:
    """A piece at each of some places. It shares all its buffers with the one given."""
    linear = matrices[..., :3] * piece.radius
    middles = matrices[..., :3] @ piece.centre + matrices[..., 3]
    # How far each copy's ball reaches along each axis.
    reaches = np.sqrt(np.einsum("ijk,ijk->ij", linear, linear))
    lows, highs = middles - reaches, middles + reaches
    low, high = lows.min(axis=0), highs.max(axis=0)
    centre, radius = (low + high) / 2, float(np.linalg.norm(high - low)) / 2 or 1.0
    rows = np.concatenate([linear, (middles - centre)[..., None]], axis=2) / radius
    rows = memo.get(name, np.asarray, rows.reshape(-1, 12).astype(np.float32))

    room = _MOST_OUTLINE_POINTS // len(piece.outline)
    if len(matrices) > room:
        outermost = (np.argpartition(ends, 3, axis=0)[:3].ravel() for ends in (lows, -highs))
        sample = np.arange(0, len(matrices), 1 + len(matrices) // room)
        matrices = matrices[np.concatenate([*outermost, sample])]
    outline = piece.outline @ matrices[..., :3].swapaxes(1, 2) + matrices[:, None, :, 3]
    size = float(np.median(reaches[:: 1 + len(reaches) // _MEASURED])) / radius
    return replace(
        piece,
        centre=centre,
        radius=radius,
        copies=rows,
        overlays=tuple(
            replace(m, centre=centre, radius=radius, copies=rows) for m in piece.overlays
        ),
        edge_length=piece.edge_length * size,
        outline=outline_of(outline.reshape(-1, 3)),
    )
