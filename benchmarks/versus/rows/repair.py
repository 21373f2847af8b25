"""The rows of the Repair nodes."""

from __future__ import annotations

from benchmarks.versus.row import GRID, Row

ROWS = {
    "weld": Row(
        "Rip and weld",
        GRID,
        700,
        lambda g: g.then("rip_edges").then("weld", distance=1e-4),
        lambda t: t.then("SplitEdges").then("MergeByDistance", {"Distance": 1e-4}),
    ),
}
