"""Gather the attributes and surfaces that a shading mode reads from a mesh and its copies."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from app.render._buffer_cache import BufferCache
from app.render._materials import Materials, Surface
from app.render.color_map import Legend, map_attribute
from app.render.display import Display
from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.curve_attributes import ASIDE
from geomcore.mesh.topology import Topology
from geomcore.numeric.vectors import unit
from geomcore.query import measure
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import InstanceGroup
from geomcore.scene.materials import face_materials, uv_name, uv_sets


@dataclass(eq=False)
class ShadingInputs:
    """What the shaders need beside positions. Each value is still on its own domain."""

    #: By their names in the shaders: `normal`, `color`, `copy_color`, `uv`, `value` and `material`.
    #: Maps add further UV sets, and `tangent_` with the number of the set.
    values: dict[str, tuple[Domain, Array]] = field(default_factory=dict)
    #: The model's materials, if the mesh uses any. `material` holds places among them.
    materials: Materials | None = None
    #: The surface of each place that is in use.
    surfaces: dict[int, Surface] = field(default_factory=dict)
    legend: Legend | None = None
    #: What could not be shown, and why.
    #: The curves' colours, if the faces have others.
    curve_colors: Array | None = None
    notes: list[str] = field(default_factory=list)

    def on(self, domain: Domain) -> dict[str, Array]:
        return {name: values for name, (held, values) in self.values.items() if held == domain}


def gather_shading_inputs(
    group: InstanceGroup,
    display: Display,
    legend: Legend | None,
    materials: Materials | None,
    cache: BufferCache,
) -> ShadingInputs:
    """The inputs for `display.shading`. A model's batches share `legend` and `materials`."""
    inputs, shading, mesh = ShadingInputs(), display.shading, group.mesh

    def take(name: str) -> bool:
        if attribute := mesh.attributes.get(name):
            inputs.values[name] = attribute.domain, attribute.values
        return attribute is not None

    if shading == "smooth":
        inputs.values["normal"] = "point", measure.normals(mesh, "point").astype(np.float32)
    elif shading != "flat":
        take("normal")
    if shading == "material":
        take("color")
        if on_curves := mesh.attributes.get(ASIDE + "color"):
            inputs.curve_colors = on_curves.values
        if colors := group.attributes.get("color"):
            inputs.values["copy_color"] = "instance", np.asarray(colors.values, np.float32)
        if materials and "material" in mesh.attributes:
            _add_materials(inputs, mesh, materials, cache)
    elif shading == "checker" and not take("uv"):
        inputs.notes.append("the mesh has no UVs")
    elif shading == "attribute":
        if found := map_attribute(group, display.attribute, display.component, legend):
            inputs.values["value"], inputs.legend = found
        else:
            inputs.notes.append(f"the mesh has no attribute {display.attribute!r}")
    return inputs


def _add_materials(
    inputs: ShadingInputs, mesh: Mesh, materials: Materials, cache: BufferCache
) -> None:
    names, codes = face_materials(mesh)
    inputs.materials, sets = materials, uv_sets(mesh)
    places = np.array([materials.place(name, sets) for name in names], np.int32)
    inputs.values["material"] = "face", cache.get("places", np.take, places, codes)
    lacking: set[int] = set()
    for code in np.flatnonzero(cache.get("uses", np.bincount, codes)):
        inputs.surfaces[int(places[code])], missing = materials.surface(names[code], sets)
        lacking |= missing
    for number in sorted(lacking):
        inputs.notes.append(
            f"the mesh has no UV set {uv_name(number)!r}, so the images on it are not shown"
            if number
            else "the mesh has no UVs, so its materials' images are not shown"
        )

    maps = {(name, each.uv_set) for s in inputs.surfaces.values() for name, each in s.maps}
    for name, number in sorted(maps):
        inputs.values[uv_name(number)] = "corner", np.asarray(sets[number], np.float32)
        if name == "normal_map":
            key, normals = f"tangent_{number}", inputs.on("corner").get("normal")
            geometry = mesh.positions, mesh.topology, sets[number], normals
            inputs.values[key] = "corner", cache.get(key, _tangents, *geometry)


def _tangents(positions: Array, topology: Topology, uvs: Array, stored: Array | None) -> Array:
    """Tangents for the normals that are drawn: the stored ones, or else the faces' own."""
    from geomcore.query.tangents import corner_tangents

    mesh = Mesh(positions, topology)
    normals = measure.face_normals(mesh).repeat(np.diff(mesh.face_offsets), axis=0)
    if stored is not None:
        normals = np.where(stored.any(axis=1, keepdims=True), unit(stored), normals)
    return corner_tangents(mesh, uvs, normals)
