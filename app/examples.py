"""The example graphs that come with the program."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

from geomcore import MeshloomError
from geomcore.io.files import atomic_write, read_bytes
from nodes import load_graph
from nodes.document.load import SUFFIX

_FOLDER = Path(str(files("resources") / "examples"))

#: What the window opens on the first time.
FIRST_EXAMPLE = _FOLDER / f"watchtower{SUFFIX}"


def all_examples() -> list[Path]:
    return sorted(_FOLDER.glob(f"*{SUFFIX}"))


def title(example: Path) -> str:
    return example.stem.replace("_", " ").title()


def thumbnail(example: Path) -> Path:
    """The path of an example's picture, which `make docs` renders."""
    return example.with_suffix(".png")


def description(example: Path) -> str:
    return load_graph(example).description


def copy_examples(folder: Path) -> list[Path]:
    """Copy every example, unless that would overwrite a file with other contents."""
    copies = {folder / example.name: read_bytes(example) for example in all_examples()}
    for target, data in copies.items():
        if target.exists() and read_bytes(target) != data:
            raise MeshloomError(
                f"{target} exists and differs from the example; move it or choose another folder"
            )
    for target, data in copies.items():
        with atomic_write(target) as stream:
            stream.write(data)
    return list(copies)
