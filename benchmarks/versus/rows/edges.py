"""The rows of the Edges nodes."""

from __future__ import annotations

from benchmarks.versus.row import BMESH, SPHERE, TERRAIN, Row
from nodes import Expr

ROWS = {
    # Each side numbers edges its own way. A prime step keeps the chosen ones apart in both.
    "collapse_edge": Row(
        "Collapse 1 edge in 47",
        SPHERE,
        1000,
        lambda g: g.then("collapse_edge", selection=Expr("index % 47 == 0")),
        lambda t: t.bmesh("collapse", lambda mesh: {"edges": list(mesh.edges)[::47], "uvs": True}),
        slack=0.01,
        aside=BMESH,
    ),
    "split_edge": Row(
        "Split every edge",
        TERRAIN,
        400,
        lambda g: g.then("split_edge"),
        lambda t: t.bmesh("bisect_edges", lambda mesh: {"edges": mesh.edges, "cuts": 1}),
        aside=BMESH,
    ),
}
