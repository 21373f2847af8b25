"""Look nodes that set normals, colours and materials."""

import os
from pathlib import Path
from typing import Annotated

from geomcore import Mesh, MeshloomError
from geomcore.mesh.attributes import Domain
from geomcore.numeric.vec3 import Triple
from geomcore.ops.attributes.set_color import paint
from geomcore.ops.attributes.set_normals import shade_flat, shade_smooth
from geomcore.runtime.array_types import Selection, Vectors
from geomcore.scene.materials import Material, Texture, assign_material
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Color, FilePath, Geometry, Number, Select, Text

_PerPrototype = Annotated[Mesh, Geometry("The mesh to work on", by_part=True)]
_Faces = Annotated[Selection, Select("The faces to change", per="face")]


@node("Look")
def set_normals(
    mesh: Mesh,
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
    attribute is set. The outline of the selection is always hard.
    """
    if mode == "flat":
        return shade_flat(mesh, selection)
    return shade_smooth(mesh, selection, angle if mode == "angle" else None)


@node("Look")
def set_color(
    mesh: _PerPrototype,
    selection: Annotated[Selection, Select("The elements to colour", per="domain")] = True,
    domain: Annotated[
        Domain, Choice("What holds a colour", choices=("point", "corner", "face"))
    ] = "face",
    color: Annotated[
        Vectors, Color("Red, green and blue, clipped to between 0 and 1", per="domain", min=None)
    ] = (0.8, 0.35, 0.25),
) -> Mesh:
    """Colour points, corners or faces.

    Colours on points blend across the faces; colours on faces end sharply. The other elements keep
    their colour, or are white if the mesh had none.
    """
    return paint(mesh, selection, domain, color)


@node("Look")
def set_material(
    mesh: _PerPrototype,
    selection: _Faces = True,
    name: Annotated[str, Text("What the material is called")] = "material",
    base_color: Annotated[Triple, Color("The colour of the surface", max=1)] = (0.8, 0.8, 0.8),
    roughness: Annotated[float, Number("From polished to matte", min=0, max=1)] = 0.5,
    metallic: Annotated[float, Number("1 for bare metal, 0 for all else", min=0, max=1)] = 0.0,
    image: Annotated[
        Path | None, FilePath("A picture that multiplies the base colour", optional=True)
    ] = "",  # type: ignore[assignment]
) -> Mesh:
    """Give faces a named material.

    One name is one material: setting it again changes every face that has it, and a join keeps the
    first mesh's. The viewport shows the base colour, multiplied by any `color` attribute.
    """
    if image and not os.path.isfile(image):  # noqa: PTH113 (`Path.is_file` can raise)
        raise MeshloomError(f"{image}: there is no such file")
    path = str(image.absolute()) if image else ""
    return assign_material(
        mesh,
        selection,
        name,
        Material(base_color, roughness, metallic, Texture(path) if path else None),
    )
