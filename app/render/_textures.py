"""Decode materials' images, each once, and reduce them to fit a budget of pixels."""

from __future__ import annotations

import io
from collections.abc import Iterable

import numpy as np
from PIL import Image

from app.render._buffer_cache import BufferCache
from geomcore import MeshloomError
from geomcore.io.images import Held, image_bytes, read_pixels
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.images import eight_bit, image_file

_LONGEST_SIDE = 4096
_MOST_PIXELS = 1 << 26

#: What changes when an image does: the bytes that the model holds, or its file's time and size.
Source = Array | tuple[int, int]


def load_images(
    references: Iterable[str], held: Held, cache: BufferCache
) -> tuple[dict[str, Array], list[str]]:
    """Each image as RGBA bytes from the bottom row up, and notes on those that cannot be read.

    Over the budget, the largest images are halved first.
    """
    sources = {each: held[each] if each in held else _stamp(each) for each in references}
    sizes = {each: cache.get(f"size of {each}", _size, each, sources[each]) for each in sources}
    longest = _LONGEST_SIDE
    while sum(min(x, longest) * min(y, longest) for x, y in sizes.values()) > _MOST_PIXELS:
        longest //= 2
    images, notes = {}, []
    for reference, source in sources.items():
        limit = min(max(sizes[reference]), longest) or longest
        found = cache.get(f"image {reference}", _decode, reference, source, limit)
        if isinstance(found, str):
            notes.append(found)
        else:
            images[reference] = found
    return images, notes


def _stamp(reference: str) -> Source:
    try:
        status = image_file(reference).stat()
    except (OSError, ValueError):
        return 0, 0
    return status.st_mtime_ns, status.st_size


def _held(reference: str, source: Source) -> Held:
    return {} if isinstance(source, tuple) else {reference: source}


def _size(reference: str, source: Source) -> tuple[int, int]:
    """The width and height in an image's header. Zeros if there is none: `_decode` says why."""
    try:
        with Image.open(io.BytesIO(image_bytes(reference, _held(reference, source)))) as image:
            return image.size
    except (MeshloomError, OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return 0, 0


def _decode(reference: str, source: Source, longest: int) -> Array | str:
    """An image's pixels, or why there are none."""
    checkpoint()
    try:
        image = Image.fromarray(eight_bit(*read_pixels(reference, _held(reference, source))))
    except MeshloomError as error:
        return str(error)
    if max(image.size) > longest:
        size = min(image.width, longest), min(image.height, longest)
        # Band by band, or Pillow would weight colours by an alpha that the material may ignore.
        bands = [band.resize(size, Image.Resampling.BOX) for band in image.split()]
        image = Image.merge(image.mode, bands)
    return np.asarray(image.convert("RGBA"))
