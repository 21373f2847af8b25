"""Collect the JSON and the binary buffer of a glTF file, and write them as .gltf or .glb."""

from __future__ import annotations

import json
import struct
from collections import Counter, defaultdict
from typing import Any, TypeAlias
from urllib.parse import quote

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.io.gltf._accessors import COMPONENTS, WIDTHS
from geomcore.io.gltf.document import BINARY_CHUNK, JSON_CHUNK, MAGIC
from geomcore.io.output import Output
from geomcore.numeric.arrays import as_rows
from geomcore.runtime.array_types import Array

VERTICES, INDICES = 34962, 34963
#: An extension, and the name here of the table of lights that it adds.
LIGHTS = "KHR_lights_punctual"

Json: TypeAlias = dict[str, Any]

_CODES = {np.dtype(dtype): code for code, dtype in COMPONENTS.items()}
_TYPES = {width: name for name, width in WIDTHS.items()}
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)


class Builder:
    """A glTF file under construction: its top-level lists (*tables*) and its one buffer."""

    def __init__(self) -> None:
        self.asset: Json = {"version": "2.0", "generator": "Meshloom"}
        self.required_extensions: set[str] = set()
        self._extensions: set[str] = set()
        #: Entries are kept as JSON text, which is far smaller than 100,000 dictionaries.
        self._tables: defaultdict[str, bytearray] = defaultdict(bytearray)
        self._counts = Counter[str]()
        self._known: dict[tuple[str, str], int] = {}
        self._chunks: list[bytes | memoryview] = []
        self._length = 0

    def add(self, table: str, entry: Json) -> int:
        """Append an entry, without its empty texts and lists. Returns its index."""
        kept = {key: value for key, value in entry.items() if value not in ("", [])}
        return self._append(table, _ENCODER.encode(kept))

    def add_once(self, table: str, entry: Json) -> int:
        """Append an entry unless this has appended an equal one. Returns its index."""
        if (key := (table, _ENCODER.encode(entry))) not in self._known:
            self._known[key] = self._append(*key)
        return self._known[key]

    def add_node(self, entry: Json, members: str) -> int:
        """Append a node. `members` is more of its JSON, with a comma after each member."""
        members += _ENCODER.encode(entry)[1:-1]
        return self._append("nodes", "{" + members.removesuffix(",") + "}")

    def _append(self, table: str, text: str) -> int:
        index = self._counts[table]
        self._tables[table] += f"{',' if index else ''}\n{text}".encode()
        self._counts[table] += 1
        return index

    def use_extensions_in(self, value: Any) -> None:
        """List in `extensionsUsed` every extension that some JSON has, at any depth."""
        waiting = [value]
        for each in waiting:
            if isinstance(each, dict):
                if isinstance(extensions := each.get("extensions"), dict):
                    self._extensions.update(extensions)
                waiting += [item for key, item in each.items() if key != "extras"]
            elif isinstance(each, list):
                waiting += each

    def view(self, data: bytes | memoryview, **fields: int) -> int:
        """Append bytes to the buffer, padded to four. Returns the index of their buffer view."""
        entry = {"buffer": 0, "byteOffset": self._length, "byteLength": len(data), **fields}
        padding = bytes(-len(data) % 4)
        self._chunks += [data, padding]
        self._length += len(data) + len(padding)
        return self.add("bufferViews", entry)

    def accessor(self, values: Array, target: int = 0, bounded: bool = False) -> int:
        """Store an array, with its `min` and `max` if `bounded`. Returns the accessor's index."""
        rows = np.ascontiguousarray(as_rows(values))
        entry = {
            "bufferView": self.view(rows.data.cast("B"), **({"target": target} if target else {})),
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
        output.stream.writelines([*self._json(), b"\n"])

    def write_binary(self, output: Output) -> None:
        if self._length:
            self.add("buffers", {"byteLength": self._length})
        pieces = self._json()
        pieces.append(b" " * (-sum(map(len, pieces)) % 4))
        size = sum(map(len, pieces))
        total = 20 + size + (self._length and 8 + self._length)
        if total >= 2**32:
            raise MeshloomError(f"{output.path}: a GLB file holds at most 4 GB; use .gltf")
        output.stream.write(struct.pack("<4sIII4s", MAGIC, 2, total, size, JSON_CHUNK))
        output.stream.writelines(pieces)
        if self._length:
            output.stream.write(struct.pack("<I4s", self._length, BINARY_CHUNK))
            output.stream.writelines(self._chunks)

    def _json(self) -> list[bytes | bytearray]:
        """The JSON in pieces, which are not joined because they may be large."""
        head: Json = {"asset": self.asset, "scene": 0}
        if self._extensions:
            head["extensionsUsed"] = sorted(self._extensions)
        if self.required_extensions:
            head["extensionsRequired"] = sorted(self.required_extensions)
        pieces: list[bytes | bytearray] = [_ENCODER.encode(head)[:-1].encode()]
        for name, rows in self._tables.items():
            if name == LIGHTS:
                pieces += [f',\n"extensions":{{"{name}":{{"lights":['.encode(), rows, b"]}}"]
            else:
                pieces += [f',\n"{name}":['.encode(), rows, b"]"]
        return [*pieces, b"}"]
