"""Write a part's user data, which is JSON, as a prim's customData."""

from __future__ import annotations

import json
import math
from typing import Any

from pxr import Vt

from geomcore.io.usd._prims import encodable

_MOST_DEPTH = 32


def custom_data(text: str) -> dict[str, Any]:
    """The data as the dictionary "userProperties" or, if USD cannot hold all of it, as text."""
    try:
        if isinstance(value := json.loads(text), dict):
            return {"userProperties": _convert(value, 0)}
    except (ValueError, RecursionError):
        pass
    return {"meshloom:data": encodable(text)}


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
