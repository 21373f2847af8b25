"""Prototypes, and their tinted variants.

Many viewers ignore the primvars of copies, and UsdPreviewSurface cannot multiply by one. So a
coloured copy uses a *variant*: a class prim that refers to the prototype, and binds tinted
materials.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pxr import Sdf

from geomcore.io.common.scenes import SceneExport
from geomcore.io.common.tints import Tint, choose_palette, multiply_tints, tint_name, tints_of
from geomcore.io.usd._materials import Materials, MaterialUse
from geomcore.io.usd._prims import Prim
from geomcore.mesh import Mesh
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.instances import InstanceGroup, group_parts, outer_groups, plain_meshes

#: The sizes that a palette may have. Only the number of prims, not of faces, takes it below 64.
_PALETTE_SIZES = (1024, 512, 256, 128, 64, 32, 16)
#: Blender builds every variant's meshes anew, so these bound the corners and prims in all variants.
_MOST_CORNERS, _MOST_PRIMS = 4_200_000, 8192
#: With more prims than this even for the smallest palette, there are no variants.
_PRIM_LIMIT = 100_000


@dataclass(eq=False)
class Prototype:
    """A class prim, and the prims beneath it that a tint changes."""

    prim: Prim
    gprims: list[Prim] = field(default_factory=list)
    #: Each Mesh or GeomSubset that takes a material.
    surfaces: list[tuple[Prim, MaterialUse]] = field(default_factory=list)
    #: The path of each prim that refers to another prototype, with the tint that it gives it.
    references: list[tuple[Any, Prototype, Tint]] = field(default_factory=list)
    variants: dict[Tint, Prim] = field(default_factory=dict)


class Variants:
    """Chooses a model's palette, and creates each variant on first use."""

    def __init__(self, root: Prim, model: Mesh, materials: Materials, export: SceneExport) -> None:
        self._root, self._materials, self._export = root, materials, export
        self._palette = _choose_palette(model, export)

    def tints(self, group: InstanceGroup) -> list[Tint]:
        """Each copy's colour on the palette."""
        if (palette := self._palette) is None:
            return [()] * group.copies
        return [palette.get(tint, tint) for tint in _tints(group, self._export)]

    def refer(self, prim: Prim, source: Prototype, tint: Tint, within: Prototype) -> None:
        """Make a prim that lies `within` one prototype refer to another, with a tint."""
        prim.refer_to(self._variant(source, tint))
        if within.prim is not self._root:  # The model itself has no variants.
            within.references.append((prim.spec.path, source, tint))

    def _variant(self, source: Prototype, tint: Tint) -> Prim:
        if not tint:
            return source.prim
        if tint not in source.variants:
            checkpoint()
            name = f"{source.prim.spec.name}_{tint_name(tint)[1:]}"
            variant = source.variants[tint] = self._root.child(name, "Xform", Sdf.SpecifierClass)
            variant.refer_to(source.prim)
            variant.mark("tint", tint_name(tint))

            def over(path: Any) -> Prim:
                path = path.ReplacePrefix(source.prim.spec.path, variant.spec.path)
                return Prim(Sdf.CreatePrimInLayer(variant.spec.layer, path))

            for prim, use in source.surfaces:
                over(prim.spec.path).bind(self._materials.prim(use, tint))
            for prim in source.gprims:
                for name, kind, values, interpolation in _tinted_primvars(prim.spec, tint):
                    primvar = over(prim.spec.path).array(name, kind, values)
                    primvar.SetInfo("interpolation", interpolation)
            for path, inner, own in source.references:
                user = over(path)
                # As an `over`, it would take the specifier of the class that it refers to.
                user.spec.specifier = Sdf.SpecifierDef
                user.refer_to(self._variant(inner, multiply_tints(own, tint)))
        return source.variants[tint]


def _tinted_primvars(gprim: Any, tint: Tint) -> list[tuple[str, str, Array, str]]:
    """A gprim's own colours times a tint. Curves and points, which have no material, get some."""
    found = []
    for name, kind, factor in (
        ("primvars:displayColor", "color3f", np.array([tint[:3]], np.float32)),
        ("primvars:displayOpacity", "float", np.array(tint[3:], np.float32)),
    ):
        if factor.size and (own := gprim.attributes.get(name)):
            found.append((name, kind, np.array(own.default) * factor, own.GetInfo("interpolation")))
        elif factor.size and gprim.typeName != "Mesh":
            found.append((name, kind, factor, "constant"))
    return found


def _tints(group: InstanceGroup, export: SceneExport) -> list[Tint]:
    if color := group.attributes.get("color"):
        return tints_of(export.checked_float32(color.values, "a colour"))
    return [()] * group.copies


def _choose_palette(model: Mesh, export: SceneExport) -> dict[Tint, Tint] | None:
    """The largest palette whose variants are few and small enough; None if there is none."""
    tints: dict[Tint, None] = {}
    #: For the model and each prototype, innermost first: the tints of each prototype that it uses.
    uses: dict[int, dict[int, set[Tint]]] = {}
    sizes = {
        id(mesh): np.array([mesh.corner_count, len(group_parts(InstanceGroup(mesh))[0])], float)
        for mesh in plain_meshes(model)
    }

    def visit(mesh: Mesh) -> None:
        found: dict[int, set[Tint]] = {}
        for group in outer_groups(mesh):
            if id(group.mesh) not in sizes and id(group.mesh) not in uses:
                visit(group.mesh)
            own = dict.fromkeys(_tints(group, export))
            tints.update(own)
            found.setdefault(id(group.mesh), set()).update(own)
        uses[id(mesh)] = found

    def size_with(most: int) -> Array:
        """The corners and prims of the model, with at most this many variants at each use."""
        total = dict(sizes)
        for key, found in uses.items():
            total[key] = np.zeros(2) + sum(min(len(t), most) * total[k] for k, t in found.items())
        return total[id(model)]

    visit(model)
    tints.pop((), None)
    if not tints:
        return None
    untinted = size_with(1)
    for most in _PALETTE_SIZES:
        corners, prims = size_with(most) - untinted
        if prims <= _MOST_PRIMS and (corners <= _MOST_CORNERS or most <= 64):
            break
    if prims > _PRIM_LIMIT:
        export.note("the copies' colours need too many materials, so they are only primvars")
        return None
    return choose_palette(tints, most, export, "the primvar displayColor has them exactly")
