"""Read glTF textures: their images, samplers and transforms."""

from __future__ import annotations

from pathlib import Path

from geomcore.errors import MeshloomError, warn
from geomcore.io.files import read_bytes
from geomcore.io.gltf._passthrough import leave_out_rest
from geomcore.io.gltf.document import Document, JsonObject
from geomcore.io.gltf.images import check_image, image_source
from geomcore.mesh.attributes import Attribute
from geomcore.scene.images import embedded_reference, image_attributes
from geomcore.scene.materials import Texture, Wrap

TRANSFORM, WEBP = "KHR_texture_transform", "EXT_texture_webp"
_WRAPS: dict[int, Wrap] = {10497: "repeat", 33071: "clamp", 33648: "mirror"}
#: The values that each property of a sampler may have, with its default first.
_SAMPLER = {
    "wrapS": (*_WRAPS,),
    "wrapT": (*_WRAPS,),
    "magFilter": (0, 9728, 9729),
    "minFilter": (0, 9728, 9729, 9984, 9985, 9986, 9987),
}


class Textures:
    """Reads each image once, on first use. Whatever is wrong with a texture is only a warning."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._references: dict[str, str] = {}
        #: By reference, the attributes that hold each sound image.
        self.held: dict[str, dict[str, Attribute]] = {}

    def read(self, use: JsonObject) -> Texture | None:
        """The texture of a textureInfo object; None if it has no image."""
        try:
            return self._texture(use) if use.fields else None
        except MeshloomError as error:
            warn(f"{error}; the texture is left out")
            return None

    def _texture(self, use: JsonObject) -> Texture | None:
        document = self._document
        texture = document.follow(use, "index", "textures")
        leave_out_rest(document, texture, "textures", WEBP)
        # Beside a WebP image, Meshloom writes a PNG that it makes from it.
        webp = texture.extension(WEBP)
        owner = (
            webp if "source" not in texture or ("source" in webp and document.is_own) else texture
        )
        if "source" in webp and owner is texture:
            document.left_out.add("WebP alternatives to images")
        if "source" not in owner:
            document.left_out.add("images that are not PNG, JPEG or WebP")
            return None
        image = document.follow(owner, "source", "images")
        if image.json_path not in self._references:
            self._references[image.json_path] = self._load(image)
        if not (reference := self._references[image.json_path]):
            return None
        moved = use.extension(TRANSFORM)
        offset, scale = moved.numbers("offset", 0.0, 0.0), moved.numbers("scale", 1.0, 1.0)
        rotation = moved.number("rotation", 0.0)
        if max(map(abs, (*offset, *scale, rotation))) > 1e30:
            moved.fail("its numbers are too large")
        uv_set = moved.integer("texCoord", use.integer("texCoord", 0))
        along_u, along_v, *filters = self._sampler(texture)
        wrap = _WRAPS[along_u], _WRAPS[along_v]
        return Texture(reference, uv_set, offset, rotation, scale, wrap, *filters)

    def _sampler(self, texture: JsonObject) -> list[int]:
        values = {key: known[0] for key, known in _SAMPLER.items()}
        if "sampler" in texture:
            sampler = self._document.follow(texture, "sampler", "samplers")
            leave_out_rest(self._document, sampler, "samplers")
            for key, known in _SAMPLER.items():
                if (value := sampler.integer(key, known[0])) in known:
                    values[key] = value
                else:
                    self._document.left_out.add(f"the unknown {key} {value}")
        return list(values.values())

    def _load(self, image: JsonObject) -> str:
        """An image's reference. One that is missing or damaged keeps it, but is not held."""
        document, reference = self._document, ""
        leave_out_rest(document, image, "images")
        try:
            source = image_source(document, image)
            if isinstance(source, Path):
                reference = name = str(source.absolute())
            else:
                reference = embedded_reference(document.path.absolute(), source)
                name = f"{document.path}: {image.json_path}"
            if reference not in self.held:
                data = read_bytes(source) if isinstance(source, Path) else source
                check_image(data, name)
                self.held[reference] = image_attributes(reference, data)
        except MeshloomError as error:
            warn(str(error))
        return reference
