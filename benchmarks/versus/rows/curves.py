"""The rows of the Curves nodes, and of whole graphs that start from curves."""

from __future__ import annotations

import math
from collections.abc import Callable
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import EMPTY, GRID, Row, Source
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree


def our_copies(g: Chain) -> Chain:
    """`size` by `size` copies, 3 apart."""
    if g.size == 1:
        return g
    across = 3 * (g.size - 1)
    points = g.node("grid", width=across, depth=across, columns=g.size - 1, rows=g.size - 1)
    return g.then("copy_to_points", points=points).then("realise")


def their_copies(t: Tree) -> Tree:
    if t.size == 1:
        return t
    across = 3 * (t.size - 1)
    points = t.node("MeshGrid", {0: across, 1: across, 2: t.size, 3: t.size})[0]
    return t.start("InstanceOnPoints", {0: points, "Instance": t.last}).then("RealizeInstances")


def their_sweep(t: Tree, profile: Any, caps: bool = False) -> Tree:
    """Curve to Mesh, with mitres and UVs."""

    def with_factor(curves: Any) -> tuple[Any, Any]:
        capture = t.node("CaptureAttribute", {0: curves})[0].node
        capture.capture_items.new("FLOAT", "factor")
        t.wire(capture, {"factor": t.node("SplineParameter")["Factor"]})
        return capture.outputs[0], capture.outputs["factor"]

    (paths, v), (profile, u) = with_factor(t.last), with_factor(profile)
    t.start("CurveToMesh", {0: paths, 1: profile, "Fill Caps": caps, "Miter Scale": True})
    return t.store(t.node("ShaderNodeCombineXYZ", {0: u, 1: v})[0], "CORNER", "FLOAT2", "UVMap")


def their_tubes(t: Tree, caps: bool = False) -> Tree:
    return their_sweep(t, t.node("CurvePrimitiveCircle", {0: 12, "Radius": 0.1})[0], caps)


def _their_points(t: Tree) -> Tree:
    """The points along smooth curves, which Blender computes only when they are asked for."""
    return t.then("ResampleCurve", {"Mode": "Evaluated"})


def _their_fillet(t: Tree, segments: int = 8) -> Tree:
    inputs = {"Radius": 0.2, "Limit Radius": True, "Mode": "Poly", "Count": segments}
    return t.then("FilletCurve", inputs)


