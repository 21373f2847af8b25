"""What the scene formats, glTF and USD, have in common."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, warn
from geomcore.io.images import portable_image
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.mesh import visible_attributes
from geomcore.numeric.arrays import as_rows, flags_at
from geomcore.numeric.vectors import unit
from geomcore.query.measure import normals
from geomcore.runtime.array_types import Array, Flags
from geomcore.scene.instances import instance_groups
from geomcore.scene.materials import (
    Material,
    material_named,
    used_materials,
    without_material_properties,
)

#: Names that mean something to Meshloom, and so cannot be taken by a file's own attributes.
RESERVED = {"position", "uv", "normal", "color", "material", "part", "crease", "sharp"}

#: A picture's bytes and its extension.
Picture = tuple[bytes, str]


def to_linear(colors: Array) -> Array:
    """From sRGB, clipped to between 0 and 1. Alpha is linear already."""
    result = np.clip(colors, 0, 1, dtype=np.float64)
    rgb = result[..., :3]
    rgb[:] = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return np.asarray(result)


def to_srgb(colors: Array) -> Array:
    result = np.clip(colors, 0, 1, dtype=np.float64)
    rgb = result[..., :3]
    rgb[:] = np.where(rgb <= 0.0031308, rgb * 12.92, 1 + 1.055 * (rgb ** (1 / 2.4) - 1))
    return np.asarray(result)


def loose_points(mesh: Mesh) -> Flags:
    """The points of no face and no curve."""
    used = flags_at(mesh.corner_points, mesh.point_count)
    used[mesh.topology.curves.points] = True
    return ~used


def face_parts(mesh: Mesh) -> tuple[tuple[str, ...], Array]:
    """Part names, and each face's index among them."""
    item = mesh.attributes.get("part")
    if item is None or not _names_parts(item):
        return ("",), np.zeros(mesh.face_count, np.int32)
    if item.labels is not None:
        return item.labels, item.values
    numbers, codes = np.unique(item.values, return_inverse=True)
    return tuple(map(str, numbers.tolist())), codes


def _names_parts(item: Attribute) -> bool:
    return item.domain == "face" and item.values.dtype.kind == "i" and item.values.ndim == 1


class Names:
    """Hands out names, with a number on any that is taken."""

    def __init__(self, separator: str) -> None:
        self._separator = separator
        self._counts: dict[str, int] = {}

    def unique(self, wanted: str) -> str:
        name = wanted
        while name in self._counts:
            self._counts[wanted] += 1
            name = f"{wanted}{self._separator}{self._counts[wanted]}"
        self._counts[name] = 1
        return name


