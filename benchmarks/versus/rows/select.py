"""The rows of the Select nodes. Each stores its selection as flags."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import BMESH, GRID, SPHERE, Row
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree

#: The half of a grid on one side of a plane. Both programs agree on X.
_HALF = Expr("position.x > 0.0105")


def _row(title: str, domain: str, theirs: Callable[[Tree], Any], kind: str, **inputs: Any) -> Row:
    return Row(
        title,
        GRID,
        1000,
        lambda g: g.store(g.node(kind, "selection", **inputs), domain),
        lambda t: t.store(theirs(t), domain.upper(), "BOOLEAN"),
    )


def _compare(t: Tree, a: Any, operation: str, b: Any, kind: str = "FLOAT") -> Any:
    return t.node("FunctionNodeCompare", {"A": a, "B": b}, data_type=kind, operation=operation)[0]


def _logic(t: Tree, operation: str, *flags: Any) -> Any:
    return t.node("FunctionNodeBooleanMath", dict(enumerate(flags)), operation=operation)[0]


def _on(t: Tree, domain: str, flags: Any) -> Any:
    return t.node("FieldOnDomain", {0: flags}, domain=domain, data_type="BOOLEAN")[0]


def _half(t: Tree, axis: int = 0) -> Any:
    along = t.node("ShaderNodeSeparateXYZ", {0: t.node("InputPosition")[0]})[axis]
    return _compare(t, along, "GREATER_THAN", 0.0105)


def _facing_up(t: Tree) -> Any:
    inputs = {"A": t.node("InputNormal")[0], "B": (0, 0, 1), "C": math.cos(math.radians(30))}
    return t.node(
        "FunctionNodeCompare",
        inputs,
        data_type="VECTOR",
        mode="DOT_PRODUCT",
        operation="GREATER_EQUAL",
    )[0]


def _in_box(t: Tree, reach: float = 0.5) -> Any:
    inputs = {"A": t.node("InputPosition")[0], "B": (0, 0, 0), "Epsilon": reach}
    return t.node("FunctionNodeCompare", inputs, data_type="VECTOR", operation="EQUAL")[0]


def _folded(t: Tree) -> Any:
    return _compare(t, t.node("InputMeshEdgeAngle")[0], "GREATER_EQUAL", math.radians(30))


def _in_range(t: Tree) -> Any:
    index = t.node("InputIndex")[0]
    above = _compare(t, index, "GREATER_EQUAL", 100, "INT")
    return _logic(t, "AND", above, _compare(t, index, "LESS_EQUAL", 400, "INT"))


def _shrunk(t: Tree) -> Any:
    """A point takes the flag of any of its faces, and a face needs that of all its points."""
    at_others = _on(t, "FACE", _logic(t, "NOT", _half(t)))
    return _on(t, "POINT", _logic(t, "NOT", at_others))


def _grown(t: Tree) -> Any:
    return _logic(t, "NOT", _on(t, "POINT", _logic(t, "NOT", _on(t, "FACE", _half(t)))))


def _both(t: Tree) -> Any:
    return _logic(t, "AND", _half(t), _half(t, 1))


def _linked(t: Tree) -> Any:
    inputs = {"Value": _half(t), "Group ID": t.node("InputMeshIsland")[0]}
    return t.node("FieldMinAndMax", inputs)["Max"]


def _our_material(g: Chain) -> None:
    g.then("set_material", selection=_HALF, name="paint")
    g.store(g.node("select_material", "selection", name="paint"), "face")


def _their_material(t: Tree) -> None:
    import bpy

    paint = bpy.data.materials.new("paint")
    t.then("SetMaterial", {"Selection": _half(t), "Material": paint})
    t.store(t.node("MaterialSelection", {0: paint})[0], "FACE", "BOOLEAN")


def _extension(title: str, kind: str, operator: str) -> Row:
    """A row that extends the edges in a box, with one of Blender's edit-mode operators."""

    def run(mesh: Any) -> Any:
        import bpy

        mesh, flags = mesh.copy(), np.empty(len(mesh.edges), np.bool_)
        mesh.attributes["out"].data.foreach_get("value", flags)
        mesh.polygons.foreach_set("select", np.zeros(len(mesh.polygons), np.bool_))
        mesh.edges.foreach_set("select", flags)
        bpy.context.collection.objects.link(edited := bpy.data.objects.new("edited", mesh))
        bpy.context.view_layer.objects.active = edited
        bpy.context.tool_settings.mesh_select_mode = False, True, False
        bpy.ops.object.mode_set(mode="EDIT")
        getattr(bpy.ops.mesh, operator)()
        bpy.ops.object.mode_set(mode="OBJECT")
        mesh.edges.foreach_get("select", flags)
        mesh.attributes["out"].data.foreach_set("value", flags)
        bpy.data.objects.remove(edited)
        return mesh

    def theirs(t: Tree) -> None:
        t.store(_in_box(t, 0.2505), "EDGE", "BOOLEAN").after = run

    def ours(g: Chain) -> None:
        seeds = g.node("select_box", "selection", size=(0.501,) * 3)
        g.store(g.node(kind, "selection", selection=seeds), "edge")

    return Row(title, GRID, 200, ours, theirs, slack=0.01, aside=BMESH)


ROWS = {
    "select_direction": _row(
        "Select by direction", "face", _facing_up, "select_direction"
    )._replace(source=SPHERE, large=1400),
    "select_box": _row("Select in a box", "face", _in_box, "select_box"),
    "select_angle": _row("Select by angle", "edge", _folded, "select_angle"),
    "select_material": Row("Select by material", GRID, 1000, _our_material, _their_material),
    "select_random": _row(
        "Select at random",
        "face",
        lambda t: t.node("FunctionNodeRandomValue", data_type="BOOLEAN")[0],
        "select_random",
    )._replace(slack=0.01),
    "select_range": _row("Select a range", "face", _in_range, "select_range", ranges="100-400"),
    "select_loop": _extension("Select edge loops", "select_loop", "select_edge_loop_multi"),
    "select_ring": _extension("Select edge rings", "select_ring", "select_edge_ring_multi"),
    "select_grow": _row("Grow a selection", "face", _grown, "select_grow", selection=_HALF),
    "select_shrink": _row("Shrink a selection", "face", _shrunk, "select_shrink", selection=_HALF),
    "select_linked": _row("Select linked", "point", _linked, "select_linked", selection=_HALF),
    "combine_selections": _row(
        "Combine two selections",
        "point",
        _both,
        "combine_selections",
        a=_HALF,
        b=Expr("position.z > 0.0105"),
    ),
    "convert_selection": _row(
        "Edges of selected faces",
        "edge",
        lambda t: _on(t, "FACE", _half(t)),
        "convert_selection",
        selection=_HALF,
    ),
}
