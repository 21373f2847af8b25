"""The rows of the Edges nodes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from benchmarks.versus.row import BMESH, GRID, SPHERE, TERRAIN, Row
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree


def _x(t: Tree) -> Any:
    return t.node("ShaderNodeSeparateXYZ", {0: t.node("InputPosition")[0]})[0]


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
    "flip_edge": Row(
        "Flip 1 edge in 47",
        GRID,
        500,
        lambda g: g.then("flip_edge", selection=Expr("index % 47 == 0")),
        lambda t: t.bmesh("rotate_edges", lambda mesh: {"edges": list(mesh.edges)[::47]}),
        aside=BMESH,
    ),
    "rip_edges": Row(
        "Rip every edge", GRID, 1000, lambda g: g.then("rip_edges"), lambda t: t.then("SplitEdges")
    ),
    "rip_edges/selected": Row(
        "Rip half of a sheet's edges",
        GRID,
        700,
        lambda g: g.then("rip_edges", selection=Expr("position.x > 1e-4")),
        lambda t: t.then("SplitEdges", {"Selection": t.math("GREATER_THAN", _x(t), 1e-4)}),
    ),
    "crease_edges": Row(
        "Crease every edge",
        GRID,
        1000,
        lambda g: g.then("crease_edges"),
        lambda t: t.store(1.0, "EDGE", name="crease_edge"),
    ),
    # Meshloom gives a border's strip and the fins beside it points of their own.
    "extrude_edges": Row(
        "Extrude every edge",
        GRID,
        700,
        lambda g: g.then("extrude_edges"),
        lambda t: t.then("ExtrudeMesh", {"Offset Scale": 0.25}, mode="EDGES"),
        slack=0.01,
    ),
    # The first half of the edges of Blender's grid all run one way.
    "loop_cut": Row(
        "Cut a loop through every column",
        GRID,
        300,
        lambda g: g.then("loop_cut", selection=Expr("position.z > 0.9999")),
        lambda t: t.bmesh(
            "subdivide_edges",
            lambda mesh: {"edges": mesh.edges[: len(mesh.edges) // 2], "cuts": 1},
        ),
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

NO_COUNTERPART = {
    "knife": "Blender's knife works only in a viewport, from the pointer or the view."
}
