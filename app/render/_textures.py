"""Load materials' images as the layers of one array texture."""

from __future__ import annotations

import numpy as np
from PIL import Image

from geomcore import MeshloomError
from geomcore.io.images import read_pixels
from geomcore.runtime.array_types import Array
from geomcore.scene.images import eight_bit, image_file

_LONGEST_SIDE = 2048
_MOST_PIXELS = 1 << 24
#: What OpenGL 3.3 promises.
_MOST_LAYERS = 256

Stamp = tuple[str, int, int]


def stamp_of(path: str) -> Stamp:
    """A file's path, time and size, which change when it is saved again."""
    try:
        status = image_file(path).stat()
    except (OSError, ValueError):
        return path, 0, 0
    return path, status.st_mtime_ns, status.st_size


def load_texture_layers(*stamps: Stamp) -> tuple[Array | None, dict[str, int], list[str]]:
    """RGBA pixels by layer, row and column; each path's layer; and notes on missing images.

    The images are resized to one size, and reduced to stay within a budget of pixels.
    """
    images: dict[str, Image.Image] = {}
    notes = [f"only {_MOST_LAYERS} images are shown"] if len(stamps) > _MOST_LAYERS else []
    longest = _LONGEST_SIDE
    while min(len(stamps), _MOST_LAYERS) * longest**2 > _MOST_PIXELS:
        longest //= 2
    for path, _, _ in stamps[:_MOST_LAYERS]:
        try:
            pixels, white = read_pixels(path)
        except MeshloomError as error:
            notes.append(str(error))
            continue
        image = Image.fromarray(eight_bit(pixels, white)).convert("RGB")
        images[path] = image.resize((min(image.width, longest), min(image.height, longest)))
    if not images:
        return None, {}, notes
    size = max(i.width for i in images.values()), max(i.height for i in images.values())
    layers = np.stack([np.asarray(i.resize(size).convert("RGBA")) for i in images.values()])
    return layers, {path: layer for layer, path in enumerate(images)}, notes
