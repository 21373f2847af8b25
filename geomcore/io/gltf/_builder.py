"""Collect the JSON and the binary buffer of a glTF file, and write them as .gltf or .glb."""

from __future__ import annotations

import json
import struct
from typing import Any
from urllib.parse import quote

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.io.gltf._accessors import COMPONENTS, WIDTHS
from geomcore.io.gltf.document import BINARY_CHUNK, JSON_CHUNK, MAGIC
from geomcore.io.output import Output
from geomcore.numeric.arrays import as_rows
from geomcore.runtime.array_types import Array

VERTICES, INDICES = 34962, 34963

_CODES = {np.dtype(dtype): code for code, dtype in COMPONENTS.items()}
_TYPES = {width: name for name, width in WIDTHS.items()}
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)


class Builder:
    """A glTF file under construction: its top-level lists (`tables`) and its one buffer."""

    def __init__(self) -> None:
        #: Entries are kept as JSON text, which is far smaller than 100,000 dictionaries.
        self._tables: dict[str, list[str]] = {}
        self._chunks: list[bytes | memoryview] = []
        self._length = 0

    def add(self, table: str, entry: dict[str, Any]) -> int:
        """Append an entry, without its empty texts and lists. Returns its index."""
        entries = self._tables.setdefault(table, [])
        entries.append(_ENCODER.encode({k: v for k, v in entry.items() if v not in ("", [])}))
        return len(entries) - 1

    def view(self, data: bytes | memoryview, **fields: int) -> int:
        """Append bytes to the buffer, padded to four. Returns the index of their buffer view."""
        entry = {"buffer": 0, "byteOffset": self._length, "byteLength": len(data), **fields}
        padding = bytes(-len(data) % 4)
        self._chunks += [data, padding]
        self._length += len(data) + len(padding)
        return self.add("bufferViews", entry)

    def accessor(self, values: Array, target: int, bounded: bool = False) -> int:
        """Store an array, with its `min` and `max` if `bounded`. Returns the accessor's index."""
        rows = np.ascontiguousarray(as_rows(values))
        entry = {
            "bufferView": self.view(rows.data.cast("B"), target=target),
            "componentType": _CODES[rows.dtype],
            "count": len(rows),
            "type": _TYPES[rows.shape[1]],
        }
        if bounded:
            entry["min"] = [float(axis.min()) for axis in rows.T]
            entry["max"] = [float(axis.max()) for axis in rows.T]
        return self.add("accessors", entry)

    def write_text(self, output: Output) -> None:
        if self._length:
            name = output.write_beside(".bin", self._chunks)
            uri = quote(name, errors="surrogateescape")
            self.add("buffers", {"uri": uri, "byteLength": self._length})
        output.stream.write(self._json("\n") + b"\n")

    def write_binary(self, output: Output) -> None:
        if self._length:
            self.add("buffers", {"byteLength": self._length})
        text = self._json("")
        text += b" " * (-len(text) % 4)
        total = 20 + len(text) + (self._length and 8 + self._length)
        if total >= 2**32:
            raise MeshloomError(f"{output.path}: a GLB file holds at most 4 GB; use .gltf")
        output.stream.write(struct.pack("<4sIII4s", MAGIC, 2, total, len(text), JSON_CHUNK))
        output.stream.write(text)
        if self._length:
            output.stream.write(struct.pack("<I4s", self._length, BINARY_CHUNK))
            output.stream.writelines(self._chunks)

    def _json(self, gap: str) -> bytes:
        comma = "," + gap
        members = ['"asset":{"version":"2.0","generator":"Meshloom"}', '"scene":0']
        members += [f'"{name}":[{gap}{comma.join(rows)}]' for name, rows in self._tables.items()]
        return f"{{{comma.join(members)}}}".encode()
