"""A plain mesh as the arrays that the renderer uploads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from app.render.color_map import Legend
from app.render.display import Display
from app.render.marks import Marks, localised
from app.render.memo import Memo
from app.render.overlays import overlays_of
from app.render.surface import Surface, surface_of
from geomcore import Mesh
from geomcore.mesh.topology import Topology
from geomcore.mesh.topology_cache import same_faces
from geomcore.numeric.arrays import gather, indices, rows_of
from geomcore.numeric.grouping import split_by_value
from geomcore.query import measure
from geomcore.query.tessellate import triangle_corners, turned_over
from geomcore.runtime.array_types import Array

_SAMPLES = 4096


@dataclass(frozen=True, eq=False)
class Piece:
    mesh: Mesh
    #: The mesh's topology, or an equal one from before, whose caches are filled already.
    topology: Topology
    #: `positions` are relative to `centre` and in units of `radius`, so that float32 holds a
    #: model of any size, at any distance from the origin.
    centre: Array
    radius: float
    #: Row `i` is point `i`. Further rows exist where the values around a point differ.
    positions: Array
    #: The vertex shader's other inputs, with a value for each row.
    columns: dict[str, Array]
    #: What the fragment shader looks up, by the name of its sampler.
    tables: dict[str, Array]
    surface: Surface
    #: Each triangle's rows, and its corners.
    triangles: Array
    corners: Array
    overlays: tuple[Marks, ...]
    #: A typical edge's length, in units of `radius`.
    edge_length: float
    #: Points that stand for the model when it is framed.
    outline: Array
    memo: Memo
    #: A (3, 4) matrix in each row, which takes `positions` to one copy's place in the ball.
    copies: Array | None = None

    @property
    def count(self) -> int:
        return 1 if self.copies is None else len(self.copies)


def piece_of(
    mesh: Mesh, display: Display, previous: Piece | None, legend: Legend | None, shared: Memo
) -> Piece:
    """Prepare a mesh. Every array of `previous` that still holds is shared with it.

    The pieces of one model have the same `legend`, and keep their images in `shared`.
    """
    given, memo = mesh, Memo(previous.memo if previous else None)
    if previous and same_faces(previous.topology, mesh.topology):
        mesh = Mesh(mesh.positions, previous.topology, mesh.attributes)
    else:
        previous = None
    topology = mesh.topology

    centre, radius, points = memo.get("points", localised, mesh.positions)
    normals = measure.face_normals(mesh)
    triangle_faces = memo.get("triangle_faces", _triangle_faces, topology)
    corners = (
        _kept_or_recut(mesh, previous.corners, normals) if previous else triangle_corners(mesh)
    )
    surface = surface_of(mesh, display, legend, shared)
    corner_rows, row_corners = memo.get("rows", _rows, topology, *surface.on("corner").values())
    split_points = mesh.corner_points[row_corners[mesh.point_count :]]

    columns = {
        name: memo.get(f"{name} of points", _with_copies, values, split_points)
        for name, values in surface.on("point").items()
    } | {
        name: memo.get(f"{name} of corners", _at_corners, values, row_corners)
        for name, values in surface.on("corner").items()
    }
    tables = {f"face_{name}s": values for name, values in surface.on("face").items()}
    tables["face_normals"] = memo.get("face_normals", np.asarray, normals.astype(np.float32))
    tables["triangle_faces"] = triangle_faces
    if surface.materials is not None:
        tables["materials"] = surface.materials

    some_edges = points[mesh.edge_points[:: 1 + mesh.edge_count // _SAMPLES]]
    lengths = np.linalg.norm(some_edges[:, 0] - some_edges[:, 1], axis=1)
    edge_length = float(np.median(lengths)) if len(lengths) else 1.0
    positions = memo.get("positions", _with_copies, points, split_points)
    piece = Piece(
        given,
        topology,
        centre,
        radius,
        positions,
        columns,
        tables,
        surface,
        memo.get("triangles", np.take, corner_rows, corners),
        corners,
        overlays_of(mesh, display, (centre, radius, positions), edge_length * radius, memo),
        edge_length,
        outline_of(mesh.positions),
        memo,
    )
    memo.finish()
    return piece


def outline_of(points: Array) -> Array:
    """A few points that have the bounds of them all, and about their shape."""
    return np.concatenate([measure.extremes(points), points[:: 1 + len(points) // _SAMPLES]])


def _triangle_faces(topology: Topology) -> Array:
    return rows_of(topology.face_offsets - 2 * indices(topology.face_count + 1))


def _kept_or_recut(mesh: Mesh, corners: Array, normals: Array) -> Array:
    """Keep the triangles from before the points moved, for as long as they cover their faces.

    They do until one of them turns over. A fresh cut would swap the diagonals of some quads at
    almost every move, which flickers and costs an upload.
    """
    if len(corners) == mesh.face_count:
        return corners
    turned = turned_over(mesh, corners, normals)
    if not turned.any():
        return corners
    fresh = triangle_corners(mesh)
    # A face that crosses itself has such a triangle however it is cut.
    return corners if np.array_equal(fresh[turned], corners[turned]) else fresh


def _rows(topology: Topology, *corner_values: Array) -> tuple[Array, Array]:
    """Each corner's row, and a corner of each row."""
    if not corner_values:
        return topology.corner_points, indices(0)
    return split_by_value(topology.corner_points, topology.point_count, *corner_values)


def _with_copies(values: Array, points: Array) -> Array:
    return np.concatenate([values, values.take(points, axis=0)]) if len(points) else values


def _at_corners(values: Array, corners: Array) -> Array:
    return gather(values, corners, 0)
