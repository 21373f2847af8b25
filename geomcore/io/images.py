"""Load and sample images.

An image is named by a reference (see `geomcore.scene.images`): the path of an image file, or of the
glTF file that embeds it, with a digest.
"""

from __future__ import annotations

import io
from collections import deque
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.io.files import read_bytes
from geomcore.runtime.array_types import Array, FloatRows
from geomcore.runtime.parallel import in_chunks
from geomcore.scene.images import decode_image, eight_bit, image_file, is_embedded

#: The images that a model holds, from `scene.tables.image_table`.
Held = Mapping[str, Array]

#: The pictures that were sampled last, as their files' bytes and what those decode to.
_recent: deque[tuple[bytes, Array, float]] = deque(maxlen=3)
_LARGEST_REMEMBERED = 80 << 20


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
    pixels, white = _recent_pixels(path)
    height, width, channels = pixels.shape
    texels, result = pixels.reshape(-1, channels), np.ones((4, len(uvs)))

    def blend(start: int, stop: int) -> None:
        left, right, across = _neighbours(uvs[start:stop, 0], width, repeat)
        low, high, up = _neighbours(uvs[start:stop, 1], height, repeat)
        total = np.zeros((channels, stop - start))
        for row, share in ((low * width, 1 - up), (high * width, up)):
            for column, weight in ((left, 1 - across), (right, across)):
                total += np.multiply(texels.take(row + column, axis=0).T, weight * share, order="C")
        np.divide(total, white, out=result[: max(channels, 3), start:stop])

    in_chunks(len(uvs), blend)
    return result.T


def _neighbours(shares: Array, size: int, repeat: bool) -> tuple[Array, Array, Array]:
    """Along one axis: the pixels before and after each place, and the weight of the latter."""
    places = (shares - np.floor(shares) if repeat else shares.clip(0, 1)) * size - 0.5
    floors = np.floor(places)
    before = floors.astype(np.intp)
    after = before + 1
    before[before < 0] = size - 1 if repeat else 0
    after[after == size] = 0 if repeat else size - 1
    return before, after, places - floors


def _recent_pixels(path: Path) -> tuple[Array, float]:
    """`read_pixels`, remembered, since a field samples its picture at each move of a slider."""
    data = image_bytes(str(path))
    for known, pixels, white in tuple(_recent):
        if known == data:
            return pixels, white
    pixels, white = decode_image(data, str(path))
    pixels = np.ascontiguousarray(pixels)
    if len(data) + pixels.nbytes <= _LARGEST_REMEMBERED:
        _recent.append((data, pixels, white))
    return pixels, white


def read_pixels(reference: Path | str, held: Held | None = None) -> tuple[Array, float]:
    """Pixels from the bottom row up, with one channel or four, and the value of white."""
    return decode_image(image_bytes(str(reference), held), str(reference))
