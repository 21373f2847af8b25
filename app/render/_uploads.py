"""Upload arrays to the GPU as buffers and textures, in chunks, so that frames are not held up."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, Literal

import moderngl
import numpy as np

from geomcore.numeric.arrays import as_rows
from geomcore.runtime.array_types import Array
from geomcore.scene.materials import Texture

#: "table" is a lookup table, and "copies" has a row for each instance. "colors" is an sRGB image,
#: which the GPU turns into linear light before it filters, and "image" is any other.
Kind = Literal["vertices", "indices", "table", "colors", "image", "copies"]
Upload = tuple[Kind, Array]

_CHUNK_BYTES = 1 << 20
#: A software driver reserves so much in a few milliseconds.
_QUICK_BYTES = 4 << 20
#: A lookup table is stored as a 2D texture of this width, as in faces.frag.
_TABLE_WIDTH = 4096
_FORMATS = {"colors": 0x8C43, "image": 0x8058}  # GL_SRGB8_ALPHA8 and GL_RGBA8
#: OpenGL's filters. The first two have no mipmaps, and are the only ones that can magnify.
_FILTERS = (
    moderngl.NEAREST,
    moderngl.LINEAR,
    moderngl.NEAREST_MIPMAP_NEAREST,
    moderngl.LINEAR_MIPMAP_NEAREST,
    moderngl.NEAREST_MIPMAP_LINEAR,
    moderngl.LINEAR_MIPMAP_LINEAR,
)


class Uploads:
    """The GPU object of each array, by its kind and identity. An array is sent only once."""

    def __init__(self, context: moderngl.Context, in_software: bool) -> None:
        self._context, self._in_software = context, in_software
        #: Holding an array keeps its id from being used again.
        self._held: dict[tuple[Kind, int], tuple[Array, Any]] = {}
        self._unsent: dict[tuple[Kind, int], Iterator[int]] = {}
        self._samplers: dict[tuple[int, ...], moderngl.Sampler] = {}
        #: The bytes of each kind that have been sent so far.
        self.sent: Counter[Kind] = Counter()

    def get(self, kind: Kind, array: Array) -> Any:
        """The buffer or texture of an array that has been sent."""
        return self._held[kind, id(array)][1]

    def sampler(self, texture: Texture) -> moderngl.Sampler:
        """The sampler for a texture's filters and wrap modes. The shader does any mirroring."""
        far = texture.min_filter if texture.min_filter in _FILTERS else _FILTERS[-1]
        near = texture.mag_filter if texture.mag_filter in _FILTERS[:2] else moderngl.LINEAR
        repeat_u, repeat_v = (mode == "repeat" for mode in texture.wrap)
        key = far, near, repeat_u, repeat_v
        if key not in self._samplers:
            # Anisotropic filtering would blur a texture that asks for the nearest texel.
            smooth = near == moderngl.LINEAR and far in _FILTERS[-2:]
            # Mesa's software version is also slow, and distorts a magnified image.
            self._samplers[key] = self._context.sampler(
                repeat_u,
                repeat_v,
                filter=(far, near),
                anisotropy=8 if smooth and not self._in_software else 1,
            )
        return self._samplers[key]

    def send(self, items: Iterable[Upload], deadline: float) -> bool:
        """Send what is missing, until `time.perf_counter` passes the deadline. True when done."""
        spent = 0
        for kind, array in items:
            key = kind, id(array)
            if key not in self._held and key not in self._unsent:
                self._unsent[key] = self._steps(kind, array)
            for size in self._unsent.get(key, ()):
                spent += size
                # The first chunk is free, so that a small model never takes two frames.
                if spent >= _CHUNK_BYTES and time.perf_counter() > deadline:
                    return False
            self._unsent.pop(key, None)
        return True

    def keep_only(self, items: Iterable[Upload]) -> None:
        """Release the buffers and textures of all other arrays."""
        wanted = {(kind, id(array)) for kind, array in items}
        for key in self._unsent.keys() - wanted:
            del self._unsent[key]
        for key in self._held.keys() - wanted:
            self._held.pop(key)[1].release()

    def _steps(self, kind: Kind, array: Array) -> Iterator[int]:
        """Send an array in short steps, each of which yields the bytes that it has handled."""
        if self._in_software and array.nbytes > _QUICK_BYTES:
            yield from _touch_memory(array.nbytes)
        target = self._reserve(kind, array)
        self._held[kind, id(array)] = array, target
        for size in _write(kind, array, target):
            self.sent[kind] += size
            yield size

    def _reserve(self, kind: Kind, array: Array) -> Any:
        if kind in _FORMATS:
            return self._context.texture(array.shape[1::-1], 4, internal_format=_FORMATS[kind])
        if kind == "table":
            size = min(len(array), _TABLE_WIDTH), -(-len(array) // _TABLE_WIDTH)
            table = self._context.texture(
                size, as_rows(array).shape[1], dtype=f"{array.dtype.kind}4"
            )
            table.filter = moderngl.NEAREST, moderngl.NEAREST
            return table
        return self._context.buffer(reserve=array.nbytes)


def _touch_memory(size: int) -> Iterator[int]:
    """Make the system map this much of the heap, a chunk at each step, and free it again.

    A software driver clears a new buffer within one call. That is quick in the memory that was just
    freed, and ten times slower where each page has yet to be mapped.
    """
    scratch = np.empty(size + _CHUNK_BYTES, np.uint8)
    for _, chunk in _chunks(scratch):
        chunk.fill(0)
        yield chunk.nbytes


def _write(kind: Kind, array: Array, target: Any) -> Iterator[int]:
    """Write one chunk at each step, and yield its size in bytes."""
    if kind in _FORMATS:
        for row, chunk in _chunks(array):
            target.write(chunk, (0, row, array.shape[1], len(chunk)))
            yield chunk.nbytes
        target.build_mipmaps()
    elif kind == "table":
        full, rest = divmod(len(array), _TABLE_WIDTH)
        if full:
            for row, chunk in _chunks(array[: len(array) - rest].reshape(full, -1)):
                target.write(chunk, (0, row, _TABLE_WIDTH, len(chunk)))
                yield chunk.nbytes
        if rest:
            target.write(np.ascontiguousarray(array[-rest:]), (0, full, rest, 1))
            yield array[-rest:].nbytes
    else:
        for row, chunk in _chunks(array):
            target.write(chunk, row * array[:1].nbytes)
            yield chunk.nbytes


def _chunks(rows: Array) -> Iterator[tuple[int, Array]]:
    step = max(_CHUNK_BYTES // rows[:1].nbytes, 1)
    for start in range(0, len(rows), step):
        yield start, np.ascontiguousarray(rows[start : start + step])
