"""Recognise the meshes that stand for one prototype in several colours.

Without EXT_mesh_gpu_instancing, a copy's colour is written as a mesh that reuses the prototype's
accessors, with tinted materials. Each of those names, in its `extras`, the colour and the material
that it was made from.
"""

from __future__ import annotations

from typing import Any

from geomcore.errors import MeshloomError
from geomcore.io.gltf._materials import TINT
from geomcore.io.gltf.document import Document, JsonObject

Color = tuple[float, ...]
_MODEL, _FACTOR = "pbrMetallicRoughness", "baseColorFactor"


def untinted(document: Document, mesh: JsonObject) -> tuple[list[JsonObject], Color]:
    """A mesh's primitives without their tint, and that linear colour; empty if they share none."""
    primitives = list(mesh.children("primitives"))
    plain, colors = [], set()
    for primitive in primitives:
        if not (found := _tint_of(document, primitive)):
            return primitives, ()
        fields = {key: value for key, value in primitive.fields.items() if key != "material"}
        fields |= {} if found[0] is None else {"material": found[0]}
        plain.append(JsonObject(fields, primitive.path, primitive.json_path))
        colors.add(found[1])
    return (plain, colors.pop()) if len(colors) == 1 else (primitives, ())


def _tint_of(document: Document, primitive: JsonObject) -> tuple[int | None, Color] | None:
    """The untinted material and the colour. None too if another program has made the note stale."""
    if "material" not in primitive:
        return None
    item = document.follow(primitive, "material", "materials")
    if not isinstance(extras := item.fields.get("extras"), dict) or TINT not in extras:
        return None
    try:
        note = item.child("extras").child(TINT)
        color = note.numbers("color", *[1.0] * (4 if len(note.get("color", [])) == 4 else 3))
        original = (
            document.follow(note, "of", "materials") if "of" in note else JsonObject({}, item.path)
        )
        before, after = (m.child(_MODEL).numbers(_FACTOR, 1, 1, 1, 1) for m in (original, item))
    except MeshloomError:
        return None
    if any(abs(a * b - c) > 1e-4 for a, b, c in zip(before, (*color, 1), after, strict=False)):
        return None
    if "of" not in note:
        return None, color
    return (note.integer("of"), color) if _other_fields(original) == _other_fields(item) else None


def _other_fields(material: JsonObject) -> dict[str, Any]:
    fields = material.fields | material.child(_MODEL).fields
    changed = ("name", "extras", "alphaMode", _MODEL, _FACTOR)
    return {key: value for key, value in fields.items() if key not in changed}
