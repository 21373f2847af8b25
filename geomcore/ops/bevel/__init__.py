r"""Bevel: chamfer or round edges and points.

Each affected point is replaced by a loop of new points, its *anchors*, joined by curves called
*spans*. Each bevelled edge becomes a *strip* of quads between a span at either end, and a *cap*
fills a loop of three or more spans. At a box's corner P, with all three edges bevelled::

        |              |   |
        |              |   |       a, b, c      anchors, one in each old face
        P      ->      a---b       ab, bc, ca   spans, each the end of a strip
       / \            / \ / \      abc          the cap
      /   \          /   c   \
                        / \

1. `_anchor_loops` decides, from connectivity alone, which anchors and spans each point gets.
2. `_anchor_positions` puts the anchors at the mitres of the offset edges, and clamps overlaps.
3. `_profiles` bends each span into a superellipse, and shapes rounded caps as Coons patches.
4. `_connectivity` numbers the new points, trims the old faces, and makes the strips and caps.
5. `_assemble` builds the mesh from 3 and 4, and interpolates attributes from the old faces.
   `_history` says where the new faces lie, for picks.

May import `ops.edit`, `ops.common`, `ops.results` and the layers below `ops`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import all_set, any_set, each, flags_at, indices, where
from geomcore.ops.bevel._anchor_loops import find_anchor_loops
from geomcore.ops.bevel._anchor_positions import clamp_anchors, place_anchors
from geomcore.ops.bevel._assemble import assemble
from geomcore.ops.common.fans import Wedges, two_sided
from geomcore.ops.common.mitres import check_length
from geomcore.query.measure import bounds, face_normals, valences
from geomcore.query.validation import describe_elements
from geomcore.runtime.array_types import Amount, Array, Flags, Selection
from geomcore.runtime.limits import check_size


class Bevelled(NamedTuple):
    """The mesh, with flags for all its strips and caps, and for the caps alone."""

    mesh: Mesh
    new_faces: Flags
    #: The new faces that replace a point rather than an edge.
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

    `profile` runs from concave at 0, through flat at 0.25 and round at 0.5, to square at 1. `clamp`
    narrows the bevel where a face would overlap itself. An edge is skipped with a warning if it
    lacks two faces, or touches an edge that is non-manifold or between inconsistently wound faces.
    """
    topology, glued = mesh.topology, two_sided(mesh)
    widths = each(width, mesh.edge_count)
    free = chosen = each(selection, mesh.edge_count) & (widths > 0)
    if any_set(blocked := _blocked_points(mesh, glued)):
        free = chosen & ~blocked[mesh.edge_points].any(axis=1)
        _warn_skipped(mesh, "edge", chosen & ~free, "at a non-manifold edge or a flipped face")
    faces, sides = topology.corner_faces, topology.edge_corner
    one_face = faces.take(topology.corner_pairs.take(sides)) == faces.take(sides)
    one_face |= topology.edge_uses == 1
    usable = free & ~one_face
    # Selecting everything is not meant to include the boundary, so warn only if nothing is left.
    if not all_set(chosen) or not any_set(usable):
        _warn_skipped(mesh, "edge", free & one_face, "with only one face")
    side_widths = np.where(usable, widths, 0.0).take(topology.corner_edges)
    point_widths = np.zeros(mesh.point_count)
    np.maximum.at(point_widths, mesh.corner_points, side_widths)
    return _bevel(mesh, glued, side_widths, point_widths, segments, profile, clamp)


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
    glued = two_sided(mesh)
    blocked, used = _blocked_points(mesh, glued), valences(mesh) > 1
    _warn_skipped(mesh, "point", chosen & blocked, "at a non-manifold edge or a flipped face")
    _warn_skipped(mesh, "point", chosen & ~used, "with fewer than two edges")
    widths = np.where(chosen & used & ~blocked, widths, 0)
    return _bevel(mesh, glued, np.zeros(mesh.corner_count), widths, segments, profile, clamp)


def _blocked_points(mesh: Mesh, glued: Flags) -> Flags:
    """Flag the ends of edges that are non-manifold, or between inconsistently wound faces."""
    topology = mesh.topology
    bad_edges = (topology.edge_uses > 1) & ~glued.take(topology.edge_corner)
    return flags_at(mesh.edge_points.compress(bad_edges, axis=0), mesh.point_count)


def _warn_skipped(mesh: Mesh, domain: Domain, skipped: Array, reason: str) -> None:
    if len(found := where(skipped)):
        location = describe_elements(mesh, domain, found)
        warn(f"skipped {counted(len(found), domain)} {reason}: {location}")


def _bevel(
    mesh: Mesh,
    glued: Flags,
    side_widths: Array,
    point_widths: Array,
    segments: int,
    profile: float,
    clamp: bool,
) -> Bevelled:
    """Bevel the half-edges that have a width or, if none has, cut off the points that have one."""
    if segments < 1:
        raise MeshloomError(f"a bevel needs at least 1 segment, not {segments}")
    if not point_widths.any():
        return Bevelled(mesh, *np.zeros((2, mesh.face_count), np.bool_))
    if clamp:
        widest = max(math.dist(*bounds(mesh)), 1e-100)
        side_widths, point_widths = (np.minimum(w, widest) for w in (side_widths, point_widths))
    check_length("width", point_widths)
    loops = find_anchor_loops(mesh, glued, point_widths > 0, side_widths > 0)
    strip_count = int(loops.on_edges.sum()) // 2 * segments
    patch_spans = int(loops.sizes[(loops.sizes > 2) & (loops.bevel_counts != 1)].sum())
    added = len(loops.span_loops) * segments + patch_spans * (segments // 2) * ((segments + 1) // 2)
    check_size(mesh.point_count + added, mesh.corner_count + 4 * added)

    normals = face_normals(mesh)
    wedges = Wedges.of_corners(mesh, normals)
    anchors = place_anchors(mesh, wedges, loops, side_widths, point_widths)
    if clamp:
        anchors = clamp_anchors(mesh, wedges, normals, loops, anchors)
    result = assemble(mesh, wedges, normals, loops, anchors, segments, profile)
    numbers = indices(result.face_count) - mesh.face_count
    return Bevelled(result, numbers >= 0, numbers >= strip_count)
