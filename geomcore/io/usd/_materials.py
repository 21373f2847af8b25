"""Materials as UsdPreviewSurface networks."""

from __future__ import annotations

from collections.abc import Callable

from geomcore.io.common.scenes import EncodedImage, SceneExport
from geomcore.io.usd._prims import Prim

#: Stores an image under a name with the given ending, and returns that name.
KeepImage = Callable[[bytes, str], str]


class Materials:
    """Creates Material prims on first use, in a `Materials` scope under the root."""

    def __init__(self, root: Prim, export: SceneExport, keep_image: KeepImage) -> None:
        self._root, self._export, self._keep_image = root, export, keep_image
        self._scope: Prim | None = None
        self._made: dict[tuple[str, bool, bool], Prim] = {}
        self._files: dict[EncodedImage, str] = {}

    def named(self, name: str, has_uvs: bool, painted: bool) -> Prim:
        """The prim for a material.

        `painted` says that the mesh has colours. Only a white material without an image shows them.
        """
        material = self._export.material(name, [0] if has_uvs else [])
        image = material.base_color_map and self._export.image(material.base_color_map)
        if painted and (image or material.base_color != (1, 1, 1)):
            painted = False
            self._export.note(
                "a USD material cannot multiply by 'color', which is kept only as displayColor"
            )
        key = name, image is not None, painted
        if key not in self._made:
            self._scope = self._scope or self._root.child("Materials", "Scope")
            prim = self._made[key] = self._scope.named_child(name, "Material")
            surface = _shader(prim, "Surface", "UsdPreviewSurface")
            prim.connect("outputs:surface", "token", surface.set("outputs:surface", "token"))
            surface.set("inputs:roughness", "float", material.roughness)
            surface.set("inputs:metallic", "float", material.metallic)
            if image:
                texture = self._texture(prim, image)
                texture.set("inputs:scale", "float4", (*material.base_color, 1.0))
                surface.connect(
                    "inputs:diffuseColor", "color3f", texture.set("outputs:rgb", "float3")
                )
            elif painted:
                colors = _shader(prim, "Colors", "UsdPrimvarReader_float3")
                colors.set("inputs:varname", "string", "displayColor")
                surface.connect(
                    "inputs:diffuseColor", "color3f", colors.set("outputs:result", "float3")
                )
            else:
                surface.set("inputs:diffuseColor", "color3f", material.base_color)
        return self._made[key]

    def _texture(self, material: Prim, image: EncodedImage) -> Prim:
        if image not in self._files:
            data, extension = image
            ending = f"_texture{len(self._files) + 1}{extension}"
            self._files[image] = self._keep_image(data, ending)
        uvs = _shader(material, "UVs", "UsdPrimvarReader_float2")
        uvs.set("inputs:varname", "string", "st")
        texture = _shader(material, "Image", "UsdUVTexture")
        texture.set("inputs:file", "asset", f"./{self._files[image]}")
        texture.connect("inputs:st", "float2", uvs.set("outputs:result", "float2"))
        for name, value in (("sourceColorSpace", "sRGB"), ("wrapS", "repeat"), ("wrapT", "repeat")):
            texture.set(f"inputs:{name}", "token", value)
        return texture


def _shader(material: Prim, name: str, kind: str) -> Prim:
    shader = material.child(name, "Shader")
    shader.set("info:id", "token", kind, uniform=True)
    return shader
