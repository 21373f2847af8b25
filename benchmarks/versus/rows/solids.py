"""The rows of the Solids nodes."""

from __future__ import annotations

from benchmarks.versus.row import SPHERE, Row

ROWS = {
    "boolean": Row(
        "Boolean difference",
        SPHERE,
        400,
        lambda g: g.start(
            "boolean",
            a=g.last,
            b=g.node("transform", mesh=g.last, translate=(0.51, 0.32, 0.23)),
            operation="difference",
        ),
        lambda t: t.then(
            "MeshBoolean",
            {1: t.node("Transform", {0: t.last, "Translation": (0.51, 0.23, 0.32)})[0]},
            operation="DIFFERENCE",
            solver="MANIFOLD",
        ),
        slack=0.02,
    ),
}
