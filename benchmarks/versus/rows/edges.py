"""The rows of the Edges nodes."""

from __future__ import annotations

from benchmarks.versus.row import BMESH, GRID, SPHERE, TERRAIN, Row
from nodes import Expr

_OFFSETS = [f"{end} {side} Offset" for end in ("Start", "End") for side in ("Left", "Right")]
_BEVEL = Row(
    "Bevel",
    GRID,
    200,
    lambda g: g.then("bevel", width=2e-5),
    lambda t: t.then("MeshBevel", dict.fromkeys(_OFFSETS, 2e-5)),
)

ROWS = {
    "bevel": _BEVEL,
    "bevel/sphere": _BEVEL._replace(source=SPHERE, large=300),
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
