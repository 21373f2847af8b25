"""Sort a glTF file's extras and extensions: those that are passed through, and those left out."""

from __future__ import annotations

import json
from typing import Any

from geomcore.errors import warn
from geomcore.io.files import is_nested_beyond
from geomcore.io.gltf.document import COMPRESSIONS, Document, JsonObject

#: These hold indices into lists that an export numbers anew.
_INDEXING = {"MSFT_lod", "EXT_instance_features", "KHR_materials_variants"}
_MOST_LEVELS = 64


def passed_extensions(document: Document, item: JsonObject, *read: str) -> dict[str, Any]:
    """An object's extensions that can be written again as they are, apart from those `read`.

    One that the top level has too refers to data there, and so is left out.
    """
    found = {}
    for name, value in item.child("extensions").fields.items():
        if name in read:
            continue
        if (
            name in _INDEXING
            or name in document.root.child("extensions")
            or type(value) is not dict
        ):
            document.left_out.add(name)
        else:
            document.passed.add(name)
            found[name] = value
    return found


def leave_out_rest(document: Document, item: JsonObject, what: str, *read: str) -> None:
    """Note that an object's extras are left out, and its extensions apart from those `read`."""
    if item.fields.get("extras") not in (None, {}):
        document.left_out.add(f"the extras of {what}")
    if isinstance(extensions := item.fields.get("extensions"), dict):
        document.left_out |= extensions.keys() - read - COMPRESSIONS


def json_text(document: Document, value: Any, owner: JsonObject) -> str:
    """A value as JSON. Empty if it is missing or `{}` or, with a warning, cannot be written."""
    if value in (None, {}):
        return ""
    try:
        if not is_too_deep(value):
            return json.dumps(value, allow_nan=False)
        problem = "are nested too deeply"
    except ValueError:
        problem = "hold a number that is not finite"
    warn(f"{document.path}: {owner.json_path}: extras or extensions that {problem} are left out")
    return ""


def is_too_deep(value: Any) -> bool:
    """Whether a JSON value is nested further than code that recurses should be asked to follow."""
    return is_nested_beyond(value, _MOST_LEVELS)
