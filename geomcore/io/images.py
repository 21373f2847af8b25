"""Load and sample images.

An image is named by a reference (see `geomcore.scene.images`): the path of an image file, or of the
glTF file that embeds it, with a digest.
"""

from __future__ import annotations

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.io.files import read_bytes
from geomcore.runtime.array_types import Array, FloatRows
from geomcore.scene.images import decode_image, eight_bit, image_file, is_embedded

#: The images that a model holds, from `scene.tables.image_table`.
Held = Mapping[str, Array]


def image_bytes(reference: str, held: Held | None = None) -> bytes:
    """An image's encoded bytes. Raises `MeshloomError` if it cannot be found or read."""
    if held and reference in held:
        return held[reference].tobytes()
    if not is_embedded(reference):
        return read_bytes(Path(reference))
    from geomcore.io.gltf.images import embedded_images

    path = image_file(reference)
    if (data := embedded_images(path).get(reference)) is None:
        raise MeshloomError(f"{path}: the picture is no longer in this file")
    return data


def portable_image(reference: str, held: Held | None = None) -> tuple[bytes, str]:
    """An image as PNG or JPEG, converted to PNG if it is neither, and ".png" or ".jpg"."""
    from PIL import Image

    data = image_bytes(reference, held)
    pixels, white = decode_image(data, reference)
    if data.startswith(b"\x89PNG"):
        return data, ".png"
    if data.startswith(b"\xff\xd8"):
        return data, ".jpg"
    stream = io.BytesIO()
    Image.fromarray(eight_bit(pixels, white)[::-1]).save(stream, "PNG")
    return stream.getvalue(), ".png"


def sample(path: Path, uvs: Array, *, repeat: bool) -> FloatRows:
    """RGBA at each UV, by bilinear filtering. UVs wrap if `repeat`, and are otherwise clamped."""
    if uvs.ndim != 2 or uvs.dtype.kind != "f":
        raise MeshloomError("the place to sample must be a vector, such as uv")
    pixels, white = read_pixels(path)
    uvs = np.mod(uvs[:, :2], 1) if repeat else uvs[:, :2].clip(0, 1)
    sizes = np.array(pixels.shape[1::-1])
    places = uvs * sizes - 0.5
    low = np.floor(places).astype(np.int64)
    weights = places - low
    result = np.zeros((len(uvs), pixels.shape[2]))
    for step in ((0, 0), (1, 0), (0, 1), (1, 1)):
        x, y = (np.mod(low + step, sizes) if repeat else (low + step).clip(0, sizes - 1)).T
        result += pixels[y, x] * np.where(step, weights, 1 - weights).prod(axis=1, keepdims=True)
    result /= white
    return result if result.shape[1] == 4 else np.hstack([result] * 3 + [np.ones_like(result)])


def read_pixels(reference: Path | str, held: Held | None = None) -> tuple[Array, float]:
    """Pixels from the bottom row up, with one channel or four, and the value of white."""
    return decode_image(image_bytes(str(reference), held), str(reference))
