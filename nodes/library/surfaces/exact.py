"""Surfaces nodes that project onto and patch analytic shapes, classify points and cut curves."""

from typing import Annotated, Any

import numpy as np

from geomcore import Mesh
from geomcore.exact import Circle, Cylinder, Line, Place, Plane, Sphere, cutting
from geomcore.exact.classify import classify_points
from geomcore.exact.patch_from_curves import span_curves
from geomcore.exact.projection import project_points
from geomcore.ops.results import NewPoints
from geomcore.runtime.array_types import Amount, Array, Selection
from nodes.declare.naming import by_numbers, naming
from nodes.declare.registry import field_node, node
from nodes.declare.sockets import ELEMENT, Choice, Geometry, Integer, Number, Select, Toggle, Vector
from nodes.document.graph import Expr
from nodes.evaluation.call_node import LARGEST_COORDINATE
from nodes.fields.fields import pointwise

_POSITION = Expr("position")
_FAR = LARGEST_COORDINATE
_SURFACES = ("plane", "cylinder", "sphere")

_Centre = Annotated[Any, Vector("The shape's middle", min=-_FAR, max=_FAR)]
_Radius = Annotated[float, Number("The radius of a round shape", min=1e-9, max=_FAR)]
_Tolerance = Annotated[float, Number("How near counts as touching", min=0, max=_FAR, step=0.001)]


def _shape(name: str, centre: Any, axis: Any, radius: float) -> Any:
    if name == "sphere":
        return Sphere(centre, radius, axis)
    if name in ("line", "plane"):
        return (Line if name == "line" else Plane)(centre, axis)
    return (Circle if name == "circle" else Cylinder)(centre, axis, radius)


@node("Surfaces")
def project(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The points to move", per="point")] = True,
    shape: Annotated[
        str, Choice("What to move them onto", choices=("line", "circle", *_SURFACES))
    ] = "sphere",
    centre: _Centre = (0, 0, 0),
    axis: Annotated[Any, Vector("Along a line or cylinder; across a circle or plane")] = (0, 1, 0),
    radius: _Radius = 1.0,
    factor: Annotated[Amount, Number("How much of the way", per="point", min=0, max=1)] = 1.0,
) -> Mesh:
    """Move points to the nearest place on an exact line, circle, plane, cylinder or sphere."""
    shares = np.multiply(selection, factor)
    return project_points(mesh, _shape(shape, centre, axis, radius), shares)


@node("Surfaces", inner=Select("The points that are not on the border", per="point"))
@naming(source=by_numbers)
def patch(
    mesh: Annotated[Mesh, Geometry("The curves of the border")],
    shape: Annotated[str, Choice("The surface to cover", choices=_SURFACES)] = "plane",
    centre: _Centre = (0, 0, 0),
    axis: Annotated[
        Any, Vector("Along a cylinder, through a sphere's poles, or the side that a plane faces")
    ] = (0, 1, 0),
    radius: _Radius = 1.0,
    segments: Annotated[
        int, Integer("Faces round a cylinder or sphere; 0 suits the border", min=0, max=4096)
    ] = 0,
    other_side: Annotated[bool, Toggle("Cover the rest of the sphere instead")] = False,
    flip: Annotated[bool, Toggle("Face the other way")] = False,
) -> NewPoints:
    """Cover the part of a plane, cylinder or sphere that curves enclose, with UVs.

    The curves must be closed or meet end to end, and a loop within another is a hole. Their points
    are used as they are, so patches that share a curve join and weld without a gap. A plane lies
    wherever the curves do. A sphere is covered to the left of the first curve, seen from outside:
    above a Circle.
    """
    surface = _shape(shape, centre, axis, radius)
    columns = segments and max(segments, 3)
    return span_curves(mesh, surface, columns, flip=flip, other_side=other_side)


@field_node(
    "Surfaces",
    inside=Select("In the solid, on the faces or along the curves", per=ELEMENT),
    boundary=Select("On the solid's skin, the faces' border or the curves' ends", per=ELEMENT),
    outside=Select("Anywhere else", per=ELEMENT),
)
@pointwise
def classify(
    target: Annotated[Mesh, Geometry("What to test against")],
    position: Annotated[Any, Vector("What to test", per=ELEMENT, min=-_FAR, max=_FAR)] = _POSITION,
    against: Annotated[
        str, Choice("What the target counts as", choices=("auto", "solid", "faces", "curves"))
    ] = "auto",
    tolerance: _Tolerance = 1e-6,
) -> tuple[Array, ...]:
    """Select what is inside, on the boundary of, or outside another mesh.

    Exactly one of the three holds. With `auto`, a closed mesh is a solid, an open one is faces, and
    one without faces is curves.
    """
    found = classify_points(target, np.asarray(position), tolerance, against)
    return tuple(found == place.value for place in Place)


@node("Surfaces", cuts=Select("The ends that the cuts made", per="point"))
@naming(ignores=("cutter",))
def cut_curves(
    mesh: Mesh,
    cutter: Annotated[Mesh, Geometry("The faces to cut with")],
    keep: Annotated[
        str, Choice("Which pieces stay", choices=("all", "inside", "boundary", "outside"))
    ] = "all",
    tolerance: _Tolerance = 1e-6,
) -> NewPoints:
    """Split curves wherever they cross or touch another mesh's faces.

    A curve that runs within the faces is split where it enters and leaves them. `keep` sorts the
    pieces as Classify would.
    """
    return cutting.cut_curves(mesh, cutter, tolerance, Place.__members__.get(keep.upper()))
