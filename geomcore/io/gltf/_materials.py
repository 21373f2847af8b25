"""Read glTF materials."""

from __future__ import annotations

from typing import Any

import numpy as np

from geomcore.io.common.scenes import UniqueNames
from geomcore.io.gltf._passthrough import is_too_deep, json_text, leave_out_rest, passed_extensions
from geomcore.io.gltf._textures import TRANSFORM, Textures
from geomcore.io.gltf.document import Document, JsonObject
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.scene.colors import to_srgb
from geomcore.scene.materials import (
    AlphaMode,
    Material,
    Texture,
    material_attributes,
    used_materials,
)

EMISSIVE_STRENGTH = "KHR_materials_emissive_strength"
#: The key in `extras` that marks a material as another one times a copy's colour.
TINT = "meshloom_tint"
_GLOSSY = "KHR_materials_pbrSpecularGlossiness"
_ALPHA_MODES: dict[str, AlphaMode] = {"OPAQUE": "opaque", "MASK": "mask", "BLEND": "blend"}


class Materials:
    """Reads each material once, on first use, and gives it a unique name."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._textures = Textures(document)
        self._read: dict[str, str] = {}
        self._alike: dict[tuple[str, Material], str] = {}
        self._attributes: dict[str, dict[str, Attribute]] = {}
        self._names = UniqueNames(".")

    def name_of(self, primitive: JsonObject) -> str:
        """The name of a primitive's material; empty if it has none."""
        if "material" not in primitive:
            return ""
        item = self._document.follow(primitive, "material", "materials")
        if item.json_path not in self._read:
            self._read[item.json_path] = self._define(item)
        return self._read[item.json_path]

    def add_definitions(self, mesh: Mesh) -> Mesh:
        """The mesh with the records and the images of the materials that its faces name."""
        attributes: dict[str, Attribute] = dict(mesh.attributes)
        for name in used_materials(mesh):
            attributes |= self._attributes[name]
        return Mesh(mesh.positions, mesh.topology, attributes)

    def _define(self, item: JsonObject) -> str:
        # Names need not be unique in glTF.
        wanted = item.name if item.name.strip() else item.json_path.replace("s[", "_")[:-1]
        material = self._material(item)
        if (wanted, material) not in self._alike:
            name = self._alike[wanted, material] = self._names.unique(wanted)
            self._attributes[name] = material_attributes(name, material)
            for texture in material.textures():
                self._attributes[name] |= self._textures.held.get(texture.image, {})
        return self._alike[wanted, material]

    def _material(self, item: JsonObject) -> Material:
        left_out = self._document.left_out
        model, glossy = item.child("pbrMetallicRoughness"), item.extension(_GLOSSY)
        leave_out_rest(self._document, model, "pbrMetallicRoughness")
        # Passed through, it would hide in other programs every edit that is made here.
        left_out.update([_GLOSSY] if glossy.fields else [])
        if glossy.fields and not model.fields:
            model, color = glossy, "diffuse"
            roughness, metallic = 1 - model.number("glossinessFactor", 1), 0.0
            if "specularGlossinessTexture" in model:
                left_out.add("specular-glossiness maps")
        else:
            color = "baseColor"
            roughness = model.number("roughnessFactor", 1.0)
            metallic = model.number("metallicFactor", 1.0)
        *base_color, alpha = model.numbers(f"{color}Factor", 1.0, 1.0, 1.0, 1.0)
        emissive = np.array(item.numbers("emissiveFactor", 0, 0, 0))
        excess = float(emissive.max(initial=1))  # Some programs put the strength in the factor.
        strength = item.extension(EMISSIVE_STRENGTH).number("emissiveStrength", 1.0) * excess
        if (mode := item.get("alphaMode", "OPAQUE")).upper() not in _ALPHA_MODES:
            left_out.add(f"the unknown alphaMode {mode!r}")
        passthrough, passthrough_maps = self._passthrough(item)
        return Material(
            base_color=tuple(to_srgb(np.array(base_color)).tolist()),
            roughness=roughness,
            metallic=metallic,
            base_color_map=self._map(model, f"{color}Texture"),
            metallic_roughness_map=self._map(model, "metallicRoughnessTexture"),
            normal_map=self._map(item, "normalTexture"),
            normal_scale=item.child("normalTexture").number("scale", 1.0),
            occlusion_map=self._map(item, "occlusionTexture"),
            occlusion_strength=item.child("occlusionTexture").number("strength", 1.0),
            emissive=tuple(to_srgb(emissive / excess).tolist()),
            emissive_strength=min(max(strength, 0.0), 1e30),
            emissive_map=self._map(item, "emissiveTexture"),
            alpha=min(max(alpha, 0.0), 1.0),
            alpha_mode=_ALPHA_MODES.get(mode.upper(), "opaque"),
            alpha_cutoff=max(item.number("alphaCutoff", 0.5), 0.0),
            double_sided=item.get("doubleSided", False),
            passthrough=passthrough,
            passthrough_maps=passthrough_maps,
        )

    def _map(self, owner: JsonObject, key: str) -> Texture | None:
        use = owner.child(key)
        leave_out_rest(self._document, use, "textures", TRANSFORM)
        return self._textures.read(use)

    def _passthrough(self, item: JsonObject) -> tuple[str, tuple[Texture, ...]]:
        """The material's other extensions and its extras, and the textures that those use."""
        extras = item.fields.get("extras")
        if isinstance(extras, dict):
            extras = {key: value for key, value in extras.items() if key != TINT}
        extensions = passed_extensions(self._document, item, EMISSIVE_STRENGTH, _GLOSSY)
        found = {"extensions": extensions, "extras": extras}
        found = {key: value for key, value in found.items() if value not in (None, {})}
        maps: list[Texture] = []
        if not is_too_deep(found):
            found = self._renumbered(found, item.json_path, maps)
        text = json_text(self._document, found, item)
        return text, tuple(maps) if text else ()

    def _renumbered(self, value: Any, json_path: str, maps: list[Texture]) -> Any:
        """A copy of some JSON in which each textureInfo counts in `maps`, to which it is added."""
        if isinstance(value, list):
            return [self._renumbered(v, f"{json_path}[{n}]", maps) for n, v in enumerate(value)]
        if not isinstance(value, dict):
            return value
        result = {}
        for key, inner in value.items():
            inner_path = f"{json_path}.{key}"
            if key.endswith("Texture") and isinstance(inner, dict) and "index" in inner:
                use = JsonObject(inner, self._document.path, inner_path)
                if not (texture := self._textures.read(use)):
                    continue
                inner = {k: v for k, v in inner.items() if k not in ("texCoord", "extensions")}
                inner["index"] = len(maps)
                maps.append(texture)
                if others := passed_extensions(self._document, use, TRANSFORM):
                    inner["extensions"] = others
            result[key] = self._renumbered(inner, inner_path, maps)
        return result
