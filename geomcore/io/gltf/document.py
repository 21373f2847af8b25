"""A glTF file's JSON and buffers. Every value is checked as it is asked for."""

from __future__ import annotations

import base64
import json
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, TypeVar
from urllib.parse import unquote, unquote_to_bytes

from geomcore.errors import MeshloomError, counted, warn
from geomcore.io.files import as_utf8, local_file, read_bytes

MAGIC, JSON_CHUNK, BINARY_CHUNK = b"glTF", b"JSON", b"BIN\0"

_T = TypeVar("_T")
_KINDS = {str: "text", bool: "true or false", list: "a list", dict: "an object"}


class Item:
    """A JSON object that knows its place, such as `meshes[2].primitives[0]`."""

    __slots__ = ("fields", "path", "place")

    def __init__(self, fields: Any, path: Path, place: str = "") -> None:
        self.fields: dict[str, Any] = fields
        self.path, self.place = path, place
        if not isinstance(fields, dict):
            self.fail("this must be a JSON object")

    def __contains__(self, key: str) -> bool:
        return self.fields.get(key) is not None

    def fail(self, problem: str) -> NoReturn:
        raise MeshloomError(": ".join(filter(None, (str(self.path), self.place, problem))))

    def get(self, key: str, default: _T) -> _T:
        """A value of the same type as the default."""
        if (value := self.fields.get(key)) is None:
            return default
        if type(value) is not type(default):
            self.fail(f"{key} must be {_KINDS[type(default)]}")
        return value

    @property
    def name(self) -> str:
        name = self.get("name", "")
        return name if name.isascii() else name.encode(errors="replace").decode()

    def whole(self, key: str, default: int | None = None) -> int:
        return self.as_whole(self.fields[key] if key in self else default, key)

    def as_whole(self, value: Any, key: str) -> int:
        if value is None:
            self.fail(f"{key} is missing")
        if type(value) not in (int, float) or not 0 <= value < 2**53 or value % 1:
            self.fail(f"{key} must be a whole number, 0 or more")
        return int(value)

    def number(self, key: str, default: float) -> float:
        return self._finite([self.fields[key]], key)[0] if key in self else default

    def numbers(self, key: str, *default: float) -> tuple[float, ...]:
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

    def child(self, key: str) -> Item:
        """An empty one if it is missing."""
        return Item(self.get(key, {}), self.path, f"{self.place}.{key}".lstrip("."))

    def extension(self, name: str) -> Item:
        return self.child("extensions").child(name)

    def children(self, key: str) -> Iterator[Item]:
        values: list[Any] = self.get(key, [])
        for index, value in enumerate(values):
            yield Item(value, self.path, f"{self.place}.{key}[{index}]".lstrip("."))


class Document:
    def __init__(self, data: bytes, path: Path) -> None:
        self.path = path
        #: The bytes in the file, and in the buffers read so far.
        self.size = len(data)
        #: What the file has and a mesh cannot.
        self.left_out: set[str] = set()
        text, self._binary = _chunks(data, path) if data.startswith(MAGIC) else (data, None)
        self.root = Item(_parsed(text, path), path)
        self._buffers: dict[str, memoryview] = {}
        asset = self.root.child("asset")
        if not (version := asset.get("version", "")).startswith("2."):
            asset.fail(f"only glTF 2 is read, and the version is {version or 'missing'}")

    def at(self, table: str, index: Any, owner: Item) -> Item:
        """An entry of a top-level list, to which `owner` refers."""
        entries: list[Any] = self.root.get(table, [])
        index = owner.as_whole(index, f"the index into {table}")
        if index >= len(entries):
            owner.fail(f"{table}[{index}] is asked for, but the file has {len(entries):,}")
        return Item(entries[index], self.path, f"{table}[{index}]")

    def follow(self, owner: Item, key: str, table: str) -> Item:
        return self.at(table, owner.whole(key), owner)

    def view_bytes(self, view: Item) -> memoryview:
        buffer = self.follow(view, "buffer", "buffers")
        if "uri" not in buffer:
            for name in ("EXT_meshopt_compression", "KHR_meshopt_compression"):
                if view.extension(name).fields:
                    view.fail(compressed(name))
        if buffer.place not in self._buffers:
            self._buffers[buffer.place] = self._load(buffer)
        data = self._buffers[buffer.place]
        start, length = view.whole("byteOffset", 0), view.whole("byteLength")
        if start + length > len(data):
            view.fail(f"it ends at byte {start + length:,} of a buffer of {len(data):,}")
        return data[start : start + length]

    def _load(self, buffer: Item) -> memoryview:
        if "uri" in buffer:
            source = self.source(buffer)
            try:
                data = memoryview(read_bytes(source) if isinstance(source, Path) else source)
            except MeshloomError as error:
                buffer.fail(str(error))
            self.size += len(data)
        elif self._binary is not None and buffer.place == "buffers[0]":
            data = self._binary
        else:
            buffer.fail("it has no data")
        if (length := buffer.whole("byteLength")) > len(data):
            buffer.fail(f"it is cut off after {len(data):,} of {counted(length, 'byte')}")
        return data[:length]

    def source(self, item: Item) -> bytes | Path:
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
            warn(f"{self.path}: left out: {', '.join(sorted(self.left_out))}")


def compressed(extension: str) -> str:
    name = "Draco" if "draco" in extension else "meshopt"
    return f"{name} compression ({extension}) is not read; export the file without it"


def files_named(data: bytes, path: Path) -> Iterator[Path]:
    """The buffers and images beside a file."""
    document = Document(data, path)
    for item in (*document.root.children("buffers"), *document.root.children("images")):
        with suppress(MeshloomError):
            if "uri" in item and isinstance(source := document.source(item), Path):
                yield source


def _chunks(data: bytes, path: Path) -> tuple[bytes, memoryview | None]:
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


def _parsed(data: bytes, path: Path) -> Any:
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
