"""Chamfer or round edges and points.

`rings` decides what replaces each point, `anchors` and `curves` give it a shape, `faces` connects
it up, and `build` carries the attributes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import each, flags_at, indices, where
from geomcore.ops.bevel.anchors import clamped, place_anchors
from geomcore.ops.bevel.build import build
from geomcore.ops.bevel.rings import find_rings
from geomcore.ops.common.fans import Wedges, two_sided
from geomcore.ops.common.mitres import check_length
from geomcore.query.measure import bounds, face_normals, valences
from geomcore.query.validation import located
from geomcore.runtime.array_types import Amount, Array, Flags, Selection
from geomcore.runtime.limits import check_size


class Bevelled(NamedTuple):
    mesh: Mesh
    new_faces: Flags
    #: The new faces that stand for a point rather than an edge.
    caps: Flags


def bevel_edges(
    mesh: Mesh,
    selection: Selection = True,
    width: Amount = 0.1,
    segments: int = 1,
    profile: float = 0.5,
    *,
    clamp: bool = True,
) -> Bevelled:
    """Replace edges by strips that reach `width` into the faces on both sides.

    `profile` runs from hollow at 0, through flat at 0.25 and round at 0.5, to square at 1. `clamp`
    narrows the bevel where a face would run over itself. An edge is skipped with a warning if it
    lacks two faces, or touches an edge that is non-manifold or between faces that disagree.
    """
    topology = mesh.topology
    widths = each(width, mesh.edge_count)
    chosen = each(selection, mesh.edge_count) & (widths > 0)
    blocked = _tangled_points(mesh)[mesh.edge_points].any(axis=1)
    faces, sides = topology.corner_faces, topology.edge_corner
    one_face = (topology.edge_uses == 1) | (faces[topology.corner_pairs[sides]] == faces[sides])
    usable = chosen & ~blocked & ~one_face
    _report(mesh, "edge", chosen & blocked, "at a non-manifold edge or a flipped face")
    # Whoever bevels everything does not mean the borders.
    if not chosen.all() or not usable.any():
        _report(mesh, "edge", chosen & one_face & ~blocked, "with only one face")
    side_widths = np.where(usable, widths, 0)[topology.corner_edges]
    point_widths = np.zeros(mesh.point_count)
    np.maximum.at(point_widths, mesh.corner_points, side_widths)
    return _bevel(mesh, side_widths, point_widths, segments, profile, clamp)


def bevel_points(
    mesh: Mesh,
    selection: Selection = True,
    width: Amount = 0.1,
    segments: int = 1,
    profile: float = 0.5,
    *,
    clamp: bool = True,
) -> Bevelled:
    """Cut points off, `width` along each of their edges. The rest is as for `bevel_edges`."""
    widths = each(width, mesh.point_count)
    chosen = each(selection, mesh.point_count) & (widths > 0)
    blocked, used = _tangled_points(mesh), valences(mesh) > 1
    _report(mesh, "point", chosen & blocked, "at a non-manifold edge or a flipped face")
    _report(mesh, "point", chosen & ~used, "with fewer than two edges")
    widths = np.where(chosen & used & ~blocked, widths, 0)
    return _bevel(mesh, np.zeros(mesh.corner_count), widths, segments, profile, clamp)


def _tangled_points(mesh: Mesh) -> Flags:
    """The ends of edges that are neither a border nor between two faces that agree."""
    topology = mesh.topology
    tangled = (topology.edge_uses > 1) & ~two_sided(mesh)[topology.edge_corner]
    return flags_at(mesh.edge_points[tangled], mesh.point_count)


def _report(mesh: Mesh, domain: Domain, skipped: Array, reason: str) -> None:
    if len(found := where(skipped)):
        warn(f"skipped {counted(len(found), domain)} {reason}: {located(mesh, domain, found)}")


def _bevel(
    mesh: Mesh, side_widths: Array, point_widths: Array, segments: int, profile: float, clamp: bool
) -> Bevelled:
    if segments < 1:
        raise MeshloomError(f"a bevel needs at least 1 segment, not {segments}")
    if not point_widths.any():
        return Bevelled(mesh, *np.zeros((2, mesh.face_count), np.bool_))
    if clamp:
        low, high = bounds(mesh)
        widest = max(float(np.linalg.norm(high - low)), 1e-100)
        side_widths, point_widths = (np.minimum(w, widest) for w in (side_widths, point_widths))
    check_length("width", point_widths)
    rings = find_rings(mesh, point_widths > 0, side_widths > 0)
    strip_count = int(rings.on_edges.sum()) // 2 * segments
    patch_spans = int(rings.sizes[(rings.sizes > 2) & (rings.bevel_counts != 1)].sum())
    added = len(rings.owners) * segments + patch_spans * (segments // 2) * ((segments + 1) // 2)
    check_size(mesh.point_count + added, mesh.corner_count + 4 * added)

    normals = face_normals(mesh)
    wedges = Wedges.of_corners(mesh, normals)
    anchors = place_anchors(mesh, wedges, rings, side_widths, point_widths)
    if clamp:
        anchors = clamped(mesh, wedges, normals, rings, anchors)
    result = build(mesh, wedges, normals, rings, anchors, segments, profile)
    numbers = indices(result.face_count) - mesh.face_count
    return Bevelled(result, numbers >= 0, numbers >= strip_count)
