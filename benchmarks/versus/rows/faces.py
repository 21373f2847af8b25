"""The rows of the Faces nodes."""

from __future__ import annotations

from benchmarks.versus.row import GRID, TERRAIN, Row

_EXTRUDE_EACH = Row(
    "Extrude each face",
    GRID,
    1000,
    lambda g: g.then("extrude", individual=True, cap_base=False, distance=0.1),
    lambda t: t.then("ExtrudeMesh", {"Offset Scale": 0.1, "Individual": True}),
)

ROWS = {
    "extrude": _EXTRUDE_EACH,
    "extrude/terrain": _EXTRUDE_EACH._replace(source=TERRAIN, large=700),
    "extrude/region": Row(
        "Extrude as a region",
        GRID,
        1000,
        lambda g: g.then("extrude", cap_base=False, distance=0.1),
        lambda t: t.then("ExtrudeMesh", {"Offset Scale": 0.1, "Individual": False}),
    ),
    "triangulate": Row(
        "Triangulate", GRID, 1000, lambda g: g.then("triangulate"), lambda t: t.then("Triangulate")
    ),
}
