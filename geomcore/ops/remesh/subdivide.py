r"""Subdivision surfaces: Catmull-Clark, Loop and linear.

A level keeps the old points (o), and appends one for each edge (e) and, unless it is Loop's, one
for each face (f). It makes a quad at each old corner, or for Loop cuts each triangle in four::

    o---e---o            o
    |   |   |           / \
    e---f---e          e---e
    |   |   |         / \ / \
    o---e---o        o---e---o

1. Turn creases into sharpness, and find the points that must not move. For Loop, triangulate.
2. At each level, place the points by `_subdivision_rules`, and make the faces.
3. Transfer attributes linearly. A new corner copies an old one (o), or is the mean of a side's two
   corners (e) or of all a face's (f).
"""

from __future__ import annotations

import numpy as np

from geomcore.errors import MeshloomError, suggest
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, append_sources, transfer_attributes
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.history import CHART, chart_is_uv
from geomcore.mesh.topology_cache import with_faces_reused
from geomcore.numeric.arrays import as_rows, each, indices, where
from geomcore.numeric.grouping import group_sizes
from geomcore.ops.common.curve_passthrough import subdivide_curves
from geomcore.ops.common.refit_normals import refit_normals
from geomcore.ops.remesh import _subdivision_rules as rules
from geomcore.ops.remesh._surface_triangles import surface_triangles, without_pillows
from geomcore.query import measure
from geomcore.runtime.array_types import (
    Amount,
    Array,
    Flags,
    FloatRows,
    Ints,
    IntsOut,
    SingleRows,
    SingleRowsOut,
)
from geomcore.runtime.kernel import kernel
from geomcore.runtime.limits import check_size

SCHEMES = ("catmull_clark", "loop", "linear")

#: A hidden edge attribute, so that attribute transfer takes sharpness from level to level.
_SHARPNESS = ".sharpness"


def subdivide_faces(
    mesh: Mesh,
    levels: int = 1,
    scheme: str = "catmull_clark",
    crease: Amount = 0.0,
    *,
    pin_corners: bool = False,
) -> Mesh:
    """Refine faces and curves. The result is the control points of the last level, not their limit.

    An edge's crease, from 0 to 1, is the larger of `crease` and its attribute of that name. It
    stays sharp for 10 * crease² levels, and for ever at 1, as boundary and non-manifold edges
    do. Attributes blend linearly.
    """
    if scheme not in SCHEMES:
        raise MeshloomError(f"there is no scheme {scheme!r}{suggest(scheme, SCHEMES)}")
    if levels > 0 and mesh.face_count:
        mesh = _subdivide(mesh, levels, scheme, crease, pin_corners)
    return subdivide_curves(mesh, levels, smooth=scheme != "linear")


def _subdivide(mesh: Mesh, levels: int, scheme: str, crease: Amount, pin_corners: bool) -> Mesh:
    corners = 3 * (mesh.corner_count - 2 * mesh.face_count) if scheme == "loop" else 0
    for level in range(1, levels + 1):
        check_size(0, max(corners, mesh.corner_count) * 4**level)

    if scheme == "linear":
        for _ in range(levels):
            mesh = _into_quads(mesh, rules.linear_points(mesh))
        return mesh

    mesh = _with_sharpness(mesh, crease)
    pinned = _pinned_points(mesh, pin_corners)
    if scheme == "loop":
        mesh = without_pillows(surface_triangles(mesh))
    for level in range(levels):
        sharpness = mesh.attributes.get(_SHARPNESS)
        creases = rules.Creases(sharpness.values - level if sharpness else np.empty(0), pinned)
        if sharpness and level == levels - 1:
            mesh = mesh.without_attributes(_SHARPNESS)
        if scheme == "loop":
            mesh = _into_triangles(mesh, rules.loop_points(mesh, creases))
        else:
            mesh = _into_quads(mesh, rules.catmull_clark_points(mesh, creases))
    return refit_normals(mesh)


