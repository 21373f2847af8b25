"""The rows of the Surfaces nodes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import EMPTY, GRID, Row
from benchmarks.versus.rows.curves import SPIRALS, STARS, TEXT, their_sweep, their_tubes

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree


def _their_lathe(t: Tree) -> None:
    t.start("MeshLine", {"Count": t.size, "Start Location": (1, 0, 0), "Offset": (0, 0, 1e-3)})
    t.modifier("SCREW", steps=t.size, use_smooth_shade=False)


def _our_loft(g: Chain) -> None:
    g.start("circle", segments=g.size).then("array", count=g.size, offset=(0, 0.1, 0))
    g.then("loft", caps=False, align=False)


def _their_loft(t: Tree) -> None:
    """Blender has no loft, so artists move the points of a tube onto the curves."""
    circle = t.node("CurvePrimitiveCircle", {0: t.size})[0]
    t.start("MeshLine", {"Count": t.size}).then("InstanceOnPoints", {"Instance": circle})
    inputs = {"Value": t.node("InputPosition")[0], "Index": t.node("InputIndex")[0]}
    positions = (
        t.then("RealizeInstances").then("SampleIndex", inputs, data_type="FLOAT_VECTOR").last
    )
    t.primitive("MeshCylinder", {0: t.size, "Side Segments": t.size - 1}, fill_type="NONE")
    t.then("SetPosition", {"Position": positions})


def _their_projection(t: Tree) -> None:
    arms = t.node("ShaderNodeVectorMath", {0: t.node("InputPosition")[0], 1: (0, 0, 1)})[0]
    ways = t.node("ShaderNodeVectorMath", {0: arms}, operation="NORMALIZE")[0]
    t.then("SetPosition", {"Position": ways, "Offset": (0, 0, -1)})


def _our_inside(g: Chain) -> None:
    ball = g.node("uv_sphere", radius=0.8, segments=g.size // 2, rings=g.size // 4)
    g.store(
        g.node("classify", "inside", target=g.node("transform", mesh=ball, translate=(0, 0.3, 0)))
    )


def _their_inside(t: Tree) -> None:
    """A point is inside if a ray from it hits the back of a face."""
    ball = t.node("MeshUVSphere", {0: t.size // 2, 1: t.size // 4, "Radius": 0.8})[0]
    ball = t.node("Transform", {0: ball, "Translation": (0, 0, 0.3)})[0]
    normal = t.node("Raycast", {0: ball, "Ray Direction": (0, 0, 1)})["Hit Normal"]
    t.store(t.math("GREATER_THAN", t.node("ShaderNodeSeparateXYZ", {0: normal})[2], 0))


_FILL = Row(
    "Fill outlines",
    STARS,
    100,
    lambda g: g.then("fill"),
    lambda t: t.then("FillCurve", {"Mode": "N-gons"}),
)

ROWS = {
    "sweep": Row(
        "Sweep tubes", SPIRALS, 40, lambda g: g.then("sweep", caps=False), their_tubes, small=1
    ),
    "sweep/profile": Row(
        "Sweep a profile, with caps",
        SPIRALS,
        44,
        lambda g: g.then("sweep", profile=g.node("star", radius=0.1, inner_radius=0.05)),
        lambda t: their_sweep(t, t.node("CurveStar", {0: 5, 1: 0.05, 2: 0.1})[0], caps=True),
        small=1,
    ),
    "lathe": Row(
        "Lathe",
        EMPTY,
        1000,
        lambda g: g.start("line", start=(1, 0, 0), end=(1, 1, 0), count=g.size).then(
            "lathe", segments=g.size
        ),
        _their_lathe,
        small=22,
    ),
    "loft": Row("Loft", EMPTY, 1000, _our_loft, _their_loft, small=22),
    "fill": _FILL,
    "fill/holes": _FILL._replace(title="Fill text", source=TEXT, large=2000, slack=0.1),
    "project": Row(
        "Project onto a sphere",
        GRID,
        1000,
        lambda g: g.then("project", centre=(0, -1, 0)),
        _their_projection,
    ),
    "classify": Row("Points inside a solid", GRID, 500, _our_inside, _their_inside, slack=0.01),
}

NO_COUNTERPART = {
    "patch": "Blender fills curves in a plane only, and adds no inner points on an exact surface.",
    "cut_curves": "Blender's booleans and knives cut meshes, and not curves.",
}
