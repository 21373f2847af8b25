"""The rows of the Repair nodes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import BMESH, GRID, SPHERE, Row
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree

_THIRD = Expr("index % 3 == 0")


def _our_holes(g: Chain) -> Chain:
    return g.then("delete", selection=_THIRD, domain="face")


def _their_holes(t: Tree) -> Tree:
    return t.then("DeleteGeometry", {"Selection": t.every(3)}, domain="FACE")


def _our_dissolve(g: Chain) -> None:
    g.then("dissolve", selection=Expr("index % 8 < 2"), domain="face", keep_points=True)


def _their_dissolve(t: Tree) -> None:
    def pairs(mesh: Any) -> dict[str, Any]:
        faces = mesh.faces[:]
        return {"faces": faces[::8] + faces[1::8]}

    t.bmesh("dissolve_faces", pairs)


ROWS = {
    "delete": Row("Delete every third face", GRID, 1001, _our_holes, _their_holes),
    "delete/points": Row(
        "Delete every seventh point",
        GRID,
        1000,
        lambda g: g.then("delete", selection=Expr("index % 7 == 0")),
        lambda t: t.then("DeleteGeometry", {"Selection": t.every(7)}),
        slack=0.001,  # Blender keeps the border points that are left without a face.
    ),
    "dissolve": Row(
        "Dissolve pairs of faces", GRID, 404, _our_dissolve, _their_dissolve, aside=BMESH, small=20
    ),
    "weld": Row(
        "Rip and weld",
        GRID,
        700,
        lambda g: g.then("rip_edges").then("weld", distance=1e-4),
        lambda t: t.then("SplitEdges").then("MergeByDistance", {"Distance": 1e-4}),
    ),
    "weld/apart": Row(
        "Weld, with no points close enough",
        GRID,
        700,
        lambda g: g.then("weld", distance=1e-4),
        lambda t: t.then("MergeByDistance", {"Distance": 1e-4}),
    ),
    "flip_faces": Row(
        "Flip faces", GRID, 1000, lambda g: g.then("flip_faces"), lambda t: t.then("FlipFaces")
    ),
    "orient_faces": Row(
        "Flip every third face, and orient",
        SPHERE,
        600,
        lambda g: g.then("flip_faces", selection=_THIRD).then("orient_faces"),
        lambda t: t.then("FlipFaces", {"Selection": t.every(3)}).bmesh(
            "recalc_face_normals", lambda mesh: {"faces": mesh.faces}
        ),
        aside=BMESH,
    ),
    "clean_up": Row(
        "Look for degenerate edges and faces",
        GRID,
        500,
        lambda g: g.then("clean_up", doubled=False, loose=False),
        lambda t: t.bmesh("dissolve_degenerate", lambda mesh: {"edges": mesh.edges, "dist": 1e-7}),
        aside=BMESH,
    ),
    "fill_holes": Row(
        "Delete every seventh face, and fill the holes",
        GRID,
        94,
        lambda g: g.then("delete", selection=Expr("index % 7 == 0"), domain="face").then(
            "fill_holes", max_sides=4
        ),
        lambda t: t.then("DeleteGeometry", {"Selection": t.every(7)}, domain="FACE").bmesh(
            "holes_fill", lambda mesh: {"edges": mesh.edges, "sides": 4}
        ),
        aside=BMESH,
        small=24,
    ),
}
