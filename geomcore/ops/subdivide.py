"""Subdivision surfaces. The rules that place the points are in `subdivision_rules`.

A level keeps the old points, and appends one for each edge and, unless it is Loop's, one for each
face. Corners are described in the same way: the old ones, the middles of their sides, the centres.
"""

from __future__ import annotations

import numpy as np

from geomcore import measure
from geomcore.arrays import Amount, Array, Flags, FloatRows, Floats, each, indices
from geomcore.curves.beside_faces import subdivide_curves
from geomcore.errors import MeshloomError, suggest
from geomcore.limits import check_size
from geomcore.lineage import Blend, Sources, carry, extended
from geomcore.mesh import Mesh
from geomcore.ops import subdivision_rules as rules
from geomcore.ops.refit_normals import refit_normals
from geomcore.ops.surface_triangles import surface_triangles, without_pillows

SCHEMES = ("catmull_clark", "loop", "linear")

#: Sharpness rides through the levels as an attribute.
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
    stays sharp for 10 * crease² levels, and for ever at 1, as borders and non-manifold edges do.
    Attributes blend linearly.
    """
    if scheme not in SCHEMES:
        raise MeshloomError(f"there is no scheme {scheme!r}{suggest(scheme, SCHEMES)}")
    if levels > 0 and mesh.face_count:
        mesh = _subdivided(mesh, levels, scheme, crease, pin_corners)
    return subdivide_curves(mesh, levels, smooth=scheme != "linear")


def _subdivided(mesh: Mesh, levels: int, scheme: str, crease: Amount, pin_corners: bool) -> Mesh:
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
        pinned = np.pad(pinned, (0, mesh.point_count - len(pinned)))
        sharpness = _sharpness_at(mesh, level)
        if level == levels - 1:
            mesh = mesh.without_attributes(_SHARPNESS)
        if scheme == "loop":
            mesh = _into_triangles(mesh, rules.loop_points(mesh, sharpness, pinned))
        else:
            mesh = _into_quads(mesh, rules.catmull_clark_points(mesh, sharpness, pinned))
    return refit_normals(mesh)


def _with_sharpness(mesh: Mesh, crease: Amount) -> Mesh:
    creases = each(crease, mesh.edge_count)
    if "crease" in mesh.attributes:
        creases = np.fmax(creases, mesh.attributes["crease"].values)
    if not (creases > 0).any():
        return mesh
    sharpness = np.where(creases >= 1, np.inf, 10 * creases.clip(0, 1).astype(np.float64) ** 2)
    return mesh.with_attribute(_SHARPNESS, "edge", sharpness)


def _sharpness_at(mesh: Mesh, level: int) -> Floats:
    given = mesh.attributes[_SHARPNESS].values - level if _SHARPNESS in mesh.attributes else 0.0
    return np.where(mesh.topology.edge_uses == 2, given, np.inf)


def _pinned_points(mesh: Mesh, pin_corners: bool) -> Flags:
    """Loose points, and those where sheets meet other than along one running crease."""
    topology = mesh.topology

    def edges_at(flags: Flags) -> Array:
        return np.bincount(mesh.edge_points[flags].ravel(), minlength=mesh.point_count)

    borders, branches = edges_at(topology.edge_uses == 1), edges_at(topology.edge_uses > 2)
    pinned = topology.non_manifold_points & ((branches != 2) | (borders > 0))
    pinned |= ~topology.used_points
    if pin_corners:
        pinned |= (borders == 2) & (measure.valences(mesh) == 2)
    return np.asarray(pinned)


def _into_quads(mesh: Mesh, positions: FloatRows) -> Mesh:
    """Make a quad at each corner."""
    topology, count = mesh.topology, mesh.corner_count
    edges, before, faces = topology.corner_edges, topology.corner_prev, topology.corner_faces
    middles, centres = mesh.point_count + edges, mesh.point_count + mesh.edge_count + faces
    inner = np.full(count, -1, np.int32)

    def corners() -> Sources:
        own = indices(count)
        rows = _woven(own, count + own, 2 * count + faces, count + before)
        blend = _refinement(_woven(own, topology.corner_next), mesh.face_offsets, own)
        return _picked(blend, count, rows, _woven(own, own, own, own))

    blend = _refinement(mesh.edge_points, mesh.face_offsets, mesh.corner_points)
    return carry(
        mesh,
        4 * indices(count + 1),
        _woven(mesh.corner_points, middles, centres, middles[before]),
        points=_appended(blend, mesh.point_count),
        faces=faces,
        corners=corners,
        edges=lambda: _woven(edges, inner, inner, edges[before]),
        positions=positions,
    )


def _into_triangles(mesh: Mesh, positions: FloatRows) -> Mesh:
    """Make a triangle at each corner, and one between the three."""
    topology, count = mesh.topology, mesh.corner_count
    edges, before = topology.corner_edges, topology.corner_prev
    middles, inner = mesh.point_count + edges, np.full(count, -1, np.int32)
    no_faces = np.zeros(1, np.int32), indices(0)

    def laid_out(tips: Array, ahead: Array, behind: Array, central: Array) -> Array:
        outer = _woven(tips, ahead, behind).reshape(-1, 9)
        return np.hstack([outer, central.reshape(-1, 3)]).ravel()

    def corners() -> Sources:
        own = indices(count)
        rows = laid_out(own, count + own, count + before, count + own)
        blend = _refinement(_woven(own, topology.corner_next), *no_faces)
        return _picked(blend, count, rows, laid_out(own, own, own, own))

    return carry(
        mesh,
        3 * indices(4 * mesh.face_count + 1),
        laid_out(mesh.corner_points, middles, middles[before], middles),
        points=_appended(_refinement(mesh.edge_points, *no_faces), mesh.point_count),
        faces=lambda: indices(mesh.face_count).repeat(4),
        corners=corners,
        edges=lambda: laid_out(edges, inner, edges[before], inner),
        positions=positions,
    )


def _woven(*columns: Array) -> Array:
    return np.stack(columns, axis=1).ravel()


def _refinement(pairs: Array, offsets: Array, members: Array) -> Blend:
    """The middles of some pairs, then the means of some faces."""
    all_offsets = np.concatenate([2 * indices(pairs.size // 2), pairs.size + offsets])
    sources = np.concatenate([pairs.ravel(), members])
    return Blend.means(indices(len(all_offsets) - 1), all_offsets, sources)


def _appended(blend: Blend, count: int) -> Sources:
    """`count` elements that stay, and then the rows of a blend."""
    main = extended(count, blend.sources[blend.offsets[:-1]])
    return Sources(main, blend._replace(targets=count + blend.targets))


def _picked(blend: Blend, count: int, rows: Array, main: Array) -> Sources:
    """Elements that copy their main source where `rows` is under `count`, or else a blend's row."""
    targets = np.flatnonzero(rows >= count).astype(np.int32)
    return Sources(main, blend._replace(targets=targets, rows=rows[targets] - count))
