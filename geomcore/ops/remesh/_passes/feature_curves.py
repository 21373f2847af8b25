"""Feature edges, which decimation and remeshing must keep, and the curves that they chain into.

A point inside a feature curve may only slide along it. One where curves end or meet is pinned::

    P---0---0---P---1---P      P     `PINNED`
                |              0, 1  the number of the curve that the point is on
        F       P              F     `FREE`

These are chains of faces' edges, and have nothing to do with a mesh's polyline curves.
"""

from __future__ import annotations

import math

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN, is_uv_set
from geomcore.numeric.arrays import flags_at, gather, where
from geomcore.numeric.grouping import components, first_members, group_sums
from geomcore.numeric.vectors import unit
from geomcore.query import measure
from geomcore.query.seams import seam_edges
from geomcore.runtime.array_types import Flags, Ints

#: In place of a feature curve's number: on no curve, or at the end or corner of one.
FREE, PINNED = -1, -2


def dividing_edges(mesh: Mesh) -> Flags:
    """The feature edges that divide the surface or its attributes.

    They are boundary and non-manifold edges, edges whose faces wind in opposite ways, seams in
    corner attributes, and edges between face materials, parts or colours.
    """
    topology = mesh.topology
    firsts = topology.edge_corner
    starts = gather(mesh.corner_points, firsts)
    twins = gather(topology.corner_pairs, firsts)
    dividing = (twins < 0) | (starts == gather(mesh.corner_points, twins))
    for name, attribute in mesh.attributes.items():
        if attribute.domain == "face" and name in ("material", "part", "color"):
            seams = seam_edges(mesh, attribute.values[topology.corner_faces])
        elif attribute.domain == "corner" and name != "normal" and not name.startswith(HIDDEN):
            seams = seam_edges(mesh, attribute.values)
        else:
            continue
        # Values that jump nearly everywhere have no seams to keep, and would stop all change.
        if name in ("material", "part") or is_uv_set(name, attribute) or seams.mean() < 0.5:
            dividing |= seams
    return np.asarray(dividing)


def sharp_edges(mesh: Mesh, degrees: float) -> Flags:
    """Edges whose face normals differ by over `degrees`, or that have `sharp` or a `crease`."""
    topology, normals = mesh.topology, measure.face_normals(mesh)
    sides = where(topology.corner_pairs >= 0)
    own = normals.take(topology.corner_faces[sides], axis=0)
    facing = normals.take(topology.corner_faces[topology.corner_pairs[sides]], axis=0)
    bent = np.linalg.norm(own - facing, axis=1) > _chord(degrees)
    bent &= own.any(axis=1) & facing.any(axis=1)
    sharp = flags_at(topology.corner_edges[sides[bent]], mesh.edge_count)
    for name in mesh.attributes.keys() & {"sharp", "crease"}:
        sharp |= mesh.attributes[name].values > 0
    return sharp


def number_feature_curves(mesh: Mesh, features: Flags, corner_degrees: float) -> tuple[Ints, Ints]:
    """Chain feature edges into curves. Returns the curve of each edge, and of each point.

    A curve ends where it meets another, or turns by more than `corner_degrees`.
    """
    ends = mesh.edge_points[where(features)]
    points = ends.ravel()
    directions = unit(mesh.positions[ends[:, 1]] - mesh.positions[ends[:, 0]])
    outward = np.stack([directions, -directions], axis=1).reshape(-1, 3)
    turns = np.linalg.norm(group_sums(points, mesh.point_count, outward), axis=1)
    counts = np.bincount(points, minlength=mesh.point_count)
    branches = np.bincount(
        mesh.edge_points[where(mesh.topology.edge_uses > 2)].ravel(), minlength=mesh.point_count
    )
    pinched = mesh.topology.non_manifold_points & (branches != 2)
    passing = (counts == 2) & (turns <= _chord(corner_degrees)) & ~pinched

    first_edges = first_members(points, mesh.point_count) // 2
    joints = where(passing[points])
    curves, _ = components(len(ends), joints // 2, first_edges[points[joints]])
    edge_curves = np.full(mesh.edge_count, FREE, np.int32)
    edge_curves[features] = curves
    point_feature_curves = np.where((counts > 0) | pinched, PINNED, FREE).astype(np.int32)
    point_feature_curves[passing] = curves[first_edges[passing]]
    return edge_curves, point_feature_curves


def _chord(degrees: float) -> float:
    """How far apart two unit vectors are at an angle, with a margin for rounding."""
    return 2 * math.sin(math.radians(degrees) / 2) + 1e-9
