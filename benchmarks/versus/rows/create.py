"""The rows of the Create nodes, and of Transform."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from benchmarks.versus.row import EMPTY, GRID, SPHERE, Row, nothing
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree

_OUR_MOVE = {"translate": (1, 2, 3), "rotate": (10, 20, 30), "scale": (1, 2, 3)}
_THEIR_MOVE = {"Translation": (1, 2, 3), "Rotation": (0.2, 0.3, 0.5), "Scale": (1, 2, 3)}


def _their_polygon(t: Tree) -> None:
    t.start("MeshCircle", {"Vertices": t.size}, fill_type="NGON")
    t.store(t.node("InputPosition")[0], "CORNER", "FLOAT2", "UVMap")


def _their_torus(t: Tree) -> None:
    def circle(radius: float) -> tuple[Any, Any]:
        curve = t.node("CurvePrimitiveCircle", {"Resolution": t.size, "Radius": radius})[0]
        capture = t.node("CaptureAttribute", {0: curve})[0].node
        capture.capture_items.new("FLOAT", "share")
        t.wire(capture, {"share": t.node("SplineParameter")[0]})
        return capture.outputs[0], capture.outputs["share"]

    (ring, u), (tube, v) = circle(1), circle(0.25)
    t.start("CurveToMesh", {0: ring, 1: tube})
    t.store(t.node("ShaderNodeCombineXYZ", {0: u, 1: v})[0], "CORNER", "FLOAT2", "UVMap")


def _their_partial_transform(t: Tree) -> None:
    matrix = t.node("FunctionNodeCombineTransform", _THEIR_MOVE)[0]
    moved = t.node("FunctionNodeTransformPoint", {0: t.node("InputPosition")[0], 1: matrix})[0]
    t.then("SetPosition", {"Selection": t.every(2), "Position": moved})


def _their_turned_copies(t: Tree) -> None:
    t.then("InstanceOnPoints", {"Instance": t.node("MeshCube")[0]})
    t.then("RotateInstances", {"Rotation": t.node("InputPosition")[0]})


ROWS = {
    "box": Row(
        "Divided box",
        EMPTY,
        400,
        lambda g: g.start("box", divisions=(g.size,) * 3),
        lambda t: t.primitive("MeshCube", dict.fromkeys((1, 2, 3), t.size + 1)),
        small=9,
    ),
    "grid": Row("Grid", GRID, 1000, nothing, nothing),
    "polygon": Row(
        "Polygon", EMPTY, 1_000_000, lambda g: g.start("polygon", sides=g.size), _their_polygon
    ),
    "uv_sphere": Row("UV sphere", SPHERE, 1400, nothing, nothing),
    "icosphere": Row(
        "Icosphere",
        EMPTY,
        7,
        lambda g: g.start("icosphere", levels=g.size),
        lambda t: t.primitive("MeshIcoSphere", {"Subdivisions": t.size + 1}),
        small=2,
    ),
    "cylinder": Row(
        "Cylinder",
        EMPTY,
        1000,
        lambda g: g.start("cylinder", segments=g.size, rings=g.size),
        lambda t: t.primitive("MeshCylinder", {"Vertices": t.size, "Side Segments": t.size}),
        small=22,
    ),
    "cone": Row(
        "Cone",
        EMPTY,
        1000,
        lambda g: g.start("cone", segments=g.size, rings=g.size),
        lambda t: t.primitive("MeshCone", {"Vertices": t.size, "Side Segments": t.size}),
        small=22,
    ),
    "torus": Row(
        "Torus",
        EMPTY,
        1000,
        lambda g: g.start("torus", segments=g.size, sides=g.size),
        _their_torus,
        small=22,
    ),
    "transform": Row(
        "Transform",
        GRID,
        1000,
        lambda g: g.then("transform", **_OUR_MOVE),
        lambda t: t.then("Transform", _THEIR_MOVE),
    ),
    "transform/selected": Row(
        "Transform every other point",
        GRID,
        1000,
        lambda g: g.then("transform", selection=Expr("index % 2 == 0"), **_OUR_MOVE),
        _their_partial_transform,
    ),
    "transform/instances": Row(
        "Turn each copy by its position",
        GRID,
        700,
        lambda g: g.start("copy_to_points", points=g.last, mesh=g.node("box")).then(
            "transform", domain="instance", local=True, rotate=Expr("position * 57.3")
        ),
        _their_turned_copies,
    ),
}
