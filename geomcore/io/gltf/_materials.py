"""Read glTF materials."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, warn
from geomcore.io.common.scenes import UniqueNames
from geomcore.io.files import check_readable
from geomcore.io.gltf.document import Document, JsonObject
from geomcore.io.gltf.images import image_source
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.runtime.array_types import Array
from geomcore.scene.colors import to_srgb
from geomcore.scene.images import embedded_reference
from geomcore.scene.materials import Material, Texture, material_attributes, used_materials

_GLOSSY = "KHR_materials_pbrSpecularGlossiness"
_OTHER_MAPS = {
    "normalTexture": "normal maps",
    "occlusionTexture": "occlusion maps",
    "emissiveTexture": "emission maps",
    "metallicRoughnessTexture": "metallic-roughness maps",
    "specularGlossinessTexture": "specular-glossiness maps",
}


class MaterialUse(NamedTuple):
    """What a primitive needs from its material: the name, and its texture's UV set and matrix."""

    name: str = ""
    uv_set: str = "TEXCOORD_0"
    #: (2, 3), in glTF's UV space.
    uv_matrix: Array | None = None


class Materials:
    """Reads each material once, on first use, and gives it a unique name."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._uses: dict[str, MaterialUse] = {}
        self._images: dict[str, str] = {}
        self._defined: dict[str, Material] = {}
        self._alike: dict[tuple[str, Material], str] = {}
        self._names = UniqueNames(".")

    def use_of(self, primitive: JsonObject) -> MaterialUse:
        if "material" not in primitive:
            return MaterialUse()
        item = self._document.follow(primitive, "material", "materials")
        if item.json_path not in self._uses:
            self._uses[item.json_path] = self._read(item)
        return self._uses[item.json_path]

    def add_definitions(self, mesh: Mesh) -> Mesh:
        """The mesh with the properties of the materials that its faces name."""
        attributes: dict[str, Attribute] = dict(mesh.attributes)
        for name in used_materials(mesh):
            attributes |= material_attributes(name, self._defined[name])
        return Mesh(mesh.positions, mesh.topology, attributes)

    def _read(self, item: JsonObject) -> MaterialUse:
        model = item.child("pbrMetallicRoughness")
        if not model.fields and (glossy := item.extension(_GLOSSY)).fields:
            model, color = glossy, "diffuse"
            finish = 1 - model.number("glossinessFactor", 1), 0.0
        else:
            color = "baseColor"
            finish = model.number("roughnessFactor", 1.0), model.number("metallicFactor", 1.0)
        factor, texture = (
            model.numbers(f"{color}Factor", 1, 1, 1, 1),
            model.child(f"{color}Texture"),
        )
        image = self._image(texture) if texture.fields else ""
        material = Material(
            tuple(to_srgb(np.array(factor[:3])).tolist()),
            *finish,
            Texture(image) if image else None,
        )

        left_out = self._document.left_out
        left_out.update(text for key, text in _OTHER_MAPS.items() if key in item or key in model)
        if item.get("alphaMode", "OPAQUE") != "OPAQUE":
            left_out.add("transparency")
        if any(item.numbers("emissiveFactor", 0, 0, 0)):
            left_out.add("emission")

        # Names need not be unique in glTF.
        key = item.name if item.name.strip() else item.json_path.replace("s[", "_")[:-1], material
        if key not in self._alike:
            self._alike[key] = self._names.unique(key[0])
            self._defined[self._alike[key]] = material
        moved = texture.extension("KHR_texture_transform")
        uv_set = moved.integer("texCoord", texture.integer("texCoord", 0))
        return MaterialUse(self._alike[key], f"TEXCOORD_{uv_set}", _uv_matrix(moved))

    def _image(self, use: JsonObject) -> str:
        document = self._document
        texture = document.follow(use, "index", "textures")
        if "sampler" in texture:
            sampler = document.follow(texture, "sampler", "samplers")
            if {sampler.integer(key, 10497) for key in ("wrapS", "wrapT")} != {10497}:
                document.left_out.add("the clamping or mirroring of images")
        owner = texture if "source" in texture else texture.extension("EXT_texture_webp")
        if "source" not in owner:
            document.left_out.add("images that are not PNG, JPEG or WebP")
            return ""
        image = document.follow(owner, "source", "images")
        if image.json_path not in self._images:
            self._images[image.json_path] = ""
            try:
                source = image_source(document, image)
                if isinstance(source, Path):
                    self._images[image.json_path] = str(source.absolute())
                    check_readable(source)
                else:
                    self._images[image.json_path] = embedded_reference(
                        document.path.absolute(), source
                    )
            except MeshloomError as error:
                warn(str(error))
        return self._images[image.json_path]


def _uv_matrix(transform: JsonObject) -> Array | None:
    if not transform.fields:
        return None
    (u, v), (x, y) = transform.numbers("offset", 0, 0), transform.numbers("scale", 1, 1)
    angle = transform.number("rotation", 0)
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos * x, sin * y, u], [-sin * x, cos * y, v]])
