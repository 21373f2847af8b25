"""Tags, which are names in the face attribute `tag`, and selecting faces by tag or direction."""

from __future__ import annotations

from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np

from geomcore.errors import MeshloomError, nearest, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags
from geomcore.runtime.parallel import in_chunks

TAG = "tag"
DIRECTIONS = ("any", "side", "front", "back", "left", "right", "up", "down")

#: Breaks ties, so that a face at 45 degrees has one direction whatever the rounding.
_BIAS = 1e-6


def check_tag(name: str) -> str:
    """The name without surrounding spaces. Raises `MeshloomError` if it is no valid tag."""
    name = name.strip()
    if not all(letter.isalnum() or letter in "_-." for letter in name):
        raise MeshloomError(f"a tag is one word of letters, digits, _, - and ., not {name!r}")
    return name


def face_tags(mesh: Mesh) -> tuple[tuple[str, ...], Array]:
    """Names, and each face's index among them. The first is empty, and means no tag."""
    found = mesh.attributes.get(TAG)
    if found is None:
        return ("",), np.zeros(mesh.face_count, np.int32)
    if found.domain != "face" or found.labels is None:
        raise MeshloomError(f"the attribute {TAG!r} must be text on faces; remove or rename it")
    return found.labels, found.values


def with_tags(mesh: Mesh, names: Sequence[str], choices: Array) -> Mesh:
    """Tag face `f` with `names[choices[f]]`. An empty name, or -1, leaves its tag alone."""
    old, codes = face_tags(mesh)
    labels = tuple(dict.fromkeys([*old, *names]))
    new = np.array([labels.index(name) for name in (*names, "")], np.int32).take(choices)
    tags = Attribute("face", np.where(new, new, codes) if len(old) > 1 else new, labels)
    return Mesh(mesh.positions, mesh.topology, {**mesh.attributes, TAG: tags})


def select_by_tag(mesh: Mesh, patterns: str) -> Flags:
    """Select the faces whose tag matches any of some glob patterns, or all if there are none.

    Commas or spaces separate the patterns. One that matches no tag gives a warning.
    """
    words = patterns.replace(",", " ").split()
    if not words:
        return np.ones(mesh.face_count, np.bool_)
    labels, codes = face_tags(mesh)
    wanted = np.zeros(len(labels), np.bool_)
    for word in words:
        matches = [bool(label) and fnmatchcase(label, word) for label in labels]
        wanted |= matches
        if mesh.face_count and not any(matches):
            hint = f"; did you mean {near!r}?" if (near := nearest(word, labels)) else ""
            warn(f"no face has the tag {word!r}{hint}")
    return np.asarray(wanted[codes])


def select_by_direction(mesh: Mesh, direction: str) -> Flags:
    """Select the faces whose normal is nearest to a direction. The front is +Z, the right +X."""
    if direction == "any":
        return np.ones(mesh.face_count, np.bool_)
    normals = measure.face_normals(mesh)
    parts = in_chunks(len(normals), lambda start, stop: _looking(normals[start:stop], direction))
    return np.concatenate(parts)


def _looking(normals: Array, direction: str) -> Array:
    x, y, z = normals.T
    side = np.sqrt(x * x + z * z) > np.abs(y) + _BIAS
    if direction == "side":
        return np.asarray(side)
    if direction in ("up", "down"):
        return np.asarray(~side & (y > 0 if direction == "up" else y < 0))
    lengthwise = np.abs(z) + _BIAS >= np.abs(x)
    if direction in ("front", "back"):
        return np.asarray(side & lengthwise & (z > 0 if direction == "front" else z < 0))
    return np.asarray(side & ~lengthwise & (x > 0 if direction == "right" else x < 0))
