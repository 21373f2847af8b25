"""The rows of the Look nodes that set materials and colours."""

from __future__ import annotations

from typing import TYPE_CHECKING

from benchmarks.versus.row import GRID, Row
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree


def _their_material(t: Tree, *steps: int) -> None:
    """One material, given to the faces whose index is a multiple of each step in turn."""
    import bpy

    material = bpy.data.materials.new("material")
    for step in steps:
        t.then("SetMaterial", {"Selection": t.every(step), "Material": material})


ROWS = {
    "set_material": Row(
        "Set a material on every third face",
        GRID,
        1000,
        lambda g: g.then("set_material", selection=Expr("index % 3 == 0")),
        lambda t: _their_material(t, 3),
    ),
    "use_material": Row(
        "Set a material, and use it again",
        GRID,
        1000,
        lambda g: g.then("set_material", selection=Expr("index % 3 == 0")).then(
            "use_material", selection=Expr("index % 5 == 0"), name="material"
        ),
        lambda t: _their_material(t, 3, 5),
    ),
    "set_color": Row(
        "Colour points by position",
        GRID,
        1000,
        lambda g: g.then("set_color", domain="point", color=Expr("position")),
        lambda t: t.store(t.node("InputPosition")[0], "POINT", "FLOAT_COLOR", "color"),
    ),
    "set_color/selected": Row(
        "Colour every third face",
        GRID,
        1000,
        lambda g: g.then("set_color", selection=Expr("index % 3 == 0"), color=(1, 0.5, 0)),
        lambda t: t.then(
            "StoreNamedAttribute",
            {"Selection": t.every(3), "Name": "color", "Value": (1, 0.5, 0, 1)},
            data_type="FLOAT_COLOR",
            domain="FACE",
        ),
    ),
}

NO_COUNTERPART = {"paint": "Blender's brushes change a mesh once, and keep no strokes to replay."}
