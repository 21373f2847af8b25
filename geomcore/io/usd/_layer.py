"""A mesh as a USD layer: under `/Model`, a prim for each part, and the materials."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pxr import Gf, Sdf, UsdGeom  # noqa: F401  (UsdGeom declares the metadata upAxis)

from geomcore.io.common.scenes import (
    SceneExport,
    UniqueNames,
    decompose_transforms,
    face_parts,
    loose_points,
)
from geomcore.io.output import Output
from geomcore.io.usd._materials import KeepImage, Materials
from geomcore.io.usd._prims import Prim, encodable, identifier
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import as_rows, take_rows
from geomcore.numeric.grouping import group_by
from geomcore.runtime.array_types import Array
from geomcore.scene.colors import to_linear
from geomcore.scene.instances import instance_groups
from geomcore.scene.materials import face_materials

_INTERPOLATIONS = {
    "point": "vertex",
    "corner": "faceVarying",
    "face": "uniform",
    "mesh": "constant",
}
_SCALARS = {"bool": "bool", "int32": "int", "float32": "float", "float64": "double"}
_STANDARD_PRIMVARS = ("st", "normals", "displayColor", "displayOpacity", "widths")
#: The width of curves and points, as a fraction of the mesh's size. USD's default is a whole unit.
_WIDTH = 0.002


class _Primvar(NamedTuple):
    domain: Domain
    kind: str
    values: Array
    #: The attribute's name, if the primvar's had to differ.
    title: str = ""


def build_layer(model: Mesh, output: Output, keep_image: KeepImage) -> Any:
    """An anonymous `Sdf.Layer` of the model. Each prototype is a class prim, written once."""
    layer = Sdf.Layer.CreateAnonymous(".usda")
    export = SceneExport(model, output.path, "USD")
    with Sdf.ChangeBlock():
        top = Prim(layer.pseudoRoot)
        top.spec.SetInfo("upAxis", output.up.upper())
        top.spec.SetInfo("metersPerUnit", 1.0)
        root = top.child("Model", "Xform")
        root.spec.kind = "component"
        layer.defaultPrim = root.spec.name
        materials = Materials(root, export, keep_image)
        for mesh, matrices, _ in instance_groups(model):
            if matrices is None:
                _add_geometry(root, mesh, export, materials)
            else:
                export.checked_float32(matrices, "an instance's transform")
                prototype = root.child("Source", "Xform", Sdf.SpecifierClass)
                _add_geometry(prototype, mesh, export, materials)
                _add_instances(root, prototype, matrices, mesh)
    export.report()
    return layer


def _add_instances(root: Prim, source: Prim, matrices: Array, mesh: Mesh) -> None:
    """Instance the prototype `source` with a PointInstancer.

    That cannot shear, so each sheared instance is an instanceable prim under a transform instead.
    """
    translations, rotations, scales, pre_rotations, sheared = decompose_transforms(matrices)
    if (plain := ~sheared).any():
        instancer = root.child("Instances", "PointInstancer")
        prototype = instancer.child("Prototypes", "Scope").child("Source", "Xform")
        prototype.refer_to(source)
        instancer.relate("prototypes", prototype)
        instancer.array("protoIndices", "int", np.zeros(plain.sum(), np.int32))
        instancer.array("positions", "point3f", translations[plain])
        instancer.array("scales", "float3", scales[plain])
        # Older readers know only the coarser of these.
        instancer.array("orientations", "quath", rotations[plain].astype(np.float16))
        instancer.array("orientationsf", "quatf", rotations[plain])
        low, high = mesh.positions.min(axis=0), mesh.positions.max(axis=0)
        linear = matrices[plain, :, :3]
        centres, reach = (
            linear @ (low + high) / 2 + translations[plain],
            np.abs(linear) @ (high - low) / 2,
        )
        _set_extent(instancer, np.concatenate([centres - reach, centres + reach]))
    if not sheared.any():
        return
    group = root.child("ShearedInstances", "Xform")
    for translation, rotation, scale, pre_rotation in zip(
        *(column[sheared].tolist() for column in (translations, rotations, scales, pre_rotations)),
        strict=True,
    ):
        outer = group.child("Copy", "Xform")
        outer.set("xformOp:translate", "float3", tuple(translation))
        outer.set("xformOp:scale", "float3", tuple(scale))
        _set_rotation(outer, rotation, ["translate", "orient", "scale"])
        inner = outer.child("Source", "Xform")
        _set_rotation(inner, pre_rotation, ["orient"])
        inner.refer_to(source)
        inner.spec.instanceable = True


def _set_rotation(prim: Prim, quaternion: list[float], steps: list[str]) -> None:
    prim.set("xformOp:orient", "quatf", Gf.Quatf(quaternion[3], *quaternion[:3]))
    prim.set("xformOpOrder", "token[]", [f"xformOp:{step}" for step in steps], uniform=True)


def _add_geometry(parent: Prim, mesh: Mesh, export: SceneExport, materials: Materials) -> None:
    """Add a Mesh prim for each part of a plain mesh, and prims for its curves and loose points."""
    positions, primvars = export.positions(mesh), _primvars(mesh, export)

    def fill(prim: Prim, margin: float = 0, **rows: Array) -> None:
        points = positions[rows["point"]]
        prim.array("points", "point3f", points)
        _set_extent(prim, points, margin)
        _add_primvars(prim, primvars, {"mesh": np.zeros(1, int), **rows})

    painted = "displayColor" in primvars and bool((primvars["displayColor"].values != 1).any())
    material = partial(materials.named, has_uvs="st" in primvars, painted=painted)
    (parts, codes), (names, material_codes) = face_parts(mesh), face_materials(mesh)
    offsets, by_part = group_by(codes.astype(np.int32), len(parts))
    for code in np.flatnonzero(np.diff(offsets)).tolist():
        faces = by_part[offsets[code] : offsets[code + 1]]
        face_offsets, corners = take_rows(mesh.face_offsets, faces)
        points, corner_points = np.unique(mesh.corner_points[corners], return_inverse=True)
        prim = (
            parent.named_child(parts[code], "Mesh") if parts[code] else parent.child("Mesh", "Mesh")
        )
        prim.set("subdivisionScheme", "token", "none", uniform=True)
        prim.set("doubleSided", "bool", True, uniform=True)
        prim.array("faceVertexCounts", "int", np.diff(face_offsets))
        prim.array("faceVertexIndices", "int", corner_points.astype(np.int32))
        fill(prim, point=points, corner=corners, face=faces)
        _bind(prim, names, material_codes[faces], material)

    curves, loose = mesh.topology.curves, np.flatnonzero(loose_points(mesh))
    if not (curves.curve_count or len(loose)):
        return
    width = _WIDTH * (float(np.ptp(mesh.positions, axis=0).max()) or 1)

    def thin_prim(name: str, kind: str, points: Array) -> Prim:
        prim = parent.child(name, kind)
        fill(prim, width / 2, point=points)
        widths = prim.array("widths", "float", np.full(len(points), width, np.float32))
        widths.SetInfo("interpolation", "vertex")
        return prim

    offsets, points = curves.opened()
    for closed in np.unique(curves.closed).tolist():
        own, places = take_rows(offsets, np.flatnonzero(curves.closed == closed))
        prim = thin_prim("ClosedCurves" if closed else "Curves", "BasisCurves", points[places])
        prim.set("type", "token", "linear", uniform=True)
        prim.set("wrap", "token", "periodic" if closed else "nonperiodic", uniform=True)
        prim.array("curveVertexCounts", "int", np.diff(own))
    if len(loose):
        thin_prim("Points", "Points", loose)


def _set_extent(prim: Prim, points: Array, margin: float = 0) -> None:
    low, high = np.array([(axis.min(), axis.max()) for axis in points.T], np.float64).T
    prim.array("extent", "float3", np.array([low - margin, high + margin]))


def _bind(
    prim: Prim, names: tuple[str, ...], codes: Array, material: Callable[[str], Prim]
) -> None:
    """Bind a Mesh prim's one material, or add a GeomSubset for each of several."""
    used, groups = np.unique(codes, return_inverse=True)
    if len(used) == 1:
        if name := names[used[0]]:
            prim.bind(material(name))
        return
    prim.set("subsetFamily:materialBind:familyType", "token", "nonOverlapping", uniform=True)
    offsets, faces = group_by(groups.astype(np.int32), len(used))
    for group, code in enumerate(used.tolist()):
        if name := names[code]:
            subset = prim.named_child(name, "GeomSubset")
            subset.set("elementType", "token", "face", uniform=True)
            subset.set("familyName", "token", "materialBind", uniform=True)
            subset.array("indices", "int", faces[offsets[group] : offsets[group + 1]])
            subset.bind(material(name))


