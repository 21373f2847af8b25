"""Where a writer puts its bytes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, Literal, TypeAlias

from geomcore.io.files import finish, replacing

Up: TypeAlias = Literal["y", "z"]
Encoding: TypeAlias = Literal["binary", "text", "big_endian"]


class Output:
    """One export: a file, and any that must lie beside it."""

    def __init__(self, path: Path, up: Up, encoding: Encoding, stack: ExitStack) -> None:
        self.path = path
        #: The mesh is already turned. This is for formats that record it.
        self.up = up
        #: For formats that have more than one.
        self.encoding = encoding
        self.paths = [path]
        self._stack = stack
        self.stream: BinaryIO = stack.enter_context(replacing(path))

    def beside(self, ending: str, pieces: Iterable[bytes | memoryview]) -> str:
        """Write a companion, named after the file's stem. Returns its name."""
        path = self.path.with_name(self.path.stem + ending)
        self.paths.append(path)
        stream = self._stack.enter_context(replacing(path))
        stream.writelines(pieces)
        finish(stream)
        return path.name


@contextmanager
def exporting(path: Path, up: Up, encoding: Encoding) -> Iterator[Output]:
    """No file is replaced until all are written, and the main one is replaced last."""
    with ExitStack() as stack:
        yield Output(path, up, encoding, stack)
