"""Read UsdPreviewSurface networks as materials."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pxr import Usd, UsdShade

from geomcore.errors import MeshloomError
from geomcore.io.common.scenes import UniqueNames
from geomcore.io.usd._read_layers import Layers, asset_name
from geomcore.io.usd._read_textures import Channel, Images
from geomcore.io.usd._read_values import Notes
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.scene.colors import to_srgb
from geomcore.scene.images import image_attributes
from geomcore.scene.materials import Material, Texture, Wrap, material_attributes, used_materials

_OUTPUTS = {"r": (0,), "g": (1,), "b": (2,), "a": (3,), "rgb": (0, 1, 2), "rgba": (0, 1, 2)}
_WRAPS: dict[str, Wrap] = {"clamp": "clamp", "black": "clamp", "mirror": "mirror"}
#: The inputs that have no place in `Material`, with the values at which they do nothing.
_UNREAD = {"clearcoat": 0.0, "displacement": 0.0, "useSpecularWorkflow": 0.0, "ior": 1.5}


class _Placement(NamedTuple):
    """How an image lies on the surface: the primvar with its UVs, and a texture without image."""

    primvar: str
    texture: Texture


class _Input(NamedTuple):
    """What feeds an input of the surface: an image's channels, a primvar, or else `values`."""

    values: tuple[float, ...]
    channels: tuple[Channel, ...] = ()
    placement: _Placement | None = None
    primvar: str = ""


class Surface(NamedTuple):
    """A Material prim, as far as it does not depend on the mesh that it is bound to."""

    name: str
    #: None if only its name is known. Viewers then show displayColor.
    material: Material | None = None
    #: The primvar with the UVs of each map, by the map's field.
    uv_primvars: Mapping[str, str] = {}
    #: The primvar that gives the base colour, if any.
    color_primvar: str = "displayColor"
    #: Whether displayOpacity gives the opacity.
    reads_opacity: bool = True


