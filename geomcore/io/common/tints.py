"""Tints: copies' colours, for a file that can hold them only as a material for each."""

from __future__ import annotations

from collections.abc import Collection
from itertools import zip_longest
from typing import TypeAlias

import numpy as np

from geomcore.io.common.scenes import SceneExport
from geomcore.runtime.array_types import Array
from geomcore.scene.colors import to_linear, to_srgb

#: Linear red, green, blue and perhaps alpha. Empty for none.
Tint: TypeAlias = tuple[float, ...]

#: The grids that a palette may lie on, as steps from black to white. The last has 16 colours.
_STEPS = (255, 127, 85, 63, 51, 39, 31, 25, 21, 17, 15, 11, 9, 7, 5, 4, 3, 2, 1)


def tints_of(colors: Array) -> list[Tint]:
    """Convert rows of sRGB."""
    return list(map(tuple, to_linear(colors).round(9).tolist()))


def multiply_tints(a: Tint, b: Tint) -> Tint:
    if not (a and b):
        return a or b
    return tuple(round(x * y, 9) for x, y in zip_longest(a, b, fillvalue=1.0))


def tint_name(tint: Tint) -> str:
    """A tint in sRGB, as on the web: `#ff8000`."""
    return "#" + bytes(np.rint(255 * to_srgb(np.array(tint))).astype(np.uint8)).hex()


def choose_palette(
    tints: Collection[Tint], most: int, export: SceneExport, advice: str
) -> dict[Tint, Tint]:
    """The tint to write for each of some distinct ones; empty if there are at most `most`.

    They are rounded, in sRGB, to the finest grid on which few enough are left. The warning about
    that ends with `advice`.
    """
    if len(tints) <= most:
        return {}
    colors = to_srgb(np.array([(*tint, 1.0)[:4] for tint in tints]))
    for steps in _STEPS:
        cells = np.rint(colors * steps).astype(np.uint8)
        used, members = np.unique(cells.view(np.uint32)[:, 0], return_inverse=True)
        if len(used) <= most:
            break
    export.note(
        f"the {len(tints):,} colours of the copies are rounded to a palette of {len(used):,}, by "
        f"up to {0.5 / steps:.1%}, as each needs a material; {advice}"
    )
    palette = tints_of(used.view(np.uint8).reshape(-1, 4) / steps)
    return {t: palette[row][: len(t)] for t, row in zip(tints, members.tolist(), strict=True)}
