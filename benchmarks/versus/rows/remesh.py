"""The rows of the Remesh nodes."""

from __future__ import annotations

import math

from benchmarks.versus.row import BMESH, GRID, SPHERE, TERRAIN, Row

_DECIMATE = Row(
    "Decimate to a tenth",
    GRID,
    500,
    lambda g: g.then("triangulate").then("decimate", ratio=0.1),
    lambda t: t.then("Triangulate").modifier("DECIMATE", ratio=0.1),
    slack=0.05,
)
_DUAL = Row("Dual", GRID, 1000, lambda g: g.then("dual"), lambda t: t.then("DualMesh"))
_PLAIN = {"Limit Surface": False, "UV Smooth": "None"}
_SUBDIVIDE = Row(
    "Catmull-Clark",
    GRID,
    500,
    lambda g: g.then("subdivide"),
    lambda t: t.then("SubdivisionSurface", _PLAIN),
)

ROWS = {
    "decimate": _DECIMATE,
    "decimate/sphere": _DECIMATE._replace(source=SPHERE, large=600, slack=0.01),
    "dual": _DUAL,
    "dual/sphere": _DUAL._replace(source=SPHERE),
    "dual/borders": Row(
        "Dual with borders",
        TERRAIN,
        700,
        lambda g: g.then("dual", keep_borders=True),
        lambda t: t.then("DualMesh", {"Keep Boundaries": True}),
    ),
    "subdivide": _SUBDIVIDE,
    "subdivide/terrain": _SUBDIVIDE._replace(source=TERRAIN, large=400),
    "subdivide/creased": Row(
        "Catmull-Clark, three levels with creases",
        SPHERE,
        128,
        lambda g: g.then("subdivide", levels=3, crease=0.4),
        lambda t: t.then("SubdivisionSurface", {**_PLAIN, "Level": 3, "Edge Crease": 0.4}),
        small=8,
    ),
    "subdivide/linear": Row(
        "Subdivide without rounding",
        GRID,
        500,
        lambda g: g.then("subdivide", scheme="linear"),
        lambda t: t.then("SubdivideMesh"),
    ),
    "triangles_to_quads": Row(
        "Triangles to quads",
        GRID,
        300,
        lambda g: g.then("triangulate").then("triangles_to_quads"),
        lambda t: t.then("Triangulate").bmesh(
            "join_triangles",
            lambda mesh: {
                "faces": mesh.faces,
                "cmp_uvs": True,
                "angle_face_threshold": math.radians(40),
                "angle_shape_threshold": math.radians(40),
            },
        ),
        aside=BMESH,
        small=16,
    ),
}

NO_COUNTERPART = {
    "remesh": "Blender's remeshers make quads, from voxels or by QuadriFlow, not even triangles.",
}
