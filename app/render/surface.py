"""The values that each kind of shading reads from a mesh."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from app.render.color_map import Legend, mapped
from app.render.display import Display
from app.render.memo import Memo
from app.render.textures import stamp_of, texture_layers
from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.query import measure
from geomcore.runtime.array_types import Array
from geomcore.scene.materials import Material, face_materials, material_named


@dataclass(eq=False)
class Surface:
    #: By their names in the shaders: `normal`, `color`, `uv`, `value` and `material`.
    values: dict[str, tuple[Domain, Array]] = field(default_factory=dict)
    #: Two rows for each material: its colour and whether it is defined; then its roughness, how
    #: metallic it is, and its layer of `images`, or -1.
    materials: Array | None = None
    images: Array | None = None
    legend: Legend | None = None
    #: What could not be shown, and why.
    notes: list[str] = field(default_factory=list)

    def on(self, domain: Domain) -> dict[str, Array]:
        return {name: values for name, (held, values) in self.values.items() if held == domain}


def surface_of(mesh: Mesh, display: Display, legend: Legend | None, memo: Memo) -> Surface:
    surface, shading = Surface(), display.shading

    def take(name: str) -> bool:
        if attribute := mesh.attributes.get(name):
            surface.values[name] = attribute.domain, attribute.values
        return attribute is not None

    if shading == "smooth":
        surface.values["normal"] = "point", measure.normals(mesh, "point").astype(np.float32)
    elif shading != "flat":
        take("normal")
    if shading == "material":
        take("color")
        _add_materials(surface, mesh, memo)
        if surface.images is not None and not take("uv"):
            surface.images = None
            surface.notes.append("the mesh has no UVs, so its materials' images are not shown")
    elif shading == "checker" and not take("uv"):
        surface.notes.append("the mesh has no UVs")
    elif shading == "attribute":
        if found := mapped(mesh, display.attribute, display.component, legend):
            surface.values["value"], surface.legend = found
        else:
            surface.notes.append(f"the mesh has no attribute {display.attribute!r}")
    return surface


def _add_materials(surface: Surface, mesh: Mesh, memo: Memo) -> None:
    names, codes = face_materials(mesh)
    materials = [material_named(mesh, name) for name in names]
    if not any(materials):
        return
    paths = sorted({item.image for item in materials if item and item.image})
    surface.images, layers, notes = memo.get(
        f"images {paths}", texture_layers, *map(stamp_of, paths)
    )
    surface.notes += notes
    rows = []
    for item in materials:
        color, roughness, metallic, image = item or Material()
        rows += [(*color, item is not None), (roughness, metallic, layers.get(image, -1), 0)]
    surface.materials = np.array(rows, np.float32)
    surface.values["material"] = "face", codes.astype(np.int32, copy=False)
