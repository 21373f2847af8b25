"""Materials: a table of records in glTF's metallic-roughness model, which faces point into.

The face attribute `material` holds each face's name. The table is stored as whole-mesh attributes,
so it passes through every operation, a plug-in's too:

    material/oak/base_color, /roughness, /metallic, /image    which users may read and set
    .material/oak                                             the rest of the record as JSON, if any

`merging` keeps two records of one name apart when meshes are joined.
"""

from __future__ import annotations

import json
import math
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN, Attribute
from geomcore.mesh.curve_attributes import has_only_curves, name_curves, set_aside
from geomcore.numeric.arrays import all_set, any_set, each
from geomcore.numeric.vec3 import cosine_and_sine
from geomcore.runtime.array_types import Array, Selection

AlphaMode = Literal["opaque", "mask", "blend"]
Wrap = Literal["repeat", "clamp", "mirror"]

_PREFIX = "material/"
#: The properties that are attributes of their own, with their defaults.
_OPEN: dict[str, Any] = {
    "base_color": (0.8, 0.8, 0.8),
    "roughness": 0.5,
    "metallic": 0.0,
    "image": "",
}
#: The fields of `Material` that hold a `Texture`.
MAPS = ("base_color_map", "metallic_roughness_map", "normal_map", "occlusion_map", "emissive_map")


class Texture(NamedTuple):
    """An image, and how it is laid on the surface."""

    #: A reference, as `images` describes.
    image: str
    #: See `uv_name`.
    uv_set: int = 0
    #: As in KHR_texture_transform: they act on glTF's UVs, whose V runs down the image, and the
    #: rotation is in radians. `uv_matrix` gives the same for a mesh's UVs.
    offset: tuple[float, ...] = (0.0, 0.0)
    rotation: float = 0.0
    scale: tuple[float, ...] = (1.0, 1.0)
    #: Along U, then V.
    wrap: tuple[Wrap, ...] = ("repeat", "repeat")
    #: OpenGL's numbers for the filters, as in glTF. 0 leaves the choice to the renderer.
    mag_filter: int = 0
    min_filter: int = 0

    def uv_matrix(self) -> Array:
        """The (2, 3) affine map from a mesh's UV to a place in the image, both with V up."""
        cos, sin = np.cos(self.rotation), np.sin(self.rotation)
        (x, y), (u, v) = self.scale, self.offset
        return np.array([[cos * x, -sin * y, u + sin * y], [sin * x, cos * y, 1 - v - cos * y]])

    def with_uv_transform(
        self, scale: Sequence[float], degrees: float, offset: Sequence[float]
    ) -> Texture:
        """Set `uv_matrix` to scale the UVs, turn them counter-clockwise, and then move them."""
        cos, sin = cosine_and_sine(degrees)
        x, y = map(float, scale[:2])
        moved = offset[0] - sin * y + 0.0, 1 - cos * y - offset[1]
        return self._replace(scale=(x, y), rotation=math.radians(degrees % 360), offset=moved)


class Material(NamedTuple):
    """glTF's material, except that `base_color` and `emissive` are in sRGB, as all colours are.

    Each map multiplies its factor.
    """

    base_color: tuple[float, ...] = _OPEN["base_color"]
    roughness: float = _OPEN["roughness"]
    metallic: float = _OPEN["metallic"]
    base_color_map: Texture | None = None
    #: Roughness in green, and metallic in blue.
    metallic_roughness_map: Texture | None = None
    #: In tangent space, with green up.
    normal_map: Texture | None = None
    normal_scale: float = 1.0
    #: In red.
    occlusion_map: Texture | None = None
    occlusion_strength: float = 1.0
    emissive: tuple[float, ...] = (0.0, 0.0, 0.0)
    emissive_strength: float = 1.0
    emissive_map: Texture | None = None
    alpha: float = 1.0
    alpha_mode: AlphaMode = "opaque"
    alpha_cutoff: float = 0.5
    double_sided: bool = True
    #: JSON: the `extensions` and `extras` of a glTF material that are only passed through. A
    #: texture's `index` in it counts in `passthrough_maps`.
    passthrough: str = ""
    passthrough_maps: tuple[Texture, ...] = ()

    @property
    def image(self) -> str:
        """The reference to the base colour's image; empty if there is none."""
        return self.base_color_map.image if self.base_color_map else ""

    def without_maps(self, fields: Collection[str]) -> Material:
        """Drop maps that cannot be used. Their factors are only the most that a map lets through,
        so what would otherwise glow or be metal all over does neither."""
        changes: dict[str, Any] = dict.fromkeys(fields)
        if "emissive_map" in fields and self.emissive_map:
            changes["emissive"] = (0.0, 0.0, 0.0)
        if "metallic_roughness_map" in fields and self.metallic_roughness_map:
            changes["metallic"] = 0.0
        return self._replace(**changes)

    def textures(self) -> list[Texture]:
        """Every texture that it uses, those that are only passed through too."""
        return [*filter(None, (getattr(self, name) for name in MAPS)), *self.passthrough_maps]


def uv_name(uv_set: int) -> str:
    """The corner attribute that holds a UV set: `uv`, `uv_1`, `uv_2` and so on."""
    return f"uv_{uv_set}" if uv_set else "uv"


def uv_sets(mesh: Mesh) -> dict[int, Array]:
    """A plain mesh's UV sets, by ascending number."""
    found = {}
    for name, item in mesh.attributes.items():
        digits = name.removeprefix("uv").removeprefix("_")
        number = int(digits) if digits.isdecimal() and len(digits) < 4 else 0
        is_uv = item.domain == "corner" and item.values.shape[1:] == (2,)
        if name == uv_name(number) and is_uv and item.values.dtype.kind == "f":
            found[number] = item.values
    return dict(sorted(found.items()))


