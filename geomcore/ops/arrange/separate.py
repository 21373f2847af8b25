"""Separate a mesh by a selection, or into its islands, faces, curves or points."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.mesh.attributes import Domain
from geomcore.mesh.mesh import with_polylines
from geomcore.mesh.polylines import NO_CURVES, Polylines
from geomcore.mesh.topology import Ragged
from geomcore.numeric.arrays import each, indices, take_rows
from geomcore.numeric.grouping import group_by
from geomcore.ops.common.chosen_copies import chosen_copies
from geomcore.ops.common.submesh import keep_curves, keep_faces
from geomcore.query.selection_queries import islands, touching
from geomcore.runtime.array_types import Array, Selection
from geomcore.scene.instance_domain import keep_instances


def separate(mesh: Mesh, selection: Selection, domain: Domain) -> tuple[Mesh, Mesh]:
    """The faces that are wholly selected, with any selected loose points, and then the rest.

    With a selection of points, a curve segment is taken if both its ends are selected. With one
    of curves, those are taken and the faces stay. With any other, all curves stay with the rest.
    """
    if domain == "instance":
        copies = chosen_copies(mesh, selection)
        return keep_instances(mesh, copies, faces=False), keep_instances(mesh, ~copies, faces=True)
    topology = mesh.topology
    chosen, loose = each(selection, mesh.count(domain)), ~topology.used_points
    if domain == "curve":
        taken = keep_curves(mesh, chosen)
        no_faces = np.zeros(mesh.face_count, np.bool_)
        return keep_faces(taken, no_faces, taken.topology.on_curves), keep_curves(mesh, ~chosen)
    faces = ~touching(mesh, ~chosen, domain, "face")
    if domain != "point":
        taken = keep_faces(with_polylines(mesh, NO_CURVES) if mesh.curve_count else mesh, faces)
        return taken, keep_faces(mesh, ~faces, loose | topology.on_curves)
    steps = np.asarray(chosen[topology.curves.segment_points()].all(axis=1))
    alone = loose & ~topology.on_curves
    return (
        _extract(mesh, faces, steps, loose & chosen),
        _extract(mesh, ~faces, ~steps, alone & ~chosen),
    )


def _extract(mesh: Mesh, faces: Array, steps: Array, points: Array) -> Mesh:
    if mesh.curve_count:
        mesh = with_polylines(mesh, *mesh.topology.curves.with_segments(steps))
    return keep_faces(mesh, faces, points | mesh.topology.on_curves)


def split_into_pieces(mesh: Mesh, kind: str) -> tuple[int, Iterator[Mesh]]:
    """The number of islands, faces, curves or points, and each as a mesh.

    The meshes are made on demand, each in time proportional to its own size.
    """
    none, curves = indices(0), mesh.topology.curves
    if kind == "point":
        return mesh.point_count, (
            piece_of(mesh, np.array([p]), none) for p in range(mesh.point_count)
        )
    if kind == "face":
        if mesh.curve_count:
            warn(f"left out {counted(mesh.curve_count, 'curve')}, as the pieces are faces")
        loops, count = Ragged(mesh.face_offsets, mesh.corner_points), mesh.face_count
        return count, (piece_of(mesh, np.unique(loops.row(f)), np.array([f])) for f in range(count))
    if kind == "curve":
        if mesh.face_count:
            warn(f"left out {counted(mesh.face_count, 'face')}, as the pieces are curves")
        chains, count = Ragged(*curves), mesh.curve_count
        return count, (
            piece_of(mesh, np.unique(chains.row(c)), none, np.array([c])) for c in range(count)
        )
    labels, count = islands(mesh)
    firsts = mesh.corner_points[mesh.face_offsets[:-1]], curves.points[curves.offsets[:-1]]
    groups = [group_by(keys, count) for keys in (labels, *(labels[first] for first in firsts))]
    members = (
        [items[offsets[i] : offsets[i + 1]] for offsets, items in groups] for i in range(count)
    )
    return count, (piece_of(mesh, *rows) for rows in members)


def piece_of(mesh: Mesh, points: Array, faces: Array, curves: Array | None = None) -> Mesh:
    """A mesh of the given elements. `points` must be sorted, and hold all that the others use."""
    offsets, corners = take_rows(mesh.face_offsets, faces)
    corner_points = np.searchsorted(points, mesh.corner_points[corners])
    own = mesh.topology.curves.picked(curves) if curves is not None else NO_CURVES
    own = Polylines.of(own.offsets, np.searchsorted(points, own.points))
    return transfer_attributes(
        mesh,
        offsets,
        corner_points,
        points=points,
        faces=faces,
        corners=corners,
        curves=own,
        curve_sources=curves,
    )