class Materials:
    """Reads each Material prim once, and names the materials that meshes make of them."""

    def __init__(self, layers: Layers, notes: Notes) -> None:
        self._layers, self._notes, self._images = layers, notes, Images(layers)
        self._surfaces: dict[Any, Surface] = {}
        self._unique = UniqueNames("_")
        self._names: dict[tuple[str, Material | None], str] = {}
        self._records: dict[str, dict[str, Attribute]] = {}

    def bound_to(self, prim: Any) -> Surface | None:
        binding = UsdShade.MaterialBindingAPI(prim)
        for purpose in ("preview", "full"):
            material, relationship = binding.ComputeBoundMaterial(purpose)
            if material:
                found = material.GetPrim()
                if found.HasAuthoredCustomData() and "meshloom:standIn" in found.GetCustomData():
                    return None  # The writer gave it to faces that have no material.
                found = found.GetPrimInPrototype() if found.IsInstanceProxy() else found
                if (path := found.GetPath()) not in self._surfaces:
                    self._surfaces[path] = self._read_surface(material.GetPrim())
                return self._surfaces[path]
        if relationship and (targets := relationship.GetTargets()):
            self._notes.add("a material that is not in the stage keeps only its name", targets[0])
            return self._surfaces.setdefault(targets[0], Surface(targets[0].name))
        return None

    def name(self, surface: Surface, double_sided: bool, uv_sets: Mapping[str, int]) -> str:
        """The material's name on a mesh. Meshes that differ in sides or UV sets get two."""
        changes: dict[str, Any] = {"double_sided": double_sided}
        for field, primvar in surface.uv_primvars.items():
            if primvar and primvar not in uv_sets:
                self._notes.add("a map needs UVs that its mesh lacks, so it uses 'uv'", primvar)
            texture = getattr(surface.material, field)
            changes[field] = texture._replace(uv_set=uv_sets.get(primvar, 0))
        material = surface.material._replace(**changes) if surface.material else None
        key = surface.name, material
        if key not in self._names:
            name = self._names[key] = self._unique.unique(surface.name)
            self._records[name] = material_attributes(name, material) if material else {}
            for texture in material.textures() if material else ():
                data = self._images.held[texture.image]
                self._records[name] |= image_attributes(texture.image, data)
        return self._names[key]

    def define(self, mesh: Mesh) -> Mesh:
        """Give a plain mesh the records and images of the materials that it uses."""
        attributes = dict(mesh.attributes)
        for name in used_materials(mesh):
            attributes |= self._records[name]
        return Mesh(mesh.positions, mesh.topology, attributes)

    def _read_surface(self, prim: Any) -> Surface:
        name = str(prim.GetMetadata("displayName") or prim.GetName())
        shader = None
        for output in UsdShade.Material(prim).GetOutputs():
            for source in output.GetValueProducingAttributes():
                kind = _shader_id(source.GetPrim())
                if kind != "UsdPreviewSurface":
                    self._notes.leave_out("shaders other than UsdPreviewSurface", kind or prim)
                elif output.GetBaseName().endswith("surface"):
                    shader = source.GetPrim()
        if shader is None:
            self._notes.add("a material without a UsdPreviewSurface keeps only its name", prim)
            return Surface(name)
        for key, neutral in _UNREAD.items():
            source = _source(shader, key)
            if _is_output(source) or self._numbers(shader, key, neutral) != (neutral,):
                self._notes.leave_out(f"the material input {key}", prim)
        fields: dict[str, Any] = {}
        uv_primvars: dict[str, str] = {}

        def add_map(field: str, inputs: list[_Input], wanted: Sequence[Any], color: bool) -> None:
            if placements := [item.placement for item in inputs if item.placement]:
                if len(set(placements)) > 1:
                    self._notes.add("images that share a map take the first one's UVs", prim)
                uv_primvars[field], texture = placements[0]
                fields[field] = texture._replace(image=self._images.pack(wanted, color=color))

        base = self._input(shader, "diffuseColor", 0.18, 0.18, 0.18, color=True)
        opacity = self._input(shader, "opacity", 1.0)
        (cutoff,) = self._numbers(shader, "opacityThreshold", 0.0)
        (factors, rgb), ((fields["alpha"],), alpha) = _factored(base), _factored(opacity)
        fields["base_color"] = _to_srgb(factors)
        if cutoff > 0:
            fields |= {"alpha_mode": "mask", "alpha_cutoff": cutoff}
        elif opacity.channels or opacity.primvar or fields["alpha"] < 1:
            fields["alpha_mode"] = "blend"
        wanted = [*rgb, *alpha] if "alpha_mode" in fields else rgb
        add_map("base_color_map", [base, opacity], wanted, True)

        pair = [self._input(shader, "roughness", 0.5), self._input(shader, "metallic", 0.0)]
        ((fields["roughness"],), green), ((fields["metallic"],), blue) = map(_factored, pair)
        add_map("metallic_roughness_map", pair, [None, *green, *blue], False)

        emission = self._input(shader, "emissiveColor", 0.0, 0.0, 0.0, color=True)
        factors, rgb = _factored(emission, math.inf)
        fields["emissive_strength"] = strength = max(1.0, *factors)
        fields["emissive"] = _to_srgb([factor / strength for factor in factors])
        add_map("emissive_map", [emission], rgb, True)

        occlusion = self._input(shader, "occlusion", 1.0)
        for channel in occlusion.channels:
            if 0 <= channel.scale <= 1 and abs(channel.scale + channel.bias - 1) < 1e-5:
                fields["occlusion_strength"] = channel.scale
                channel = channel._replace(scale=1.0, bias=0.0)
            add_map("occlusion_map", [occlusion], [channel, None, None], False)

        if (normal := self._input(shader, "normal", 0.0, 0.0, 1.0)).channels:
            fields["normal_scale"], channels = _normal_channels(normal.channels)
            add_map("normal_map", [normal], channels, False)
        if not occlusion.channels and occlusion.values != (1,):
            self._notes.leave_out("occlusion that is not a map", prim)
        unread = [item.primvar for item in (*pair, emission, occlusion, normal)]
        for primvar in filter(None, [*unread, opacity.primvar.removeprefix("displayOpacity")]):
            self._notes.leave_out("primvars that drive a material, other than its colour", primvar)
        reads_opacity = opacity.primvar == "displayOpacity"
        return Surface(name, Material(**fields), uv_primvars, base.primvar, reads_opacity)

    def _input(self, shader: Any, name: str, *default: float, color: bool = False) -> _Input:
        if not _is_output(source := _source(shader, name)):
            return _Input(self._numbers(shader, name, *default))
        node = source.GetPrim()
        kind, indices = _shader_id(node), _OUTPUTS.get(source.GetBaseName())
        if kind.startswith("UsdPrimvarReader"):
            is_read = name in ("diffuseColor", "opacity")
            values = (1.0,) * len(default) if is_read else self._numbers(node, "fallback", *default)
            return _Input(values, primvar=self._text(node, "varname"))
        if kind != "UsdUVTexture" or not indices:
            self._notes.leave_out("shaders other than UsdPreviewSurface", kind or node)
            return _Input(default)
        indices = (indices * 3)[: len(default)]
        scale = self._numbers(node, "scale", 1.0, 1.0, 1.0, 1.0)
        bias = self._numbers(node, "bias", 0.0, 0.0, 0.0, 0.0)
        if not (image := self._image(node)):
            if _source(node, "fallback") is None and name != "diffuseColor":
                return _Input(default)
            texel = self._numbers(node, "fallback", 1.0, 1.0, 1.0, 1.0)
            return _Input(tuple(texel[i] * scale[i] + bias[i] for i in indices))
        space = self._text(node, "sourceColorSpace")
        srgb = space == "sRGB" or (color and space != "raw")
        channels = tuple(Channel(image, i, scale[i], bias[i], srgb and i < 3) for i in indices)
        return _Input(default, channels, self._placement(node))

    def _image(self, node: Any) -> str:
        """The reference to a texture's image; empty, with a warning, if there is none."""
        source = _source(node, "file")
        # The composed value is not asked for, as USD would look for the file, wherever it is.
        for spec in source.GetPropertyStack(Usd.TimeCode.EarliestTime()) if source else ():
            if name := asset_name(spec):
                self._notes.time_of(source)
                if "<UDIM>" in name:
                    self._notes.leave_out("UDIM textures", name)
                    return ""
                try:
                    return self._images.load(self._layers.locate(spec.layer, name))
                except MeshloomError as error:
                    self._notes.add(f"left out the image {name[:200]!r}: {error}")
                    return ""
            if name is not None:
                break
        self._notes.leave_out("textures that name no image", node)
        return ""

    def _placement(self, node: Any) -> _Placement:
        wraps = [self._text(node, name) for name in ("wrapS", "wrapT")]
        if "black" in wraps:
            self._notes.add("the wrap mode black is read as clamp", node)
        texture = Texture("", wrap=tuple(_WRAPS.get(wrap, "repeat") for wrap in wraps))
        source = _source(node, "st")
        if _is_output(source) and _shader_id(node := source.GetPrim()) == "UsdTransform2d":
            angle = math.radians(*self._numbers(node, "rotation", 0.0))
            x, y = self._numbers(node, "scale", 1.0, 1.0)
            u, v = self._numbers(node, "translation", 0.0, 0.0)
            offset = u - math.sin(angle) * y, 1 - v - math.cos(angle) * y
            texture = texture._replace(
                offset=tuple(round(n, 6) + 0.0 for n in offset), rotation=angle, scale=(x, y)
            )
            source = _source(node, "in")
        if not _is_output(source):
            return _Placement("", texture)
        if not _shader_id(node := source.GetPrim()).startswith("UsdPrimvarReader"):
            self._notes.leave_out("shaders that change UVs, other than one UsdTransform2d", node)
        return _Placement(self._text(node, "varname"), texture)

    def _constant(self, shader: Any, name: str) -> Any:
        source = _source(shader, name)
        if source is None or _is_output(source) or source.GetTypeName() == "asset":
            return None
        return source.Get(self._notes.time_of(source))

    def _text(self, shader: Any, name: str) -> str:
        return str(self._constant(shader, name) or "")

    def _numbers(self, shader: Any, name: str, *default: float) -> tuple[float, ...]:
        """As many finite numbers as `default` has, with the digits that single precision holds."""
        if (value := self._constant(shader, name)) is None:
            return default
        values = np.ravel(value)
        if values.dtype.kind not in "fiub" or not len(values) or not np.isfinite(values).all():
            self._notes.leave_out("material inputs that are not numbers", shader)
            return default
        numbers = [float(f"{number:.7g}") for number in values.astype(float).tolist()]
        numbers = numbers * len(default) if len(numbers) == 1 else numbers
        return (*numbers, *default[len(numbers) :])[: len(default)]


