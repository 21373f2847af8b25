"""Build the plain mesh of one instance group.

Each copy's points take its attributes, except where the prototype has one of that name. Two names
have rules of their own: a copy's `color` multiplies its prototype's, and a copy's `part` goes on
its faces (`_lift_parts` then puts back the prototype's own). Between levels, the same rules hold.
A copy's numbers in `geomcore.mesh.history` go on its faces too.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, Domain
from geomcore.mesh.curve_attributes import ASIDE, set_aside
from geomcore.mesh.history import COPY_NAME, NAME, NUMBER, on_points
from geomcore.mesh.polylines import Polylines
from geomcore.mesh.topology import Topology
from geomcore.mesh.winding import reverse_winding
from geomcore.numeric.arrays import indices
from geomcore.numeric.vectors import unit
from geomcore.runtime.array_types import Array
from geomcore.scene.colors import tint_each
from geomcore.scene.parts import label_codes, names_parts


def realise_copies(mesh: Mesh, matrices: Array | None, own: Mapping[str, Attribute]) -> Mesh:
    """A plain mesh at each of (n, 3, 4) matrices. `own` has the copies' attributes."""
    if matrices is None:
        return mesh
    count, linear = len(matrices), matrices[..., :3]

    def tiled(items: Array, step: int) -> Array:
        return (items + (step * indices(count))[:, None]).ravel()

    def tiled_offsets(offsets: Array) -> Array:
        return np.append(np.int32(0), tiled(offsets[1:], offsets[-1]))

    curves = mesh.topology.curves
    topology = Topology(
        count * mesh.point_count,
        tiled_offsets(mesh.face_offsets),
        tiled(mesh.corner_points, mesh.point_count),
        Polylines.of(tiled_offsets(curves.offsets), tiled(curves.points, mesh.point_count)),
    )
    positions = mesh.positions @ linear.swapaxes(1, 2)
    positions += matrices[:, None, :, 3]
    sizes: dict[Domain, int] = {"point": mesh.point_count, "face": mesh.face_count}
    inner = (set_aside(mesh, "part") if "part" in own else mesh).attributes
    attributes = _combine(own, count, inner, sizes)
    if "color" in own and (aside := inner.get(ASIDE + "color")):
        tinted = tint_each(aside.values, own["color"].values)
        attributes[ASIDE + "color"] = Attribute("curve", tinted)
    # Normals follow the inverse transpose. Its multiple by the determinant needs no division.
    cofactors = np.cross(np.roll(linear, -1, axis=1), np.roll(linear, -2, axis=1))
    mirrored = np.einsum("ij,ij->i", cofactors[:, 0], linear[:, 0]) < 0
    if normal := mesh.attributes.get("normal"):
        cofactors[mirrored] *= -1
        turned = unit((normal.values @ cofactors.swapaxes(1, 2)).reshape(-1, 3))
        attributes["normal"] = Attribute("corner", turned.astype(np.float32))
    result = Mesh(positions.reshape(-1, 3), topology, attributes)
    return reverse_winding(result, mirrored.repeat(mesh.face_count)) if mirrored.any() else result


def nest_attributes(
    outer: Mapping[str, Attribute], count: int, inner: Mapping[str, Attribute], inner_count: int
) -> dict[str, Attribute]:
    """The attributes of `inner_count` copies within each of `count` others."""
    return _combine(outer, count, inner, {"instance": inner_count})


def _combine(
    outer: Mapping[str, Attribute],
    count: int,
    inner: Mapping[str, Attribute],
    sizes: dict[Domain, int],
) -> dict[str, Attribute]:
    """Tile `inner` for `count` copies, and spread `outer` over each copy's elements.

    `sizes` counts a copy's elements: first those that take values, and last those that take `part`.
    """
    found = {
        name: item
        if item.domain == "mesh"
        else Attribute(item.domain, np.concatenate([item.values] * count), item.labels)
        for name, item in inner.items()
    }
    for name, item in outer.items():
        if name == "part" and names_parts(item):
            domain, size = [*sizes.items()][-1]
            names, codes = label_codes(inner.get(name), size)
            outer_names, outer_codes = label_codes(item, count)
            # Thousands of groups may share one long list of names.
            used, outer_codes = np.unique(outer_codes, return_inverse=True)
            outer_names = tuple(outer_names[code] for code in used.tolist())
            labels = {label: code for code, label in enumerate(dict.fromkeys(names + outer_names))}
            named = np.array([labels[label] for label in outer_names], np.int32)[outer_codes, None]
            values = np.where(named > 0, named, codes).ravel()
            found[name] = Attribute(domain, values, tuple(labels))
        elif name.startswith(NUMBER) and "face" in sizes:
            found[name] = Attribute("face", item.values.repeat(sizes["face"]))
            if on_points(NAME) in inner:
                found[on_points(name)] = Attribute("point", item.values.repeat(sizes["point"]))
        elif name not in inner and not (name == COPY_NAME and "face" in sizes):
            domain, size = next(iter(sizes.items()))
            found[name] = Attribute(domain, item.values.repeat(size, axis=0), item.labels)
        elif name == "color":
            found[name] = Attribute(inner[name].domain, tint_each(inner[name].values, item.values))
    return found