def _primvars(mesh: Mesh, export: SceneExport) -> dict[str, _Primvar]:
    found, names = {}, UniqueNames("_")
    for name in _STANDARD_PRIMVARS:
        names.unique(name)
    for name, item in export.attributes(mesh).items():
        domain, values = item.domain, item.values
        if name == "uv":
            found["st"] = _Primvar(domain, "texCoord2f", export.checked_float32(values, "a UV"))
        elif name == "normal":
            found["normals"] = _Primvar(
                domain, "normal3f", export.checked_float32(values, "a normal")
            )
        elif name == "color":
            colors = export.checked_float32(to_linear(values), "a colour")
            found["displayColor"] = _Primvar(domain, "color3f", colors[:, :3])
            if colors.shape[1] == 4:
                found["displayOpacity"] = _Primvar(domain, "float", colors[:, 3])
        else:
            if item.labels is not None:
                kind, values = "string", np.array([*map(encodable, item.labels)], object)[values]
            elif (width := as_rows(values).shape[1]) == 1:
                kind, values = _SCALARS[values.dtype.name], values.ravel()
            else:
                values = values.astype(np.int32) if values.dtype.kind == "b" else values
                kind = f"{_SCALARS[values.dtype.name]}{width}"
            key = names.unique(identifier(name))
            found[key] = _Primvar(domain, kind, values, "" if key == name else name)
    return found


def _add_primvars(prim: Prim, primvars: dict[str, _Primvar], rows: dict[str, Array]) -> None:
    for name, (domain, kind, values, title) in primvars.items():
        if domain in rows:
            own = values[rows[domain]]
            if kind == "string":
                attribute = prim.set(f"primvars:{name}", "string[]", own.tolist())
            else:
                attribute = prim.array(f"primvars:{name}", kind, own)
            attribute.SetInfo("interpolation", _INTERPOLATIONS[domain])
            if title:
                attribute.displayName = encodable(title)
