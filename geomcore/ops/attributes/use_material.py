"""Give faces a material that a model already has."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geomcore.errors import MeshloomError, suggest
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.numeric.arrays import each
from geomcore.runtime.array_types import Selection
from geomcore.scene.images import held_images, image_attributes
from geomcore.scene.instances import instance_groups
from geomcore.scene.materials import (
    assign_material,
    defining_attributes,
    face_materials,
    material_named,
    used_materials,
    with_records,
)


def reuse_material(mesh: Mesh, selection: Selection, name: str, source: Mesh) -> Mesh:
    """Give a plain mesh's selected faces the material of that name in `source`, with its images.

    `source` may be instanced. An empty name takes the faces' material away.
    """
    chosen = each(selection, mesh.face_count)
    if not name:
        names, codes = face_materials(mesh)
        if not codes[chosen].any():
            return mesh
        cleared = Attribute("face", np.where(chosen, 0, codes).astype(np.int32), names)
        return with_records(mesh, {"material": cleared})
    for home in _plain_meshes(source):
        if material := material_named(home, name):
            break
    else:
        known = {found: None for home in _plain_meshes(source) for found in _names_in(home)}
        if name not in known:
            raise MeshloomError(f"there is no material {name!r}{suggest(name, known)}")
        return assign_material(mesh, chosen, name, None)
    if home is mesh or not chosen.any():
        return assign_material(mesh, chosen, name, None)
    held, images = held_images(home), {}
    for reference in {texture.image for texture in material.textures()} & held.keys():
        images |= image_attributes(reference, held[reference].data)  # type: ignore[arg-type]
    return with_records(assign_material(mesh, chosen, name, material), dict(sorted(images.items())))


def _plain_meshes(model: Mesh) -> Iterator[Mesh]:
    """Lazily, since this runs for each prototype, and mostly stops early."""
    return (group.mesh for group in instance_groups(model))


def _names_in(mesh: Mesh) -> list[str]:
    return [*used_materials(mesh), *(name for _, name in defining_attributes(mesh.attributes))]
