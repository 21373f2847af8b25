"""Read pictures, and colours from them.

A *reference* to a picture is its path. For one that is embedded in a mesh file, it is that file's
path and a digest of the picture: `truck.glb#image-0123456789abcdef`.
"""

from __future__ import annotations

import hashlib
import io
import re
from pathlib import Path

import numpy as np

from geomcore.arrays import Array, FloatRows
from geomcore.errors import MeshloomError
from geomcore.io.files import read_bytes

_FORMATS = ("PNG", "JPEG", "TIFF", "TGA", "BMP", "WEBP", "GIF")
_EMBEDDED = re.compile(r"(.+)#image-[0-9a-f]{16}", re.DOTALL)


def embedded_reference(path: Path, data: bytes) -> str:
    return f"{path}#image-{hashlib.sha256(data).hexdigest()[:16]}"


def image_file(reference: str) -> Path:
    """The file that is the picture, or holds it."""
    embedded = _EMBEDDED.fullmatch(reference)
    return Path(embedded[1] if embedded else reference)


def image_bytes(reference: str) -> bytes:
    """A picture as it was saved. Raises `MeshloomError` if it is gone."""
    if not _EMBEDDED.fullmatch(reference):
        return read_bytes(Path(reference))
    from geomcore.io.gltf.images import embedded_images

    path = image_file(reference)
    if (data := embedded_images(path).get(reference)) is None:
        raise MeshloomError(f"{path}: the picture is no longer in this file")
    return data


def portable_image(reference: str) -> tuple[bytes, str]:
    """A picture as PNG or JPEG, which every program reads, and the extension: ".png" or ".jpg"."""
    from PIL import Image

    data = image_bytes(reference)
    pixels, white = _decoded(data, reference)
    if data.startswith(b"\x89PNG"):
        return data, ".png"
    if data.startswith(b"\xff\xd8"):
        return data, ".jpg"
    stream = io.BytesIO()
    Image.fromarray(eight_bit(pixels, white)[::-1]).save(stream, "PNG")
    return stream.getvalue(), ".png"


def eight_bit(pixels: Array, white: float) -> Array:
    """The result of `read_pixels` as bytes, the way Pillow takes them."""
    if pixels.shape[2] > 1:
        return pixels
    return np.asarray(np.nan_to_num(pixels[..., 0] / white).clip(0, 1) * 255, np.uint8)


def sample(path: Path, uvs: Array, *, repeat: bool) -> FloatRows:
    """Red, green, blue and alpha at each UV, blended between the four nearest pixel centres."""
    if uvs.ndim != 2 or uvs.dtype.kind != "f":
        raise MeshloomError("the place to sample must be a vector, such as uv")
    pixels, full = read_pixels(path)
    uvs = np.mod(uvs[:, :2], 1) if repeat else uvs[:, :2].clip(0, 1)
    sizes = np.array(pixels.shape[1::-1])
    places = uvs * sizes - 0.5
    low = np.floor(places).astype(np.int64)
    shares = places - low
    result = np.zeros((len(uvs), pixels.shape[2]))
    for step in ((0, 0), (1, 0), (0, 1), (1, 1)):
        x, y = (np.mod(low + step, sizes) if repeat else (low + step).clip(0, sizes - 1)).T
        result += pixels[y, x] * np.where(step, shares, 1 - shares).prod(axis=1, keepdims=True)
    result /= full
    return result if result.shape[1] == 4 else np.hstack([result] * 3 + [np.ones_like(result)])


def read_pixels(reference: Path | str) -> tuple[Array, float]:
    """Pixels from the bottom row up, with one channel or four, and the value of white."""
    return _decoded(image_bytes(str(reference)), str(reference))


def _decoded(data: bytes, path: str) -> tuple[Array, float]:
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
