"""The rows of the Remesh nodes."""

from __future__ import annotations

from benchmarks.versus.row import GRID, SPHERE, TERRAIN, Row

_DECIMATE = Row(
    "Decimate to a tenth",
    GRID,
    500,
    lambda g: g.then("triangulate").then("decimate", ratio=0.1),
    lambda t: t.then("Triangulate").modifier("DECIMATE", ratio=0.1),
    slack=0.05,
)
_DUAL = Row("Dual", GRID, 1000, lambda g: g.then("dual"), lambda t: t.then("DualMesh"))
_SUBDIVIDE = Row(
    "Catmull-Clark",
    GRID,
    500,
    lambda g: g.then("subdivide"),
    lambda t: t.then("SubdivisionSurface", {"Limit Surface": False, "UV Smooth": "None"}),
)

ROWS = {
    "decimate": _DECIMATE,
    "decimate/sphere": _DECIMATE._replace(source=SPHERE, large=600, slack=0.01),
    "dual": _DUAL,
    "dual/sphere": _DUAL._replace(source=SPHERE),
    "subdivide": _SUBDIVIDE,
    "subdivide/terrain": _SUBDIVIDE._replace(source=TERRAIN, large=400),
}
