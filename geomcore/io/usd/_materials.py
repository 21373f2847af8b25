"""Materials as UsdPreviewSurface networks."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from geomcore.io.common.scenes import EncodedImage, SceneExport
from geomcore.io.common.tints import Tint, multiply_tints, tint_name
from geomcore.io.usd._prims import Prim
from geomcore.io.usd._primvars import Painted, uv_primvar
from geomcore.runtime.array_types import Array
from geomcore.scene.materials import Material, Texture

#: Stores an image under a name with the given ending, and returns that name.
KeepImage = Callable[[bytes, str], str]

#: LINEAR and LINEAR_MIPMAP_LINEAR. USD names no filters, and these are what its viewers use.
_USUAL_MAG_FILTER, _USUAL_MIN_FILTER = 9729, 9987
_STAND_IN = Material((1.0, 1.0, 1.0), metallic=0.0, double_sided=True)


class MaterialUse(NamedTuple):
    """A material as one mesh needs it."""

    #: Empty for faces that have none.
    name: str
    uv_sets: tuple[int, ...]
    painted: Painted


class Materials:
    """Creates Material prims on first use, under `Materials`."""

    def __init__(self, root: Prim, export: SceneExport, keep_image: KeepImage) -> None:
        self._root, self._export, self._keep_image = root, export, keep_image
        self._scope: Prim | None = None
        self._resolved: dict[MaterialUse, tuple[Material, Painted]] = {}
        self._made: dict[tuple[str, Material, Painted], Prim] = {}
        self._files: dict[EncodedImage, str] = {}

    def is_double_sided(self, use: MaterialUse) -> bool:
        return self._resolve(use)[0].double_sided

    def prim(self, use: MaterialUse, tint: Tint = ()) -> Prim:
        """A material, times a tint. Faces that have none get a white stand-in."""
        plain, shown = self._resolve(use)
        # What the material reads from a primvar is tinted there.
        material = plain
        if tint and not shown.color:
            base = plain.base_color if self._export.defines(use.name) else _STAND_IN.base_color
            material = material._replace(base_color=multiply_tints(base, tint[:3]))
        if tint[3:] and _uses_alpha(plain) and not shown.opacity:
            material = material._replace(alpha=plain.alpha * tint[3])
        if (key := (use.name, material, shown)) not in self._made:
            # Blender would make an empty of a Scope.
            self._scope = self._scope or self._root.child("Materials")
            suffix = f" {tint_name(tint)}" * (material != plain)
            prim = self._scope.named_child((use.name or "Default") + suffix, "Material")
            if suffix:
                prim.mark("tint", tint_name(tint))
            elif not use.name:
                prim.mark("standIn", True)
            _Network(prim, self._file).add_surface(material, shown)
            self._made[key] = prim
        return self._made[key]

    def _resolve(self, use: MaterialUse) -> tuple[Material, Painted]:
        if use not in self._resolved:
            name = use.name
            # A material that is only a name leaves colours as they are, as in the viewport.
            is_white = not name or (use.painted.color and not self._export.defines(name))
            material = _STAND_IN if is_white else self._export.material(name, use.uv_sets)
            self._export.checked_float32(_unbounded_numbers(material), f"a value of {name!r}")
            self._note_losses(name, material)
            self._resolved[use] = material, self._shown(material, use.painted)
        return self._resolved[use]

    def _shown(self, material: Material, painted: Painted) -> Painted:
        """The colours that a material can show. With no way to multiply, it must be plain white."""
        opacity = painted.opacity and _uses_alpha(material)
        shown = Painted(
            painted.color and not material.base_color_map and material.base_color == (1, 1, 1),
            opacity and not material.base_color_map and material.alpha == 1,
        )
        for lost, primvar in (
            (painted.color and not shown.color, "displayColor"),
            (opacity and not shown.opacity, "displayOpacity"),
        ):
            if lost:
                self._export.note(
                    f"a USD material cannot multiply by 'color', which is kept only as {primvar}"
                )
        return shown

    def _note_losses(self, name: str, material: Material) -> None:
        passed = self._export.parse_json(material.passthrough, f"the material {name!r}")
        if not isinstance(passed, dict):
            return
        for extension in passed.get("extensions") or ():
            self._export.note(f"USD has no place for the material extension {extension}")
        if "extras" in passed:
            self._export.note("materials' glTF extras are left out")

    def _file(self, texture: Texture) -> str:
        if texture.mag_filter not in (0, _USUAL_MAG_FILTER) or (
            texture.min_filter not in (0, _USUAL_MIN_FILTER)
        ):
            self._export.note("USD has no place for textures' filters")
        if (image := self._export.image(texture)) not in self._files:
            data, extension = image
            ending = f"_texture{len(self._files) + 1}{extension}"
            self._files[image] = self._keep_image(data, ending)
        return f"./{self._files[image]}"


def _unbounded_numbers(material: Material) -> Array:
    """A material's numbers that `SceneExport` does not bring into range."""
    numbers = [material.normal_scale, material.emissive_strength, material.alpha_cutoff]
    for texture in material.textures():
        numbers += [*texture.offset, texture.rotation, *texture.scale]
    return np.array(numbers)


def _uses_alpha(material: Material) -> bool:
    """A mask with a cutoff of 0 hides nothing, and USD would take that threshold for blending."""
    mode = material.alpha_mode
    return mode == "blend" or (mode == "mask" and material.alpha_cutoff > 0)


