"""Paths in a graph: making them relative, resolving them, and detecting that a file has changed."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from geomcore.io.remote_files import mirrored
from nodes.document.load import SUFFIX


def relative_path(target: Path, folder: Path) -> str:
    """The path from `folder` to `target`, with forward slashes; absolute across drives."""
    # ".." leads out of a linked folder's real place, so both ends are resolved first.
    target = target.parent.resolve() / target.name
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # They are on different drives.
        return target.as_posix()


def resolve_file(folder: Path, text: str) -> tuple[Path, Any]:
    """Resolve a path that a graph in `folder` holds. Returns the file and its `file_state`."""
    path = mirrored(folder / text)
    if not os.path.exists(path):  # noqa: PTH110  (it cannot raise)
        path = mirrored(folder / text.replace("\\", "/"))  # Perhaps it was typed on Windows.
    return path, file_state(path)


def file_state(path: Path) -> Any:
    """A value that changes when a file does: its path, size, modification time and inode.

    A missing file has a state too.
    """
    try:
        status = path.stat()
    except (OSError, ValueError):
        return str(path), None
    return str(path), status.st_size, status.st_mtime_ns, status.st_ino


def split_reference(reference: str) -> tuple[str, str]:
    """Split `name`, `file.mloom` or `file.mloom#name` into a file and a group's name.

    Either may be empty.
    """
    if reference.lower().endswith(SUFFIX):
        return reference, ""
    file, _, name = reference.rpartition("#")
    return (file, name) if file.lower().endswith(SUFFIX) else ("", reference)
