"""Runs of consecutive indices, which are copied as slices and need no list of the indices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geomcore.numeric.arrays import indices, offsets_of, repeated, where
from geomcore.runtime.array_types import Array, Flags, Ints

#: Slices gain nothing on fewer flags than this, or if the mean run is shorter than this.
_FEWEST_FLAGS, _SHORTEST_RUN = 1 << 12, 1 << 7


@dataclass(frozen=True)
class Runs:
    """Run `i` goes from `starts[i]` up to `stops[i]`. There is at least one."""

    starts: Ints
    stops: Ints

    def __call__(self) -> Ints:
        """All the indices."""
        sizes = self.stops - self.starts
        offsets = offsets_of(sizes)
        return repeated(self.starts - offsets[:-1], sizes) + indices(offsets[-1])

    def take(self, values: Array) -> Array:
        """The values at the indices. One run that is a large part of them shares their memory."""
        spans = zip(self.starts.tolist(), self.stops.tolist(), strict=True)
        pieces = [values[start:stop] for start, stop in spans]
        if len(pieces) == 1 and 4 * len(pieces[0]) >= len(values):
            return pieces[0]
        return np.concatenate(pieces)


def long_runs(flags: Flags) -> Runs | None:
    """The runs of set flags, if they are long enough to be worth it."""
    if len(flags) < _FEWEST_FLAGS:
        return None
    changes = np.empty(len(flags) + 1, np.bool_)
    changes[0], changes[-1] = flags[0], flags[-1]
    np.not_equal(flags[1:], flags[:-1], out=changes[1:-1])
    if not 0 < np.count_nonzero(changes) // 2 * _SHORTEST_RUN <= np.count_nonzero(flags):
        return None
    ends = where(changes)
    return Runs(ends[::2], ends[1::2])
