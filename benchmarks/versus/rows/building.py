"""The rows of the Building nodes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import SPHERE, Row
from nodes import Link

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree


def _their_upward(t: Tree) -> Any:
    height = t.node("ShaderNodeSeparateXYZ", {0: t.node("InputNormal")[0]})["Z"]
    return t.math("GREATER_THAN", height, math.sqrt(0.5))


def _their_tag(t: Tree) -> None:
    inputs = {"Selection": _their_upward(t), "Name": "tag", "Value": 1}
    t.then("StoreNamedAttribute", inputs, data_type="INT", domain="FACE")


def _our_route(g: Chain) -> None:
    routed = g.then("route", direction="up").last.node
    g.start("join", mesh=Link(routed, "chosen"), mesh_2=Link(routed, "rest"))


def _their_route(t: Tree) -> None:
    halves = t.node("SeparateGeometry", {0: t.last, 1: _their_upward(t)}, domain="FACE")
    t.start("JoinGeometry", {0: [halves[0], halves[1]]})


ROWS = {
    "tag": Row(
        "Tag the faces that look up",
        SPHERE,
        1400,
        lambda g: g.then("tag", direction="up"),
        _their_tag,
    ),
    "route": Row(
        "Route the faces that look up, and join both branches",
        SPHERE,
        1400,
        _our_route,
        _their_route,
    ),
}

NO_COUNTERPART = {
    "split_tiles": "Blender cannot cut each face at listed lengths along that face's own axes.",
    "repeat_tiles": "Blender cannot cut each face into strips whose number follows its length.",
    "fit_to_tiles": "Blender has no node that fits an instance to a face's bounding rectangle.",
    "roof": "Blender has no straight skeleton.",
}
