"""Look nodes that give faces materials."""

import os
from pathlib import Path
from typing import Annotated

from geomcore import Mesh, MeshloomError
from geomcore.numeric.vec3 import Triple
from geomcore.runtime.array_types import Selection
from geomcore.scene.materials import Material, Texture, assign_material
from nodes.declare.registry import node
from nodes.declare.sockets import Color, FilePath, Geometry, Number, Select, Text

_PerPrototype = Annotated[Mesh, Geometry("The mesh to work on", by_part=True)]
_Faces = Annotated[Selection, Select("The faces to change", per="face")]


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
