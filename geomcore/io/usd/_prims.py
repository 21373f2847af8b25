"""Add prims and properties to a USD layer.

This edits the layer's specs (Sdf), because a stage would recompose after each of thousands of
prims.
"""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import Any

import numpy as np
from pxr import Sdf, Vt

from geomcore.io.common.scenes import UniqueNames
from geomcore.runtime.array_types import Array

_ARRAYS = {
    "bool": Vt.BoolArray,
    "int": Vt.IntArray,
    "int2": Vt.Vec2iArray,
    "int3": Vt.Vec3iArray,
    "int4": Vt.Vec4iArray,
    "float": Vt.FloatArray,
    "float2": Vt.Vec2fArray,
    "float3": Vt.Vec3fArray,
    "float4": Vt.Vec4fArray,
    "double": Vt.DoubleArray,
    "double2": Vt.Vec2dArray,
    "double3": Vt.Vec3dArray,
    "double4": Vt.Vec4dArray,
    "texCoord2f": Vt.Vec2fArray,
    "point3f": Vt.Vec3fArray,
    "normal3f": Vt.Vec3fArray,
    "color3f": Vt.Vec3fArray,
    "quath": Vt.QuathArray,
    "quatf": Vt.QuatfArray,
}


@lru_cache(256)
def identifier(text: str) -> str:
    """The nearest name that every version of USD accepts."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    name = re.sub(r"\W", "_", "".join(letters), flags=re.ASCII)
    return name if name and not name[0].isdigit() else f"_{name}"


def encodable(text: str) -> str:
    """Replace what a USD string cannot hold, lone surrogates and NUL, with "?"."""
    return text.encode(errors="replace").decode().replace("\0", "?")


class Prim:
    """Wraps an `Sdf.PrimSpec`, and gives its children valid, unique names."""

    def __init__(self, spec: Any) -> None:
        self.spec = spec
        self._names = UniqueNames("_")

    def child(self, name: str, kind: str = "", specifier: Any = Sdf.SpecifierDef) -> Prim:
        return Prim(Sdf.PrimSpec(self.spec, self._names.unique(identifier(name)), specifier, kind))

    def named_child(self, name: str, kind: str) -> Prim:
        """A child with a user's name. If that must change, it is kept as the display name."""
        prim = self.child(name, kind)
        if prim.spec.name != name:
            prim.spec.SetInfo("displayName", encodable(name))
        return prim

    def set(self, name: str, kind: str, value: Any = None, *, uniform: bool = False) -> Any:
        variability = Sdf.VariabilityUniform if uniform else Sdf.VariabilityVarying
        attribute = Sdf.AttributeSpec(self.spec, name, Sdf.ValueTypeNames.Find(kind), variability)
        if value is not None:
            attribute.default = value
        return attribute

    def array(self, name: str, kind: str, values: Array) -> Any:
        return self.set(name, f"{kind}[]", _ARRAYS[kind].FromNumpy(np.ascontiguousarray(values)))

    def set_extent(self, points: Array, margin: float = 0) -> None:
        low, high = np.array([(axis.min(), axis.max()) for axis in points.T], np.float64).T
        self.array("extent", "float3", np.array([low - margin, high + margin]))

    def connect(self, name: str, kind: str, source: Any) -> None:
        self.set(name, kind).connectionPathList.explicitItems = [source.path]

    def relate(self, name: str, paths: list[Any]) -> None:
        relationship = Sdf.RelationshipSpec(self.spec, name, custom=False)
        relationship.targetPathList.explicitItems = paths

    def mark(self, key: str, value: Any) -> None:
        """Leave a note for our own reader, as the prim's customData."""
        self.spec.SetInfo("customData", {f"meshloom:{key}": value})

    def refer_to(self, source: Prim) -> None:
        self.spec.referenceList.prependedItems = [Sdf.Reference(primPath=source.spec.path)]

    def bind(self, material: Prim) -> None:
        schemas = Sdf.TokenListOp.Create(prependedItems=["MaterialBindingAPI"])
        self.spec.SetInfo("apiSchemas", schemas)
        self.relate("material:binding", [material.spec.path])
