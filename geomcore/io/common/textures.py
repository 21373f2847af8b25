"""The images that OBJ and PLY files name: loading them, and copying them beside an export."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from geomcore.errors import MeshloomError, warn
from geomcore.io.common.text_write import encode_name
from geomcore.io.files import local_file, read_bytes
from geomcore.io.images import portable_image, read_pixels
from geomcore.io.output import Output
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.runtime.array_types import Array
from geomcore.scene.images import (
    decode_image,
    embedded_reference,
    encode_channels,
    image_attributes,
    rgba_bytes,
)
from geomcore.scene.materials import Material
from geomcore.scene.tables import image_table


def local_files(base: Path, names: Iterable[str]) -> list[Path]:
    """Resolve the names with `local_file`, skipping URLs and network paths."""
    found = []
    for name in names:
        with suppress(MeshloomError):
            found.append(local_file(base, name))
    return found


class ImageLoader:
    """Reads the images that a mesh file names, each once, for the mesh to hold."""

    def __init__(self) -> None:
        self._data: dict[str, bytes] = {}

    def load(self, base: Path, name: str) -> str:
        """The path of an image that the file `base` names; empty, with a warning, if it is gone."""
        try:
            path = local_file(base, name)
            if (reference := str(path.absolute())) not in self._data:
                self._data[reference] = read_bytes(path)
        except MeshloomError as error:
            warn(f"{error}; the texture is left out")
            return ""
        return reference

    def pixels(self, reference: str) -> Array:
        """A loaded image as RGBA bytes. Raises `MeshloomError` if it is damaged."""
        return rgba_bytes(*decode_image(self._data[reference], reference))

    def pack(self, reference: str, channels: Sequence[Array | None]) -> str:
        """Make an image of channels (see `encode_channels`), and name it after another."""
        data = encode_channels(channels)
        self._data[packed := embedded_reference(Path(reference), data)] = data
        return packed

    def attributes(self, materials: Iterable[Material]) -> dict[str, Attribute]:
        """The attributes that hold the materials' images."""
        found: dict[str, Attribute] = {}
        for texture in (texture for material in materials for texture in material.textures()):
            found |= image_attributes(texture.image, self._data[texture.image])
        return found


def write_referenced_file(output: Output, ending: str, data: bytes) -> str:
    """Write a companion file, and return its name as a line of the main file should give it.

    Raises `MeshloomError` if the name cannot be written on one line, or holds a backslash.
    """
    name = output.write_beside(ending, [data])
    if encode_name(name).decode() != name.strip() or "\\" in name:
        raise MeshloomError(f"{output.path}: this name cannot be used for its material files")
    return f"./{name}" if name[0] in '- #"' else name


class ImageCopier:
    """Writes a model's images beside an export, each once."""

    def __init__(self, mesh: Mesh, output: Output) -> None:
        self._output, self._held = output, image_table(mesh)
        self._copies: dict[tuple[str, object], str] = {}
        #: None for an image that cannot be read.
        self._has_alpha: dict[str, bool | None] = {}
        self._count = 0

    def copy(self, reference: str, channel: tuple[int, float] | None = None) -> str:
        """The copy's name; empty, with a warning, if the image is missing or damaged.

        With `channel`, a number and a factor, the copy is that channel times that factor, in grey.
        """
        if (key := (reference, channel)) not in self._copies:
            self._copies[key] = ""
            try:
                if channel:
                    grey = self._pixels(reference)[..., channel[0]] * min(max(channel[1], 0), 1)
                    data, suffix = encode_channels([np.rint(grey).astype(np.uint8)]), ".png"
                else:
                    data, suffix = portable_image(reference, self._held)
            except MeshloomError as error:
                warn(f"{self._output.path}: a texture is left out: {error}")
            else:
                self._count += 1
                ending = f"_texture{self._count}{suffix}"
                self._copies[key] = write_referenced_file(self._output, ending, data)
        return self._copies[key]

    def is_readable(self, reference: str) -> bool:
        """If it is missing or damaged, a warning says so once."""
        if reference not in self._has_alpha:
            try:
                self._has_alpha[reference] = bool(self._pixels(reference)[..., 3].min() < 255)
            except MeshloomError as error:
                self._has_alpha[reference] = None
                warn(f"{self._output.path}: a texture is left out: {error}")
        return self._has_alpha[reference] is not None

    def has_alpha(self, reference: str) -> bool:
        """Whether an image can be read, and is anywhere less than opaque."""
        return self.is_readable(reference) and bool(self._has_alpha[reference])

    def _pixels(self, reference: str) -> Array:
        return rgba_bytes(*read_pixels(reference, self._held))
