"""Build the plain mesh of one instance group.

Each copy's points take its attributes, except where the prototype has one of that name. Two names
have rules of their own: a copy's `color` multiplies its prototype's, and a copy's `part` goes on
its faces (`_lift_parts` then puts back the prototype's own). Between levels, the same rules hold.
A copy's numbers in `geomcore.mesh.history` go on its faces too.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, Domain
from geomcore.mesh.curve_attributes import ASIDE, set_aside
from geomcore.mesh.history import COPY_NAME, NAME, NUMBER, on_points
from geomcore.mesh.polylines import Polylines
from geomcore.mesh.topology import Topology
from geomcore.mesh.winding import reverse_winding
from geomcore.numeric.arrays import any_set, indices
from geomcore.numeric.vectors import cross, unit
from geomcore.runtime.array_types import Array, FlagsOut, FloatRows, FloatRowsOut
from geomcore.runtime.kernel import kernel
from geomcore.runtime.parallel import CHUNK, in_chunks
from geomcore.scene.colors import tint_each
from geomcore.scene.parts import label_codes, names_parts


def realise_copies(mesh: Mesh, matrices: Array | None, own: Mapping[str, Attribute]) -> Mesh:
    """A plain mesh at each of (n, 3, 4) matrices. `own` has the copies' attributes."""
    if matrices is None:
        return mesh
    count, curves = len(matrices), mesh.topology.curves

    def tiled_offsets(offsets: Array) -> Array:
        out = np.empty(count * (len(offsets) - 1) + 1, np.int32)
        out[0] = 0
        _tiled(offsets[1:], count, offsets[-1], out[1:])
        return out

    if mesh.curve_count:
        points = _tiled(curves.points, count, mesh.point_count)
        curves = Polylines.of(tiled_offsets(curves.offsets), points)
    corner_points = _tiled(mesh.corner_points, count, mesh.point_count)
    topology = Topology(
        count * mesh.point_count, tiled_offsets(mesh.face_offsets), corner_points, curves
    )
    positions, mirrored = np.empty((topology.point_count, 3)), np.zeros(count, np.bool_)
    _place.spread(len(positions), mesh.positions, matrices.reshape(-1, 12), positions, mirrored)
    sizes: dict[Domain, int] = {"point": mesh.point_count, "face": mesh.face_count}
    inner = (set_aside(mesh, "part") if "part" in own else mesh).attributes
    attributes = _combine(own, count, inner, sizes)
    if "color" in own and (aside := inner.get(ASIDE + "color")):
        tinted = tint_each(aside.values, own["color"].values)
        attributes[ASIDE + "color"] = Attribute("curve", tinted)
    if normal := mesh.attributes.get("normal"):
        attributes["normal"] = Attribute("corner", _turned(normal.values, matrices, mirrored))
    result = Mesh(positions, topology, attributes)
    if any_set(mirrored):
        return reverse_winding(result, mirrored.repeat(mesh.face_count))
    return result


@kernel(cost=1.5)
def _place(
    start: int,
    stop: int,
    points: FloatRows,
    matrices: FloatRows,
    out: FloatRowsOut,
    mirrored: FlagsOut,
) -> None:
    """Find a range of the copies' points, and flag the mirrored copies that start within it."""
    size = max(len(points), 1)
    for copy in range(start // size, (stop + size - 1) // size):
        a, b, c, u = matrices[copy, 0], matrices[copy, 1], matrices[copy, 2], matrices[copy, 3]
        d, e, f, v = matrices[copy, 4], matrices[copy, 5], matrices[copy, 6], matrices[copy, 7]
        g, h, i, w = matrices[copy, 8], matrices[copy, 9], matrices[copy, 10], matrices[copy, 11]
        first = copy * size
        if first >= start:
            mirrored[copy] = a * (e * i - f * h) + b * (f * g - d * i) + c * (d * h - e * g) < 0
        for at in range(max(first, start), min(first + size, stop)):
            x, y, z = points[at - first, 0], points[at - first, 1], points[at - first, 2]
            out[at, 0] = a * x + b * y + c * z + u
            out[at, 1] = d * x + e * y + f * z + v
            out[at, 2] = g * x + h * y + i * z + w


def _by_copies(count: int, size: int, work: Callable[[slice], object]) -> None:
    """Share out copies among threads, each copy having `size` elements."""
    in_chunks(count, lambda start, stop: work(slice(start, stop)), 1 + CHUNK // max(size, 4))


def _tiled(values: Array, count: int, step: int = 0, out: Array | None = None) -> Array:
    """`count` copies of some values, each with `step` more added than the last."""
    if out is None:
        out = np.empty((count * len(values), *values.shape[1:]), values.dtype)
    copies = out.reshape(count, *values.shape)
    if step:
        steps = (step * indices(count))[:, None]
        _by_copies(count, len(values), lambda some: np.add(values, steps[some], out=copies[some]))
    else:
        _by_copies(count, len(values), lambda some: np.copyto(copies[some], values))
    return out


def _turned(normals: Array, matrices: Array, mirrored: Array) -> Array:
    """Normals follow the inverse transpose. Its multiple by the determinant needs no division."""
    out = np.empty((len(matrices), len(normals), 3), np.float32)

    def turn(some: slice) -> None:
        cofactors = cross(matrices[some, [1, 2, 0]], matrices[some, [2, 0, 1]])
        cofactors[mirrored[some]] *= -1
        out[some].reshape(-1, 3)[:] = unit((normals @ cofactors.swapaxes(1, 2)).reshape(-1, 3))

    _by_copies(len(matrices), len(normals), turn)
    return out.reshape(-1, 3)


def nest_matrices(outer: Array, inner: Array) -> Array:
    """The (3, 4) matrices of the `inner` copies within each of the `outer` ones."""
    square = np.zeros((4, len(inner), 4))
    square[:3], square[3, :, 3] = inner.swapaxes(0, 1), 1
    products = outer.reshape(-1, 4) @ square.reshape(4, -1)  # One product is quicker than many.
    nested = products.reshape(len(outer), 3, len(inner), 4).swapaxes(1, 2)
    return np.ascontiguousarray(nested).reshape(-1, 3, 4)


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
        else Attribute(item.domain, _tiled(item.values, count), item.labels)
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
