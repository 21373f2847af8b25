"""Turn the statements of one MTL definition into a `Material`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from geomcore.errors import MeshloomError, warn
from geomcore.io.common.textures import ImageLoader
from geomcore.io.obj._mtl_statements import MapStatement, Statements, parse_map, parse_numbers
from geomcore.runtime.array_types import Array
from geomcore.scene.colors import to_srgb
from geomcore.scene.materials import Material, Texture

#: What every keyword that names an image starts with.
MAP_KEYWORDS = ("map_", "bump", "disp", "decal", "norm", "refl")
#: Blender writes roughness and metallic maps under these keywords, which mean other things.
_BLENDERS = {"map_ns": "map_pr", "map_refl": "map_pm", "refl": "map_pm"}
#: Settings that a material cannot hold, and the value at which they do nothing.
_NEUTRAL = {"ps": 0.0, "pc": 0.0, "aniso": 0.0}


class Definition:
    """Reads one definition. Settings that it leaves out are added to `lost`."""

    def __init__(
        self, path: Path, statements: Statements, images: ImageLoader, lost: dict[str, None]
    ) -> None:
        self._path, self._images, self._lost = path, images, lost
        self._statements = dict(statements)
        self._fields: dict[str, Any] = {}

    def material(self, from_blender: bool) -> Material | None:
        """None if it sets nothing."""
        for theirs, usual in _BLENDERS.items() if from_blender else ():
            if theirs in self._statements:
                self._statements.setdefault(usual, self._statements.pop(theirs))
        self._read_color()
        self._read_finish()
        self._read_emission()
        self._read_alpha()
        self._read_normal_map()
        for keyword, (_, text) in self._statements.items():
            active = keyword in _NEUTRAL and set(parse_numbers(text)) - {_NEUTRAL[keyword]}
            if active or keyword.startswith(MAP_KEYWORDS):
                self._lost[repr(keyword[:20])] = None
        return Material(**self._fields) if self._fields else None

    def _read_color(self) -> None:
        if color := self._numbers("kd", 1, 3, 4):
            self._fields["base_color"] = _srgb((color * 3)[:3])
        if texture := self._texture("map_kd"):
            self._fields["base_color_map"] = texture
            if not any(color[:3]):  # Maya writes black where a texture takes the colour's place.
                self._fields["base_color"] = (1.0, 1.0, 1.0)

    def _read_finish(self) -> None:
        if roughness := self._numbers("pr", 1):
            self._fields["roughness"] = min(roughness[0], 1.0)
        elif exponent := self._numbers("ns", 1):
            self._fields["roughness"] = 1 - math.sqrt(min(exponent[0] / 1000, 1))
        if metallic := self._numbers("pm", 1):
            self._fields["metallic"] = min(metallic[0], 1.0)
        # Each has a grey image of its own, which takes the number's place.
        found = {"roughness": self._picture("map_pr"), "metallic": self._picture("map_pm")}
        if maps := {name: item for name, item in found.items() if item}:
            greys = [item[1][..., 0] if item else None for item in found.values()]
            texture = self._shared_mapping([texture for texture, _ in maps.values()])
            image = self._images.pack(texture.image, [None, *greys])
            self._fields |= dict.fromkeys(maps, 1.0)
            self._fields["metallic_roughness_map"] = texture._replace(image=image)

    def _read_emission(self) -> None:
        color = (self._numbers("ke", 1, 3) * 3)[:3]
        is_mapped = "map_ke" in self._statements
        if texture := self._texture("map_ke"):
            self._fields["emissive_map"] = texture
            color = color if any(color) else [1.0] * 3
        if any(color) and (texture or not is_mapped):
            self._fields["emissive_strength"] = strength = max(*color, 1.0)
            self._fields["emissive"] = _srgb([channel / strength for channel in color])

    def _read_alpha(self) -> None:
        alpha = self._numbers("d", 1) or [1 - clear for clear in self._numbers("tr", 1)]
        if alpha == [0] and "d" not in self._statements:
            # Some programs write Tr where they mean d. Nobody means a model to be invisible.
            self._lost["'Tr 1'"] = None
        elif alpha and alpha[0] < 1:
            self._fields |= {"alpha": max(alpha[0], 0.0), "alpha_mode": "blend"}
        if not (found := self._picture("map_d")):
            return
        (texture, pixels), base = found, self._fields.get("base_color_map")
        self._fields["alpha_mode"] = "blend"
        has_alpha = pixels[..., 3].min() < 255
        if base and base.image == texture.image and has_alpha:
            return
        try:
            colors = [*self._images.pixels(base.image).transpose(2, 0, 1)[:3]] if base else []
        except MeshloomError as error:
            warn(f"{error}; the texture is left out")
            base, colors = None, []
        texture = self._shared_mapping([base, texture] if base else [texture])
        channels = [*(colors or [None] * 3), pixels[..., 3 if has_alpha else 0]]
        image = self._images.pack(texture.image, channels)
        self._fields["base_color_map"] = texture._replace(image=image)

    def _read_normal_map(self) -> None:
        for keyword in ("norm", "map_bump", "bump"):
            statement = parse_map(self._statements.get(keyword, (0, ""))[1])
            if not (found := self._picture(keyword)) or "normal_map" in self._fields:
                continue
            # `bump` was meant for heights, which are grey. Most programs now put normals there.
            if keyword != "norm" and np.ptp(found[1][..., :3].mean(axis=(0, 1))) < 32:
                self._lost[f"{keyword!r} of heights"] = None
            else:
                scale = statement.numbers("bm", 1.0)[0]
                self._fields |= {"normal_map": found[0], "normal_scale": scale}

    def _numbers(self, keyword: str, *counts: int) -> list[float]:
        if keyword not in self._statements:
            return []
        line, text = self._statements[keyword]
        if len(values := parse_numbers(text)) in counts:
            return [max(value, 0.0) for value in values]
        warn(f"{self._path}, line {line}: left out {keyword.title()}: cannot read {text[:40]!r}")
        return []

    def _texture(self, keyword: str) -> Texture | None:
        if keyword not in self._statements:
            return None
        statement = parse_map(self._statements.pop(keyword)[1])
        image = self._images.load(self._path, statement.file)
        if statement.numbers("mm", 0, 1) != [0, 1]:
            self._lost[f"-mm of {keyword!r}"] = None
        return _mapped(image, statement) if image else None

    def _picture(self, keyword: str) -> tuple[Texture, Array] | None:
        """A texture with its RGBA bytes, where those are needed in order to read it."""
        try:
            texture = self._texture(keyword)
            return (texture, self._images.pixels(texture.image)) if texture else None
        except MeshloomError as error:
            warn(f"{error}; the texture is left out")
            return None

    def _shared_mapping(self, textures: list[Texture]) -> Texture:
        """The first of textures that are packed into one image."""
        if len({texture[1:] for texture in textures}) > 1:
            self._lost["the differing offsets and scales of maps that become one image"] = None
        return textures[0]


def _mapped(image: str, statement: MapStatement) -> Texture:
    (x, y), (u, v) = statement.numbers("s", 1.0, 1.0), statement.numbers("o", 0.0, 0.0)
    texture = Texture(image, offset=(u, 1 - v - y), scale=(x, y))
    is_clamped = statement.options.get("clamp") == "on"
    return texture._replace(wrap=("clamp", "clamp")) if is_clamped else texture


def _srgb(linear: list[float]) -> tuple[float, ...]:
    return tuple(to_srgb(np.array(linear)).tolist())
