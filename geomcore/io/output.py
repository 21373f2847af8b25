"""The destination of an export: its main file and companion files (materials, buffers, images)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, Literal, TypeAlias

from geomcore.io.files import atomic_write, sync_and_close

Up: TypeAlias = Literal["y", "z"]
Encoding: TypeAlias = Literal["binary", "text", "big_endian"]


class Output:
    """What a writer is given: the main file's stream, the options, and a way to add files."""

    def __init__(
        self, path: Path, up: Up, encoding: Encoding, gpu_instancing: bool, stack: ExitStack
    ) -> None:
        self.path = path
        #: The file's up axis, for formats that record it. The mesh is already rotated to it.
        self.up = up
        #: Only PLY and STL use this.
        self.encoding = encoding
        #: Only glTF uses this.
        self.gpu_instancing = gpu_instancing
        self.paths = [path]
        self._stack = stack
        self.stream: BinaryIO = stack.enter_context(atomic_write(path))

    def write_beside(self, ending: str, chunks: Iterable[bytes | memoryview]) -> str:
        """Write a companion file, named the main file's stem plus `ending`. Returns its name."""
        path = self.path.with_name(self.path.stem + ending)
        self.paths.append(path)
        stream = self._stack.enter_context(atomic_write(path))
        stream.writelines(chunks)
        sync_and_close(stream)
        return path.name


@contextmanager
def exporting(
    path: Path, up: Up, encoding: Encoding, gpu_instancing: bool = False
) -> Iterator[Output]:
    """Open an export. No file is replaced until all are written, and the main one goes last."""
    with ExitStack() as stack:
        yield Output(path, up, encoding, gpu_instancing, stack)
