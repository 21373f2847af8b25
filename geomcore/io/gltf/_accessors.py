"""Read glTF accessors as NumPy arrays: strided, sparse and normalised ones too."""

from __future__ import annotations

import numpy as np

from geomcore.io.gltf.document import Document, JsonObject
from geomcore.runtime.array_types import Array

COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
#: An accessor without data is all zeros. It may be this long even in the smallest file.
_FREE_ROWS = 1 << 16


class Accessors:
    """Reads each accessor once, however many primitives share it."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self._read: dict[str, Array] = {}

    def rows(self, owner: JsonObject, key: str, *widths: int) -> Array:
        """The rows of the accessor `owner[key]`, which must be finite and of one of `widths`.

        Normalised integers are returned as floats.
        """
        accessor = self.document.follow(owner, key, "accessors")
        width = WIDTHS.get(kind := accessor.get("type", ""), 0)
        if width not in widths:
            accessor.fail(f"{key} cannot be of the type {kind!r}")
        if accessor.json_path not in self._read:
            self._read[accessor.json_path] = self._values(accessor, width)
        return self._read[accessor.json_path]

    def is_custom(self, owner: JsonObject, key: str) -> bool:
        """Whether `owner[key]` is an application's own attribute, of numbers or vectors."""
        if not key.startswith("_"):
            return False
        return not self.document.follow(owner, key, "accessors").get("type", "").startswith("M")

    def _values(self, accessor: JsonObject, width: int) -> Array:
        count, dtype = accessor.integer("count"), _dtype(accessor)
        if "bufferView" in accessor:
            values = self._stored(accessor, dtype, count, width)
        elif count > max(self.document.size, _FREE_ROWS):
            accessor.fail(f"it claims {count:,} values, which is more than the file holds")
        else:
            values = np.zeros((count, width), dtype)
        if "sparse" in accessor:
            sparse = accessor.child("sparse")
            places, changed = sparse.child("indices"), sparse.integer("count")
            rows = self._stored(places, _dtype(places), changed, 1)[:, 0]
            check_indices(places, rows, count)
            values = values.copy()
            values[rows] = self._stored(sparse.child("values"), dtype, changed, width)
        if dtype.kind == "f":
            if not np.isfinite(values).all():
                accessor.fail(f"value {np.isfinite(values).all(axis=1).argmin()} is not finite")
        elif accessor.get("normalized", False):
            return np.asarray(np.maximum(values / np.iinfo(values.dtype).max, -1))
        return values

    def _stored(
        self, owner: JsonObject, dtype: np.dtype[np.generic], count: int, width: int
    ) -> Array:
        view = self.document.follow(owner, "bufferView", "bufferViews")
        data, start = self.document.view_bytes(view), owner.integer("byteOffset", 0)
        size = width * dtype.itemsize
        stride = view.integer("byteStride", 0) or size
        if stride < size:
            view.fail(f"a byteStride of {stride} is too small for values of {size} bytes")
        if not count:
            return np.zeros((0, width), dtype)
        if (end := start + (count - 1) * stride + size) > len(data):
            owner.fail(f"its {count:,} values end at byte {end:,} of a view of {len(data):,}")
        return np.ndarray((count, width), dtype, data, start, (stride, dtype.itemsize))


def check_indices(owner: JsonObject, values: Array, count: int) -> None:
    """Raise an error at `owner` unless the values are integers from 0 to below `count`."""
    if values.dtype.kind not in "iu":
        owner.fail("indices must be whole numbers")
    if (stray := values[(values < 0) | (values >= count)]).size:
        owner.fail(f"the index {stray[0]} is out of range: there are {count:,} vertices")


def _dtype(item: JsonObject) -> np.dtype[np.generic]:
    if (code := item.integer("componentType")) not in COMPONENTS:
        item.fail(f"there is no componentType {code}")
    return np.dtype(COMPONENTS[code])
