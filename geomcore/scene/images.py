"""Decode images, refer to them, and hold their bytes. `geomcore.io.images` reads and samples them.

A *reference* to an image is its path. For one that is embedded in a mesh file, it is that file's
path and a digest of the image: `truck.glb#image-0123456789abcdef`.

An imported mesh *holds* the bytes of its images, as hidden whole-mesh attributes, and so does not
depend on their files. An image that is not held is read from its reference.
"""

from __future__ import annotations

import hashlib
import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN, Attribute
from geomcore.runtime.array_types import Array

_FORMATS = ("PNG", "JPEG", "TIFF", "TGA", "BMP", "WEBP", "GIF")
_HELD = f"{HIDDEN}image/"
_EMBEDDED = re.compile(r"(.+)#image-[0-9a-f]{16}", re.DOTALL)


def embedded_reference(path: Path, data: bytes) -> str:
    """The reference to the image `data`, which is embedded in the mesh file at `path`."""
    return f"{path}#image-{hashlib.sha256(data).hexdigest()[:16]}"


def image_attributes(reference: str, data: bytes) -> dict[str, Attribute]:
    """The attribute by which a mesh holds an image's encoded bytes. They are not copied."""
    return {_HELD + reference: Attribute("mesh", np.frombuffer(data, np.uint8)[None])}


def held_images(mesh: Mesh) -> dict[str, Array]:
    """The bytes of the images that a plain mesh holds, by reference."""
    return {
        name.removeprefix(_HELD): item.values[0].astype(np.uint8, copy=False)
        for name, item in mesh.attributes.items()
        if name.startswith(_HELD)
    }


def is_embedded(reference: str) -> bool:
    return bool(_EMBEDDED.fullmatch(reference))


def image_file(reference: str) -> Path:
    """The path of the image, or of the mesh file that embeds it."""
    embedded = _EMBEDDED.fullmatch(reference)
    return Path(embedded[1] if embedded else reference)


def eight_bit(pixels: Array, white: float) -> Array:
    """The result of `decode_image` as uint8, in a shape that Pillow takes."""
    if pixels.shape[2] > 1:
        return pixels
    return np.asarray(np.nan_to_num(pixels[..., 0] / white).clip(0, 1) * 255, np.uint8)


def rgba_bytes(pixels: Array, white: float) -> Array:
    """The result of `decode_image` as (height, width, 4) uint8."""
    if pixels.shape[2] > 1:
        return pixels
    grey = eight_bit(pixels, white)
    return np.dstack([grey, grey, grey, np.full_like(grey, 255)])


def encode_channels(channels: Sequence[Array | None]) -> bytes:
    """A grey, RGB or RGBA PNG from uint8 channels, with their bottom rows first.

    None is a white channel. Smaller channels are stretched to the size of the largest.
    """
    from PIL import Image

    size = tuple(
        np.max([each.shape[::-1] for each in channels if each is not None], axis=0).tolist()
    )
    bands = [
        Image.new("L", size, 255)
        if each is None
        else Image.fromarray(np.ascontiguousarray(each[::-1])).resize(size)
        for each in channels
    ]
    stream = io.BytesIO()
    Image.merge({1: "L", 3: "RGB", 4: "RGBA"}[len(bands)], bands).save(stream, "PNG")
    return stream.getvalue()


def decode_image(data: bytes, path: str) -> tuple[Array, float]:
    """An image's pixels, from the bottom row up, and the value that stands for white.

    The shape is (height, width, 4) for RGBA bytes, or (height, width, 1) for grey of more than 8
    bits. Raises `MeshloomError`, naming `path`, if the data cannot be decoded.
    """
    from PIL import Image, ImageOps, UnidentifiedImageError

    try:
        with Image.open(io.BytesIO(data), formats=_FORMATS) as file:
            image = ImageOps.exif_transpose(file)
            if image.mode.startswith(("I", "F")):
                return np.asarray(image)[::-1, :, None], 1.0 if image.mode == "F" else 65535.0
            return np.asarray(image.convert("RGBA"))[::-1], 255.0
    except UnidentifiedImageError:
        raise MeshloomError(f"{path}: this is not a picture in {', '.join(_FORMATS)}") from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise MeshloomError(f"{path}: the picture cannot be read: {error}") from None
