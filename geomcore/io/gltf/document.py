"""A glTF file's JSON and buffers. Each value is validated when it is read."""

from __future__ import annotations

import base64
import json
import struct
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, TypeVar
from urllib.parse import unquote, unquote_to_bytes

from geomcore.errors import MeshloomError, counted, warn
from geomcore.io.files import as_utf8, local_file, read_bytes

MAGIC, JSON_CHUNK, BINARY_CHUNK = b"glTF", b"JSON", b"BIN\0"
DRACO = "KHR_draco_mesh_compression"
_MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")
COMPRESSIONS = {DRACO, *_MESHOPT}

_T = TypeVar("_T")
_KINDS = {str: "text", bool: "true or false", list: "a list", dict: "an object"}


class JsonObject:
    """A JSON object with typed getters, whose errors give its path: `meshes[2].primitives[0]`."""

    __slots__ = ("fields", "json_path", "path")

    def __init__(self, fields: Any, path: Path, json_path: str = "") -> None:
        self.fields: dict[str, Any] = fields
        self.path, self.json_path = path, json_path
        if not isinstance(fields, dict):
            self.fail("this must be a JSON object")

    def __contains__(self, key: str) -> bool:
        return self.fields.get(key) is not None

    def fail(self, problem: str) -> NoReturn:
        raise MeshloomError(": ".join(filter(None, (str(self.path), self.json_path, problem))))

    def get(self, key: str, default: _T) -> _T:
        """A value of the same type as the default."""
        if (value := self.fields.get(key)) is None:
            return default
        if type(value) is not type(default):
            self.fail(f"{key} must be {_KINDS[type(default)]}")
        return value

    @property
    def name(self) -> str:
        return self.text("name")

    def text(self, key: str) -> str:
        """Text that can be encoded; empty if the key is missing."""
        text = self.get(key, "")
        return text if text.isascii() else text.encode(errors="replace").decode()

    def integer(self, key: str, default: int | None = None) -> int:
        """A non-negative integer, which is required unless there is a default."""
        return self.as_integer(self.fields[key] if key in self else default, key)

    def as_integer(self, value: Any, key: str) -> int:
        if value is None:
            self.fail(f"{key} is missing")
        if type(value) not in (int, float) or not 0 <= value < 2**53 or value % 1:
            self.fail(f"{key} must be a whole number, 0 or more")
        return int(value)

    def number(self, key: str, default: float) -> float:
        return self._finite([self.fields[key]], key)[0] if key in self else default

    def numbers(self, key: str, *default: float) -> tuple[float, ...]:
        """A list of as many finite numbers as the default has."""
        if key not in self:
            return default
        values: list[Any] = self.get(key, [])
        if len(values) != len(default):
            self.fail(f"{key} must be {len(default)} numbers")
        return self._finite(values, key)

    def _finite(self, values: list[Any], key: str) -> tuple[float, ...]:
        if not all(type(value) in (int, float) and abs(value) < 1e300 for value in values):
            self.fail(f"{key} holds something that is not a finite number")
        return tuple(map(float, values))

    def child(self, key: str) -> JsonObject:
        """The object under a key, or an empty one if the key is missing."""
        return JsonObject(self.get(key, {}), self.path, f"{self.json_path}.{key}".lstrip("."))

    def extension(self, name: str) -> JsonObject:
        return self.child("extensions").child(name)

    def children(self, key: str) -> Iterator[JsonObject]:
        values: list[Any] = self.get(key, [])
        for index, value in enumerate(values):
            yield JsonObject(value, self.path, f"{self.json_path}.{key}[{index}]".lstrip("."))