def _source(shader: Any, name: str) -> Any:
    """The attribute at the far end of an input's connections; None if there is no value."""
    found = UsdShade.Shader(shader).GetInput(name)
    return next(iter(found.GetValueProducingAttributes()), None) if found else None


def _is_output(source: Any) -> bool:
    return source is not None and bool(source.GetName().startswith("outputs:"))


def _shader_id(prim: Any) -> str:
    attribute = prim.GetAttribute("info:id")
    return str(attribute.Get() or "") if attribute else ""


def _to_srgb(linear: Sequence[float]) -> tuple[float, ...]:
    return tuple(to_srgb(np.array(linear)).round(6).tolist())


def _factored(item: _Input, most: float = 1.0) -> tuple[list[float], list[Channel | float | None]]:
    """An input as factors from 0 to `most`, and what a map must hold to be multiplied by them."""
    if not item.channels:
        factors = [min(max(value, 0.0), most) for value in item.values]
        return factors, [1.0 if factor else None for factor in factors]
    if all(not each.bias and 0 <= each.scale <= most for each in item.channels):
        factors = [each.scale for each in item.channels]
        return factors, [each._replace(scale=1.0) for each in item.channels]
    return [1.0] * len(item.channels), [*item.channels]


def _normal_channels(channels: Sequence[Channel]) -> tuple[float, list[Channel]]:
    """A normal map's strength, and its channels as glTF stores them, from 0 to 1."""
    x, y, z = channels
    plain = [each._replace(scale=1.0, bias=0.0) for each in channels]
    if plain == [*channels]:  # Many files leave out the step from texels to directions.
        return 1.0, plain
    strength = x.scale / 2
    if np.allclose([*x[2:4], *y[2:4], *z[2:4]], [2 * strength, -strength] * 2 + [2, -1], atol=1e-5):
        return strength, plain
    strength = max(abs(x.scale), abs(y.scale)) / 2 or 1.0
    return strength, [
        each._replace(scale=each.scale / size / 2, bias=each.bias / size / 2 + 0.5)
        for each, size in zip(channels, (strength, strength, 1.0), strict=True)
    ]
