"""Notice when moved points have passed their neighbours, so that faces lie over each other."""

from __future__ import annotations

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.numeric.vectors import unit


def warn_of_folds(before: Mesh, after: Mesh) -> None:
    """Warn of edges that have one end moved, and now run exactly the other way."""
    changed = before.positions != after.positions
    moved = changed[:, 0] | changed[:, 1] | changed[:, 2]
    if moved.all() or not moved.any():
        return
    tails, heads = before.edge_points.T
    edges = np.flatnonzero(moved[tails] != moved[heads])
    old, new = (m.positions[heads[edges]] - m.positions[tails[edges]] for m in (before, after))
    # An edge of no length, as after an extrusion by zero, has no direction to reverse.
    real = np.linalg.norm(old, axis=1) > 1e-9 * np.linalg.norm(new, axis=1)
    real &= np.linalg.norm(new, axis=1) > 1e-9 * np.linalg.norm(old, axis=1)
    if len(folded := edges[real & ((unit(old) * unit(new)).sum(axis=1) < -0.9999)]):
        warn(
            f"points are scaled past their neighbours along {counted(len(folded), 'edge')}, so "
            f"faces fold over (see edge {folded[0]}); scale less, or use fewer divisions"
        )
