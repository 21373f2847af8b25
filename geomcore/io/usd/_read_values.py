"""Fetch a prim's values as arrays, and collect the warnings about a stage."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from pxr import Usd

from geomcore.errors import MeshloomError
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import MAX_ELEMENTS

_DEFAULT = Usd.TimeCode.Default()
_MOST_EXAMPLES = 3


class Notes:
    """Warnings. Each is given once, with the first few places that it applies to."""

    def __init__(self) -> None:
        self._places: dict[str, dict[str, None]] = {}

    def add(self, text: str, place: object = "") -> None:
        """`place` is a prim, a property or a name."""
        places = self._places.setdefault(text, {})
        if name := str(place.GetPath() if isinstance(place, Usd.Object) else place):
            places[name[:200]] = None

    def leave_out(self, what: str, place: object = "") -> None:
        self.add(f"left out {what}", place)

    def messages(self) -> list[str]:
        found = []
        for text, places in self._places.items():
            more = len(places) - _MOST_EXAMPLES
            shown = ", ".join([*places][:_MOST_EXAMPLES]) + f" and {more:,} more" * (more > 0)
            found.append(f"{text} ({shown})" if shown else text)
        return found

    def time_of(self, *attributes: Any) -> Any:
        """The default time if it has a value for all the attributes, else their first sample's."""
        time = _DEFAULT
        for attribute in attributes:
            varies = attribute.ValueMightBeTimeVarying()
            if varies:
                self.leave_out("animation", attribute.GetPrim())
            if (varies or attribute.GetNumTimeSamples()) and (
                attribute.GetResolveInfo(_DEFAULT).GetSource() != Usd.ResolveInfoSourceDefault
            ):
                time = Usd.TimeCode.EarliestTime()
        return time

    def value(self, prim: Any, name: str, default: Any = None) -> Any:
        """An attribute's value, at the time that `time_of` gives."""
        if not (attribute := prim.GetAttribute(name)):
            return default
        found = attribute.Get(self.time_of(attribute) if attribute.HasAuthoredValue() else _DEFAULT)
        return default if found is None else found

    def integers(self, prim: Any, name: str) -> Array:
        """A list of whole numbers, as int64. It is empty if it is not there."""
        if (value := self.value(prim, name)) is None:
            return np.zeros(0, np.int64)
        values = as_array(value)
        if values.ndim != 1 or (len(values) and values.dtype.kind not in "iu"):
            raise prim_error(prim, f"{name} is not a list of whole numbers")
        return values.astype(np.int64)

    def vectors(self, prim: Any, name: str, width: int = 3) -> Array:
        """A list of finite vectors, as float64. It is empty if it is not there."""
        values = as_array(self.value(prim, name, ()))
        if not values.size:
            return np.zeros((0, width))
        if values.shape[1:] != (width,) or values.dtype.kind not in "fiu":
            raise prim_error(prim, f"{name} is not a list of {width} numbers each")
        if not np.isfinite(values).all():
            raise prim_error(prim, f"{name} has a number that is not finite")
        return values.astype(np.float64)


def as_array(value: Any) -> Array:
    """A USD array as NumPy's. Its length is checked before it is copied."""
    if isinstance(value, str) or not hasattr(value, "__len__"):
        return np.array([value])
    MAX_ELEMENTS.check(len(value), f"an array has {len(value):,} values")
    return np.array(value) if len(value) else np.zeros(0)


def prim_error(prim: Any, problem: str) -> MeshloomError:
    return MeshloomError(f"{prim.GetPath()}: {problem}")


def check_indices(prim: Any, name: str, values: Array, count: int) -> None:
    """Raise `MeshloomError` unless all the values of `name` are from 0 up to `count`."""
    if len(values) and not 0 <= values.min() <= values.max() < count:
        bad = values[(values < 0) | (values >= count)][0]
        raise prim_error(prim, f"{name} has the index {bad}, but there are only {count:,}, from 0")


def check_counts(prim: Any, name: str, counts: Array, total: int, items: str) -> None:
    """Raise `MeshloomError` unless the counts in `name` add up to the `total` of `items`."""
    if counts.min(initial=0) < 0:
        raise prim_error(prim, f"{name} has a count below 0")
    if counts.sum() != total or counts.max(initial=0) > total:
        raise prim_error(prim, f"{name} adds up to {counts.sum():,}, but {items} has {total:,}")


def explain(error: Exception) -> str:
    """The first line of an error from pxr, without the place in its C++ source."""
    text = re.sub(r"Error in '.*?' at line \d+ in file .*? : ", "", str(error).strip())
    text = re.sub(r"pxrInternal\w*::(\w+::)*", "", text)
    line = "".join(filter(str.isprintable, text.partition("\n")[0])).strip("' ")
    return (line if len(line) < 300 else f"{line[:150]} ... {line[-150:]}") or type(error).__name__