def assign_material(mesh: Mesh, selection: Selection, name: str, material: Material | None) -> Mesh:
    """Give the selected faces a material. Other faces of that name take its properties too.

    With None, the name keeps whatever properties it has. Without faces, the curves are selected.
    """
    chosen = each(selection, mesh.face_count or mesh.curve_count)
    if not any_set(chosen):
        return mesh
    if not name.strip() or not name.isprintable():
        raise MeshloomError(f"a material needs a name of printable characters, not {name!r}")
    record = material_attributes(name, material) if material else {}
    if has_only_curves(mesh):
        return with_records(name_curves(mesh, chosen, "material", name), record)
    names, codes = face_materials(mesh)
    if name not in names:
        names = (*names, name)
    code = np.int32(names.index(name))
    # Arithmetic has no branches, so it is several times faster than `np.where`.
    codes = np.full(len(codes), code) if all_set(chosen) else (code - codes) * chosen + codes
    faces = Attribute("face", codes.astype(np.int32, copy=False), names)
    return with_records(set_aside(mesh, "material"), {"material": faces, **record})


def with_records(mesh: Mesh, attributes: Mapping[str, Attribute]) -> Mesh:
    """Set attributes on a plain mesh. A material that they define loses all of its old record."""
    defined = {name for _, name in defining_attributes(attributes)}
    kept = {**mesh.attributes}
    for key, name in defining_attributes(kept) if defined else ():
        if name in defined and key not in attributes:
            del kept[key]
    kept.update(attributes)
    return Mesh(mesh.positions, mesh.topology, kept)


def material_attributes(name: str, material: Material) -> dict[str, Attribute]:
    """The whole-mesh attributes that define a material."""
    stem, image = f"{_PREFIX}{name}/", material.image
    labels = ("", image) if image else ("",)
    found = {
        stem + "base_color": Attribute("mesh", np.array([material.base_color], np.float64)),
        stem + "roughness": Attribute("mesh", np.array([material.roughness], np.float64)),
        stem + "metallic": Attribute("mesh", np.array([material.metallic], np.float64)),
        stem + "image": Attribute("mesh", np.array([len(labels) - 1], np.int32), labels),
    }
    rest = {
        field: value
        for (field, default), value in zip(Material._field_defaults.items(), material, strict=True)
        if value != default and field not in _OPEN
    }
    if material.base_color_map and material.base_color_map == Texture(image):
        del rest["base_color_map"]
    if rest:
        found[f"{HIDDEN}{_PREFIX}{name}"] = Attribute.of_text(json.dumps(rest))
    return found


def face_materials(mesh: Mesh) -> tuple[tuple[str, ...], Array]:
    """The material names, and each face's index among them. The first is "", for no material."""
    attribute = mesh.attributes.get("material")
    if attribute is None or attribute.domain != "face":
        return ("",), np.zeros(mesh.face_count, np.int32)
    if attribute.labels is not None:
        return attribute.labels, attribute.values
    numbers, codes = np.unique(attribute.values, return_inverse=True)
    return ("", *map(str, numbers.tolist())), codes + 1


def material_named(mesh: Mesh, name: str) -> Material | None:
    """A material's properties; None if only its name is known.

    For a mesh that may be instanced, `tables.material_table` avoids realising it.
    """
    found: dict[str, Any] = {}
    for field, default in _OPEN.items():
        attribute = mesh.attributes.get(f"{_PREFIX}{name}/{field}")
        if (
            attribute is not None
            and attribute.domain == "mesh"
            and attribute.values.shape[1:] == np.shape(default)
            and (attribute.labels is not None) == isinstance(default, str)
        ):
            found[field] = type(default)(attribute.decoded()[0].tolist())
    rest = mesh.attributes.get(f"{HIDDEN}{_PREFIX}{name}")
    if not (found or rest):
        return None
    material, image = _parse_record(rest.text if rest else "{}"), found.pop("image", "")
    texture = (material.base_color_map or Texture(""))._replace(image=image) if image else None
    return material._replace(base_color_map=texture, **found)


@lru_cache(maxsize=1024)
def _parse_record(text: str) -> Material:
    def tupled(value: Any) -> Any:
        return tuple(map(tupled, value)) if isinstance(value, list) else value

    fields = {field: tupled(value) for field, value in json.loads(text).items()}
    fields |= {field: Texture(*fields[field]) for field in MAPS if field in fields}
    fields["passthrough_maps"] = tuple(Texture(*row) for row in fields.get("passthrough_maps", ()))
    return Material(**fields)


def used_materials(mesh: Mesh) -> dict[str, int]:
    """The number of faces that have each material."""
    if "material" not in mesh.attributes:
        return {}
    names, codes = face_materials(mesh)
    counts = np.bincount(codes, minlength=len(names)).tolist()
    return {name: count for name, count in zip(names, counts, strict=True) if name and count}


def defining_attributes(attributes: Mapping[str, Attribute]) -> list[tuple[str, str]]:
    """For each attribute that helps define a material, its own name and the material's."""
    return [
        (key, name)
        for key, item in attributes.items()
        if item.domain == "mesh" and (name := _material_of(key)) is not None
    ]


@lru_cache(maxsize=4096)
def _material_of(key: str) -> str | None:
    if key.startswith(_PREFIX):
        return key.removeprefix(_PREFIX).rpartition("/")[0]
    return key.partition("/")[2] if key.startswith(HIDDEN + _PREFIX) else None


def without_material_properties(mesh: Mesh) -> Mesh:
    """Keep only the materials' names."""
    return mesh.without_attributes(*(key for key, _ in defining_attributes(mesh.attributes)))
