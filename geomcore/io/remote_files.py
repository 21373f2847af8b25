"""Read another machine's files from copies, which lie under one folder by their whole paths."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_root: ContextVar[Path | None] = ContextVar("mirror", default=None)


@contextmanager
def mirroring(root: Path | None) -> Iterator[None]:
    """Make every path that a graph or a mesh file names lead into `root`."""
    token = _root.set(root)
    try:
        yield
    finally:
        _root.reset(token)


def mirrored(path: Path) -> Path:
    """Where to look for a file."""
    if (root := _root.get()) is None:
        return path
    whole = Path(os.path.normpath(original(path).absolute()))
    return root.joinpath(whole.drive.strip(":\\").replace("\\", "%"), *whole.parts[1:])


def original(path: Path) -> Path:
    """The path that a copy stands for."""
    if (root := _root.get()) is None or not path.is_relative_to(root):
        return path
    parts = path.relative_to(root).parts
    if not (root.drive and parts):
        return Path("/", *parts)
    drive = f"{parts[0]}:" if len(parts[0]) == 1 else "//" + parts[0].replace("%", "/")
    return Path(f"{drive}/", *parts[1:])
