"""The rows of the Solids nodes, and of Bevel and Inset."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from benchmarks.versus.chain import Chain
from benchmarks.versus.row import BMESH, GRID, SPHERE, TERRAIN, Row, Source
from nodes import Expr

if TYPE_CHECKING:
    from benchmarks.versus.tree import Tree

#: A cone whose sides and base are each a fan of `size` triangles.
_CONE = Source(
    "cone",
    250,
    lambda g: g.start("cone", segments=g.size, radius=1, height=2, caps="fan"),
    lambda t: t.primitive("MeshCone", {"Vertices": t.size}, fill_type="TRIANGLE_FAN"),
)
_OFFSETS = [f"{end} {side} Offset" for end in ("Start", "End") for side in ("Left", "Right")]
_WIDTHS = dict.fromkeys(_OFFSETS, 2e-5)
_BEVEL = Row(
    "Bevel",
    GRID,
    200,
    lambda g: g.then("bevel", width=2e-5),
    lambda t: t.then("MeshBevel", _WIDTHS),
)
_SOLIDIFY = Row(
    "Solidify",
    SPHERE,
    1000,
    lambda g: g.then("solidify", thickness=0.01),
    lambda t: t.modifier("SOLIDIFY", thickness=0.01, use_even_offset=True),
)


def _boolean(title: str, source: Source, large: int, x: float, up: float, z: float) -> Row:
    """The source, less a copy that is moved."""

    def ours(g: Chain) -> None:
        moved = g.node("transform", mesh=g.last, translate=(x, up, z))
        g.start("boolean", a=g.last, b=moved, operation="difference")

    def theirs(t: Tree) -> None:
        moved = t.node("Transform", {0: t.last, "Translation": (x, z, up)})[0]
        t.then("MeshBoolean", {1: moved}, operation="DIFFERENCE", solver="MANIFOLD")

    return Row(title, source, large, ours, theirs, slack=0.02)


def _their_bisect(t: Tree) -> None:
    """A boolean with a box is faster than the bmesh operator, and caps the cut."""
    box = t.node("MeshCube", {"Size": (4, 4, 4)})[0]
    above = t.node("Transform", {0: box, "Translation": (0, 0, 2.123)})[0]
    t.then("MeshBoolean", {1: above}, operation="DIFFERENCE", solver="MANIFOLD")


def _inset_inputs(mesh: Any) -> dict[str, Any]:
    options = {"thickness": 2e-4, "use_even_offset": True, "use_interpolate": True}
    return {"faces": mesh.faces, **options}


ROWS = {
    "bevel": _BEVEL,
    "bevel/sphere": _BEVEL._replace(source=SPHERE, large=300),
    "bevel/round": Row(
        "Bevel in 3 segments",
        SPHERE,
        150,
        lambda g: g.then("bevel", width=2e-5, segments=3),
        lambda t: t.then("MeshBevel", {**_WIDTHS, "Segments": 3}),
    ),
    "bevel/points": Row(
        "Bevel 1 point in 7",
        GRID,
        500,
        lambda g: g.then("bevel", width=2e-5, domain="point", selection=Expr("index % 7 == 0")),
        lambda t: t.then(
            "MeshBevel", {"Affect Kind": "Vertices", "Offset": 2e-5, "Selection": t.every(7)}
        ),
    ),
    "bisect": Row(
        "Bisect, with a cap",
        SPHERE,
        700,
        lambda g: g.then("bisect", point=(0, 0.123, 0)),
        _their_bisect,
        slack=0.02,
    ),
    "boolean": _boolean("Boolean difference", SPHERE, 400, 0.51, 0.32, 0.23),
    "boolean/fans": _boolean("Boolean of two fans in one plane", _CONE, 1500, 0.51, 0, 0.23),
    "convex_hull": Row(
        "Convex hull",
        TERRAIN,
        700,
        lambda g: g.then("convex_hull"),
        lambda t: t.then("ConvexHull"),
        slack=0.5,
    ),
    "convex_hull/sphere": Row(
        "Convex hull of points that are all on it",
        SPHERE,
        300,
        lambda g: g.then("convex_hull"),
        lambda t: t.then("ConvexHull"),
        slack=0.4,  # Blender's hull leaves out an eighth of the points, and has more triangles.
    ),
    "inset": Row(
        "Inset each face",
        TERRAIN,
        400,
        lambda g: g.then("inset", individual=True, thickness=2e-4),
        lambda t: t.bmesh("inset_individual", _inset_inputs),
        aside=BMESH,
    ),
    "inset/region": Row(
        "Inset as a region",
        GRID,
        700,
        lambda g: g.then("inset", thickness=2e-4),
        lambda t: t.bmesh(
            "inset_region", lambda mesh: {**_inset_inputs(mesh), "use_boundary": True}
        ),
        aside=BMESH,
    ),
    "mirror": Row(
        "Mirror and weld",
        GRID,
        1000,
        lambda g: g.then("transform", translate=(1, 0, 0)).then("mirror"),
        lambda t: t.then("Transform", {"Translation": (1, 0, 0)}).modifier("MIRROR"),
    ),
    "solidify": _SOLIDIFY,
    "solidify/terrain": _SOLIDIFY._replace(source=TERRAIN, large=600),
    "wireframe": Row(
        "Wireframe",
        GRID,
        300,
        lambda g: g.then("wireframe", thickness=1e-3),
        lambda t: t.modifier("WIREFRAME", thickness=1e-3, use_boundary=True),
    ),
}
