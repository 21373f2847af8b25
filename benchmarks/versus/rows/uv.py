"""The rows of the Look nodes that make UVs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from benchmarks.versus.row import GRID, SPHERE, TERRAIN, Row, our_noise, their_noise

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree

_MARGIN = 0.005
_FACE_VECTORS = {"domain": "FACE", "data_type": "FLOAT_VECTOR"}

_ROCK = SPHERE._replace(
    name="rock",
    ours=lambda g: (SPHERE.ours(g), our_noise(g)),
    theirs=lambda t: (SPHERE.theirs(t), their_noise(t)),
)


def _vector_math(t: Tree, operation: str, *values: Any) -> Any:
    return t.node("ShaderNodeVectorMath", dict(enumerate(values)), operation=operation)[0]


def _fitted_positions(t: Tree) -> Any:
    """The positions, moved and scaled so that their bounds start at 0 and are about 1 wide."""
    _, low, high = t.node("BoundBox", {0: t.last})
    moved = _vector_math(t, "SUBTRACT", t.node("InputPosition")[0], low)
    return _vector_math(t, "DIVIDE", moved, _vector_math(t, "SUBTRACT", high, low))


def _store_uvs(t: Tree, uvs: Any) -> None:
    t.store(uvs, "CORNER", "FLOAT2", "UVMap")


def _their_box(t: Tree) -> None:
    """Each face drops the coordinate that its normal is most along."""
    normals = t.node("FieldOnDomain", {0: t.node("InputNormal")[0]}, **_FACE_VECTORS)[0]
    a, b, c = t.node("ShaderNodeSeparateXYZ", {0: _vector_math(t, "ABSOLUTE", normals)})
    x, y, z = t.node("ShaderNodeSeparateXYZ", {0: _fitted_positions(t)})
    along_x = t.math("GREATER_THAN", a, t.math("MAXIMUM", b, c))
    along_z = t.math("GREATER_THAN", c, t.math("MAXIMUM", a, b))
    u = t.node("Switch", {0: along_x, 1: x, 2: y}, input_type="FLOAT")[0]
    v = t.node("Switch", {0: along_z, 1: z, 2: y}, input_type="FLOAT")[0]
    _store_uvs(t, t.node("ShaderNodeCombineXYZ", {0: u, 1: v})[0])


def _uv_operator(t: Tree, name: str, **settings: Any) -> None:
    """Run it on a copy of the source that stays in edit mode, so that no switch is timed."""
    import bpy

    t.node("NodeGroupOutput", {0: t.last})
    copy = bpy.data.objects.new("copy", bpy.data.meshes.new_from_object(t.evaluated()))
    bpy.context.collection.objects.link(copy)
    bpy.context.view_layer.objects.active = copy
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")

    def project(_: Any) -> None:
        getattr(bpy.ops.uv, name)(**settings)

    t.after = project


def _their_unwrap(t: Tree) -> None:
    """It cuts only at marked seams, so the source is a sheet, which needs none."""
    _store_uvs(t, t.node("UVUnwrap", {"Method": "Conformal", "Margin": _MARGIN / 2})[0])


ROWS = {
    "project_uv": Row(
        "Project UVs from a box", SPHERE, 1400, lambda g: g.then("project_uv"), _their_box
    ),
    "project_uv/planar": Row(
        "Project UVs from a plane",
        GRID,
        1000,
        lambda g: g.then("project_uv", method="planar"),
        lambda t: _store_uvs(t, _fitted_positions(t)),
    ),
    "project_uv/sphere": Row(
        "Project UVs from a sphere",
        SPHERE,
        800,
        lambda g: g.then("project_uv", method="sphere"),
        lambda t: _uv_operator(t, "sphere_project", direction="ALIGN_TO_OBJECT"),
    ),
    "unwrap_uv": Row(
        "Unwrap quickly, beside Smart UV Project",
        _ROCK,
        500,
        lambda g: g.then("unwrap_uv", margin=_MARGIN, method="quick"),
        lambda t: _uv_operator(t, "smart_project", island_margin=_MARGIN / 2),
    ),
    "unwrap_uv/conformal": Row(
        "Unwrap with xatlas, beside conformal UV Unwrap",
        TERRAIN,
        28,
        lambda g: g.then("unwrap_uv", margin=_MARGIN),
        _their_unwrap,
        aside="Blender only flattens, where xatlas also searches for seams",
    ),
}
