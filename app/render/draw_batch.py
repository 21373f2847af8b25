"""Draw batches: a plain mesh as the vertex, index and lookup arrays that the renderer uploads.

Vertex `i` is point `i`. Where a point's corners differ in a normal, UV or other value, extra
vertices follow. Face values split no points: the fragment shader finds its face from the triangle's
number, and looks them up in textures.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from app.render._buffer_cache import BufferCache
from app.render._materials import Materials, Run, sort_into_runs
from app.render._overlays import build_overlays
from app.render._shading_inputs import ShadingInputs, gather_shading_inputs
from app.render.color_map import Legend
from app.render.display import Display
from app.render.overlay_primitives import OverlayPrimitives, fit_unit_sphere
from geomcore import Mesh
from geomcore.mesh.topology import Topology
from geomcore.mesh.topology_cache import same_faces
from geomcore.numeric.arrays import gather, indices, rows_of
from geomcore.numeric.grouping import split_by_value
from geomcore.query import measure
from geomcore.query.draw_buffers import normals_and_flips
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import InstanceGroup

_SAMPLES = 4096


@dataclass(frozen=True, eq=False)
class DrawBatch:
    """The arrays for drawing one plain mesh, once or with instancing."""

    mesh: Mesh
    #: The mesh's topology, or the previous batch's equal one, whose adjacency is cached already.
    topology: Topology
    #: The bounding sphere. Local space is relative to `centre` and in units of `radius`, so that
    #: float32 holds a model of any size, at any distance from the origin.
    centre: Array
    radius: float
    #: Each vertex's position, in local space (the prototype's, if the batch is instanced).
    positions: Array
    #: The vertex shader's other inputs, by name, with a value for each vertex.
    vertex_attributes: dict[str, Array]
    #: What the fragment shader looks up, by the name of its sampler.
    lookup_tables: dict[str, Array]
    shading: ShadingInputs
    #: Each triangle's vertices, in the order of the faces. Then the same as corners of the mesh.
    triangles: Array
    corners: Array
    #: `triangles` sorted into `runs`, for a draw call each.
    index_buffer: Array
    runs: tuple[Run, ...]
    overlays: tuple[OverlayPrimitives, ...]
    #: A typical edge's length, in units of `radius`.
    edge_length: float
    #: A sample of the points, in world space, to fit a camera to.
    outline: Array
    cache: BufferCache
    #: For each instance, a flattened (3, 4) matrix from `positions` to this batch's local space.
    instance_matrices: Array | None = None
    #: The vertex shader's inputs that have a value for each instance, by name.
    instance_attributes: dict[str, Array] = field(default_factory=dict)

    @property
    def instance_count(self) -> int:
        return 1 if self.instance_matrices is None else len(self.instance_matrices)


def build_batch(
    group: InstanceGroup,
    display: Display,
    previous: DrawBatch | None,
    legend: Legend | None,
    materials: Materials | None,
) -> DrawBatch:
    """Prepare a plain prototype for drawing. Arrays of `previous` that are still valid are reused.

    The batches of one model share `legend` and `materials`.
    """
    mesh, cache = group.mesh, BufferCache(previous.cache if previous else None)
    if previous and same_faces(previous.topology, mesh.topology):
        mesh = Mesh(mesh.positions, previous.topology, mesh.attributes)
    else:
        previous = None
    topology = mesh.topology

    ends, centre, radius, points = cache.get("points", _fit_points, mesh.positions)
    triangle_faces = cache.get("triangle_faces", _triangle_faces, topology)
    corners = previous.corners if previous else triangle_corners(mesh)
    normals, turned = normals_and_flips(mesh, corners)
    if previous and turned.any():
        corners = _update_triangles(mesh, corners, turned)
    shading = gather_shading_inputs(group._replace(mesh=mesh), display, legend, materials, cache)
    corner_vertices, vertex_corners = cache.get(
        "vertices", _split_vertices, topology, *shading.on("corner").values()
    )
    split_points = mesh.corner_points[vertex_corners[mesh.point_count :]]

    vertex_attributes = {
        name: cache.get(f"{name} of points", _append_split_values, values, split_points)
        for name, values in shading.on("point").items()
    } | {
        name: cache.get(f"{name} of corners", _at_corners, values, vertex_corners)
        for name, values in shading.on("corner").items()
    }
    lookup_tables = {f"face_{name}s": values for name, values in shading.on("face").items()}
    lookup_tables["face_normals"] = cache.get("face_normals", np.asarray, normals)
    index_buffer = triangles = cache.get("triangles", np.take, corner_vertices, corners)
    face_places = lookup_tables.get("face_materials", indices(0))
    runs, order = sort_into_runs(shading.surfaces, face_places, triangle_faces, cache)
    if order is not None:
        index_buffer = cache.get("sorted triangles", np.take, triangles, order, 0)
        triangle_faces = cache.get("sorted faces", np.take, triangle_faces, order)
    lookup_tables["triangle_faces"] = triangle_faces
    if shading.materials:
        lookup_tables["materials"] = shading.materials.factors

    edge_length = _median_length(points, cache.get("some edges", _sample_edges, topology))
    positions = cache.get("positions", _append_split_values, points, split_points)
    batch = DrawBatch(
        group.mesh,
        topology,
        centre,
        radius,
        positions,
        vertex_attributes,
        lookup_tables,
        shading,
        triangles,
        corners,
        index_buffer,
        runs,
        build_overlays(
            mesh, display, (centre, radius, positions), edge_length * radius, shading, cache
        ),
        edge_length,
        sample_outline(mesh.positions, ends),
        cache,
    )
    cache.drop_previous()
    return batch


def sample_outline(points: Array, ends: Array | None = None) -> Array:
    """A sample of the points that has the same bounding box, for fitting a camera to them."""
    ends = measure.extremes(points) if ends is None else ends
    return np.concatenate([ends, points[:: 1 + len(points) // _SAMPLES]])


def _fit_points(points: Array) -> tuple[Array, Array, float, Array]:
    """The points' `extremes`, and then what `fit_unit_sphere` gives."""
    ends = measure.extremes(points)
    return ends, *fit_unit_sphere(points, ends)


