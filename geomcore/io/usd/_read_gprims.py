"""Read a gprim, USD's word for what is drawn, as a plain mesh with attributes and materials."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pxr import Usd

from geomcore.io.usd._read_geometry import READERS, Geometry
from geomcore.io.usd._read_materials import Materials, Surface
from geomcore.io.usd._read_primvars import (
    AttributeNames,
    Primvar,
    Values,
    has_uv_name,
    number_uv_sets,
    spread_primvars,
    take_numbers,
    to_colors,
)
from geomcore.io.usd._read_values import Notes, check_indices, prim_error
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, Domain
from geomcore.mesh.winding import reverse_winding
from geomcore.numeric.vectors import unit
from geomcore.runtime.array_types import Array
from geomcore.scene.materials import uv_name


class Gprims:
    """`ours` says that Meshloom wrote the stage."""

    def __init__(self, materials: Materials, notes: Notes, ours: bool) -> None:
        self._materials, self._notes, self._ours = materials, notes, ours
        self.names = AttributeNames(notes)

    def read(
        self, prim: Any, primvars: Mapping[str, Primvar], matrix: Array
    ) -> tuple[Mesh, set[str]]:
        """The mesh, moved by a (3, 4) matrix, and the primvars by which a copy could colour it.

        Those include "" if some of it takes no colour from a copy.
        """
        notes = self._notes
        geometry = READERS[prim.GetTypeName()](prim, notes)
        mesh = geometry.mesh
        if not mesh.point_count:
            return mesh, set()
        found = spread_primvars(prim, primvars, geometry.spreads, notes)
        whole: Domain = "face" if mesh.face_count else "curve" if mesh.curve_count else "point"
        for name, item in [*found.items()]:
            if item.domain == "mesh" and (not self._ours or name.startswith("display")):
                found[name] = Values(whole, item.on(mesh, whole))
        attributes = dict(mesh.attributes)
        surfaces, codes = self._surfaces(prim, geometry)

        if normals := take_numbers(found, "normals", (3,)):
            domain: Domain = "corner" if mesh.face_count else "point"
            name = "normal" if mesh.face_count else "point_normal"
            attributes[name] = Attribute(domain, normals.on(mesh, domain))
        if (widths := take_numbers(found, "widths", ())) and not self._ours:
            radii = widths.on(mesh, "point") * abs(np.linalg.det(matrix[:, :3])) ** (1 / 3) / 2
            self.names.add(attributes, "radius", "point", radii)
        if mesh.face_count:
            read = {name for each in surfaces if each for name in each.uv_primvars.values()}
            uvs = {
                name: uv
                for name in [*found]
                if primvars[name].is_uv or name in read or (has_uv_name(name) and not self._ours)
                if (uv := take_numbers(found, name, (2,)))
            }
            uv_sets = number_uv_sets([*uvs], self._ours)
            for name, number in uv_sets.items():
                values = uvs[name].on(mesh, "corner").astype(np.float32)
                attributes[uv_name(number)] = Attribute("corner", values)
            if "uv" in mesh.attributes:  # A shape has its own, under any name.
                uv_sets = dict.fromkeys(read, 0) | uv_sets
            if any(surfaces):
                attributes["material"] = self._material_names(prim, surfaces, codes, uv_sets)

        shown = [None] if self._ours else surfaces
        sources = [each.color_primvar if each else "displayColor" for each in shown]
        wanted = {"" if name in found else name for name in sources}
        opacities = ["displayOpacity" * (not each or each.reads_opacity) for each in shown]
        rgb = _take_by_face(mesh, found, sources, codes, (3,), (4,))
        alpha = _take_by_face(mesh, found, opacities, codes, ())
        if given := [item.domain for item in (rgb, alpha) if item]:
            domain = given[0] if given[0] == given[-1] else "corner" if mesh.face_count else "point"
            colors = to_colors(*(item.on(mesh, domain) if item else None for item in (rgb, alpha)))
            attributes["color"] = Attribute(domain, colors)
        for name, item in found.items():
            self.names.add(attributes, primvars[name].title, *item)
        left_handed = notes.value(prim, "orientation") == "leftHanded" and bool(geometry.spreads)
        return _place(
            prim, Mesh(mesh.positions, mesh.topology, attributes), matrix, left_handed
        ), wanted

    def _surfaces(self, prim: Any, geometry: Geometry) -> tuple[list[Surface | None], Array]:
        """The materials that a prim's faces use, and each face's index among them."""
        surfaces, mesh = [self._materials.bound_to(prim)], geometry.mesh
        if not mesh.face_count:
            if surfaces[0]:
                self._notes.leave_out("the materials of points and curves", prim)
            return [None], np.zeros(0, np.int32)
        by_face = geometry.spreads.get("uniform")
        codes: Array = np.zeros(by_face.size if by_face else mesh.face_count, np.int32)
        for subset in prim.GetFilteredChildren(Usd.TraverseInstanceProxies()):
            if subset.GetTypeName() != "GeomSubset":
                continue
            binds = any(n.startswith("material:binding") for n in subset.GetAuthoredPropertyNames())
            binds = binds or self._notes.value(subset, "familyName") == "materialBind"
            if not (binds and by_face and self._notes.value(subset, "elementType") == "face"):
                self._notes.leave_out("subsets that give no faces a material", subset)
                continue
            faces = self._notes.integers(subset, "indices")
            check_indices(subset, "indices", faces, len(codes))
            codes[faces] = len(surfaces)
            surfaces.append(self._materials.bound_to(subset))
        codes = by_face.apply(codes) if by_face else codes
        if len(surfaces) == 1:
            return surfaces, codes
        used, codes = np.unique(codes, return_inverse=True)
        return [surfaces[code] for code in used], codes

    def _material_names(
        self, prim: Any, surfaces: list[Surface | None], codes: Array, uv_sets: Mapping[str, int]
    ) -> Attribute:
        sided = bool(self._notes.value(prim, "doubleSided"))
        names = [self._materials.name(each, sided, uv_sets) if each else "" for each in surfaces]
        labels = {name: code for code, name in enumerate(dict.fromkeys(["", *names]))}
        values = np.array([labels[name] for name in names], np.int32)[codes]
        return Attribute("face", values, tuple(labels))


def _take_by_face(
    mesh: Mesh,
    found: dict[str, Values],
    names: Sequence[str],
    codes: Array,
    *shapes: tuple[int, ...],
) -> Values | None:
    """Remove and merge the primvars that each face's material reads. Other faces get 1."""
    taken = {name: item for name in names if (item := take_numbers(found, name, *shapes))}
    if not taken or len(set(names)) == 1:
        return taken.get(names[0])
    merged = np.ones((mesh.corner_count, *shapes[0]), np.float32)
    for name, item in taken.items():
        corners = (np.array(names) == name)[codes].repeat(mesh.topology.face_sizes)
        values = item.on(mesh, "corner")[corners]
        merged[corners] = values[:, :3] if values.ndim == 2 else values
    return Values("corner", merged)


def _place(prim: Any, mesh: Mesh, matrix: Array, left_handed: bool) -> Mesh:
    """Move a mesh, and wind its faces counter-clockwise."""
    linear, attributes = matrix[:, :3], dict(mesh.attributes)
    positions = mesh.positions @ linear.T + matrix[:, 3]
    if not np.abs(positions).max() < 1e100:
        raise prim_error(prim, "its transform makes numbers that are too large")
    determinant = np.linalg.det(linear)
    for name in ("normal", "point_normal"):
        item = attributes.get(name)
        if item and item.values.shape[1:] == (3,) and item.values.dtype.kind == "f":
            # Normals follow the inverse transpose. A flattened mesh gets automatic ones.
            inverse = np.linalg.inv(linear) if abs(determinant) > 1e-100 else np.zeros((3, 3))
            turned = unit(item.values @ inverse).astype(np.float32)
            attributes[name] = Attribute(item.domain, turned)
    mesh = Mesh(positions, mesh.topology, attributes)
    return reverse_winding(mesh) if mesh.face_count and left_handed != (determinant < 0) else mesh
