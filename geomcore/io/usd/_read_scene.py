"""Walk a composed stage: prims become parts, and instanceable prims and instancers become copies.

Lengths become metres as they are read, so a part's frame has no scale that its prim lacks.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from pxr import Sdf, Usd, UsdGeom

from geomcore.errors import MeshloomError
from geomcore.io.common.scenes import UniqueNames
from geomcore.io.common.space import change_space
from geomcore.io.usd._read_geometry import READERS, Spread
from geomcore.io.usd._read_gprims import Gprims
from geomcore.io.usd._read_instancers import Copies, copy_values, group_copies, read_instancer
from geomcore.io.usd._read_layers import Layers
from geomcore.io.usd._read_materials import Materials
from geomcore.io.usd._read_primvars import (
    Primvar,
    Values,
    keep_loose_values,
    read_primvars,
    spread_primvars,
)
from geomcore.io.usd._read_values import Notes, prim_error
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.join import join_meshes
from geomcore.numeric.vectors import compose_matrices
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size
from geomcore.scene.credits import Credits
from geomcore.scene.instances import InstanceGroup, from_groups, used_parts
from geomcore.scene.parts import Part, live_parts
from geomcore.scene.tables import with_credits, with_part_table

_IDENTITY = np.eye(3, 4)
#: The types of prim that only hold others, and those that are read by way of what uses them.
_GROUPS = ("", "Xform", "Scope", "SkelRoot")
_ACCESSORIES = ("Material", "Shader", "NodeGraph", "GeomSubset")
#: What the writer calls the prims that are not parts.
_CONTAINERS = re.compile(
    r"(Mesh|(Closed)?Curves|Points|(Sheared)?Instances|Copy|Source|Materials)(_\d+)*"
)
#: Unlike the default, this goes into instances, and into prototypes that lie under an `over`.
_CHILDREN = Usd.TraverseInstanceProxies(Usd.PrimIsActive & Usd.PrimHasDefiningSpecifier)


class _Context(NamedTuple):
    """What a prim takes from those above it."""

    matrix: Array
    part: str = ""
    primvars: Mapping[str, Primvar] = {}
    #: Whether materials are bound by collection, which can tell one instance from another.
    has_collections: bool = False
    #: Whether it is all that its parent holds.
    alone: bool = False


@dataclass(eq=False)
class _Contents:
    """What is gathered for the model, or for one prototype."""

    meshes: list[Mesh] = field(default_factory=list)
    copies: list[Copies] = field(default_factory=list)
    parts: dict[str, Part] = field(default_factory=dict)
    names: UniqueNames = field(default_factory=lambda: UniqueNames("_"))
    #: See `Gprims.read`.
    colored_by: set[str] = field(default_factory=set)


class _Model(NamedTuple):
    mesh: Mesh
    colored_by: set[str]


def read_stage(layers: Layers, notes: Notes, z_up: bool) -> Mesh:
    stage = layers.compose()
    z_up = z_up or UsdGeom.GetStageUpAxis(stage) == "Z"
    mesh = change_space(_StageReader(stage, layers, notes).read(), -90 * z_up, 1)
    if not mesh.point_count:
        notes.add("the stage has no geometry to show")
    top, data = stage.GetDefaultPrim(), stage.GetRootLayer().customLayerData
    copyright = data.get("copyright") or (top and top.GetCustomDataByKey("copyright"))
    return with_credits(mesh, Credits(str(copyright or ""), _json_text(data, "extras")))


class _StageReader:
    def __init__(self, stage: Any, layers: Layers, notes: Notes) -> None:
        self._stage, self._notes = stage, notes
        self._metres = UsdGeom.GetStageMetersPerUnit(stage)
        if not 0 < self._metres < math.inf:
            raise MeshloomError(f"metersPerUnit must be a number above 0, not {self._metres}")
        top = stage.GetDefaultPrim()
        self._top = (
            top if top and (top.GetPath(), top.GetTypeName()) == ("/Model", "Xform") else None
        )
        self._ours = bool(
            self._top
            and (top.GetMetadata("kind"), self._metres) == ("component", 1)
            and not (top.HasAuthoredCustomData() or stage.GetRootLayer().documentation)
        )
        self._materials = Materials(layers, notes)
        self._gprims = Gprims(self._materials, notes, self._ours)
        #: None marks one that is still being read.
        self._prototypes: dict[object, _Model | None] = {}
        self._points = self._corners = self._copies = 0

    def read(self) -> Mesh:
        prims = self._stage.GetPseudoRoot().GetChildren()
        return self._read_model(prims, _Context(_IDENTITY), self._top).mesh

    def _read_model(self, prims: Sequence[Any], context: _Context, root: Any) -> _Model:
        """Read some prims and all beneath them. The prim `root` does not become a part."""
        contents = _Contents()
        waiting = [(prim, context) for prim in reversed(prims)]
        while waiting:
            prim, context = waiting.pop()
            waiting += reversed(self._visit(prim, context, contents, prim == root))
        plain = join_meshes(keep_loose_values(contents.meshes, self._notes))
        groups = group_copies(contents.copies, self._gprims.names)
        mesh = from_groups([InstanceGroup(self._materials.define(plain)), *groups])
        table = live_parts(contents.parts, used_parts(mesh))
        return _Model(with_part_table(mesh, table), contents.colored_by)

    def _visit(
        self, prim: Any, above: _Context, contents: _Contents, is_root: bool
    ) -> list[tuple[Any, _Context]]:
        """Add what a prim holds itself. Returns the children that are still to be read."""
        kind, properties = prim.GetTypeName(), prim.GetAuthoredPropertyNames()
        if kind in _ACCESSORIES or not self._is_shown(prim, properties):
            return []
        if kind not in (*_GROUPS, *READERS, "PointInstancer"):
            self._notes.leave_out(f"prims of the type {kind}", prim)
        is_copy = prim.IsInstance() and kind in _GROUPS and not is_root
        children = [] if is_copy or kind == "PointInstancer" else _children(prim)
        matrix, steps = self._transform(prim, properties, above.matrix)
        part, data = above.part, _user_data(prim, properties, self._notes)
        name = prim.GetName()
        is_namesake = kind in READERS and name == prim.GetParent().GetName()
        if self._ours:
            # A part's own faces come before those of the parts beneath it.
            children.sort(key=lambda child: child.HasAttribute("xformOp:transform"))
            is_container = is_namesake or bool(_CONTAINERS.fullmatch(name))
            is_container &= steps != ["xformOp:transform"]
        else:
            # Many programs write an object as an Xform, with its shape beneath it.
            is_shape = kind in READERS and not (steps or data or children)
            is_container = is_shape and (above.alone or is_namesake)
        if not (is_root or is_container):
            part = contents.names.unique(str(prim.GetMetadata("displayName") or name))
            locator = kind == "Xform" and not (children or is_copy)
            contents.parts[part] = Part(above.part, data=data, locator=locator).with_matrix(matrix)
        elif data:
            self._notes.leave_out("the user data of prims that are not parts", prim)
        primvars = {**above.primvars, **read_primvars(prim, properties, self._notes)}
        binds = any(key.startswith("material:binding:collection") for key in properties)
        context = _Context(matrix, part, primvars, above.has_collections or binds)
        if kind in READERS:
            self._add_gprim(prim, context, contents)
        elif kind == "PointInstancer":
            self._add_instancer(prim, context, contents)
        elif is_copy:
            model = self._prototype(prim, context, is_instance=True)
            found = spread_primvars(prim, primvars, {}, self._notes)
            self._add_copies(prim, model, matrix[None], found, context, contents)
        context = context._replace(
            primvars={k: item for k, item in primvars.items() if item.interpolation == "constant"},
            alone=kind == "Xform" and len(children) == 1 and prim != self._top,
        )
        return [(child, context) for child in children]

    def _is_shown(self, prim: Any, properties: Sequence[str]) -> bool:
        for name, hidden, what in (
            ("visibility", ("invisible",), "invisible prims"),
            ("purpose", ("guide", "proxy"), "prims whose purpose is guide or proxy"),
        ):
            if name in properties and self._notes.value(prim, name) in hidden:
                self._notes.leave_out(what, prim)
                return False
        return True

    def _transform(
        self, prim: Any, properties: Sequence[str], parent: Array
    ) -> tuple[Array, list[str]]:
        """A prim's matrix in its model, and the names of its own transform's steps."""
        if "xformOpOrder" not in properties or not (xformable := UsdGeom.Xformable(prim)):
            return parent, []
        steps = xformable.GetOrderedXformOps()
        time = self._notes.time_of(*(step.GetAttr() for step in steps))
        local = np.array(xformable.GetLocalTransformation(time)).T
        if np.abs(local[3] - (0, 0, 0, 1)).max() > 1e-6:
            self._notes.leave_out("the perspective in transforms", prim)
        if xformable.GetResetXformStack():
            parent = _IDENTITY
        matrix = compose_matrices(parent, local[:3] * (1, 1, 1, self._metres))
        if not np.abs(matrix).max() < 1e100:
            raise prim_error(prim, "its transform is not finite, or too large")
        return matrix, [step.GetName() for step in steps]

    def _add_gprim(self, prim: Any, context: _Context, contents: _Contents) -> None:
        matrix = context.matrix * (self._metres, self._metres, self._metres, 1)
        mesh, colored_by = self._gprims.read(prim, context.primvars, matrix)
        self._points += mesh.point_count
        self._corners += mesh.corner_count
        check_size(self._points, self._corners)
        if mesh.face_count and context.part:
            part = Attribute("face", np.ones(mesh.face_count, np.int32), ("", context.part))
            mesh = Mesh(mesh.positions, mesh.topology, {**mesh.attributes, "part": part})
        contents.meshes += [mesh] if mesh.point_count else []
        contents.colored_by |= colored_by

    def _add_instancer(self, prim: Any, context: _Context, contents: _Contents) -> None:
        paths = UsdGeom.PointInstancer(prim).GetPrototypesRel().GetForwardedTargets()
        targets, matrices, shown = read_instancer(prim, self._notes, len(paths))
        # Several targets can be one model, each with a transform of its own.
        models: dict[int, _Model] = {}
        owners, inner = np.zeros(len(paths), np.int64), np.tile(_IDENTITY, (len(paths), 1, 1))
        for target in np.unique(targets[shown]).tolist():
            source = self._stage.GetPrimAtPath(paths[target])
            if not (source and source.IsActive()):
                self._notes.leave_out("prototypes that are not in the stage", paths[target])
                continue
            if self._untinted(source):
                properties = source.GetAuthoredPropertyNames()
                inner[target] = self._transform(source, properties, _IDENTITY)[0]
            model = self._prototype(source, context, is_instance=False)
            owners[target] = id(model)
            models[id(model)] = model
        matrices = compose_matrices(matrices * (1, 1, 1, self._metres), inner[targets])
        matrices = compose_matrices(context.matrix, matrices)
        if not np.abs(matrices).max(initial=0) < 1e100:
            raise prim_error(prim, "its transforms make numbers that are too large")
        each = Spread("instance", len(targets))
        spreads = dict.fromkeys(("vertex", "varying", "faceVarying", "uniform"), each)
        found = spread_primvars(prim, context.primvars, spreads, self._notes)
        keys = owners[targets] * shown
        for key, model in models.items():
            rows = np.flatnonzero(keys == key)
            own = {
                name: Values("instance", values[rows * (domain == "instance")])
                for name, (domain, values) in found.items()
            }
            self._add_copies(prim, model, matrices[rows], own, context, contents)

    def _untinted(self, prim: Any) -> Any:
        """The class prim that a copy refers to, in a file of our own; otherwise None.

        The writer may refer to it by way of a tinted variant, which only repeats a copy's colour.
        """
        if not self._ours:
            return None
        stack = prim.GetPrimStack()
        is_plain = stack[-1].specifier == Sdf.SpecifierClass and not stack[0].nameChildren
        return self._stage.GetPrimAtPath(stack[-1].path) if is_plain else None

    def _prototype(self, prim: Any, context: _Context, *, is_instance: bool) -> _Model:
        """The model beneath an instance, or that of an instancer's prototype, which is read once.

        It is read by way of the first instance, as that may bind its materials from outside.
        """
        if source := self._untinted(prim):
            prim, is_instance = source, False
        key: object = prim.GetPath(), is_instance
        if is_instance and not context.has_collections:
            key = prim.GetPrototype().GetPath(), id(self._materials.bound_to(prim)), True
        if key not in self._prototypes:
            self._prototypes[key] = None
            prims = _children(prim) if is_instance else [prim]
            within = _Context(_IDENTITY, "", {}, context.has_collections, len(prims) == 1)
            self._prototypes[key] = self._read_model(prims, within, prim)
        if (model := self._prototypes[key]) is None:
            raise prim_error(prim, "this prototype holds an instance of itself")
        return model

    def _add_copies(
        self,
        prim: Any,
        model: _Model,
        matrices: Array,
        found: dict[str, Values],
        context: _Context,
        contents: _Contents,
    ) -> None:
        self._copies += len(matrices)
        check_size(12 * self._copies, 0)
        # In USD a primvar on a copy only reaches what lacks its own; here it would tint all.
        sources = ["displayColor"] if self._ours else sorted(model.colored_by - {""})
        if not self._ours and len(model.colored_by) > 1 and found.keys() & sources:
            self._notes.add("a copy's colour tints all of its prototype, not only some", prim)
        contents.colored_by |= {"" if name in found else name for name in model.colored_by}
        values = copy_values(found, context.primvars, sources)
        contents.copies.append(Copies(model.mesh, matrices, context.part, values))


def _children(prim: Any) -> list[Any]:
    return [
        child
        for child in prim.GetFilteredChildren(_CHILDREN)
        if child.GetTypeName() not in _ACCESSORIES and child.GetSpecifier() != Sdf.SpecifierClass
    ]


def _user_data(prim: Any, properties: Sequence[str], notes: Notes) -> str:
    """JSON, from a prim's customData or from its attributes in the namespace `userProperties`."""
    custom = prim.GetCustomData() if prim.HasAuthoredCustomData() else {}
    if text := _json_text(custom, "data"):
        return text
    given = custom.get("userProperties")
    found = dict(given) if isinstance(given, dict) else {}
    for name in properties:
        if name.startswith("userProperties:") and not name.startswith("userProperties:blender:"):
            key = prim.GetProperty(name).GetMetadata("displayName") or name.partition(":")[2]
            found.setdefault(key, notes.value(prim, name))
    return json.dumps(_to_json(found)) if found or given == {} else ""


def _json_text(data: Mapping[str, Any], name: str) -> str:
    """The JSON that the writer keeps under "meshloom:NAME"; empty if there is none."""
    nested = data.get("meshloom")
    text = data.get(f"meshloom:{name}", nested.get(name) if isinstance(nested, dict) else None)
    with suppress(ValueError, TypeError, RecursionError):
        json.loads(text)
        return str(text)
    return ""


def _to_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _to_json(item) for key, item in value.items()}
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if hasattr(value, "__len__"):
        return [_to_json(item) for item in value]
    return value.path if isinstance(value, Sdf.AssetPath) else str(value)