class Export:
    """A mesh's values as the scene formats want them, and a record of what they cannot hold."""

    def __init__(self, whole: Mesh, path: Path, title: str) -> None:
        self._path, self._title = path, title
        self._left_out: dict[str, None] = {}
        self._notes: dict[str, None] = {}
        self._pictures: dict[str, Picture | None] = {}
        self._materials: dict[str, Material] = {}
        for mesh, _ in instance_groups(whole):
            for name in used_materials(mesh):
                if material := material_named(mesh, name):
                    self._materials.setdefault(name, material)

    def singles(self, values: Array, what: str) -> Array:
        with np.errstate(over="ignore"):
            result = values.astype("<f4")
        if not np.isfinite(result).all():
            raise MeshloomError(
                f"{self._path}: cannot be written: {what} is not finite, "
                f"or too large for {self._title}"
            )
        return result

    def positions(self, mesh: Mesh) -> Array:
        result = self.singles(mesh.positions, "a position")
        size = max(np.ptp(axis) for axis in mesh.positions.T) if mesh.point_count else 0
        if size and (error := np.abs(result - mesh.positions).max()) > 1e-4 * size:
            self.note(f"points move by up to {error:.2g}; bring the mesh nearer the origin")
        return result

    def attributes(self, mesh: Mesh) -> dict[str, Attribute]:
        """All but the materials and part names. Every corner has a normal of length 1."""
        found = {}
        if mesh.face_count:
            values = normals(mesh, "corner")
            values[~(np.einsum("ij,ij->i", values, values) > 0.5)] = 0, 1, 0
            found["normal"] = Attribute("corner", unit(values))
        for name, item in visible_attributes(without_material_properties(mesh)).items():
            if name in ("normal", "material") or (name == "part" and _names_parts(item)):
                continue
            if item.domain == "edge" or as_rows(item.values).shape[1] > 4:
                self.leave_out(name)
            elif len(item.values):
                if name in ("uv", "color") or np.isfinite(item.values).all():
                    found[name] = item
                else:
                    self.note(f"the attribute {name!r} is left out: it is not finite")
        return found

    def material(self, name: str, has_uvs: bool) -> tuple[Material, Picture | None]:
        """A material with a linear colour and all values from 0 to 1, and its picture."""
        color, roughness, metallic, image = self._materials.get(name, Material())
        numbers = np.nan_to_num([*to_linear(np.array(color)), roughness, metallic]).clip(0, 1)
        red, green, blue, roughness, metallic = numbers.round(9).tolist()
        if image and not has_uvs:
            self.note("the mesh has no UVs, so its materials' images are left out")
            image = ""
        if image and image not in self._pictures:
            try:
                self._pictures[image] = portable_image(image)
            except MeshloomError as error:
                self._pictures[image] = None
                self.note(f"an image is left out: {error}")
        return Material((red, green, blue), roughness, metallic), self._pictures.get(image)

    def note(self, text: str) -> None:
        self._notes[text] = None

    def leave_out(self, name: str) -> None:
        self._left_out[name] = None

    def report(self) -> None:
        for note in self._notes:
            warn(f"{self._path}: {note}")
        if names := ", ".join(map(repr, self._left_out)):
            warn(f"{self._path}: {self._title} has no place for the attributes {names}")


class Placements(NamedTuple):
    """Matrices as steps: turn by `first_turns`, scale, turn, move. Turns are x, y, z, w."""

    moves: Array
    turns: Array
    scales: Array
    first_turns: Array
    #: Only these need their first turn.
    sheared: Flags


def placements(matrices: Array) -> Placements:
    """Split matrices up, since the nodes of glTF and of game engines cannot shear."""
    linear = matrices[..., :3]
    scales = np.linalg.norm(linear, axis=1)
    turns = linear / np.where(scales > 0, scales, 1)[:, None]
    # A flattened axis can point anywhere, so it is set square to the other two.
    square = np.cross(np.roll(turns, -1, axis=2), np.roll(turns, -2, axis=2), axis=1)
    turns = np.where(scales[:, None] > 0, turns, square)
    sheared = np.abs(turns.swapaxes(1, 2) @ turns - np.eye(3)).max(axis=(1, 2)) > 1e-6
    firsts = np.tile(np.eye(3), (len(linear), 1, 1))
    turns[sheared], scales[sheared], firsts[sheared] = np.linalg.svd(linear[sheared])
    # Normals need the inverse, so a flattened copy keeps a thickness too small to be seen.
    scales = np.maximum(scales, 1e-9 * scales.max(axis=1, keepdims=True))
    for turn, axis in ((turns, turns[:, :, 0]), (firsts, firsts[:, 0])):
        mirrored = np.linalg.det(turn) < 0
        axis[mirrored] *= -1
        scales[mirrored, 0] *= -1
    steps = matrices[..., 3], _quaternions(turns), scales, _quaternions(firsts)
    singles = [step.astype(np.float32) + np.float32(0) for step in steps]
    return Placements._make([*singles, sheared])


def _quaternions(turns: Array) -> Array:
    """Each row of the table is a multiple of the quaternion; the largest is the most exact."""
    (a, b, c), (d, e, f), (g, h, i) = turns.transpose(1, 2, 0)
    table = np.array(
        [
            [1 + a - e - i, b + d, c + g, h - f],
            [b + d, 1 - a + e - i, f + h, c - g],
            [c + g, f + h, 1 - a - e + i, d - b],
            [h - f, c - g, d - b, 1 + a + e + i],
        ]
    )
    best = np.einsum("iin->in", table).argmax(axis=0)
    return unit(table[best, :, np.arange(len(turns))]).round(12)
