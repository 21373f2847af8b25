"""The grid of quads that joins *rings*: equally long runs of points, numbered ring by ring.

A *band* of quads joins two rings, and has one quad for each *column*: a segment of the ring. Each
band is the one pattern with other numbers in it, so whole arrays come from matrix products.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np

from geomcore.numeric.arrays import where
from geomcore.runtime.array_types import Array, Ints
from geomcore.runtime.parallel import CHUNK, in_chunks

#: Where each segment starts, and where it ends.
Ranges: TypeAlias = tuple[Array, Array]

#: Whether each corner of a quad lies at the far end of its U, and of its V.
_ENDS = (0, 1, 1, 0), (0, 0, 1, 1)


class QuadGrid(NamedTuple):
    """Quads, band by band. U runs along the rings and V across them, unless it is `transposed`."""

    #: The points in a ring.
    width: int
    #: The two rings of each band, and the two places in a ring of each column.
    bands: Ranges
    columns: Ranges
    #: The UV coordinate that each band and each column spans.
    band_ranges: Ranges
    column_ranges: Ranges
    transposed: bool = False
    #: Where a band leads back to an earlier ring, the place there that each place is joined to.
    seam_places: Array | None = None

    @property
    def quad_count(self) -> int:
        return len(self.bands[0]) * len(self.columns[0])

    def write(self, corner_points: Ints, uvs: Array) -> None:
        """Fill in the point and the UV of each corner."""
        (near, far), (along, across) = self.bands, _ENDS[:: -1 if self.transposed else 1]
        places = np.array(self.columns, np.int32).take(along, 0).T.ravel()
        ahead = np.array(across * len(self.columns[0]), np.bool_)
        firsts, pattern = near[:, None] * self.width, places + ahead * np.int32(self.width)
        rows = corner_points.reshape(len(near), len(places))
        size = _rows_in_a_chunk(rows)
        in_chunks(len(rows), lambda a, b: np.add(firsts[a:b], pattern, out=rows[a:b]), size)
        if len(seams := where(far != near + 1)):
            beyond = places if self.seam_places is None else self.seam_places[places]
            rows[seams] = np.where(ahead, far[seams, None] * self.width + beyond, rows[seams])
        self.coordinates(self.band_ranges, self.column_ranges, uvs)

    def coordinates(self, bands: Ranges, columns: Ranges, out: Array | None = None) -> Array:
        """Two float32 for each corner, given the range that each band and each column spans."""
        out = np.empty((4 * self.quad_count, 2), np.float32) if out is None else out
        axis = int(self.transposed)
        weights = np.ones((len(self.bands[0]), 3), np.float32)
        weights[:, 0], weights[:, 1] = bands
        pattern = np.zeros((3, len(self.columns[0]), 4, 2), np.float32)
        for corner in range(4):
            pattern[_ENDS[1 - axis][corner], :, corner, 1 - axis] = 1
            pattern[2, :, corner, axis] = columns[_ENDS[axis][corner]]
        return blend_patterns(weights, pattern, out)


def blend_patterns(weights: Array, patterns: Array, out: Array) -> Array:
    """Fill `out` with a weighted sum of the patterns for each row of `weights`, and return it."""
    patterns = patterns.reshape(len(patterns), -1)
    rows = out.reshape(len(weights), patterns.shape[1])

    def multiply(start: int, stop: int) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            np.matmul(weights[start:stop], patterns, out=rows[start:stop])

    in_chunks(len(rows), multiply, _rows_in_a_chunk(rows))
    return out


def _rows_in_a_chunk(rows: Array) -> int:
    return int(4 * CHUNK // (rows.shape[1] + 1) + 1)
