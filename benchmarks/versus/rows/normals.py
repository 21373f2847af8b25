"""The rows of Set Normals."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from benchmarks.versus.row import GRID, SPHERE, Row, Source

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree

#: `size` by `size` quads round a cylinder, whose rims are hard edges.
_CYLINDER = Source(
    "cylinder",
    22,
    lambda g: g.start("cylinder", segments=g.size, rings=g.size),
    lambda t: t.primitive("MeshCylinder", {"Vertices": t.size, "Side Segments": t.size}),
)


def _find_normals(mesh: Any) -> None:
    """Blender leaves the corners' normals until something asks for one."""
    _ = mesh.corner_normals[0]


def _their_smooth(t: Tree) -> None:
    t.then("SetShadeSmooth").after = _find_normals


def _their_angle(t: Tree) -> None:
    hard = t.math("GREATER_THAN", t.node("InputMeshEdgeAngle")[0], math.radians(30))
    t.then("SetMeshNormal", {"Edge Sharpness": hard}, mode="SHARPNESS").after = _find_normals


ROWS = {
    "set_normals": Row(
        "Shade smooth by angle", _CYLINDER, 1000, lambda g: g.then("set_normals"), _their_angle
    ),
    "set_normals/smooth": Row(
        "Shade smooth", GRID, 1000, lambda g: g.then("set_normals", mode="smooth"), _their_smooth
    ),
    "set_normals/flat": Row(
        "Shade flat",
        SPHERE,
        1400,
        lambda g: g.then("set_normals", mode="flat"),
        lambda t: t.then("SetShadeSmooth", {"Shade Smooth": False}),
    ),
}
