"""The record of a batch: a line of JSON for each variation.

Lines are added as work finishes, so a killed batch loses none. A later line replaces an earlier.
"""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

from app.batch.work import Result, Task
from geomcore import MeshloomError
from geomcore.io.files import atomic_write, check_readable
from nodes import Expr
from nodes.hashing import digest

Record = dict[str, Any]

_OPENING = b'{"number": '


@contextmanager
def open_manifest(path: Path, shared: object) -> Iterator[Manifest]:
    """Open or create a manifest. `shared` holds the facts that every variation depends on."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        stream = path.open("a+b")
    except OSError as error:
        raise MeshloomError(f"{path}: cannot be written: {error.strerror}") from None
    with stream:
        manifest = Manifest(path, stream, shared)
        yield manifest
        manifest.tidy()


class Manifest:
    """An open manifest: it appends results, and tells which variations need not run again."""

    def __init__(self, path: Path, stream: BinaryIO, shared: object) -> None:
        self._path, self._stream, self._shared = path, stream, digest(shared)
        self._folder = os.path.realpath(path.parent)
        self._input_hash = cache(_file_hash)
        #: Where the newest line starts, by the variation's first output.
        self._offsets: dict[str, int] = {}
        #: Those of this batch, with their numbers.
        self._numbers: dict[str, int] = {}
        stream.seek(0)
        offset, line = 0, b"\n"
        for line in stream:
            if not offset and not _OPENING.startswith(line[: len(_OPENING)].rstrip(b"\n")):
                raise MeshloomError(f"{path}: this is not a manifest; name another with --manifest")
            with suppress(ValueError, LookupError, TypeError):  # A kill may cut a line off.
                self._offsets[json.loads(line)["output"]] = offset
            offset += len(line)
        if not line.endswith(b"\n"):
            stream.write(b"\n")

    def find(self, task: Task) -> Record | None:
        offset = self._offsets.get(self._relative(task.outputs[0]))
        return None if offset is None else self._at(offset)

    def is_current(self, task: Task) -> bool:
        """Whether a task's outputs exist, are unedited, and would come out the same."""
        self._numbers[self._relative(task.outputs[0])] = task.number
        self._key(task, map(self._relative, task.inputs))  # Hashes them before any worker reads.
        record = self.find(task)
        with suppress(LookupError, TypeError, AttributeError):  # It was edited by hand.
            return bool(
                record
                and record["error"] is None
                and record["key"] == self._key(task, record["inputs"])
                and {*map(self._relative, task.inputs)} <= {*record["inputs"]}
                and all(_file_hash(self._folder, n) == h for n, h in record["files"].items())
            )
        return False

    def add(self, task: Task, result: Result) -> None:
        inputs = sorted({self._relative(path) for path in (*task.inputs, *result.inputs)})
        record = {
            "number": task.number,
            "output": self._relative(task.outputs[0]),
            "parameters": task.values,
            "error": result.error,
            "warnings": result.warnings,
            "figures": result.figures,
            "files": {
                self._relative(path): hashlib.sha256(data).hexdigest()
                for path, data in result.files.items()
            },
            "inputs": inputs,
            "seconds": round(result.seconds, 4),
            "computed": result.computed,
            "worker": result.worker,
            "key": self._key(task, inputs),
        }
        line = _line(record)
        try:
            self._stream.write(line)
            self._stream.flush()
        except OSError as error:
            raise MeshloomError(f"{self._path}: cannot be written: {error.strerror}") from None
        self._offsets[self._relative(task.outputs[0])] = self._stream.tell() - len(line)

    def tidy(self) -> None:
        """Leave one line for each variation: this batch's in order, then those of earlier ones."""
        with atomic_write(self._path) as tidied:
            for name in sorted(self._offsets, key=lambda n: self._numbers.get(n, float("inf"))):
                record = self._at(self._offsets[name])
                if name in self._numbers:
                    record["number"] = self._numbers[name]
                tidied.write(_line(record))
            self._stream.close()  # Windows cannot replace an open file.

    def _at(self, offset: int) -> Record:
        self._stream.seek(offset)
        record: Record = json.loads(self._stream.readline())
        return record

    def _key(self, task: Task, inputs: Iterable[str]) -> str:
        states = [(name, self._input_hash(self._folder, name)) for name in inputs]
        outputs = [self._relative(path) for path in task.outputs]
        return digest(self._shared, sorted(task.values.items()), outputs, states).hex()

    def _relative(self, path: Path) -> str:
        """A link keeps its own name, so that pointing it elsewhere counts as a change."""
        try:
            whole = Path(os.path.realpath(path.parent), path.name)
            return Path(os.path.relpath(whole, self._folder)).as_posix()
        except ValueError:  # They are on different drives.
            return path.absolute().as_posix()


def _line(record: Record) -> bytes:
    def plain(value: Any) -> str:
        return value.text if isinstance(value, Expr) else str(value)

    text = json.dumps(record, ensure_ascii=False, default=plain)
    return text.encode(errors="backslashreplace") + b"\n"


def _file_hash(folder: str, name: str) -> str | None:
    with suppress(ValueError, OSError):
        check_readable(path := Path(folder, name))
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    return None
