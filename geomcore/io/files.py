"""File access: reading with clear errors, resolving names, text encodings and atomic writes."""

from __future__ import annotations

import codecs
import errno
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from geomcore.errors import MeshloomError
from geomcore.io.remote_files import mirrored

# UTF-32 comes first, because its little-endian BOM begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def read_bytes(path: Path) -> bytes:
    """The contents of a regular file. Raises `MeshloomError` if it cannot be read."""
    with _reading(path) as stream:
        return stream.read()


def check_readable(path: Path) -> None:
    """Raise the error that `read_bytes` would give on opening the file, if any."""
    with _reading(path):
        pass


@contextmanager
def _reading(path: Path) -> Iterator[BinaryIO]:
    try:
        # A pipe or a device could block or never end, and a graph can name any path.
        if not stat.S_ISREG(path.stat().st_mode):
            raise MeshloomError(f"{path}: this is a folder or a device, not a file")
        with path.open("rb") as stream:
            yield stream
    except FileNotFoundError:
        raise MeshloomError(f"{path}: there is no such file") from None
    except OSError as error:
        raise MeshloomError(f"{path}: cannot be read: {error.strerror}") from None


def local_file(base: Path, text: str) -> Path:
    """Resolve a file name that is written in the file `base`. The result need not exist.

    Backslashes and the wrong case are accepted. If the file is not at the given path, the last two
    components of that path, then the last one, are tried from the folder of `base`. Raises
    `MeshloomError` for a URL or a network path.
    """
    name = text.replace("\\", "/")
    if "\0" in name or re.match(r"//|/\?\?/|[A-Za-z][A-Za-z0-9+.-]+:/|data:", name):
        raise MeshloomError(f"{base}: {text[:200]!r} is not a local file, so it is not opened")
    components = [component for component in name.split("/") if component]
    wanted = mirrored(base.parent / name)
    with suppress(OSError, ValueError):
        if wanted.is_file():
            return wanted
    for count in dict.fromkeys((len(components), 2, 1)):
        with suppress(OSError, ValueError):
            if (found := _join_ignoring_case(base.parent, components[-count:])).is_file():
                return found
    return wanted


def _join_ignoring_case(path: Path, components: list[str]) -> Path:
    from unicodedata import normalize

    def folded(name: str) -> str:
        return normalize("NFC", name).casefold()

    for component in components:
        others = [] if (path / component).exists() else [other.name for other in path.iterdir()]
        path /= min(
            (name for name in others if folded(name) == folded(component)), default=component
        )
    return path


def as_utf8(data: bytes, path: Path) -> bytes:
    """Drop a byte-order mark, and turn UTF-16 or UTF-32 into UTF-8. Other bytes pass unchanged."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return _recode(data[len(mark) :], encoding, path)
    # Without a mark, text that starts in ASCII shows UTF-16 by a zero in every other byte.
    even, odd = data[0:8:2], data[1:8:2]
    if odd and all(even) and not any(odd):
        return _recode(data, "utf-16-le", path)
    if odd and all(odd) and not any(even):
        return _recode(data, "utf-16-be", path)
    while data.startswith(codecs.BOM_UTF8):
        data = data[len(codecs.BOM_UTF8) :]
    return data


def _recode(data: bytes, encoding: str, path: Path) -> bytes:
    try:
        return data.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeDecodeError as error:
        raise MeshloomError(
            f"{path}: the {encoding[:6].upper()} text is damaged or cut off at byte {error.start}"
        ) from None


def line_at(data: bytes, offset: int) -> int:
    """The number, from 1, of the line that holds a byte offset. LF, CRLF and CR end a line."""
    ends = data.count(b"\n", 0, offset) + data.count(b"\r", 0, offset)
    return 1 + ends - data.count(b"\r\n", 0, offset)


def sync_and_close(stream: BinaryIO) -> None:
    """Flush, sync and close a stream from `atomic_write`, without replacing its target yet.

    A writer of many files calls this for each, to stay within the limit on open files.
    """
    if not stream.closed:
        stream.flush()
        os.fsync(stream.fileno())
        stream.close()


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Write a file atomically: to a temporary file that replaces `path` when the block ends.

    On an error, `path` is left as it was. Missing folders are made, a symbolic link is followed,
    and an old file's permissions are kept. An `OSError` is raised as `MeshloomError`.
    """
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".meshloom-{os.urandom(6).hex()}.tmp")
    try:
        if target.exists() and not target.is_file():
            raise MeshloomError(f"{path}: cannot be written: it is a folder or a device")
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        with suppress(FileExistsError):  # A file is in the way; `open` gives the better message.
            target.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("xb") as stream:
            yield stream
            sync_and_close(stream)
        with suppress(OSError):
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        temporary.replace(target)
    except OSError as error:
        raise MeshloomError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def is_nested_beyond(value: object, levels: int) -> bool:
    """Whether parsed JSON has anything inside `levels` nested lists or objects."""
    level = [value]
    for _ in range(levels):
        level = [
            inner
            for each in level
            if isinstance(each, dict | list)
            for inner in (each.values() if isinstance(each, dict) else each)
        ]
        if not level:
            return False
    return True
