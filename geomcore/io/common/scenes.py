"""What glTF and USD share: colour spaces, part names, materials and instance transforms."""

from __future__ import annotations

import json
import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, warn
from geomcore.io.images import image_bytes, portable_image
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN, Attribute, is_seams
from geomcore.mesh.curve_attributes import curve_attributes
from geomcore.mesh.mesh import visible_attributes
from geomcore.numeric.arrays import as_rows, flags_at
from geomcore.numeric.vectors import unit
from geomcore.query.measure import normals
from geomcore.runtime.array_types import Array, Flags
from geomcore.scene.colors import to_linear
from geomcore.scene.materials import (
    MAPS,
    Material,
    Texture,
    uv_name,
    without_material_properties,
)
from geomcore.scene.parts import names_parts
from geomcore.scene.tables import image_table, material_table

#: Names that mean something to Meshloom, and so cannot be taken by a file's own attributes.
RESERVED = {"position", "uv", "normal", "color", "material", "part", "crease", "sharp"}

#: An image file's bytes and its extension.
EncodedImage = tuple[bytes, str]


def loose_points(mesh: Mesh) -> Flags:
    """Flag the points that belong to no face and no curve."""
    used = flags_at(mesh.corner_points, mesh.point_count)
    used[mesh.topology.curves.points] = True
    return ~used


class UniqueNames:
    """Makes names unique by numbering repeats: `leaf`, `leaf_2`, `leaf_3`."""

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


class SceneExport:
    """Prepares a model's values for glTF or USD, and collects warnings about what is lost."""

    def __init__(self, model: Mesh, path: Path, title: str) -> None:
        self._path, self._title = path, title
        self._left_out: dict[str, None] = {}
        self._notes: dict[str, None] = {}
        self._drift = 0.0
        self._images: dict[str, EncodedImage | None] = {}
        self._webp: dict[str, bytes | None] = {}
        self._materials, self._held = material_table(model), image_table(model)

    def checked_float32(self, values: Array, what: str) -> Array:
        """Convert to float32. Raises `MeshloomError`, naming `what`, unless all are finite."""
        with np.errstate(over="ignore"):
            result = values.astype("<f4")
        if not np.isfinite(result).all():
            raise MeshloomError(
                f"{self._path}: cannot be written: {what} is not finite, "
                f"or too large for {self._title}"
            )
        return result

    def positions(self, mesh: Mesh) -> Array:
        """Positions as float32, with a note if rounding moves them by much of the mesh's size."""
        result = self.checked_float32(mesh.positions, "a position")
        size = max(np.ptp(axis) for axis in mesh.positions.T) if mesh.point_count else 0
        if size and (error := np.abs(result - mesh.positions).max()) > 1e-4 * size:
            self._drift = max(self._drift, float(error))
        return result

    def attributes(self, mesh: Mesh) -> dict[str, Attribute]:
        """The attributes to write, without materials, part names and curves', with unit normals.

        Those on edges, wider than four or not finite are left out with a warning, but the caller
        must check that `uv` and `color` are finite.
        """
        found = {}
        if mesh.face_count:
            values = normals(mesh, "corner")
            values[~(np.einsum("ij,ij->i", values, values) > 0.5)] = 0, 1, 0
            found["normal"] = Attribute("corner", unit(values))
        own = {
            name: item
            for name, item in visible_attributes(without_material_properties(mesh)).items()
            if name not in ("normal", "material") and not (name == "part" and names_parts(item))
        }
        own = {name: item for name, item in own.items() if item.domain != "curve"}
        return found | self.usable_attributes(own)

    def curve_attributes(self, mesh: Mesh) -> dict[str, Attribute]:
        """The attributes to write on the curves, which may have the names of others."""
        own = {k: item for k, item in curve_attributes(mesh).items() if not k.startswith(HIDDEN)}
        for name in ("material", "part"):
            if (item := own.pop(name, None)) and item.values.any():
                self.note(f"curves are written without their {name}")
        return self.usable_attributes(own)

    def usable_attributes(self, attributes: Mapping[str, Attribute]) -> dict[str, Attribute]:
        """Those of a mesh's or its copies' attributes that can be written; see `attributes`."""
        found = {}
        for name, item in attributes.items():
            if is_seams(name, item):  # What they are for is in the UVs.
                continue
            if item.domain == "edge" or as_rows(item.values).shape[1] > 4:
                self.leave_out(name)
            elif len(item.values):
                if name in ("uv", "color") or np.isfinite(item.values).all():
                    found[name] = item
                else:
                    self.note(f"the attribute {name!r} is left out: it is not finite")
        return found

    def defines(self, name: str) -> bool:
        """Whether the model has a material's properties, and not only its name."""
        return name in self._materials

    def material(self, name: str, uv_sets: Collection[int]) -> Material:
        """A material for a mesh with these UV sets, with linear colours and factors in range.

        A map whose UV set or image is missing is left out with a warning, so `image` has the rest.
        Of `passthrough_maps`, which are left as they are, ask `is_usable`.
        """
        found = self._materials.get(name, Material())
        changes: dict[str, Any] = {
            field: tuple(to_linear(np.nan_to_num(getattr(found, field))).round(9).tolist())
            for field in ("base_color", "emissive")
        }
        for field in ("roughness", "metallic", "alpha", "occlusion_strength"):
            changes[field] = round(float(np.nan_to_num(getattr(found, field)).clip(0, 1)), 9)
        maps = ((field, getattr(found, field)) for field in MAPS)
        lost = [
            field for field, texture in maps if texture and not self.is_usable(texture, uv_sets)
        ]
        return found._replace(**changes).without_maps(lost)

    def is_usable(self, texture: Texture, uv_sets: Collection[int]) -> bool:
        """Whether a texture's UV set and image are there. If not, a warning says so."""
        if texture.uv_set not in uv_sets:
            missing = f"UV set {uv_name(texture.uv_set)!r}" if texture.uv_set else "UVs"
            self.note(f"the mesh has no {missing}, so its materials' images are left out")
            return False
        if texture.image not in self._images:
            try:
                self._images[texture.image] = portable_image(texture.image, self._held)
            except MeshloomError as error:
                self._images[texture.image] = None
                self.note(f"an image is left out: {error}")
        return self._images[texture.image] is not None

    def image(self, texture: Texture) -> EncodedImage:
        """The image of a usable texture, as PNG or JPEG."""
        found = self._images[texture.image]
        assert found
        return found

    def webp_image(self, texture: Texture) -> bytes | None:
        """The original bytes of a usable texture's image, if they are WebP."""
        if texture.image not in self._webp:
            data = image_bytes(texture.image, self._held)
            self._webp[texture.image] = data if data[:4] + data[8:12] == b"RIFFWEBP" else None
        return self._webp[texture.image]

    def parse_json(self, text: str, owner: str) -> Any:
        """The JSON of a record; None if it is empty or, with a warning, not valid."""

        def finite(number: str) -> float | None:
            if math.isfinite(value := float(number)):
                return value
            self.note(f"a number in the data of {owner} is left out: it is not finite")
            return None

        try:
            return json.loads(text, parse_float=finite, parse_constant=finite) if text else None
        except (ValueError, RecursionError):
            self.note(f"the data of {owner} is left out: it is not valid JSON")
            return None

    def note(self, text: str) -> None:
        """Record a warning. Each is given once, by `report`."""
        self._notes[text] = None

    def leave_out(self, name: str) -> None:
        """Record that the format cannot hold an attribute."""
        self._left_out[name] = None

    def report(self) -> None:
        if self._drift:
            self.note(f"points move by up to {self._drift:.2g}; bring the mesh nearer the origin")
        for note in self._notes:
            warn(f"{self._path}: {note}")
        if names := ", ".join(map(repr, self._left_out)):
            warn(f"{self._path}: {self._title} has no place for the attributes {names}")


