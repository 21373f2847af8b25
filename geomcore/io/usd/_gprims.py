"""A plain mesh as gprims, USD's word for what is drawn: Mesh, BasisCurves and Points."""

from __future__ import annotations

import numpy as np

from geomcore.io.common.scenes import SceneExport, loose_points
from geomcore.io.usd._materials import Materials
from geomcore.io.usd._prims import Prim
from geomcore.io.usd._primvars import Painted, Primvars, add_primvars, mesh_primvars, paint_over
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import take_rows
from geomcore.numeric.grouping import group_by
from geomcore.runtime.array_types import Array
from geomcore.scene.materials import face_materials, uv_sets

#: The width of curves and points, as a fraction of the mesh's size. USD's default is a whole unit.
_WIDTH = 0.002


class Gprims:
    """Adds plain meshes to a layer."""

    def __init__(self, export: SceneExport, materials: Materials) -> None:
        self._export, self._materials = export, materials

    def add(self, parent: Prim, mesh: Mesh, tinted: Painted, *, in_place: bool) -> None:
        """Add a mesh's faces, curves and loose points. `tinted` is what its copies colour.

        USD has one sidedness for a whole Mesh, so faces of both kinds make two. With `in_place`,
        `parent` itself becomes the Mesh if there is only one.
        """
        positions, primvars = self._export.positions(mesh), mesh_primvars(mesh, self._export)
        painted = paint_over(primvars, tinted, self._export)
        names, codes = face_materials(mesh)
        used, codes = np.unique(codes, return_inverse=True)
        names = tuple(names[code] for code in used.tolist())
        sets = tuple(uv_sets(mesh))
        bindings = [self._materials.binding(name, sets, painted) for name in names]
        double_sided = np.array([binding.double_sided for binding in bindings], np.bool_)
        for sidedness in (kinds := np.unique(double_sided).tolist()):
            faces = np.flatnonzero(double_sided[codes] == sidedness)
            face_offsets, corners = take_rows(mesh.face_offsets, faces)
            points, corner_points = np.unique(mesh.corner_points[corners], return_inverse=True)
            prim = parent if in_place and len(kinds) == 1 else parent.child("Mesh")
            prim.spec.typeName = "Mesh"
            prim.set("subdivisionScheme", "token", "none", uniform=True)
            prim.set("doubleSided", "bool", sidedness, uniform=True)
            prim.array("faceVertexCounts", "int", np.diff(face_offsets))
            prim.array("faceVertexIndices", "int", corner_points.astype(np.int32))
            _fill(prim, positions, primvars, point=points, corner=corners, face=faces)
            _bind(prim, names, [binding.prim for binding in bindings], codes[faces])
        _add_curves_and_points(parent, mesh, positions, primvars)


def _add_curves_and_points(parent: Prim, mesh: Mesh, positions: Array, primvars: Primvars) -> None:
    curves, loose = mesh.topology.curves, np.flatnonzero(loose_points(mesh))
    if not (curves.curve_count or len(loose)):
        return
    width = _WIDTH * (float(np.ptp(mesh.positions, axis=0).max()) or 1)

    def thin_prim(name: str, kind: str, **rows: Array) -> Prim:
        prim = parent.child(name, kind)
        _fill(prim, positions, primvars, width / 2, **rows)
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


def _fill(
    prim: Prim, positions: Array, primvars: Primvars, margin: float = 0, **rows: Array
) -> None:
    """Give a prim the points and the values of some elements, which `rows` lists by domain."""
    points = positions[rows["point"]]
    prim.array("points", "point3f", points)
    prim.set_extent(points, margin)
    add_primvars(prim, primvars, {"mesh": np.zeros(1, int), **rows})


def _bind(prim: Prim, names: tuple[str, ...], materials: list[Prim | None], codes: Array) -> None:
    """Bind a Mesh prim's one material, or add a GeomSubset for each of several."""
    offsets, faces = group_by(codes.astype(np.int32), len(names))
    used = np.flatnonzero(np.diff(offsets)).tolist()
    if len(used) == 1:
        if material := materials[used[0]]:
            prim.bind(material)
        return
    prim.set("subsetFamily:materialBind:familyType", "token", "nonOverlapping", uniform=True)
    for code in used:
        if material := materials[code]:
            subset = prim.named_child(names[code], "GeomSubset")
            subset.set("elementType", "token", "face", uniform=True)
            subset.set("familyName", "token", "materialBind", uniform=True)
            subset.array("indices", "int", faces[offsets[code] : offsets[code + 1]])
            subset.bind(material)