class Document:
    """A parsed .gltf or .glb file. Buffers are loaded on first use."""

    def __init__(self, data: bytes, path: Path) -> None:
        self.path = path
        #: The bytes in the file, and in the buffers read so far.
        self.size = len(data)
        #: Features of the file that a mesh cannot hold, for the warning from `report`.
        self.left_out: set[str] = set()
        #: The extensions that are passed through.
        self.passed: set[str] = set()
        #: For each list, the entries that something has referred to.
        self.visited: defaultdict[str, set[int]] = defaultdict(set)
        text, self._binary = _split_glb(data, path) if data.startswith(MAGIC) else (data, None)
        self.root = JsonObject(_parse_json(text, path), path)
        self._buffers: dict[str, memoryview] = {}
        asset = self.root.child("asset")
        if not (version := asset.get("version", "")).startswith("2."):
            asset.fail(f"only glTF 2 is read, and the version is {version or 'missing'}")
        #: Whether Meshloom wrote the file.
        self.is_own = str(asset.fields.get("generator")).startswith("Meshloom")

    def at(
        self, table: str, index: Any, owner: JsonObject, home: JsonObject | None = None
    ) -> JsonObject:
        """An entry, to which `owner` refers, of a list in `home` or else at the top level."""
        entries: list[Any] = (home or self.root).get(table, [])
        index = owner.as_integer(index, f"the index into {table}")
        if index >= len(entries):
            owner.fail(f"{table}[{index}] is asked for, but the file has {len(entries):,}")
        self.visited[table].add(index)
        return JsonObject(entries[index], self.path, f"{table}[{index}]")

    def follow(self, owner: JsonObject, key: str, table: str) -> JsonObject:
        """The entry of the top-level list `table` whose index is `owner[key]`."""
        return self.at(table, owner.integer(key), owner)

    def view_bytes(self, view: JsonObject) -> memoryview:
        buffer = self.follow(view, "buffer", "buffers")
        if "uri" not in buffer:
            for name in _MESHOPT:
                if view.extension(name).fields:
                    view.fail(compression_message(name))
        if buffer.json_path not in self._buffers:
            self._buffers[buffer.json_path] = self._load(buffer)
        data = self._buffers[buffer.json_path]
        start, length = view.integer("byteOffset", 0), view.integer("byteLength")
        if start + length > len(data):
            view.fail(f"it ends at byte {start + length:,} of a buffer of {len(data):,}")
        return data[start : start + length]

    def _load(self, buffer: JsonObject) -> memoryview:
        if "uri" in buffer:
            source = self.source(buffer)
            try:
                data = memoryview(read_bytes(source) if isinstance(source, Path) else source)
            except MeshloomError as error:
                buffer.fail(str(error))
            self.size += len(data)
        elif self._binary is not None and buffer.json_path == "buffers[0]":
            data = self._binary
        else:
            buffer.fail("it has no data")
        if (length := buffer.integer("byteLength")) > len(data):
            buffer.fail(f"it is cut off after {len(data):,} of {counted(length, 'byte')}")
        return data[:length]

    def source(self, item: JsonObject) -> bytes | Path:
        """What a `uri` holds, or the local file that it names."""
        uri = item.get("uri", "")
        try:
            if uri[:5].lower() == "data:":
                kind, _, text = uri.partition(",")
                data = unquote_to_bytes(text)
                return base64.b64decode(data + b"==") if kind.endswith(";base64") else data
            decoded = local_file(self.path, unquote(uri))
            # Some programs write names as they are, percent signs included.
            with suppress(OSError, MeshloomError):
                if not decoded.exists() and (raw := local_file(self.path, uri)).exists():
                    return raw
            return decoded
        except MeshloomError as error:
            item.fail(str(error))
        except ValueError:
            item.fail("the uri is damaged")

    def report(self) -> None:
        if self.left_out:
            names = ", ".join(sorted(self.left_out)).encode(errors="replace").decode()
            warn(f"{self.path}: left out: {names}")


def compression_message(extension: str) -> str:
    """The error message for a file that needs Draco or meshopt decompression."""
    name = "Draco" if "draco" in extension else "meshopt"
    return f"{name} compression ({extension}) is not read; export the file without it"


def gltf_references(data: bytes, path: Path) -> Iterator[Path]:
    """The paths of a file's external buffers and images."""
    document = Document(data, path)
    for item in (*document.root.children("buffers"), *document.root.children("images")):
        with suppress(MeshloomError):
            if "uri" in item and isinstance(source := document.source(item), Path):
                yield source


def _split_glb(data: bytes, path: Path) -> tuple[bytes, memoryview | None]:
    """The JSON chunk of a GLB file, and its binary chunk if it has one."""
    if len(data) < 20:
        raise MeshloomError(f"{path}: the file is cut off at byte {len(data)}")
    version, length = struct.unpack_from("<II", data, 4)
    if version != 2:
        raise MeshloomError(f"{path}: only glTF 2 is read, and the version is {version}")
    if length > len(data):
        raise MeshloomError(f"{path}: the file is cut off at byte {len(data):,} of {length:,}")
    chunks: dict[bytes, memoryview] = {}
    at = 12
    while at + 8 <= length and BINARY_CHUNK not in chunks:
        size, kind = struct.unpack_from("<I4s", data, at)
        if at + 8 + size > length:
            raise MeshloomError(f"{path}: the chunk at byte {at:,} runs past the end of the file")
        chunks.setdefault(kind, memoryview(data)[at + 8 : at + 8 + size])
        at += 8 + size
    if JSON_CHUNK not in chunks:
        raise MeshloomError(f"{path}: there is no JSON chunk at byte 12")
    return bytes(chunks[JSON_CHUNK]).rstrip(b"\0"), chunks.get(BINARY_CHUNK)


def _parse_json(data: bytes, path: Path) -> Any:
    data = as_utf8(data, path)
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise MeshloomError(f"{path}: {place}: the JSON is damaged: {error.msg}") from None
    except (RecursionError, ValueError):
        raise MeshloomError(f"{path}: the JSON is nested too deeply, or a number is huge") from None
