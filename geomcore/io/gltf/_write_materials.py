"""Write materials with their textures, samplers and images, and tinted variants of them."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from geomcore.io.common.scenes import SceneExport
from geomcore.io.common.tints import Tint, multiply_tints, tint_name
from geomcore.io.gltf._builder import Builder, Json
from geomcore.scene.materials import Material, Texture

_WRAPS = {"repeat": 10497, "clamp": 33071, "mirror": 33648}
_MAG_FILTERS = (9728, 9729)
_MIN_FILTERS = (*_MAG_FILTERS, 9984, 9985, 9986, 9987)
#: How the viewport draws coloured faces that have no material.
_BARE = {
    "pbrMetallicRoughness": {"metallicFactor": 0, "roughnessFactor": Material().roughness},
    "doubleSided": True,
}


class MaterialUse(NamedTuple):
    """A material as one primitive needs it."""

    #: Empty for none.
    name: str = ""
    #: The numbers of the mesh's UV sets. A set's place here is its number in the file.
    uv_sets: tuple[int, ...] = ()


class MaterialWriter:
    """Adds each material, texture, sampler and image to a `Builder` once, when it is first used."""

    def __init__(self, builder: Builder, export: SceneExport) -> None:
        self._builder, self._export = builder, export
        self._entries: dict[MaterialUse, Json] = {}
        self._indices: dict[tuple[MaterialUse, Tint], int] = {}
        self._images: dict[bytes, int] = {}

    def index(self, use: MaterialUse, tint: Tint = ()) -> int | None:
        """The index of a material, times a tint. None if there is neither."""
        if not (use.name or tint):
            return None
        if (use, tint) not in self._indices:
            entry = self._tinted(use, tint) if tint else self._entry(use)
            self._indices[use, tint] = self._builder.add_once("materials", entry)
        return self._indices[use, tint]

    def tangent_set(self, use: MaterialUse) -> int | None:
        """The UV set that a material's tangents follow; None if it needs none."""
        if not (use.name and use.uv_sets):
            return None
        entry = self._entry(use)
        extensions = entry.get("extensions", {})
        for owner in (entry, *extensions.values()):
            for key, info in owner.items() if isinstance(owner, dict) else ():
                if key.lower().endswith("normaltexture") and _is_texture_info(key, info):
                    return use.uv_sets[int(info.get("texCoord", 0))]
        return use.uv_sets[0] if "KHR_materials_anisotropy" in extensions else None

    def _tinted(self, use: MaterialUse, tint: Tint) -> Json:
        """A material times a copy's colour, with `extras` from which a reader can part them."""
        entry: Json = self._entry(use) if self._export.defines(use.name) else _BARE
        model = entry["pbrMetallicRoughness"]
        color = multiply_tints(tuple(model.get("baseColorFactor", (1, 1, 1, 1))), tint)
        extras = entry["extras"] if isinstance(entry.get("extras"), dict) else {}
        return entry | {
            "name": f"{use.name} {tint_name(tint)}".lstrip(),
            "pbrMetallicRoughness": model | {"baseColorFactor": color},
            "extras": extras | {"meshloom_tint": {"of": self.index(use), "color": tint}},
        }

    def _entry(self, use: MaterialUse) -> Json:
        if use not in self._entries:
            material = self._export.material(use.name, use.uv_sets)
            self._entries[use] = entry = self._describe(material, use)
            self._builder.use_extensions_in(entry)
        return self._entries[use]

    def _describe(self, material: Material, use: MaterialUse) -> Json:
        model: Json = {
            "baseColorFactor": [*material.base_color, material.alpha],
            "metallicFactor": material.metallic,
            "roughnessFactor": material.roughness,
        }
        entry: Json = {"name": use.name, "pbrMetallicRoughness": model}
        normal_scale, strength = _finite(material.normal_scale, 1), material.occlusion_strength
        for owner, key, texture, factors in (
            (model, "baseColorTexture", material.base_color_map, {}),
            (model, "metallicRoughnessTexture", material.metallic_roughness_map, {}),
            (entry, "normalTexture", material.normal_map, {"scale": normal_scale}),
            (entry, "occlusionTexture", material.occlusion_map, {"strength": strength}),
            (entry, "emissiveTexture", material.emissive_map, {}),
        ):
            if texture:
                given = {name: value for name, value in factors.items() if value != 1}
                owner[key] = self._texture_info(texture, use, given)
        if any(material.emissive):
            entry["emissiveFactor"] = material.emissive
        if material.alpha_mode != "opaque":
            entry["alphaMode"] = material.alpha_mode.upper()
        if material.alpha_mode == "mask":
            entry["alphaCutoff"] = max(_finite(material.alpha_cutoff, 0.5), 0)
        if material.double_sided:
            entry["doubleSided"] = True

        kept = self._export.parse_json(material.passthrough, f"the material {use.name!r}")
        entry |= self._with_textures(kept or {}, material.passthrough_maps, use)
        strength = max(_finite(material.emissive_strength, 1), 0)
        if strength != 1 and any(material.emissive):
            extension = {"KHR_materials_emissive_strength": {"emissiveStrength": strength}}
            entry["extensions"] = entry.get("extensions", {}) | extension
        return entry

    def _with_textures(self, value: Any, maps: tuple[Texture, ...], use: MaterialUse) -> Any:
        """Passed-through JSON, with its indices into `maps` made into the file's own."""
        if isinstance(value, list):
            return [self._with_textures(item, maps, use) for item in value]
        if not isinstance(value, dict):
            return value
        result = {}
        for key, item in value.items():
            if not (_is_texture_info(key, item) and item["index"] in range(len(maps))):
                result[key] = self._with_textures(item, maps, use)
            elif self._export.is_usable(texture := maps[int(item["index"])], use.uv_sets):
                result[key] = self._texture_info(texture, use, item)
        return result

    def _texture_info(self, texture: Texture, use: MaterialUse, given: Json) -> Json:
        info = {key: value for key, value in given.items() if key != "texCoord"}
        info["index"] = self._texture(texture)
        if number := use.uv_sets.index(texture.uv_set):
            info["texCoord"] = number
        transform: Json = {}
        if any(texture.offset):
            transform["offset"] = [_finite(value, 0) for value in texture.offset]
        if texture.rotation:
            transform["rotation"] = _finite(texture.rotation, 0)
        if any(value != 1 for value in texture.scale):
            transform["scale"] = [_finite(value, 1) for value in texture.scale]
        if transform:
            info["extensions"] = info.get("extensions", {}) | {"KHR_texture_transform": transform}
        return info

    def _texture(self, texture: Texture) -> int:
        data, extension = self._export.image(texture)
        entry: Json = {"source": self._image(data, "png" if extension == ".png" else "jpeg")}
        if webp := self._export.webp_image(texture):
            entry["extensions"] = {"EXT_texture_webp": {"source": self._image(webp, "webp")}}
            self._builder.use_extensions_in(entry)
        sampler = {
            key: _WRAPS[wrap]
            for key, wrap in zip(("wrapS", "wrapT"), texture.wrap, strict=True)
            if wrap != "repeat"
        }
        if texture.mag_filter in _MAG_FILTERS:
            sampler["magFilter"] = texture.mag_filter
        if texture.min_filter in _MIN_FILTERS:
            sampler["minFilter"] = texture.min_filter
        if sampler:
            entry["sampler"] = self._builder.add_once("samplers", sampler)
        return self._builder.add_once("textures", entry)

    def _image(self, data: bytes, kind: str) -> int:
        if data not in self._images:
            entry = {"bufferView": self._builder.view(data), "mimeType": f"image/{kind}"}
            self._images[data] = self._builder.add("images", entry)
        return self._images[data]


def _is_texture_info(key: str, value: Any) -> bool:
    return key.endswith("Texture") and isinstance(value, dict) and "index" in value


def _finite(value: float, default: float) -> float:
    return float(value) if math.isfinite(value) else default
