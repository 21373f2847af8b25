"""Attributes: named, typed arrays with one value for each point, edge, face, curve and so on.

The kind of element is the attribute's *domain*. The domain "mesh" has a single element.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from geomcore.errors import MeshloomError, suggest
from geomcore.numeric.arrays import any_set, frozen
from geomcore.runtime.array_types import Array

Domain: TypeAlias = Literal["point", "edge", "corner", "face", "curve", "instance", "mesh"]
DOMAINS: tuple[Domain, ...] = get_args(Domain)

#: Names that start with this belong to the program; they are never drawn, listed or written.
HIDDEN = "."
#: Ends the name of a selection that copies took from their points. It is read only where the
#: selection itself is absent, so a surface that is joined with its copies is still selected alone.
INHERITED = "/inherited"


@dataclass(frozen=True, eq=False, init=False)
class Attribute:
    """One value for each element of a domain.

    `values` is read-only, of shape (n,) or (n, k), and holds bool, int32, float32 or float64.
    Text is stored as indices into `labels`, whose first entry is always the empty string.
    """

    domain: Domain
    values: Array
    labels: tuple[str, ...] | None = None

    def __init__(
        self, domain: Domain, values: Array, labels: tuple[str, ...] | None = None
    ) -> None:
        fields = self.__dict__  # A frozen dataclass's own way to set them is three times as slow.
        fields["domain"], fields["values"], fields["labels"] = domain, frozen(values), labels

    def __reduce__(self) -> tuple[Any, ...]:
        return Attribute, (self.domain, self.values, self.labels)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Attribute)
            and self.domain == other.domain
            and np.array_equal(self.decoded(), other.decoded())
        )

    @classmethod
    def of_text(cls, text: str) -> Attribute:
        """Internal: a whole-mesh attribute that holds some text, which must not be empty."""
        return cls("mesh", np.ones(1, np.int32), ("", text))

    @property
    def text(self) -> str:
        """Internal: the value of a whole-mesh attribute of text."""
        assert self.labels is not None
        return self.labels[int(self.values[0])]

    def take(self, rows: Array | slice) -> Attribute:
        """Internal: the values of only some elements."""
        return Attribute(self.domain, self.values[rows], self.labels)

    def decoded(self) -> Array:
        """The values, with text as strings."""
        return self.values if self.labels is None else np.array(self.labels)[self.values]


@dataclass(frozen=True)
class _Reserved:
    """The domains, shapes and dtype that a reserved name allows. `wanted` is for the message."""

    domains: tuple[Domain, ...]
    shapes: tuple[tuple[int, ...], ...]
    dtype: type | None
    wanted: str


_RESERVED = {
    "uv": _Reserved(("corner",), ((2,),), np.float32, "2 numbers"),
    "normal": _Reserved(("corner",), ((3,),), np.float32, "3 numbers"),
    "color": _Reserved(
        ("point", "corner", "face", "curve", "instance"), ((3,), (4,)), np.float32, "3 or 4 numbers"
    ),
    "material": _Reserved(("face", "curve"), ((),), None, "one name or number"),
    "crease": _Reserved(("edge",), ((),), np.float32, "one number"),
    "sharp": _Reserved(("edge",), ((),), np.bool_, "one flag"),
}


def is_seams(name: str, item: Attribute) -> bool:
    """Whether an attribute is the edge flag `seam`, which marks where to cut for unwrapping."""
    return (
        name == "seam"
        and item.domain == "edge"
        and item.values.dtype == bool
        and item.values.ndim == 1
    )


def is_uv_set(name: str, item: Attribute) -> bool:
    """Whether an attribute is `uv`, or a further set: two floats on corners, named as `uv_1` is."""
    return (
        item.domain == "corner"
        and item.values.shape[1:] == (2,)
        and item.values.dtype.kind == "f"
        and (name == "uv" or bool(re.fullmatch(r"uv_[1-9][0-9]{0,2}", name)))
    )


def blank_value(name: str) -> int:
    """The value of an element that has no source: white for "color", otherwise zero.

    A zero normal means "automatic".
    """
    return 1 if name in ("color", "curve/color") else 0


def check_domain(domain: str) -> Domain:
    """Return the name of a domain, or raise `MeshloomError` if there is none of that name."""
    for known in DOMAINS:
        if domain == known:
            return known
    raise MeshloomError(f"there is no domain {domain!r}{suggest(str(domain), DOMAINS)}")


def make_attribute(name: str, domain: Domain, values: ArrayLike, count: int) -> Attribute:
    """Check and copy a caller's values. A single value stands for all `count` elements."""
    if not isinstance(name, str) or not name or name == "position":
        raise MeshloomError(f"{name!r} cannot be the name of an attribute")
    try:
        array = np.array(values, order="C")
    except ValueError:
        raise MeshloomError(f"the values of attribute {name!r} differ in length") from None
    single = array.ndim == 0 or (domain == "mesh" and array.ndim == 1 and len(array) > 1)
    if single:
        array = array[None][:count]
    if not (single or len(array) == count) or array.ndim > 2 or 0 in array.shape[1:]:
        raise MeshloomError(
            f"attribute {name!r} needs one number, vector or text for each {domain} "
            f"({count:,} in all), but the values have the shape {array.shape}"
        )
    attribute = _typed(name, domain, array)
    if single and count > 1:
        attribute = Attribute(domain, attribute.values.repeat(count, axis=0), attribute.labels)
    reserved = _RESERVED.get(name.removeprefix("curve/") if domain == "curve" else name)
    if reserved is None:
        return attribute
    wrong_text = attribute.labels is not None and reserved.dtype is not None
    if domain not in reserved.domains or array.shape[1:] not in reserved.shapes or wrong_text:
        raise MeshloomError(
            f"attribute {name!r} is reserved for {reserved.wanted} on each "
            + " or ".join(reserved.domains)
        )
    return Attribute(domain, np.asarray(attribute.values, reserved.dtype), attribute.labels)


def _typed(name: str, domain: Domain, array: Array) -> Attribute:
    kind = array.dtype.kind
    if kind == "U" and array.shape == (1,) and (text := array.item()):
        return Attribute(domain, np.array([1], np.int32), ("", text))
    if kind == "U" and array.ndim == 1:
        labels, codes = np.unique(np.append(array, ""), return_inverse=True)
        return Attribute(domain, codes[:-1].astype(np.int32), tuple(labels.tolist()))
    if kind in "iu":
        narrow = array.astype(np.int32, copy=False)
        if narrow is not array and any_set(narrow != array):
            raise MeshloomError(f"attribute {name!r} has integers that do not fit in 32 bits")
        return Attribute(domain, narrow)
    if kind == "b" or array.dtype == np.float32:
        return Attribute(domain, array)
    if kind == "f":
        return Attribute(domain, array.astype(np.float64, copy=False))
    raise MeshloomError(f"attribute {name!r} must hold numbers, flags or text, not {array.dtype}")