class DecomposedTransforms(NamedTuple):
    """Affine matrices as translation @ rotation @ scale @ pre-rotation, a row for each.

    Rotations are quaternions, in the order x, y, z, w.
    """

    translations: Array
    rotations: Array
    scales: Array
    pre_rotations: Array
    #: Flags the matrices that need their pre-rotation.
    sheared: Flags


def decompose_transforms(matrices: Array, dtype: type = np.float32) -> DecomposedTransforms:
    """Decompose (n, 3, 4) matrices into TRS steps, as glTF and game engines allow no shear.

    A sheared matrix is split by its singular value decomposition, which gives it a second rotation.
    A mirroring one gets a negative X scale.
    """
    linear = matrices[..., :3]
    scales = np.linalg.norm(linear, axis=1)
    rotations = linear / np.where(scales > 0, scales, 1)[:, None]
    # A flattened axis can point anywhere, so it is made perpendicular to the other two.
    perpendicular = np.cross(np.roll(rotations, -1, axis=2), np.roll(rotations, -2, axis=2), axis=1)
    rotations = np.where(scales[:, None] > 0, rotations, perpendicular)
    sheared = np.abs(rotations.swapaxes(1, 2) @ rotations - np.eye(3)).max(axis=(1, 2)) > 1e-6
    pre_rotations = np.tile(np.eye(3), (len(linear), 1, 1))
    rotations[sheared], scales[sheared], pre_rotations[sheared] = np.linalg.svd(linear[sheared])
    # Normals need the inverse, so a flattened instance keeps a thickness too small to be seen.
    scales = np.maximum(scales, 1e-9 * scales.max(axis=1, keepdims=True))
    for rotation, axis in ((rotations, rotations[:, :, 0]), (pre_rotations, pre_rotations[:, 0])):
        mirrored = np.linalg.det(rotation) < 0
        axis[mirrored] *= -1
        scales[mirrored, 0] *= -1
    steps = matrices[..., 3], _quaternions(rotations), scales, _quaternions(pre_rotations)
    return DecomposedTransforms._make([*(step.astype(dtype) + 0 for step in steps), sheared])


def _quaternions(rotations: Array) -> Array:
    """Convert rotation matrices to unit quaternions.

    Each row of the table is a multiple of the quaternion, and the largest is the most accurate.
    """
    (a, b, c), (d, e, f), (g, h, i) = rotations.transpose(1, 2, 0)
    table = np.array(
        [
            [1 + a - e - i, b + d, c + g, h - f],
            [b + d, 1 - a + e - i, f + h, c - g],
            [c + g, f + h, 1 - a - e + i, d - b],
            [h - f, c - g, d - b, 1 + a + e + i],
        ]
    )
    best = np.einsum("iin->in", table).argmax(axis=0)
    return unit(table[best, :, np.arange(len(rotations))]).round(12)