def _with_sharpness(mesh: Mesh, crease: Amount) -> Mesh:
    if isinstance(crease, float) and crease <= 0 and "crease" not in mesh.attributes:
        return mesh
    creases = each(crease, mesh.edge_count)
    if "crease" in mesh.attributes:
        creases = np.fmax(creases, mesh.attributes["crease"].values)
    if not (creases > 0).any():
        return mesh
    sharpness = np.where(creases >= 1, np.inf, 10 * creases.clip(0, 1).astype(np.float64) ** 2)
    return mesh.with_attribute(_SHARPNESS, "edge", sharpness)


def _pinned_points(mesh: Mesh, pin_corners: bool) -> Ints:
    """The points that do not move: loose points, and non-manifold points.

    One that lies inside a chain of non-manifold edges, away from any boundary, moves as on a
    crease. `pin_corners` adds the boundary points of valence 2.
    """
    topology = mesh.topology

    def edges_at(flags: Flags) -> Array:
        return group_sizes(mesh.edge_points.compress(flags, axis=0).ravel(), mesh.point_count)

    pinned = ~topology.used_points
    if topology.non_manifold_points.any():
        boundaries, branches = edges_at(topology.edge_uses == 1), edges_at(topology.edge_uses > 2)
        pinned |= topology.non_manifold_points & ((branches != 2) | (boundaries > 0))
    if pin_corners:
        pinned |= (edges_at(topology.edge_uses == 1) == 2) & (measure.valences(mesh) == 2)
    return where(pinned)


def _into_quads(mesh: Mesh, positions: FloatRows) -> Mesh:
    """Make a quad at each corner."""
    return with_faces_reused("quads", mesh, positions, lambda: _make_quads(mesh, positions))


def _make_quads(mesh: Mesh, positions: FloatRows) -> Mesh:
    topology, count = mesh.topology, mesh.corner_count
    edges = topology.corner_edges

    def quads(tips: Ints, sides: Ints, first_side: int, first_face: int) -> Ints:
        out = np.empty(4 * count, np.int32)
        _fill_quads.spread(
            mesh.face_count, mesh.face_offsets, tips, sides, first_side, first_face, out
        )
        return out

    def corners() -> Sources:
        own = indices(count)
        blend = _corner_blend(mesh, quads(own, own, count, 2 * count), mesh.face_offsets, own)
        return Sources(indices(4 * count) >> 2, blend)

    def edge_sources() -> Array:
        inner = np.full(count, -1, np.int32)
        return _interleave(edges, inner, inner, edges[topology.corner_prev])

    singles = [
        name
        for name, item in mesh.attributes.items()
        if item.domain == "corner" and item.values.dtype == np.float32
    ]
    result = transfer_attributes(
        mesh.without_attributes(*singles),
        np.arange(0, 4 * count + 1, 4, dtype=np.int32),
        quads(mesh.corner_points, edges, mesh.point_count, mesh.point_count + mesh.edge_count),
        points=lambda: _point_sources(mesh, mesh.face_offsets, mesh.corner_points),
        faces=lambda: topology.corner_faces,
        corners=corners,
        edges=edge_sources,
        positions=positions,
    )
    attributes: dict[str, Attribute] = {}
    for name, item in mesh.attributes.items():
        if name == CHART and "uv" in attributes and chart_is_uv(mesh):
            attributes[name] = attributes["uv"]
        else:
            attributes[name] = _on_quads(mesh, item) if name in singles else result.attributes[name]
    return Mesh(positions, result.topology, attributes)


def _on_quads(mesh: Mesh, item: Attribute) -> Attribute:
    """Transfer a float32 corner attribute, such as UVs, without the lists that a `Blend` needs."""
    out = np.empty((4 * mesh.corner_count, *item.values.shape[1:]), np.float32)
    _blend_quads.spread(mesh.face_count, mesh.face_offsets, as_rows(item.values), as_rows(out))
    return Attribute("corner", out)


