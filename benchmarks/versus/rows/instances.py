"""The rows of the Instances nodes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from benchmarks.versus.row import SPHERE, Row

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree


def _their_scatter(t: Tree) -> None:
    points = t.node("DistributePointsOnFaces", {0: t.last, "Density": t.size**2 / (4 * math.pi)})
    t.last = points[0]
    t.store(points["Normal"], kind="FLOAT_VECTOR", name="point_normal")  # As Meshloom's have.


ROWS = {
    "scatter": Row(
        "Scatter a million points",
        SPHERE,
        1000,
        lambda g: g.then("scatter", density=g.size**2 / (4 * math.pi)),
        _their_scatter,
        slack=0.01,
    ),
}
