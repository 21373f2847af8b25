"""A plain mesh as gprims, USD's word for what is drawn: Mesh, BasisCurves and Points."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.io.common.hierarchy import Piece
from geomcore.io.common.scenes import SceneExport, loose_points
from geomcore.io.usd._materials import Materials, MaterialUse
from geomcore.io.usd._prims import Prim
from geomcore.io.usd._primvars import (
    Painted,
    Primvars,
    add_primvars,
    curve_primvars,
    mesh_primvars,
    painted_faces,
)
from geomcore.io.usd._prototypes import Prototype
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import take_rows
from geomcore.numeric.grouping import group_by
from geomcore.runtime.array_types import Array
from geomcore.scene.materials import face_materials, uv_sets

#: The width of curves and points, as a fraction of the mesh's size. USD's default is a whole unit.
_WIDTH = 0.002


class _Values(NamedTuple):
    """What all the parts of a mesh are written from."""

    mesh: Mesh
    positions: Array
    primvars: Primvars
    uses: list[MaterialUse]
    #: For each face, its index in `uses`, and its sidedness.
    codes: Array
    double_sided: Array


class Gprims:
    """Adds plain meshes to a layer."""

    def __init__(self, export: SceneExport, materials: Materials) -> None:
        self._export, self._materials = export, materials
        self._values: dict[int, _Values] = {}

    def add(self, parent: Prim, piece: Piece, within: Prototype, *, alone: bool) -> None:
        """Add a piece's faces, curves and loose points. With `alone`, a part holds nothing else.

        USD has one sidedness for a whole Mesh, so faces of both kinds make two.
        """
        if id(piece.mesh) not in self._values:
            self._values[id(piece.mesh)] = self._prepare(piece.mesh)
        mesh, positions, primvars, uses, codes, double_sided = self._values[id(piece.mesh)]
        own = np.arange(mesh.face_count) if piece.part is None else piece.faces
        for sidedness in (kinds := np.unique(double_sided[own]).tolist()):
            faces = own[double_sided[own] == sidedness]
            face_offsets, corners = take_rows(mesh.face_offsets, faces)
            points, corner_points = np.unique(mesh.corner_points[corners], return_inverse=True)
            prim = _only_mesh(parent) if alone and len(kinds) == 1 else parent.child("Mesh")
            prim.spec.typeName = "Mesh"
            prim.set("subdivisionScheme", "token", "none", uniform=True)
            prim.set("doubleSided", "bool", sidedness, uniform=True)
            prim.array("faceVertexCounts", "int", np.diff(face_offsets))
            prim.array("faceVertexIndices", "int", corner_points.astype(np.int32))
            _fill(prim, positions, primvars, point=points, corner=corners, face=faces)
            within.gprims.append(prim)
            for surface, use in _surfaces(prim, uses, codes[faces]):
                within.surfaces.append((surface, use))
                # Blender shows no colours without a material, and lends a subset's to other faces.
                if use.name or use.painted.color or surface is not prim:
                    surface.bind(self._materials.prim(use))
        if not piece.part:
            on_curves = primvars | curve_primvars(mesh, self._export)
            within.gprims += _add_curves_and_points(parent, mesh, positions, primvars, on_curves)

    def _prepare(self, mesh: Mesh) -> _Values:
        positions, primvars = self._export.positions(mesh), mesh_primvars(mesh, self._export)
        names, codes = face_materials(mesh)
        used, codes = np.unique(codes, return_inverse=True)
        colors, opacities = (
            set(np.unique(codes[painted_faces(mesh, primvars, name)]).tolist())
            for name in ("displayColor", "displayOpacity")
        )
        sets = tuple(uv_sets(mesh))
        uses = [
            MaterialUse(names[name], sets, Painted(code in colors, code in opacities))
            for code, name in enumerate(used.tolist())
        ]
        double_sided = np.array([*map(self._materials.is_double_sided, uses)], np.bool_)
        return _Values(mesh, positions, primvars, uses, codes, double_sided[codes])


def _only_mesh(part: Prim) -> Prim:
    """The prim for a part's one Mesh: itself, unless it has user data.

    Blender would give that to the mesh and not the object. It merges an Xform with its only child,
    and takes the child's name.
    """
    return part.child(part.spec.name) if part.spec.HasInfo("customData") else part


def _add_curves_and_points(
    parent: Prim, mesh: Mesh, positions: Array, primvars: Primvars, on_curves: Primvars
) -> list[Prim]:
    added: list[Prim] = []
    curves, loose = mesh.topology.curves, np.flatnonzero(loose_points(mesh))
    if not (curves.curve_count or len(loose)):
        return added
    width = _WIDTH * (float(np.ptp(mesh.positions, axis=0).max()) or 1)

    def thin_prim(name: str, kind: str, **rows: Array) -> Prim:
        added.append(prim := parent.child(name, kind))
        _fill(prim, positions, on_curves if "curve" in rows else primvars, width / 2, **rows)
        widths = prim.array("widths", "float", np.full(len(rows["point"]), width, np.float32))
        widths.SetInfo("interpolation", "vertex")
        return prim

    offsets, points = curves.opened()
    for closed in np.unique(curves.closed).tolist():
        chosen = np.flatnonzero(curves.closed == closed)
        own, places = take_rows(offsets, chosen)
        name = "ClosedCurves" if closed else "Curves"
        prim = thin_prim(name, "BasisCurves", point=points[places], curve=chosen)
        prim.set("type", "token", "linear", uniform=True)
        prim.set("wrap", "token", "periodic" if closed else "nonperiodic", uniform=True)
        prim.array("curveVertexCounts", "int", np.diff(own))
    if len(loose):
        thin_prim("Points", "Points", point=loose)
    return added


def _fill(
    prim: Prim, positions: Array, primvars: Primvars, margin: float = 0, **rows: Array
) -> None:
    """Give a prim the points and the values of some elements, which `rows` lists by domain."""
    points = positions[rows["point"]]
    prim.array("points", "point3f", points)
    prim.set_extent(points, margin)
    add_primvars(prim, primvars, {"mesh": np.zeros(1, int), **rows})


def _surfaces(prim: Prim, uses: list[MaterialUse], codes: Array) -> list[tuple[Prim, MaterialUse]]:
    """A Mesh prim with its one material, or a new GeomSubset for each of several."""
    used, members = np.unique(codes, return_inverse=True)
    if len(used) == 1:
        return [(prim, uses[used[0]])]
    prim.set("subsetFamily:materialBind:familyType", "token", "nonOverlapping", uniform=True)
    offsets, faces = group_by(members.astype(np.int32), len(used))
    found = []
    for index, code in enumerate(used.tolist()):
        subset = prim.named_child(uses[code].name or "Default", "GeomSubset")
        subset.set("elementType", "token", "face", uniform=True)
        subset.set("familyName", "token", "materialBind", uniform=True)
        subset.array("indices", "int", faces[offsets[index] : offsets[index + 1]])
        found.append((subset, uses[code]))
    return found