@kernel(cost=0.4)
def _blend_quads(
    start: int, stop: int, face_offsets: Ints, values: SingleRows, out: SingleRowsOut
) -> None:
    for face in range(start, stop):
        first, last = face_offsets[face], face_offsets[face + 1] - 1
        for column in range(values.shape[1]):
            # Multiplying widens to float64, as the interpreter does.
            total = 0.0
            for corner in range(first, last + 1):
                total += values[corner, column] * 1.0
            centre, here = total / (last + 1 - first), values[first, column] * 1.0
            behind = (values[last, column] + here) / 2
            for corner in range(first, last + 1):
                following = values[corner + 1 if corner < last else first, column] * 1.0
                ahead, at = (here + following) / 2, 4 * corner
                out[at, column], out[at + 1, column] = here, ahead
                out[at + 2, column], out[at + 3, column] = centre, behind
                here, behind = following, ahead


@kernel(cost=0.2)
def _fill_quads(
    start: int,
    stop: int,
    face_offsets: Ints,
    tips: Ints,
    sides: Ints,
    first_side: int,
    first_face: int,
    out: IntsOut,
) -> None:
    """Write each corner's quad: the corner, its outgoing side, its face, its incoming side."""
    for face in range(start, stop):
        behind = sides[face_offsets[face + 1] - 1]
        for corner in range(face_offsets[face], face_offsets[face + 1]):
            out[4 * corner], out[4 * corner + 1] = tips[corner], first_side + sides[corner]
            out[4 * corner + 2], out[4 * corner + 3] = first_face + face, first_side + behind
            behind = sides[corner]


def _into_triangles(mesh: Mesh, positions: FloatRows) -> Mesh:
    """Make a triangle at each corner, and one between the three."""
    topology, count = mesh.topology, mesh.corner_count
    edges, before = topology.corner_edges, topology.corner_prev
    middles, inner = mesh.point_count + edges, np.full(count, -1, np.int32)
    no_faces = np.zeros(1, np.int32), indices(0)

    def laid_out(tips: Array, ahead: Array, behind: Array, central: Array) -> Array:
        outer = _interleave(tips, ahead, behind).reshape(-1, 9)
        return np.hstack([outer, central.reshape(-1, 3)]).ravel()

    def corners() -> Sources:
        own = indices(count)
        rows = laid_out(own, count + own, count + before, count + own)
        return Sources(laid_out(own, own, own, own), _corner_blend(mesh, rows, *no_faces))

    return transfer_attributes(
        mesh,
        3 * indices(4 * mesh.face_count + 1),
        laid_out(mesh.corner_points, middles, middles[before], middles),
        points=lambda: _point_sources(mesh, *no_faces),
        faces=lambda: indices(mesh.face_count).repeat(4),
        corners=corners,
        edges=lambda: laid_out(edges, inner, edges[before], inner),
        positions=positions,
    )


def _interleave(*columns: Array) -> Array:
    return np.stack(columns, axis=1).ravel()


def _point_sources(mesh: Mesh, face_offsets: Array, members: Array) -> Sources:
    """The old points, the middles of the edges, then the means of some faces."""
    pairs = mesh.edge_points.ravel()
    offsets = np.concatenate([2 * indices(mesh.edge_count), len(pairs) + face_offsets])
    sources = np.concatenate([pairs, members])
    blend = Blend.means(mesh.point_count + indices(len(offsets) - 1), offsets, sources)
    return Sources(append_sources(mesh.point_count, sources[offsets[:-1]]), blend)


def _corner_blend(mesh: Mesh, rows: Ints, face_offsets: Array, members: Array) -> Blend:
    """`rows` pick among the old corners, the middles of their sides, and the means of faces."""
    count, own = mesh.corner_count, indices(mesh.corner_count)
    offsets = np.concatenate([own, count + 2 * own, 3 * count + face_offsets])
    sources = np.concatenate([own, _interleave(own, mesh.topology.corner_next), members])
    return Blend.everywhere(rows, offsets, sources)