class _Network:
    """The shaders of one Material prim. A map's factor is its texture's `scale`."""

    def __init__(self, prim: Prim, file_of: Callable[[Texture], str]) -> None:
        self._prim, self._file_of = prim, file_of
        self._surface = self._shader("Surface", "UsdPreviewSurface")
        prim.connect("outputs:surface", "token", self._surface.set("outputs:surface", "token"))
        self._uv_readers: dict[int, Any] = {}

    def add_surface(self, material: Material, shown: Painted) -> None:
        surface = self._surface
        alpha = material.alpha if _uses_alpha(material) else 1.0
        base = self._image("Image", material.base_color_map, "sRGB", (*material.base_color, 1))
        if shown.color:
            colors = self._reader("Colors", "displayColor", "float3", (1.0, 1.0, 1.0))
            surface.connect("inputs:diffuseColor", "color3f", colors)
        else:
            self._input("diffuseColor", base, "rgb", material.base_color)

        if shown.opacity:
            opacities = self._reader("Opacities", "displayOpacity", "float", 1.0)
            surface.connect("inputs:opacity", "float", opacities)
        elif _uses_alpha(material):
            if (*material.base_color, alpha) != (1, 1, 1, 1):
                # Blender takes the colour for the opacity if one scaled texture gives both.
                base = self._image("Opacity", material.base_color_map, "sRGB", (alpha,) * 4)
            self._input("opacity", base, "a", alpha)
        if material.alpha_mode == "blend":
            surface.set("inputs:opacityMode", "token", "presence")  # Highlights fade too.
        elif _uses_alpha(material):
            surface.set("inputs:opacityThreshold", "float", material.alpha_cutoff)

        factors = 1, material.roughness, material.metallic, 1
        image = self._image("MetallicRoughness", material.metallic_roughness_map, "raw", factors)
        self._input("roughness", image, "g", material.roughness)
        self._input("metallic", image, "b", material.metallic)

        if material.normal_map:
            tilt = material.normal_scale
            scale, bias = (2 * tilt, 2 * tilt, 2.0, 1), (-tilt, -tilt, -1.0, 0)
            image = self._image("Normal", material.normal_map, "raw", scale, bias)
            self._input("normal", image, "rgb", None)
        if material.occlusion_map:
            share = material.occlusion_strength
            scale, bias = (share, share, share, 1), (1 - share, 1 - share, 1 - share, 0)
            image = self._image("Occlusion", material.occlusion_map, "raw", scale, bias)
            self._input("occlusion", image, "r", None)
        glow = tuple(channel * material.emissive_strength for channel in material.emissive)
        if material.emissive_map or any(glow):
            image = self._image("Emissive", material.emissive_map, "sRGB", (*glow, 1))
            self._input("emissiveColor", image, "rgb", glow)

    def _input(self, name: str, image: Prim | None, channels: str, value: Any) -> None:
        """Connect an input of the surface to an image's channels, or else give it a value."""
        is_vector = channels == "rgb"
        kind = "normal3f" if name == "normal" else "color3f" if is_vector else "float"
        if image:
            output = image.set(f"outputs:{channels}", "float3" if is_vector else "float")
            self._surface.connect(f"inputs:{name}", kind, output)
        else:
            self._surface.set(f"inputs:{name}", kind, value)

    def _image(
        self,
        name: str,
        texture: Texture | None,
        space: str,
        scale: Sequence[float],
        bias: Sequence[float] = (),
    ) -> Prim | None:
        if not texture:
            return None
        image = self._shader(name, "UsdUVTexture")
        image.set("inputs:file", "asset", self._file_of(texture))
        image.connect("inputs:st", "float2", self._uvs(name, texture))
        image.set("inputs:sourceColorSpace", "token", space)
        image.set("inputs:wrapS", "token", texture.wrap[0])
        image.set("inputs:wrapT", "token", texture.wrap[1])
        if tuple(scale) != (1, 1, 1, 1):
            image.set("inputs:scale", "float4", tuple(scale))
        if any(bias):
            image.set("inputs:bias", "float4", tuple(bias))
        return image

    def _uvs(self, name: str, texture: Texture) -> Any:
        """The output that gives a texture's coordinates."""
        if (uv_set := texture.uv_set) not in self._uv_readers:
            reader = self._reader(f"UVs{uv_set or ''}", uv_primvar(uv_set), "float2")
            self._uv_readers[uv_set] = reader
        if not (any(texture.offset) or texture.rotation or tuple(texture.scale) != (1, 1)):
            return self._uv_readers[uv_set]
        transform = self._shader(f"{name}Transform", "UsdTransform2d")
        transform.connect("inputs:in", "float2", self._uv_readers[uv_set])
        transform.set("inputs:scale", "float2", tuple(texture.scale))
        transform.set("inputs:rotation", "float", math.degrees(texture.rotation))
        transform.set("inputs:translation", "float2", tuple(texture.uv_matrix()[:, 2].tolist()))
        return transform.set("outputs:result", "float2")

    def _reader(self, name: str, primvar: str, kind: str, fallback: Any = None) -> Any:
        """The output of a new shader that reads a primvar."""
        reader = self._shader(name, f"UsdPrimvarReader_{kind}")
        reader.set("inputs:varname", "string", primvar)
        if fallback:
            reader.set("inputs:fallback", kind, fallback)
        return reader.set("outputs:result", kind)

    def _shader(self, name: str, kind: str) -> Prim:
        shader = self._prim.child(name, "Shader")
        shader.set("info:id", "token", kind, uniform=True)
        return shader