def _sample_edges(topology: Topology) -> Array:
    """The starts and the ends of some edges, as two rows."""
    return topology.edge_points[:: 1 + len(topology.edge_points) // _SAMPLES].T.copy()


def _median_length(points: Array, edges: Array) -> float:
    if not edges.size:
        return 1.0
    squares = np.square(np.subtract(*points.take(edges, axis=0))) @ np.ones(3, np.float32)
    squares.sort()
    return (math.sqrt(squares[len(squares) // 2]) + math.sqrt(squares[~(len(squares) // 2)])) / 2


def _triangle_faces(topology: Topology) -> Array:
    return rows_of(topology.face_offsets - 2 * indices(topology.face_count + 1))


def _update_triangles(mesh: Mesh, corners: Array, turned: Array) -> Array:
    """Keep the previous triangulation after points move, until one of its triangles flips over.

    Triangulating afresh would swap the diagonals of some quads at almost every move, which flickers
    and costs an upload.
    """
    fresh = triangle_corners(mesh)
    # A self-intersecting face has a flipped triangle however it is triangulated.
    return corners if np.array_equal(fresh[turned], corners[turned]) else fresh


def _split_vertices(topology: Topology, *corner_values: Array) -> tuple[Array, Array]:
    """Each corner's vertex, and a corner of each vertex (empty without corner values)."""
    if not corner_values:
        return topology.corner_points, indices(0)
    return split_by_value(topology.corner_points, topology.point_count, *corner_values)


def _append_split_values(values: Array, points: Array) -> Array:
    """Extend point values to all vertices. `points` has the point of each extra vertex."""
    return np.concatenate([values, values.take(points, axis=0)]) if len(points) else values


def _at_corners(values: Array, corners: Array) -> Array:
    return gather(values, corners, 0)