def _their_spline(t: Tree) -> None:
    t.start("CurvePrimitiveQuadrilateral").then("CurveSplineType", spline_type="CATMULL_ROM")
    _their_points(t.then("SetSplineResolution", {"Resolution": t.size // 4}))


def _lines(count: int) -> str:
    return "\n".join(["The quick brown fox jumps over the lazy dog"] * (count // 43 + 1))[:count]


def _our_text(g: Chain) -> None:
    font = files("font_source_sans_pro") / "files" / "SourceSansPro-Semibold.ttf"
    (g.folder / "font.ttf").write_bytes(font.read_bytes())  # The default one, for Blender.
    g.start("text", text=_lines(g.size))


def _their_text(t: Tree) -> Tree:
    import bpy

    font = bpy.data.fonts.load(str(t.folder / "font.ttf"))
    text = t.node("FunctionNodeInputString", string=_lines(t.size))[0]
    t.start("StringToCurves", {"String": text, "Font": font})
    return _their_points(t.then("SetSplineResolution", {"Resolution": 4})).then("RealizeInstances")


def _our_drawing(g: Chain) -> None:
    leaf = "M{} {}c2 -4 6 -4 8 0c-2 4 -6 4 -8 0z"
    leaves = "".join(leaf.format(i % 50 * 10, i // 50 * 10) for i in range(g.size))
    file = g.folder / f"{g.size}.svg"
    file.write_text(f'<svg xmlns="http://www.w3.org/2000/svg"><path d="{leaves}"/></svg>')
    g.start("import_svg", path=file, segments=12)


def _their_drawing(t: Tree) -> None:
    import bpy

    def read(_: Any) -> Any:
        bpy.ops.import_curve.svg(filepath=str(t.folder / f"{t.size}.svg"))
        (drawing,) = (item for item in bpy.data.objects if item.type == "CURVE")
        drawing.data.dimensions = "3D"  # Or it would be filled.
        mesh = bpy.data.meshes.new_from_object(drawing)
        bpy.data.objects.remove(drawing)
        return mesh

    t.after = read


def _their_rows(t: Tree) -> None:
    across = t.node("ShaderNodeSeparateXYZ", {0: t.node("InputPosition")[0]})[1]
    wave = t.math("ABSOLUTE", t.math("SINE", t.math("MULTIPLY", across, t.size * math.pi / 2)))
    t.then("MeshToCurve", {"Selection": t.math("LESS_THAN", wave, 0.5)})


def _our_horns(g: Chain) -> None:
    g.then("trim", start=0.1, end=0.9).then("resample", count=40)
    along = g.node("along_curve", "factor")
    g.then("sweep", scale=g.field("math", operation="subtract", a=1.2, b=along))


def _their_horns(t: Tree) -> None:
    t.then("TrimCurve", {2: 0.1, 3: 0.9}).then("ResampleCurve", {"Count": 40})
    their_tubes(t, caps=True)
    (tubes,) = (node for node in t.group.nodes if "Fill Caps" in node.inputs)
    t.wire(tubes, {"Scale": t.math("SUBTRACT", 1.2, t.node("SplineParameter")["Factor"])})


def _primitive(
    title: str, ours: Callable[[Chain], object], theirs: Callable[[Tree], object]
) -> Row:
    return Row(title, EMPTY, 1_000_000, ours, theirs)


#: `size` by `size` spirals of 51 points.
SPIRALS = Source(
    "spirals",
    3,
    lambda g: our_copies(g.start("spiral", turns=2, segments=25)),
    lambda t: their_copies(t.start("CurveSpiral", {0: 25, "Rotations": 2, "End Radius": 1})),
)
#: `size` by `size` stars of 10 points.
STARS = Source(
    "stars",
    7,
    lambda g: our_copies(g.start("star")),
    lambda t: their_copies(t.start("CurveStar", {0: 5, "Inner Radius": 0.5, "Outer Radius": 1})),
)
#: `size` characters.
TEXT = Source("text", 12, _our_text, _their_text)

ROWS = {
    "line": _primitive(
        "Line",
        lambda g: g.start("line", count=g.size),
        lambda t: t.start("CurvePrimitiveLine").then("ResampleCurve", {"Count": t.size}),
    ),
    "circle": _primitive(
        "Circle",
        lambda g: g.start("circle", segments=g.size),
        lambda t: t.start("CurvePrimitiveCircle", {0: t.size}),
    ),
    "arc": _primitive(
        "Arc",
        lambda g: g.start("arc", segments=g.size),
        lambda t: t.start("CurveArc", {0: t.size + 1}),
    ),
    "rectangle": _primitive(
        "Rounded rectangle",
        lambda g: g.start("rectangle", radius=0.2, segments=g.size // 4),
        lambda t: _their_fillet(t.start("CurvePrimitiveQuadrilateral"), t.size // 4),
    ),
    "star": _primitive(
        "Star",
        lambda g: g.start("star", tips=g.size // 2),
        lambda t: t.start("CurveStar", {0: t.size // 2}),
    ),
    "spiral": _primitive(
        "Spiral",
        lambda g: g.start("spiral", turns=4, segments=g.size // 4),
        lambda t: t.start("CurveSpiral", {0: t.size // 4, "Rotations": 4}),
    ),
    "bezier": _primitive(
        "Bézier curve",
        lambda g: g.start("bezier", segments=g.size),
        lambda t: _their_points(t.start("CurvePrimitiveBezierSegment", {0: t.size})),
    ),
    "spline": _primitive(
        "Spline", lambda g: g.start("spline", closed=True, segments=g.size // 4), _their_spline
    ),
    # Blender makes the font's curves cubic, and cuts some of them differently.
    "text": Row("Text", EMPTY, 20_000, TEXT.ours, TEXT.theirs, slack=0.1, small=TEXT.small),
    "import_svg": Row("Read SVG", EMPTY, 500, _our_drawing, _their_drawing, small=20),
    "edges_to_curves": Row(
        "Rows of edges to curves",
        GRID,
        1000,
        lambda g: g.then(
            "edges_to_curves",
            selection=Expr(f"abs(sin(position.z * {g.size * math.pi / 2})) < 0.5"),
        ),
        _their_rows,
    ),
    "resample": Row(
        "Resample by count",
        SPIRALS,
        140,
        lambda g: g.then("resample", count=64),
        lambda t: t.then("ResampleCurve", {"Count": 64}),
    ),
    "resample/length": Row(
        "Resample by length",
        SPIRALS,
        140,
        lambda g: g.then("resample", mode="length", length=0.2),
        lambda t: t.then("ResampleCurve", {"Mode": "Length", "Length": 0.2}),
        slack=0.02,  # Blender rounds the number of steps down, and Meshloom up.
    ),
    "trim": Row(
        "Trim",
        SPIRALS,
        140,
        lambda g: g.then("trim", start=0.11, end=0.89),
        lambda t: t.then("TrimCurve", {2: 0.11, 3: 0.89}),
    ),
    "fillet": Row(
        "Fillet",
        STARS,
        105,
        lambda g: g.then("fillet", radius=0.2),
        _their_fillet,
        small=3,
    ),
    "reverse_curves": Row(
        "Reverse curves",
        SPIRALS,
        140,
        lambda g: g.then("reverse_curves"),
        lambda t: t.then("ReverseCurve"),
    ),
    "along_curve": Row(
        "Factor along curves",
        SPIRALS,
        140,
        lambda g: g.store(g.node("along_curve", "factor")),
        lambda t: t.store(t.node("SplineParameter")["Factor"]),
    ),
    "along_curve/tangent": Row(
        "Tangents of curves",
        SPIRALS,
        140,
        lambda g: g.store(g.node("along_curve", "tangent")),
        lambda t: t.store(t.node("InputTangent")[0], kind="FLOAT_VECTOR"),
    ),
    "graph/horns": Row(
        "Trim, resample and sweep with a taper", SPIRALS, 45, _our_horns, _their_horns, small=1
    ),
    "graph/wire_frames": Row(
        "Fillet and sweep closed outlines",
        STARS,
        40,
        lambda g: g.then("fillet", radius=0.2, segments=4).then("sweep"),
        lambda t: their_tubes(_their_fillet(t, 4)),
        small=1,
    ),
    "graph/lettering": Row(
        "Fill and extrude text",
        TEXT,
        1000,
        lambda g: g.then("fill").then("extrude", cap_base=False, distance=0.1),
        lambda t: t.then("FillCurve", {"Mode": "N-gons"}).then(
            "ExtrudeMesh", {"Offset Scale": 0.1, "Individual": False}
        ),
        slack=0.1,
    ),
}

NO_COUNTERPART = {
    "offset": "Blender can move points along their normals, but not merge outlines or remove loops."
}
