r"""Wireframe: turn faces into solid struts along their edges.

Each old point gets a top and a bottom point, off the surface, and each corner an inside point,
inset in its face. A strut's cross-section, where `o` is the old edge::

                top
              /     \
        inside   o   inside of the next face, or outside at a boundary
              \     /
               bottom
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Sources, append_sources, transfer_attributes
from geomcore.mesh.history import with_across
from geomcore.numeric.arrays import each, indices, offsets_of, renumbered, take_rows, where
from geomcore.numeric.vectors import lengths
from geomcore.ops.common.face_interpolation import corner_blend
from geomcore.ops.common.fans import Fans, Wedges, ordered_fans, two_sided
from geomcore.ops.common.history_places import heading_places
from geomcore.ops.common.mitres import check_length, even_lifts, fan_mitres, flat_mitres
from geomcore.ops.common.new_face_attributes import with_new_face_attributes
from geomcore.ops.common.offset_limits import CornerMoves, safe_fractions
from geomcore.ops.common.submesh import without_abandoned_points
from geomcore.ops.results import NewFaces
from geomcore.query.measure import face_normals
from geomcore.runtime.array_types import Amount, Array, Ints, Selection
from geomcore.runtime.limits import check_size

#: At a sharp tip, a joint stands out by at most this many half thicknesses.
_LONGEST_TIP = 2.5


class _Joints(NamedTuple):
    """The new points at each old corner. `outsides` is valid only in an open fan."""

    tops: Ints
    bottoms: Ints
    insides: Ints
    outsides: Ints


def wireframe(mesh: Mesh, selection: Selection = True, thickness: Amount = 0.05) -> NewFaces:
    """Replace the selected faces by four-sided struts along their edges, `thickness` across.

    The struts make a closed surface that shares no point with the faces that stay. They are
    narrowed in a face that is too small for them.
    """
    topology = mesh.topology
    chosen = each(selection, mesh.face_count)
    if not chosen.any():
        return NewFaces(mesh, chosen.copy())
    check_length("thickness", thickness)
    selected = chosen[topology.corner_faces]
    glued = two_sided(mesh) & selected & selected[topology.corner_pairs]
    fans = ordered_fans(mesh, selected, glued)
    sides, boundary = where(selected), where(selected & ~glued)
    source_corners = [fans.firsts, fans.firsts, sides, fans.open.firsts]
    starts = mesh.point_count + offsets_of(np.array([len(block) for block in source_corners]))
    check_size(int(starts[-1]), mesh.corner_count + 8 * (len(sides) + len(boundary)))
    corner_fans = fans.by_corner(mesh.corner_count)
    joints = _Joints(
        starts[0] + corner_fans,
        starts[1] + corner_fans,
        starts[2] + renumbered(selected),
        starts[3] + corner_fans,
    )

    normals = face_normals(mesh)
    radii = np.abs(each(thickness, mesh.point_count))[mesh.corner_points] / 2
    lifts, insets, outsets = _joint_displacements(mesh, normals, selected, fans, radii)
    point_sources = append_sources(
        mesh.point_count, mesh.corner_points[np.concatenate(source_corners)]
    )
    positions = mesh.positions.take(point_sources, axis=0)
    positions[mesh.point_count :] += np.concatenate([lifts, -lifts, insets, outsets])

    kept = where(~chosen)
    kept_offsets, kept_corners = take_rows(mesh.face_offsets, kept)
    quads, quad_corners, ridges = _strut_quads(mesh, joints, sides, boundary)
    sources = np.concatenate([kept_corners, quad_corners])
    offsets = np.concatenate([kept_offsets, len(kept_corners) + 4 + 4 * indices(len(ridges))])

    def corners() -> Sources:
        # Outside points take the values of the inside ones, so both show the same band of texture.
        flanks = len(kept_corners) + where(quads >= starts[2])
        blend = corner_blend(mesh, normals, flanks, sides, insets)
        rows = renumbered(selected)[sources[flanks]]
        return Sources(sources, blend._replace(rows=rows), history=sources)

    def across() -> Array:
        """A strut is a band from the top to the bottom, on each side of its edge."""
        return np.select([quads >= starts[2], quads >= starts[1]], [0.5, 1]).astype(np.float32)

    def headings() -> Array:
        firsts, lasts = ridges.copy(), topology.corner_next[ridges]
        outer = slice(2 * len(sides), None)
        firsts[outer], lasts[outer] = lasts[outer], ridges[outer]
        places = heading_places(mesh, firsts, lasts)
        backward = quad_corners[::4] != firsts
        return np.where(backward[:, None], places[:, [1, 0, 0, 1]], places).ravel()

    def edges() -> Array:
        old = np.full((len(ridges), 4), -1, np.int32)
        old[:, 0] = topology.corner_edges[ridges]
        return np.concatenate([topology.corner_edges[kept_corners], old.ravel()])

    result = transfer_attributes(
        mesh,
        offsets,
        np.concatenate([mesh.corner_points[kept_corners], quads]),
        points=point_sources,
        faces=np.concatenate([kept, topology.corner_faces[ridges]]),
        corners=corners,
        edges=edges,
        positions=positions,
    )
    result = with_new_face_attributes(result, slice(len(kept_corners), None), lambda uvs: uvs)
    for places in (headings, across):
        result = with_across(result, slice(len(kept_corners), None), places)
    result = without_abandoned_points(result, topology.used_points[point_sources])
    return NewFaces(result, indices(result.face_count) >= len(kept))


def _joint_displacements(
    mesh: Mesh, normals: Array, selected: Array, fans: Fans, radii: Array
) -> tuple[Array, Array, Array]:
    """From the old points to each fan's top, each side's inside, and each open fan's outside."""
    wedges, lifts = Wedges.of_corners(mesh, normals), even_lifts(mesh, normals, fans, _LONGEST_TIP)
    sides, own = where(selected), renumbered(selected)
    insets = flat_mitres(wedges, sides, radii.take(sides), radii.take(sides))
    moves = CornerMoves(insets, indices(len(sides)), own, own)
    insets *= safe_fractions(mesh, wedges, normals, moves)[:, None]
    ones, fan_radii = np.ones(len(fans.open.closed)), radii[fans.firsts, None]
    outsets = -fan_mitres(wedges, fans.open, ones, ones)
    outsets /= np.maximum(lengths(outsets) / _LONGEST_TIP, 1)[:, None]
    return lifts * fan_radii, insets, outsets * fan_radii[: len(ones)]


def _strut_quads(
    mesh: Mesh, joints: _Joints, sides: Array, boundary: Array
) -> tuple[Array, Array, Array]:
    """The quads' points and old corners, and the half-edge that each one starts along."""
    following = mesh.topology.corner_next
    points, corners = [], []
    for ridge, flank, a, b in (
        (joints.tops, joints.insides, sides, following[sides]),
        (joints.bottoms, joints.insides, following[sides], sides),
        (joints.tops, joints.outsides, following[boundary], boundary),
        (joints.bottoms, joints.outsides, boundary, following[boundary]),
    ):
        points.append(np.stack([ridge[a], ridge[b], flank[b], flank[a]], axis=1).ravel())
        corners.append(np.stack([a, b, b, a], axis=1).ravel())
    ridges = np.concatenate([sides, sides, boundary, boundary])
    return np.concatenate(points), np.concatenate(corners), ridges
