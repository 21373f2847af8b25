"""The rows of the Read nodes that measure a mesh or query another, and of Shrinkwrap."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import GRID, SPHERE, Row
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree

#: The radius of the ball that a grid is measured against. The grid cuts through its middle.
_RADIUS = 0.9


def _measure(title: str, kind: str, domain: str, theirs: Callable[[Tree], Any]) -> Row:
    """A row that stores one number for each element of a grid."""
    output = "selection" if kind == "border" else "value"
    return Row(
        title,
        GRID,
        1000,
        lambda g: g.store(g.node(kind, output), domain),
        lambda t: t.store(theirs(t), domain.upper(), "BOOLEAN" if kind == "border" else "FLOAT"),
    )


def _normals(domain: str) -> Row:
    return Row(
        f"Normals of {domain}s",
        GRID,
        1000,
        lambda g: g.store(g.field("normal"), domain),
        lambda t: t.store(t.node("InputNormal")[0], domain.upper(), "FLOAT_VECTOR"),
    )


def _their_edge_length(t: Tree) -> Any:
    ends = t.node("InputMeshEdgeVertices")
    return t.node("ShaderNodeVectorMath", {0: ends[2], 1: ends[3]}, operation="DISTANCE")["Value"]


def _their_border(t: Tree) -> Any:
    faces = t.node("InputMeshEdgeNeighbors")[0]
    return t.node("FunctionNodeCompare", {"A": faces, "B": 1}, data_type="INT", operation="EQUAL")[
        0
    ]


def _our_copies(g: Chain) -> None:
    g.start("copy_to_points", mesh=g.node("box"), points=g.last)
    g.store(g.node("instance_transform", "scale"), "instance")


def _their_copies(t: Tree) -> None:
    t.then("InstanceOnPoints", {"Instance": t.node("MeshCube")[0]})
    t.store(t.node("InputInstanceScale")[0], "INSTANCE", "FLOAT_VECTOR")


def _our_ball(g: Chain) -> Any:
    return g.node("uv_sphere", radius=_RADIUS, segments=g.size, rings=g.size // 2)


def _their_ball(t: Tree) -> Any:
    return t.node("MeshUVSphere", {"Segments": t.size, "Rings": t.size // 2, "Radius": _RADIUS})[0]


def _our_rays(g: Chain) -> None:
    start = Expr("position + (0, 2, 0)")
    g.store(g.node("ray_cast", "distance", target=_our_ball(g), position=start))


def _their_rays(t: Tree) -> None:
    start = t.node("ShaderNodeVectorMath", {0: t.node("InputPosition")[0], 1: (0, 0, 2)})[0]
    hits = t.node("Raycast", {0: _their_ball(t), "Source Position": start})
    t.store(t.math("MULTIPLY", hits["Hit Distance"], hits["Is Hit"]))


def _their_shrinkwrap(t: Tree) -> None:
    t.then("SetPosition", {"Position": t.node("Proximity", {0: _their_ball(t)})["Position"]})


def _their_projection(t: Tree) -> None:
    """Only the modifier looks both ways. Its target is an object, which is made again each time."""
    import bpy

    ball = t.object.copy()
    ball.modifiers[0].node_group = group = t.group.copy()
    bpy.context.collection.objects.link(ball)
    t.group, own = group, t.group
    t.node("NodeGroupOutput", {0: _their_ball(t)})
    t.group = own
    t.modifier("SHRINKWRAP", target=ball, wrap_method="PROJECT", use_negative_direction=True)
    t.after = lambda _: ball.update_tag()


ROWS = {
    "normal": _normals("point"),
    "normal/face": _normals("face"),
    "face_area": _measure(
        "Face areas", "face_area", "face", lambda t: t.node("InputMeshFaceArea")[0]
    ),
    "edge_length": _measure("Edge lengths", "edge_length", "edge", _their_edge_length),
    "edge_angle": _measure(
        "Edge angles",
        "edge_angle",
        "edge",
        lambda t: t.math("MULTIPLY", t.node("InputMeshEdgeAngle")[0], 180 / math.pi),
    )._replace(source=SPHERE, large=1400, slack=0.01),  # Blender's 32 bits blur such slight folds.
    "border": _measure("Border edges", "border", "edge", _their_border),
    "island": _measure("Islands", "island", "point", lambda t: t.node("InputMeshIsland")[0]),
    "valence": _measure(
        "Edges at each point", "valence", "point", lambda t: t.node("InputMeshVertexNeighbors")[0]
    ),
    "instance_transform": Row("Scales of copies", GRID, 1000, _our_copies, _their_copies),
    "ray_cast": Row("Cast 250,000 rays at 125,000 faces", GRID, 500, _our_rays, _their_rays),
    "distance_to_mesh": Row(
        "Distances to a ball",
        GRID,
        160,
        lambda g: g.store(g.node("distance_to_mesh", "distance", target=_our_ball(g))),
        lambda t: t.store(t.node("Proximity", {0: _their_ball(t)})["Distance"]),
    ),
    "shrinkwrap": Row(
        "Shrinkwrap to the nearest place",
        GRID,
        160,
        lambda g: g.then("shrinkwrap", target=_our_ball(g)),
        _their_shrinkwrap,
    ),
    "shrinkwrap/normal": Row(
        "Shrinkwrap along normals",
        GRID,
        500,
        lambda g: g.then("shrinkwrap", target=_our_ball(g), method="normal"),
        _their_projection,
    ),
}
