"""Turn UsdUVTexture shaders into maps. An image is repacked only if glTF's model needs that."""

from __future__ import annotations

import io
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from geomcore.io.usd._read_layers import Layers, Location
from geomcore.runtime.array_types import Array
from geomcore.scene.colors import to_linear, to_srgb
from geomcore.scene.images import decode_image, embedded_reference


class Channel(NamedTuple):
    """One number that a shader takes from an image: `texel[band] * scale + bias`."""

    image: str
    band: int
    scale: float = 1.0
    bias: float = 0.0
    #: Whether the texel is decoded from sRGB first.
    srgb: bool = False


class Images:
    """The images of a stage's materials, by reference."""

    def __init__(self, layers: Layers) -> None:
        self._layers = layers
        self.held: dict[str, bytes] = {}
        self._references: dict[Location, str] = {}
        self._packed: dict[object, str] = {}
        self._decode = lru_cache(maxsize=4)(partial(_decode_held, self.held))

    def load(self, location: Location) -> str:
        """An image's reference. Raises `MeshloomError` if it is missing or damaged."""
        if location not in self._references:
            data = self._layers.read(location)
            reference = str(location.file)
            if location.members:
                reference = embedded_reference(location.file, data)
            self.held[reference] = data
            self._decode(reference)
            self._references[location] = reference
        return self._references[location]

    def pack(self, wanted: Sequence[Channel | float | None], *, color: bool = False) -> str:
        """An image with the wanted value in each channel. None leaves a channel free.

        With `color`, its first three are in sRGB. It is the first source itself if that fits.
        """
        key = tuple(wanted), color
        if key not in self._packed:
            source = next(item.image for item in wanted if isinstance(item, Channel))
            fits = all(self._has(source, i, item, color and i < 3) for i, item in enumerate(wanted))
            self._packed[key] = source if fits else self._repack(wanted, color)
        return self._packed[key]

    def _has(self, image: str, index: int, wanted: Channel | float | None, srgb: bool) -> bool:
        if wanted is None or wanted == Channel(image, index, srgb=srgb):
            return True
        texels, white = self._texels(image, index)
        if not isinstance(wanted, Channel):
            return bool((texels == wanted * white).all())
        return wanted == Channel(image, wanted.band, srgb=srgb) and np.array_equal(
            texels, self._texels(image, wanted.band)[0]
        )

    def _texels(self, image: str, index: int) -> tuple[Array, float]:
        pixels, white = self._decode(image)
        if pixels.shape[2] == 1 and index == 3:
            return np.full(pixels.shape[:2], white), white
        return pixels[..., index % pixels.shape[2]], white

    def _repack(self, wanted: Sequence[Channel | float | None], color: bool) -> str:
        from PIL import Image

        planes = {
            index: self._plane(item, color and index < 3)
            for index, item in enumerate(wanted)
            if isinstance(item, Channel)
        }
        height, width = max((plane.shape for plane in planes.values()), key=lambda s: s[0] * s[1])
        pixels = np.full((height, width, len(wanted)), 255, np.uint8)
        for index, item in enumerate(wanted):
            if index in planes:
                plane = Image.fromarray(planes[index])
                plane = plane.resize((width, height), Image.Resampling.BILINEAR)
                pixels[..., index] = np.asarray(plane)
            elif isinstance(item, float):
                pixels[..., index] = round(255 * item)
        stream = io.BytesIO()
        Image.fromarray(pixels[::-1]).save(stream, "PNG", compress_level=3)
        reference = embedded_reference(self._layers.path, data := stream.getvalue())
        self.held[reference] = data
        return reference

    def _plane(self, channel: Channel, srgb: bool) -> Array:
        """A channel's values as bytes, by way of a table for each value that a texel can have."""
        texels, white = self._texels(channel.image, channel.band)
        if texels.dtype != np.uint8:
            texels, white = (np.nan_to_num(texels / white).clip(0, 1) * 65535).astype(int), 65535
        table = np.linspace(0, 1, int(white) + 1)[:, None]
        table = (to_linear(table) if channel.srgb else table) * channel.scale + channel.bias
        table = to_srgb(table) if srgb else table.clip(0, 1)
        return np.asarray((table[:, 0] * 255).round().astype(np.uint8)[texels])


def _decode_held(held: dict[str, bytes], reference: str) -> tuple[Array, float]:
    return decode_image(held[reference], reference)
