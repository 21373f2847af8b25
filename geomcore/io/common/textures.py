"""The images that OBJ and PLY files name: finding them, and copying them beside an export."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from geomcore.errors import MeshloomError, warn
from geomcore.io.common.text_write import encode_name
from geomcore.io.files import check_readable, local_file
from geomcore.io.images import portable_image
from geomcore.io.output import Output


def local_files(base: Path, names: Iterable[str]) -> list[Path]:
    """Resolve the names with `local_file`, skipping URLs and network paths."""
    found = []
    for name in names:
        with suppress(MeshloomError):
            found.append(local_file(base, name))
    return found


def find_image(base: Path, name: str) -> str:
    """The path of an image that the file `base` names; empty, with a warning, if it is missing."""
    try:
        path = local_file(base, name)
        check_readable(path)
    except MeshloomError as error:
        warn(f"{error}; the texture is left out")
        return ""
    return str(path.absolute())


def write_referenced_file(output: Output, ending: str, data: bytes) -> str:
    """Write a companion file, and return its name as a line of the main file should give it.

    Raises `MeshloomError` if the name cannot be written on one line, or holds a backslash.
    """
    name = output.write_beside(ending, [data])
    if encode_name(name).decode() != name.strip() or "\\" in name:
        raise MeshloomError(f"{output.path}: this name cannot be used for its material files")
    return f"./{name}" if name[0] in '- #"' else name


def copy_images(output: Output, references: Iterable[str]) -> dict[str, str]:
    """Copy each image beside the export, once. Returns the copies' names, by reference."""
    copies: dict[str, str] = {}
    for reference in dict.fromkeys(filter(None, references)):
        try:
            data, suffix = portable_image(reference)
        except MeshloomError as error:
            warn(f"{output.path}: a texture is left out: {error}")
        else:
            copies[reference] = write_referenced_file(
                output, f"_texture{len(copies) + 1}{suffix}", data
            )
    return copies
