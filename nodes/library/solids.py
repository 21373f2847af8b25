"""The Solids nodes: boolean, convex hull, bisect, mirror, solidify and wireframe."""

from typing import Annotated

from geomcore import Mesh
from geomcore.errors import warn
from geomcore.mesh.history import MARK, on_points
from geomcore.numeric.vec3 import Triple
from geomcore.ops.arrange.mirror import Mirrored, mirror_mesh, overlapping_points
from geomcore.ops.boolean import convex_hull as wrapping
from geomcore.ops.boolean.bisect import Bisected, Keep, Plane, bisect_mesh
from geomcore.ops.boolean.boolean import Combined, Operation, combine_solids
from geomcore.ops.offset import solidify as shells
from geomcore.ops.offset import wireframe as struts
from geomcore.ops.results import NewFaces
from geomcore.runtime.array_types import Amount, Selection
from nodes.declare.naming import Copies, Faces, Values, naming
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Geometry, Number, Select, Toggle, Vector

_PlanePoint = Annotated[Triple, Vector("A point in the plane", handle="position")]


def _caps(inputs: Values, outputs: Values) -> dict[str, Faces]:
    upper = outputs["caps"] & outputs["above"] & (inputs["keep"] == "both")
    return {"cap": outputs["caps"] & ~upper, "upper_cap": upper}


def _upper_half(inputs: Values, outputs: Values) -> dict[str, Faces]:
    return {"above": outputs["above"]} if inputs["keep"] == "both" else {}


def _images(_inputs: Values, outputs: Values) -> Copies:
    points = outputs["mesh"].attributes.get(on_points(MARK))
    faces = outputs["image"] if outputs["mesh"].face_count else None
    return Copies(faces, points=points.values if points else None)


@node(
    "Solids",
    from_b=Select("The faces that came from b", per="face"),
    intersection_edges=Select("The edges where a and b meet", per="edge"),
)
def boolean(
    a: Annotated[Mesh, Geometry("The first solid")],
    b: Annotated[Mesh, Geometry("The second solid, which a difference takes away")],
    operation: Annotated[
        Operation,
        Choice(
            "Keep what is in either, only in a, or in both",
            choices=("union", "difference", "intersection"),
        ),
    ] = "union",
) -> Combined:
    """Unite two solids, cut one out of the other, or keep what they share.

    Faces stay polygons and keep their UVs, materials and other values. A face that gets a hole
    becomes a few faces round it.

    Both inputs must be closed. They may be inside out, and their parts may overlap, but a part must
    not pass through itself. Loose points are dropped, and curves are not cut.
    """
    return combine_solids(a, b, operation)


@node("Solids", new_faces=Select("The faces that the mesh did not have", per="face"))
@naming(made=lambda _, outputs: {"hull": outputs["new_faces"]})
def convex_hull(mesh: Mesh) -> NewFaces:
    """Wrap the points in the smallest solid that has no dents.

    Each flat side is one face. Points in a plane give a single face; points on a line are an error.
    """
    return wrapping.convex_hull(mesh)


@node(
    "Solids",
    caps=Select("The faces that close the cut", per="face"),
    section=Select("The edges along the cut", per="edge"),
    above=Select("The faces above the plane", per="face"),
)
@naming(made=_caps, kept=_upper_half)
def bisect(
    mesh: Mesh,
    point: _PlanePoint = (0, 0, 0),
    normal: Annotated[Triple, Vector("The direction that counts as above", handle="direction")] = (
        0,
        1,
        0,
    ),
    keep: Annotated[Keep, Choice("The side to keep", choices=("below", "above", "both"))] = "below",
    cap: Annotated[bool, Toggle("Close the cut with faces")] = True,
) -> Bisected:
    """Cut a mesh with a plane, and keep one side or both.

    Both sides stay joined along the cut, unless they are capped. A cap leaves the holes in a
    section open. A cut that does not close, as through a sheet, gets a warning instead.
    """
    return bisect_mesh(mesh, point, normal, keep, cap)


@node(
    "Solids",
    image=Select("The mirrored faces", per="face"),
    seam=Select("The edges where the halves are welded", per="edge"),
)
@naming(copies=_images)
def mirror(
    mesh: Mesh,
    point: _PlanePoint = (0, 0, 0),
    normal: Annotated[Triple, Vector("The direction across the plane", handle="direction")] = (
        1,
        0,
        0,
    ),
    trim: Annotated[
        bool, Toggle("First cut away all but the side that normal points to", starter=True)
    ] = False,
    weld: Annotated[bool, Toggle("Join the halves where they meet")] = True,
    distance: Annotated[
        float, Number("How near to the plane a point must be to weld", min=0, step=0.0001)
    ] = 0.001,
    either_side: Annotated[
        bool, Toggle("Do not trim a mesh that lies wholly on one side, whichever", starter=True)
    ] = False,
) -> Mirrored:
    """Add the mesh's mirror image in a plane.

    Welding removes the faces that lie in the plane, and joins the halves along their borders there.
    A curve that ends on the plane is joined to its image.
    Turn on `trim` for a mesh that crosses the plane, or the halves will overlap.
    """
    plane = Plane.through(point, normal)
    if trim and either_side:
        heights = plane.heights(mesh, distance)
        trim = bool(heights.min(initial=0) < 0 < heights.max(initial=0))
    elif not trim and (overlap := overlapping_points(mesh, plane, distance)).any():
        warn(
            "the halves overlap, because the mesh lies on both sides of the plane (see point "
            f"{overlap.argmax()}); turn on 'trim' to keep one side"
        )
    return mirror_mesh(mesh, point, normal, trim=trim, weld=weld, distance=distance)


@node(
    "Solids",
    inner=Select("The faces of the second skin", per="face"),
    rim=Select("The walls along the borders", per="face"),
)
@naming(made=("inner", "rim"))
def solidify(
    mesh: Mesh,
    thickness: Annotated[
        Amount, Number("How thick the shell is", per="point", handle="outward")
    ] = 0.1,
    offset: Annotated[
        float, Number("-1 grows inward, 1 outward, and 0 both ways", min=-1, max=1)
    ] = -1.0,
) -> shells.Solidified:
    """Give a surface an even thickness, and close its borders with a rim.

    A closed surface becomes hollow. A shell that is thicker than a bend is tight crosses itself.
    """
    return shells.solidify(mesh, thickness, offset)


@node("Solids", new_faces=Select("The struts", per="face"))
@naming(made=lambda _, outputs: {"strut": outputs["new_faces"]})
def wireframe(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The faces to replace", per="face")] = True,
    thickness: Annotated[
        Amount, Number("How thick the struts are", per="point", min=0, handle="inward")
    ] = 0.05,
) -> NewFaces:
    """Replace faces by solid struts along their edges.

    The struts form a closed surface of their own. Faces that are not selected stay as they are.
    """
    return struts.wireframe(mesh, selection, thickness)
