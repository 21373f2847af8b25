"""The points, faces and curves of a geometric prim, in its own space and without primvars."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from geomcore.io.usd._read_values import Notes, check_counts, check_indices, prim_error
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, Domain
from geomcore.mesh.polylines import Polylines
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices, offsets_of, rows_of
from geomcore.numeric.vectors import unit
from geomcore.ops.create.primitives import box, grid
from geomcore.ops.create.round_primitives import cone, uv_sphere
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size

#: A round shape has this many segments, and a cubic curve this many pieces for each of its own.
_SEGMENTS, _PIECES = 32, 8
#: For each basis, the weights of four control points as multiples of 1, t, t² and t³.
_BASES = {
    "bezier": np.array([[1, 0, 0, 0], [-3, 3, 0, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 1,
    "bspline": np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6,
    "catmullRom": np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2,
}
#: Shapes are built about Y. For each axis that one may have, where X, Y and Z go.
_TURNS = {
    "X": ((0, 0, -1), (1, 0, 0), (0, -1, 0)),
    "Y": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "Z": ((1, 0, 0), (0, 0, 1), (0, -1, 0)),
}


class Spread(NamedTuple):
    """How the values of one interpolation reach the elements of a domain."""

    domain: Domain
    #: The number of values that the file must have.
    size: int
    #: For each element, its value's index, or several to blend by `weights`. None means in order.
    rows: Array | None = None
    weights: Array | None = None

    def apply(self, values: Array) -> Array:
        if self.rows is None:
            return values
        if self.weights is None:
            return np.asarray(values[self.rows])
        if values.dtype.kind != "f":
            return np.asarray(values[self.rows[indices(len(self.rows)), self.weights.argmax(1)]])
        blended = np.einsum("nk,nk...->n...", self.weights, values[self.rows])
        return np.asarray(blended, values.dtype)


class Geometry(NamedTuple):
    mesh: Mesh
    #: By the name of the interpolation. `constant` is always allowed.
    spreads: Mapping[str, Spread]


def _read_mesh(prim: Any, notes: Notes) -> Geometry:
    points = notes.vectors(prim, "points")
    sizes, corners = (notes.integers(prim, f"faceVertex{name}") for name in ("Counts", "Indices"))
    check_counts(prim, "faceVertexCounts", sizes, len(corners), "faceVertexIndices")
    check_indices(prim, "faceVertexIndices", corners, len(points))
    check_indices(prim, "holeIndices", holes := notes.integers(prim, "holeIndices"), len(sizes))
    if not (kept := sizes > 2).all():
        notes.leave_out("faces of fewer than 3 points", prim)
    kept[holes] = False
    by_face, by_corner = Spread("face", len(sizes)), Spread("corner", len(corners))
    if not kept.all():
        by_face = by_face._replace(rows=np.flatnonzero(kept))
        by_corner = by_corner._replace(rows=np.flatnonzero(kept.repeat(sizes)))
    offsets = offsets_of(by_face.apply(sizes))
    mesh = Mesh(points, Topology(len(points), offsets, by_corner.apply(corners).astype(np.int32)))
    if len(sizes) and notes.value(prim, "subdivisionScheme") != "none":
        notes.leave_out("subdivision, so a mesh is its control cage", prim)
    if len(notes.integers(prim, "cornerIndices")):
        notes.leave_out("the sharpness of subdivision corners", prim)
    by_point = Spread("point", len(points))
    return Geometry(
        _with_creases(mesh, prim, notes),
        {"vertex": by_point, "varying": by_point, "uniform": by_face, "faceVarying": by_corner},
    )


def _with_creases(mesh: Mesh, prim: Any, notes: Notes) -> Mesh:
    """USD gives chains of points, and a sharpness of 10 * crease² for each chain or each edge."""
    if not len(chains := notes.integers(prim, "creaseIndices")) or not mesh.face_count:
        return mesh
    lengths = notes.integers(prim, "creaseLengths")
    check_counts(prim, "creaseLengths", lengths, len(chains), "creaseIndices")
    check_indices(prim, "creaseIndices", chains, mesh.point_count)
    sharpness = np.array(notes.value(prim, "creaseSharpnesses", ()), float)
    owners = rows_of(offsets_of(lengths))
    starts = np.flatnonzero(owners[:-1] == owners[1:])
    if sharpness.shape == lengths.shape:
        sharpness = sharpness[owners[starts]]
    elif sharpness.shape != starts.shape:
        raise prim_error(prim, "creaseSharpnesses needs a number for each crease, or each edge")
    wanted = np.sort([chains[starts], chains[starts + 1]], axis=0).T @ (mesh.point_count, 1)
    keys = mesh.edge_points.astype(np.int64) @ (mesh.point_count, 1)
    order = keys.argsort()
    edges = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    if not (found := keys[edges] == wanted).all():
        notes.leave_out("creases that follow no edge", prim)
    creases = np.zeros(mesh.edge_count, np.float32)
    creases[edges[found]] = np.sqrt(np.nan_to_num(sharpness[found]).clip(0, 10) / 10)
    return Mesh(mesh.positions, mesh.topology, {"crease": Attribute("edge", creases)})


def _read_points(prim: Any, notes: Notes) -> Geometry:
    points = notes.vectors(prim, "points")
    by_point = Spread("point", len(points))
    spreads = dict.fromkeys(("vertex", "varying", "faceVarying"), by_point)
    return Geometry(Mesh.from_faces(points, []), spreads)


def _read_curves(prim: Any, notes: Notes) -> Geometry:
    points, sizes = notes.vectors(prim, "points"), notes.integers(prim, "curveVertexCounts")
    check_counts(prim, "curveVertexCounts", sizes, len(points), "points")
    wrap = notes.value(prim, "wrap")
    if notes.value(prim, "type") == "linear":
        if (sizes < 2).any():
            raise prim_error(prim, "a curve has fewer than 2 points")
        vertex = varying = Spread("point", len(points))
    else:
        sizes, vertex, varying = _sample_cubics(prim, sizes, notes.value(prim, "basis"), wrap)
        points = vertex.apply(points)
    curves = Polylines.in_order(sizes, wrap == "periodic")
    topology = Topology(len(points), np.zeros(1, np.int32), np.zeros(0, np.int32), curves)
    by_curve = Spread("curve", len(sizes))
    spreads = {"vertex": vertex, "varying": varying, "faceVarying": varying, "uniform": by_curve}
    return Geometry(Mesh(points, topology), spreads)


def _sample_cubics(prim: Any, sizes: Array, basis: str, wrap: str) -> tuple[Array, Spread, Spread]:
    """The number of samples on each curve, and how `vertex` and `varying` values reach them."""
    if basis not in _BASES:
        raise prim_error(prim, f"the basis {basis!r} is not one of {', '.join(_BASES)}")
    step, closed = 3 if basis == "bezier" else 1, wrap == "periodic"
    pinned = wrap == "pinned" and step == 1
    segments, spare = np.divmod(sizes if closed else sizes - 4 + step + 2 * pinned, step)
    if (segments < 1).any() or spare.any():
        raise prim_error(prim, f"a curve has the wrong number of points for the basis {basis}")
    counts = segments * _PIECES + (not closed)
    check_size(int(counts.sum()), 0)
    curves = rows_of(offsets := offsets_of(counts))
    places = (indices(len(curves)) - offsets[curves]) / _PIECES
    segment = np.minimum(places.astype(int), segments[curves] - 1)
    t = places - segment
    weights = np.vander(t, 4, increasing=True) @ _BASES[basis]
    slots = (segment * step - pinned)[:, None] + np.arange(4)
    if pinned:  # The point beyond each end is its neighbour's mirror image in that end.
        for beyond, outer, shares in (
            (slots[:, 0] < 0, 0, (-1, 2, -1, 0)),
            (slots[:, 3] == sizes[curves], 3, (0, -1, 2, -1)),
        ):
            weights[beyond] += weights[beyond, outer, None] * shares

    def spread(sizes: Array, slots: Array, weights: Array) -> Spread:
        rows = offsets_of(sizes)[curves, None] + slots % sizes[curves, None]
        return Spread("point", int(sizes.sum()), rows, weights)

    ends = spread(segments + (not closed), segment[:, None] + (0, 1), np.column_stack([1 - t, t]))
    return counts, spread(sizes, slots, weights), ends


def _read_shape(prim: Any, notes: Notes) -> Geometry:
    def size(*names: str) -> float:
        value = next(v for name in names if (v := notes.value(prim, name)) is not None)
        if not isinstance(value, int | float) or not np.isfinite(value):
            raise prim_error(prim, f"its {names[0]} is not a finite number")
        return abs(value)

    kind, axis = prim.GetTypeName().removesuffix("_1"), notes.value(prim, "axis", "Z")
    if kind == "Cube":
        return Geometry(box((size("size"),) * 3), {})
    if kind == "Plane":
        mesh = grid(size("width"), size("length"))
    elif kind == "Sphere":
        mesh = _capsule(size("radius"), size("radius"), 0)
    else:
        names = ("radiusBottom", "radiusTop") if prim.GetTypeName() != kind else ("radius",) * 2
        bottom, top, height = *map(size, names), size("height")
        if kind == "Capsule":
            mesh = _capsule(bottom, top, height)
        else:
            mesh = _smooth_cone(bottom, 0 if kind == "Cone" else top, height)
    turn = np.array(_TURNS.get(axis, _TURNS["Z"]), np.float32)
    attributes = dict(mesh.attributes)
    if normal := attributes.get("normal"):
        attributes["normal"] = Attribute("corner", normal.values @ turn)
    return Geometry(Mesh(mesh.positions @ turn, mesh.topology, attributes), {})


def _capsule(bottom: float, top: float, height: float) -> Mesh:
    """A globe, with two rings at its equator if its halves are apart."""
    rings = _SEGMENTS // 2
    globe = uv_sphere(1, _SEGMENTS, rings + bool(height)).mesh
    directions = uv_sphere(1, _SEGMENTS, rings).mesh.positions
    middle = 1 + _SEGMENTS * rings // 2
    if height:
        directions = np.concatenate([directions[:middle], directions[middle - _SEGMENTS :]])
    upper = (indices(len(directions)) >= middle)[:, None]
    points = directions * np.where(upper, top, bottom) + (upper - 0.5) * (0, height, 0)
    mesh = Mesh(points, globe.topology, globe.attributes)
    return mesh.with_attribute("normal", "corner", directions[mesh.corner_points])


def _smooth_cone(bottom: float, top: float, height: float) -> Mesh:
    mesh, _, _, side = cone(bottom, top, height, _SEGMENTS)
    outward = unit(mesh.positions * (1, 0, 1))
    normals = unit(outward * height + (0, bottom - top, 0))[mesh.corner_points]
    # A zero normal is the face's own, which suits the caps and the apex.
    smooth = side[mesh.topology.corner_faces] & outward[mesh.corner_points].any(axis=1)
    return mesh.with_attribute("normal", "corner", normals * smooth[:, None])


_SHAPES = ("Cube", "Sphere", "Cylinder", "Cylinder_1", "Cone", "Capsule", "Capsule_1", "Plane")
#: By the type of prim.
READERS: dict[str, Callable[[Any, Notes], Geometry]] = {
    "Mesh": _read_mesh,
    "Points": _read_points,
    "BasisCurves": _read_curves,
    **dict.fromkeys(_SHAPES, _read_shape),
}
