"""Look nodes that set normals and colours."""

from functools import partial
from typing import Annotated

from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.ops.attributes.set_color import paint
from geomcore.ops.attributes.set_normals import shade_flat, shade_prototypes, shade_smooth
from geomcore.runtime.array_types import Selection, Vectors
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Color, Geometry, Number, Select

_PerPrototype = Annotated[Mesh, Geometry("The mesh to work on", by_part=True)]
_Faces = Annotated[Selection, Select("The faces to change", per="face")]


@node("Look")
def set_normals(
    mesh: Annotated[Mesh, Geometry("The mesh to work on", instances=True)],
    selection: _Faces = True,
    mode: Annotated[
        str, Choice("Which edges look hard: some, none or all", choices=("angle", "smooth", "flat"))
    ] = "angle",
    angle: Annotated[
        float, Number("The sharpest fold that `angle` mode smooths", min=0, max=180, step=1)
    ] = 30.0,
) -> Mesh:
    """Shade faces smooth or flat, without changing their shape.

    In `angle` mode an edge stays hard if it folds by more than the angle, or if its `sharp`
    attribute is set. The outline of the selection is always hard. Instances stay instances, unless
    they are stretched or the selection differs from copy to copy.
    """
    if mode == "flat":
        return shade_prototypes(mesh, selection, shade_flat, any_matrix=True)
    shade = partial(shade_smooth, angle=angle if mode == "angle" else None)
    return shade_prototypes(mesh, selection, shade)


@node("Look")
def set_color(
    mesh: _PerPrototype,
    selection: Annotated[Selection, Select("The elements to colour", per="domain")] = True,
    domain: Annotated[
        Domain,
        Choice("What holds a colour", choices=("point", "corner", "face", "curve", "instance")),
    ] = "face",
    color: Annotated[
        Vectors, Color("Red, green and blue, clipped to between 0 and 1", per="domain", min=None)
    ] = (0.8, 0.35, 0.25),
) -> Mesh:
    """Colour points, corners, faces, curves or instances.

    Colours on points blend across the faces; colours on faces end sharply. The other elements keep
    their colour, or are white if the mesh had none. A copy's colour multiplies its prototype's.
    """
    return paint(mesh, selection, domain, color)
