"""The images that a glTF file embeds or names."""

from __future__ import annotations

import io
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from geomcore.errors import MeshloomError
from geomcore.io.files import check_readable, read_bytes
from geomcore.io.gltf.document import Document, JsonObject
from geomcore.scene.images import decode_image, embedded_reference


def image_source(document: Document, image: JsonObject) -> bytes | Path:
    """An embedded image's bytes, or the path of an external one."""
    if "uri" in image:
        return document.source(image)
    return bytes(document.view_bytes(document.follow(image, "bufferView", "bufferViews")))


def check_image(data: bytes, name: str) -> None:
    """Raise `MeshloomError`, naming `name`, if an image is damaged.

    To save time, a PNG's checksums stand in for decoding it, and a JPEG is decoded at small scale.
    """
    from PIL import Image

    try:
        with Image.open(io.BytesIO(data), formats=("PNG", "JPEG")) as image:
            if image.format == "PNG":
                image.verify()
            else:
                image.draft(None, (1, 1))
                image.load()
    except (OSError, ValueError, SyntaxError, IndexError, Image.DecompressionBombError):
        decode_image(data, name)


def embedded_images(path: Path) -> dict[str, bytes]:
    """The bytes of each image that a file embeds, by its reference."""
    check_readable(path)
    status = path.stat()
    return _images_in(path, (status.st_size, status.st_mtime_ns, status.st_ino))


@lru_cache(maxsize=2)
def _images_in(path: Path, _state: object) -> dict[str, bytes]:
    document, found = Document(read_bytes(path), path), {}
    for image in document.root.children("images"):
        with suppress(MeshloomError):
            if isinstance(source := image_source(document, image), bytes):
                found[embedded_reference(path, source)] = source
    return found
