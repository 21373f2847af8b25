"""The rows of Join and Separate."""

from __future__ import annotations

from typing import TYPE_CHECKING

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import GRID, SPHERE, Row
from nodes import Expr, Link

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree


def _our_join(g: Chain) -> None:
    g.then("join", mesh_2=g.last, mesh_3=g.last, mesh_4=g.last)


def _their_join(t: Tree) -> None:
    others = [t.node("NodeReroute", {0: t.last})[0] for _ in range(3)]
    t.start("JoinGeometry", {0: [t.last, *others]})


def _our_halves(g: Chain, selection: str, domain: str) -> None:
    taken = g.node("separate", mesh=g.last, selection=Expr(selection), domain=domain)
    g.start("join", mesh=taken, mesh_2=Link(taken.node, "rest"))


def _their_halves(t: Tree, selection: object, domain: str) -> None:
    halves = t.node("SeparateGeometry", {0: t.last, 1: selection}, domain=domain)
    t.start("JoinGeometry", {0: [halves[0], halves[1]]})


ROWS = {
    "join": Row("Join four meshes", GRID, 700, _our_join, _their_join, small=11),
    "separate": Row(
        "Separate every third face, and join both halves",
        GRID,
        1000,
        lambda g: _our_halves(g, "index % 3 == 0", "face"),
        lambda t: _their_halves(t, t.every(3), "FACE"),
    ),
    "separate/taken": Row(
        "Separate a third of a sphere, and drop the rest",
        SPHERE,
        1400,
        lambda g: g.then("separate", selection=Expr(f"index < {g.size**2 // 6}")),
        lambda t: t.then(
            "SeparateGeometry",
            {1: t.math("LESS_THAN", t.node("InputIndex")[0], t.size**2 // 6)},
            domain="FACE",
        ),
        slack=0.01,
    ),
}
