"""Gather the attributes, materials and images that a shading mode reads from a mesh."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from app.render._buffer_cache import BufferCache
from app.render._textures import load_texture_layers, stamp_of
from app.render.color_map import Legend, map_attribute
from app.render.display import Display
from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.query import measure
from geomcore.runtime.array_types import Array
from geomcore.scene.materials import Material, face_materials, material_named


@dataclass(eq=False)
class ShadingInputs:
    """What the shaders need beside positions. Each value is still on its own domain."""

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


def gather_shading_inputs(
    mesh: Mesh, display: Display, legend: Legend | None, cache: BufferCache
) -> ShadingInputs:
    """The inputs for `display.shading`. `legend` is the one that a model's batches share."""
    inputs, shading = ShadingInputs(), display.shading

    def take(name: str) -> bool:
        if attribute := mesh.attributes.get(name):
            inputs.values[name] = attribute.domain, attribute.values
        return attribute is not None

    if shading == "smooth":
        inputs.values["normal"] = "point", measure.normals(mesh, "point").astype(np.float32)
    elif shading != "flat":
        take("normal")
    if shading == "material":
        take("color")
        _add_materials(inputs, mesh, cache)
        if inputs.images is not None and not take("uv"):
            inputs.images = None
            inputs.notes.append("the mesh has no UVs, so its materials' images are not shown")
    elif shading == "checker" and not take("uv"):
        inputs.notes.append("the mesh has no UVs")
    elif shading == "attribute":
        if found := map_attribute(mesh, display.attribute, display.component, legend):
            inputs.values["value"], inputs.legend = found
        else:
            inputs.notes.append(f"the mesh has no attribute {display.attribute!r}")
    return inputs


def _add_materials(inputs: ShadingInputs, mesh: Mesh, cache: BufferCache) -> None:
    names, codes = face_materials(mesh)
    materials = [material_named(mesh, name) for name in names]
    if not any(materials):
        return
    paths = sorted({item.image for item in materials if item and item.image})
    inputs.images, layers, notes = cache.get(
        f"images {paths}", load_texture_layers, *map(stamp_of, paths)
    )
    inputs.notes += notes
    rows = []
    for item in materials:
        color, roughness, metallic, image = *(item or Material())[:3], item.image if item else ""
        rows += [(*color, item is not None), (roughness, metallic, layers.get(image, -1), 0)]
    inputs.materials = np.array(rows, np.float32)
    inputs.values["material"] = "face", codes.astype(np.int32, copy=False)
