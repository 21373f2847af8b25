"""Write a part's user data, which is JSON, as a prim's customData and attributes."""

from __future__ import annotations

import json
import math
from contextlib import suppress
from typing import Any

from pxr import Gf, Vt

from geomcore.io.common.scenes import UniqueNames
from geomcore.io.usd._prims import Prim, encodable, identifier

_MOST_DEPTH = 32


def add_user_data(prim: Prim, text: str) -> None:
    """Keep all of it in customData: as "userProperties" or, if USD cannot hold that, as text.

    Blender reads only attributes, so simple values are also written as those.
    """
    prim.mark("data", encodable(text))
    with suppress(ValueError, RecursionError):
        if isinstance(data := json.loads(text), dict):
            _add_attributes(prim, data)
            prim.spec.SetInfo("customData", {"userProperties": _convert(data, 0)})


def _add_attributes(prim: Prim, data: dict[str, Any]) -> None:
    names = UniqueNames("_")
    for key, value in sorted(data.items(), key=lambda item: identifier(item[0]) != item[0]):
        if kind := _attribute_type(value):
            name = names.unique(identifier(key))
            if isinstance(value, list):
                value = getattr(Gf, f"Vec{len(value)}{kind[0]}")(*value)
            attribute = prim.set(f"userProperties:{name}", kind, value)
            attribute.custom = True
            if name != key:
                attribute.displayName = encodable(key)


def _attribute_type(value: Any) -> str:
    """A type that holds the value and that Blender reads; empty if there is none."""
    if isinstance(value, list):
        kinds = {"" if isinstance(item, list) else _attribute_type(item) for item in value}
        if not (2 <= len(value) <= 4 and kinds <= {"int", "double"}):
            return ""
        return f"{'double' if 'double' in kinds else 'int'}{len(value)}"
    if isinstance(value, str):
        return "string" if encodable(value) == value else ""
    if type(value) is int:
        return "int" if abs(value) < 2**31 else "double" if abs(value) <= 2**53 else ""
    return {bool: "bool", float: "double"}.get(type(value), "")


def _convert(value: Any, depth: int) -> Any:
    """Raises `ValueError` for what USD has no equal of, such as null or a list of mixed types."""
    if isinstance(value, dict) and depth < _MOST_DEPTH and all(value):
        return {_scalar(key): _convert(item, depth + 1) for key, item in value.items()}
    if not isinstance(value, list):
        return _scalar(value)
    kinds = {type(_scalar(item)) for item in value}
    for kind, array in ((str, Vt.StringArray), (bool, Vt.BoolArray), (int, Vt.Int64Array)):
        if kinds <= {kind}:
            return array(value)
    if kinds <= {int, float} and all(float(item) == item for item in value):
        return Vt.DoubleArray([*map(float, value)])
    raise ValueError(value)


def _scalar(value: Any) -> Any:
    if (
        (isinstance(value, str) and encodable(value) == value)
        or (isinstance(value, int) and abs(value) < 2**63)
        or (isinstance(value, float) and math.isfinite(value))
    ):
        return value
    raise ValueError(value)
