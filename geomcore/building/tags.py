"""Tags, which are names in the face attribute `tag`, and selecting faces by tag or direction."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np

from geomcore.errors import MeshloomError, nearest, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.query.measure import area_vector
from geomcore.runtime.array_types import Array, Flags, FloatRows, Ints, IntsOut
from geomcore.runtime.kernel import kernel

TAG = "tag"
DIRECTIONS = ("any", "side", "front", "back", "left", "right", "up", "down")
_FRONT, _BACK, _LEFT, _RIGHT, _UP, _DOWN = range(2, 8)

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
    found = np.empty(mesh.face_count, np.int32)
    _find_directions.spread(
        len(found), mesh.positions, mesh.face_offsets, mesh.corner_points, found
    )
    if direction == "side":
        return np.asarray((found >= _FRONT) & (found <= _RIGHT))
    return np.asarray(found == DIRECTIONS.index(direction))


@kernel(cost=1.5)
def _find_directions(
    start: int, stop: int, positions: FloatRows, offsets: Ints, points: Ints, out: IntsOut
) -> None:
    """Each face's index in `DIRECTIONS`; 0 for one without area."""
    for face in range(start, stop):
        x, y, z = area_vector(positions, points, offsets[face], offsets[face + 1])
        level = x * x + z * z
        bias = _BIAS * math.sqrt(level + y * y)
        if not math.sqrt(level) > abs(y) + bias:
            out[face] = _UP if y > 0 else _DOWN if y < 0 else 0
        elif abs(z) + bias >= abs(x):
            out[face] = _FRONT if z > 0 else _BACK
        else:
            out[face] = _RIGHT if x > 0 else _LEFT
