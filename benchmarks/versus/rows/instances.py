"""The rows of the Instances nodes, and of whole graphs with instances."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import EMPTY, GRID, SPHERE, TERRAIN, Row
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree


def _their_scatter(t: Tree, density: float, distance: float = 0) -> Any:
    rates = {"Density Max": density, "Distance Min": distance} if distance else {"Density": density}
    method = "POISSON" if distance else "RANDOM"
    points = t.node("DistributePointsOnFaces", {0: t.last, **rates}, distribute_method=method)
    t.last = points[0]
    return points


def _their_points(t: Tree, density: float, distance: float = 0) -> None:
    """Scattered points that store their normal, as Meshloom's do."""
    t.store(_their_scatter(t, density, distance)["Normal"], kind="FLOAT_VECTOR", name="normals")


def _our_boxes(g: Chain, **inputs: Any) -> Chain:
    return g.start("copy_to_points", mesh=g.node("box"), points=g.last, **inputs)


def _their_boxes(t: Tree, **inputs: Any) -> Tree:
    points = t.last
    return t.start("InstanceOnPoints", {0: points, 2: t.primitive("MeshCube").last, **inputs})


def _our_varied(g: Chain, normal: str = "normal") -> Chain:
    return _our_boxes(g, align=Expr(normal), scale=g.field("random"))


def _their_varied(t: Tree, rotation: Any = None) -> Tree:
    if rotation is None:
        normal = {"Vector": t.node("InputNormal")[0]}
        rotation = t.node("FunctionNodeAlignRotationToVector", normal)[0]
    return _their_boxes(t, Rotation=rotation, Scale=t.node("FunctionNodeRandomValue")["Value"])


def _their_radial(t: Tree) -> None:
    t.start("MeshCircle", {"Vertices": t.size, "Radius": 5})
    angle = t.math("MULTIPLY", t.node("InputIndex")[0], math.tau / t.size)
    _their_boxes(t, Rotation=t.node("ShaderNodeCombineXYZ", {"Z": angle})[0])


def _their_stations(t: Tree) -> None:
    circle = t.node("CurvePrimitiveCircle", {0: 64})[0]
    points = t.node("CurveToPoints", {0: circle, "Count": t.size})
    t.last = points[0]
    _their_boxes(t, Rotation=points["Rotation"])


def _our_field(g: Chain) -> Chain:
    return _our_varied(g.then("scatter", density=g.size**2 / 4), "point_normal")


def _their_field(t: Tree) -> Tree:
    return _their_varied(t, _their_scatter(t, t.size**2 / 4)["Rotation"])


def _our_spheres(g: Chain) -> None:
    ball = g.node("uv_sphere", segments=32, rings=16)
    g.start("array", mesh=ball, count=g.size).then("realise")


def _their_spheres(t: Tree) -> None:
    ball = t.primitive("MeshUVSphere", {"Segments": 32, "Rings": 16}).last
    t.start("MeshLine", {"Count": t.size}).then("InstanceOnPoints", {2: ball})
    t.then("RealizeInstances")


ROWS = {
    "scatter": Row(
        "Scatter a million points",
        SPHERE,
        1000,
        lambda g: g.then("scatter", density=g.size**2 / (4 * math.pi)),
        lambda t: _their_points(t, t.size**2 / (4 * math.pi)),
        slack=0.01,
    ),
    "scatter/apart": Row(
        "Scatter with a minimum distance",
        GRID,
        500,
        lambda g: g.then("scatter", density=g.size**2 / 4, min_distance=1 / g.size),
        lambda t: _their_points(t, t.size**2 / 4, 1 / t.size),
        slack=0.05,
    ),
    "copy_to_points": Row("Copy to points", GRID, 1000, _our_boxes, _their_boxes),
    "copy_to_points/varied": Row(
        "Copy to points, aligned and scaled", SPHERE, 1400, _our_varied, _their_varied
    ),
    "array": Row(
        "Array",
        EMPTY,
        1_000_000,
        lambda g: g.start("box").then("array", count=g.size),
        lambda t: _their_boxes(t.start("MeshLine", {"Count": t.size})),
    ),
    "radial_array": Row(
        "Radial array",
        EMPTY,
        1_000_000,
        lambda g: g.start("box").then("radial_array", count=g.size, radius=5),
        _their_radial,
    ),
    "array_along_curve": Row(
        "Array along a curve",
        EMPTY,
        1_000_000,
        lambda g: g.start("box").then(
            "array_along_curve", curve=g.node("circle", segments=64), count=g.size
        ),
        _their_stations,
    ),
    "realise": Row(
        "Realise boxes",
        GRID,
        400,
        lambda g: _our_boxes(g).then("realise"),
        lambda t: _their_boxes(t).then("RealizeInstances"),
        small=8,
    ),
    "realise/spheres": Row("Realise spheres", EMPTY, 2000, _our_spheres, _their_spheres, small=2),
    "graph/scatter_copies": Row(
        "Scatter aligned copies on a terrain", TERRAIN, 700, _our_field, _their_field, slack=0.1
    ),
    "graph/scatter_realise": Row(
        "Scatter aligned copies, and realise them",
        GRID,
        400,
        lambda g: _our_field(g).then("realise"),
        lambda t: _their_field(t).then("RealizeInstances"),
        slack=0.02,
        small=9,
    ),
}
