"""Redirect another machine's paths to local copies of its files, for batch runs on a cluster.

The copies lie in one folder, the *mirror*, under their absolute paths: `/home/a/b.obj` is at
`root/home/a/b.obj`.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_root: ContextVar[Path | None] = ContextVar("mirror", default=None)


@contextmanager
def mirroring(root: Path | None) -> Iterator[None]:
    """Within the block, make `mirrored` redirect paths into `root`. None turns that off."""
    token = _root.set(root)
    try:
        yield
    finally:
        _root.reset(token)


def mirror_root() -> Path | None:
    """The root of the innermost `mirroring`, for handing on to another process."""
    return _root.get()


def mirrored(path: Path) -> Path:
    """The path of a file's copy in the mirror, or the path itself if there is no mirror."""
    if (root := _root.get()) is None:
        return path
    whole = Path(os.path.normpath(unmirrored(path).absolute()))
    return root.joinpath(whole.drive.strip(":\\").replace("\\", "%"), *whole.parts[1:])


def unmirrored(path: Path) -> Path:
    """The inverse of `mirrored`: the other machine's path for a copy in the mirror."""
    if (root := _root.get()) is None or not path.is_relative_to(root):
        return path
    components = path.relative_to(root).parts
    if not (root.drive and components):
        return Path("/", *components)
    drive = (
        f"{components[0]}:" if len(components[0]) == 1 else "//" + components[0].replace("%", "/")
    )
    return Path(f"{drive}/", *components[1:])
