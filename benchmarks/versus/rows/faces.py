"""The rows of the Faces nodes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import BMESH, EMPTY, GRID, TERRAIN, Row
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree

_SQUARE = ((0, 1, 1), (1, 1, 0), (0, 1, -1), (-1, 1, 0))


def _their_square(t: Tree) -> None:
    square = t.node("MeshCircle", {"Vertices": 4}, fill_type="NGON")[0]
    t.start("JoinGeometry", {0: [square, t.last]})


def _their_taper(t: Tree) -> None:
    made = t.node("ExtrudeMesh", {0: t.last, "Offset Scale": 0.1, "Individual": True})
    t.start("ScaleElements", {0: made[0], "Selection": made["Top"], "Scale": 0.5})


def _our_bridge(g: Chain) -> None:
    lower = g.start("polygon", sides=g.size).last
    upper = g.then("transform", translate=(0, 1, 0)).last
    g.start("join", mesh=lower, mesh_2=upper).then("bridge")


def _their_bridge(t: Tree) -> None:
    lower = t.start("MeshCircle", {"Vertices": t.size}, fill_type="NGON").last
    upper = t.then("Transform", {"Translation": (0, 0, 1)}).last
    t.start("JoinGeometry", {0: [lower, upper]})
    t.store(t.node("InputPosition")[0], "CORNER", "FLOAT2", "UVMap")
    t.bmesh("bridge_loops", lambda mesh: {"edges": mesh.edges})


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
    "extrude/selected": Row(
        "Extrude 1 face in 47",
        GRID,
        1000,
        lambda g: g.then("extrude", selection=Expr("index % 47 == 0"), distance=0.1),
        lambda t: t.then(
            "ExtrudeMesh", {"Selection": t.every(47), "Offset Scale": 0.1, "Individual": False}
        ),
    ),
    "extrude/taper": Row(
        "Extrude and taper each face",
        GRID,
        500,
        lambda g: g.then("extrude", individual=True, cap_base=False, distance=0.1, taper=0.5),
        _their_taper,
    ),
    "create_face": Row(
        "Add a face", GRID, 1000, lambda g: g.then("create_face", positions=_SQUARE), _their_square
    ),
    "split_face": Row(
        "Split every quad",
        GRID,
        300,
        lambda g: g.then("split_face", selection=Expr("index % 2 == 0")),
        lambda t: t.bmesh("connect_verts", lambda mesh: {"verts": list(mesh.verts)[::2]}),
        aside=BMESH,
    ),
    "poke": Row(
        "Poke every face",
        GRID,
        400,
        lambda g: g.then("poke", offset=0.1),
        lambda t: t.bmesh(
            "poke", lambda mesh: {"faces": mesh.faces, "offset": 0.1, "center_mode": "MEAN"}
        ),
        aside=BMESH,
    ),
    "bridge": Row("Bridge two polygons", EMPTY, 3000, _our_bridge, _their_bridge, aside=BMESH),
    "triangulate": Row(
        "Triangulate", GRID, 1000, lambda g: g.then("triangulate"), lambda t: t.then("Triangulate")
    ),
}

NO_COUNTERPART = {
    "extrude_points": "Blender extrudes a point into a loose edge, and has no tool for spikes."
}
