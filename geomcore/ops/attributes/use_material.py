"""Give faces a material that a model already has."""

from __future__ import annotations

import numpy as np

from geomcore.errors import MeshloomError, suggest
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.curve_attributes import has_only_curves, name_curves, names_on_curves
from geomcore.numeric.arrays import each
from geomcore.runtime.array_types import Selection
from geomcore.scene.images import held_images, image_attributes
from geomcore.scene.instances import Instanced
from geomcore.scene.materials import (
    assign_material,
    face_materials,
    material_named,
    with_records,
)
from geomcore.scene.merging import material_homes


def reuse_material(mesh: Mesh, selection: Selection, name: str, source: Mesh) -> Mesh:
    """Give a plain mesh's selected faces the material of that name in `source`, with its images.

    `source` may be instanced. An empty name takes the faces' material away.
    """
    chosen = each(selection, mesh.face_count or mesh.curve_count)
    if not name:
        if has_only_curves(mesh) and names_on_curves(mesh, "material"):
            return name_curves(mesh, chosen, "material", "")
        names, codes = face_materials(mesh)
        if not (mesh.face_count and codes[chosen].any()):
            return mesh
        cleared = Attribute("face", np.where(chosen, 0, codes).astype(np.int32), names)
        return with_records(mesh, {"material": cleared})
    homes = source.material_homes() if isinstance(source, Instanced) else material_homes([source])
    if name not in homes:
        raise MeshloomError(f"there is no material {name!r}{suggest(name, homes)}")
    material = material_named(homes[name], name)
    if material is None or homes[name] is mesh or not chosen.any():
        return assign_material(mesh, chosen, name, None)
    held = held_images(homes[name])
    images: dict[str, Attribute] = {}
    for reference in (texture.image for texture in material.textures() if texture.image in held):
        images |= image_attributes(reference, held[reference].data)  # type: ignore[arg-type]
    return with_records(assign_material(mesh, chosen, name, material), images)
