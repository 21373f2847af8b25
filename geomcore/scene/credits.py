"""What a file says of itself, such as its copyright line. It stays with the model."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from geomcore.mesh.attributes import HIDDEN, Attribute

#: The name of the whole-mesh attribute that holds them.
CREDITS = f"{HIDDEN}credits"


class Credits(NamedTuple):
    """A model that is made from several has a line of `copyright` for each."""

    copyright: str = ""
    #: JSON: the `extras` of a glTF file's `asset`, which often name an author and a licence.
    extras: str = ""


def read_credits(attributes: Mapping[str, Attribute]) -> Credits:
    return Credits(*json.loads(attributes[CREDITS].text)) if CREDITS in attributes else Credits()


def credits_attribute(credits: Credits) -> Attribute:
    return Attribute.of_text(json.dumps(credits))


def merge_credits(sources: Iterable[Credits]) -> Credits:
    """Keep every distinct copyright line. Differing extras become a list, under `sources`."""
    distinct = list(dict.fromkeys(sources))
    lines: list[str] = []
    extras: list[object] = []
    for copyright, text in distinct:
        lines += [line for line in copyright.split("\n") if line not in lines] if copyright else []
        value = json.loads(text or "{}")
        merged = isinstance(value, dict) and [*value] == ["sources"]
        items = value["sources"] if merged and isinstance(value["sources"], list) else [value]
        extras += [item for item in items if item != {} and item not in extras]
    whole = extras[0] if len(extras) == 1 else {"sources": extras}
    return Credits("\n".join(lines), json.dumps(whole) if extras else "")
