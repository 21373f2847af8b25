"""Prepare a model's materials for the shaders.

Factors go in one lookup table, so materials that differ only in them share a draw call. What needs
a call of its own (maps, alpha mode and sidedness) is a *surface*. A batch's triangles are sorted by
surface, into *runs*.
"""

from __future__ import annotations

from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple, get_args

import numpy as np

from app.render._buffer_cache import BufferCache
from app.render._textures import load_images
from geomcore import Mesh
from geomcore.runtime.array_types import Array
from geomcore.scene.colors import to_linear
from geomcore.scene.materials import MAPS, AlphaMode, Material, Texture
from geomcore.scene.tables import image_table, material_table

#: The maps that hold sRGB colours. The others hold plain numbers.
COLOR_MAPS = "base_color_map", "emissive_map"
#: The look of a face that has colours but no material.
_UNDEFINED = Material(base_color=(1.0, 1.0, 1.0))

#: The maps without which a material has other factors. See `Material.without_maps`.
_LIMITING = frozenset({"emissive_map", "metallic_roughness_map"})


class Surface(NamedTuple):
    """The state of one draw call."""

    alpha_mode: AlphaMode = "opaque"
    double_sided: bool = True
    #: Each with the name of its field in `Material`.
    maps: tuple[tuple[str, Texture], ...] = ()


class Run(NamedTuple):
    """Consecutive triangles that have one surface."""

    surface: Surface
    first: int
    length: int


class Materials(NamedTuple):
    """The materials of a whole model, which its batches share."""

    records: dict[str, Material]
    #: Each name's place in `factors`. Place 0 is for faces without a defined material.
    places: dict[tuple[str, frozenset[str]], int]
    #: Four rows of four numbers for each place, as `material_of` in material.glsl reads them.
    factors: Array
    #: The pixels of each image that could be read, by reference.
    images: dict[str, Array]
    notes: list[str]

    def place(self, name: str, uv_sets: Collection[int]) -> int:
        """A material's row of factors on a mesh with these UV sets; 0 if it is not defined."""
        maps = _maps_of(self.records.get(name, _UNDEFINED))
        lost = (f for f, t in maps if t.image not in self.images or t.uv_set not in uv_sets)
        return self.places.get((name, _LIMITING.intersection(lost)), 0)

    def surface(self, name: str, uv_sets: Collection[int]) -> tuple[Surface, set[int]]:
        """A material's surface on a mesh with these UV sets, and the sets that the mesh lacks."""
        material = self.records.get(name, _UNDEFINED)
        maps = [(field, each) for field, each in _maps_of(material) if each.image in self.images]
        shown = tuple((field, each) for field, each in maps if each.uv_set in uv_sets)
        missing = {each.uv_set for _, each in maps if each.uv_set not in uv_sets}
        return Surface(material.alpha_mode, material.double_sided, shown), missing


def prepare_materials(model: Mesh, cache: BufferCache) -> Materials | None:
    """A model's materials and their images. None if it has no defined material in use."""
    records = material_table(model)
    if not records:
        return None
    references = (each.image for item in records.values() for _, each in _maps_of(item))
    images, notes = load_images(references, image_table(model), cache)
    variants = {
        (name, lost): item.without_maps(lost)
        for name, item in records.items()
        for count in range(len(_LIMITING) + 1)
        for lost in map(frozenset, combinations(sorted(_LIMITING), count))
        if all(getattr(item, field) for field in lost)
    }
    factors = np.array(
        [
            [
                (*item.base_color, item.alpha),
                (*item.emissive, item.emissive_strength),
                (item.roughness, item.metallic, item.normal_scale, item.occlusion_strength),
                (item.alpha_cutoff, 0, 0, 0),
            ]
            for item in (_UNDEFINED, *variants.values())
        ]
    )
    factors[:, :2, :3] = to_linear(factors[:, :2, :3])
    factors = cache.get("factors", np.asarray, factors.reshape(-1, 4).astype(np.float32))
    places = {key: place for place, key in enumerate(variants, 1)}
    return Materials(records, places, factors, images, notes)


def sort_into_runs(
    surfaces: dict[int, Surface], face_places: Array, triangle_faces: Array, cache: BufferCache
) -> tuple[tuple[Run, ...], Array | None]:
    """The runs, opaque ones first, and the order of the triangles in them; None if it is unchanged.

    `surfaces` has the surface of each place that `face_places` holds.
    """
    distinct = sorted(
        dict.fromkeys(surfaces.values()),
        key=lambda surface: get_args(AlphaMode).index(surface.alpha_mode),
    )
    if len(distinct) < 2:
        return (Run(next(iter(distinct), Surface()), 0, len(triangle_faces)),), None
    numbers = {surface: number for number, surface in enumerate(distinct)}
    place_runs = np.zeros(max(surfaces) + 1, np.int32)
    place_runs[list(surfaces)] = [numbers[surface] for surface in surfaces.values()]
    order, lengths = cache.get("runs", _sort_triangles, place_runs, face_places, triangle_faces)
    firsts = np.cumsum(lengths) - lengths
    return tuple(map(Run, distinct, firsts.tolist(), lengths.tolist())), order


def _sort_triangles(runs: Array, face_places: Array, triangle_faces: Array) -> tuple[Array, Array]:
    triangle_runs = runs[face_places][triangle_faces]
    return np.argsort(triangle_runs, kind="stable"), np.bincount(triangle_runs)


def _maps_of(material: Material) -> list[tuple[str, Texture]]:
    return [(field, texture) for field in MAPS if (texture := getattr(material, field))]
