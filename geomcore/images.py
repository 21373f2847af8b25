"""Read colours from pictures."""

from __future__ import annotations

import io
from pathlib import Path

import numpy as np

from geomcore.arrays import Array, FloatRows
from geomcore.errors import MeshloomError
from geomcore.io.files import read_bytes

_FORMATS = ("PNG", "JPEG", "TIFF", "TGA", "BMP", "WEBP", "GIF")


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


def read_pixels(path: Path) -> tuple[Array, float]:
    """Pixels from the bottom row up, with one channel or four, and the value of white."""
    from PIL import Image, ImageOps, UnidentifiedImageError

    data = io.BytesIO(read_bytes(path))
    try:
        with Image.open(data, formats=_FORMATS) as file:
            image = ImageOps.exif_transpose(file)
            if image.mode.startswith(("I", "F")):
                return np.asarray(image)[::-1, :, None], 1.0 if image.mode == "F" else 65535.0
            return np.asarray(image.convert("RGBA"))[::-1], 255.0
    except UnidentifiedImageError:
        raise MeshloomError(f"{path}: this is not a picture in {', '.join(_FORMATS)}") from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise MeshloomError(f"{path}: the picture cannot be read: {error}") from None
