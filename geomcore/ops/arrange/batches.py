"""A batch: many pieces in one mesh that share no points, each point marked with its piece.

An operation that treats each piece alone gives the same on a batch as on each piece in turn, once
`in_piece_order` has sorted the result.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.mesh.attributes import HIDDEN, Domain
from geomcore.mesh.join import join_meshes
from geomcore.mesh.polylines import NO_CURVES, Polylines
from geomcore.numeric.arrays import (
    indices,
    inverse_permutation,
    offsets_of,
    repeated,
    rows_of,
    take_rows,
)
from geomcore.numeric.grouping import group_by, group_sizes
from geomcore.query.selection_queries import islands
from geomcore.runtime.array_types import Array, Ints
from geomcore.runtime.limits import check_size
from geomcore.scene.instances import Instanced

#: The point attribute that holds the piece. It counts from 1, as a point with no source gets 0.
_PIECE = f"{HIDDEN}piece"


class NotPiecewise(MeshloomError):
    """Some work cannot be done on a batch, and must be done on each piece in turn."""


def is_batch(value: object) -> bool:
    return type(value) is Mesh and _PIECE in value.attributes


def batch_of(mesh: Mesh, kind: str) -> Mesh:
    """The pieces that `split_into_pieces` gives, as a batch."""
    if kind == "island":
        return _marked(mesh, islands(mesh)[0])
    none, chains = indices(0), mesh.topology.curves
    no_faces, points = offsets_of(none), indices(mesh.point_count)
    if kind == "point":
        cloud = transfer_attributes(
            mesh, no_faces, none, faces=none, corners=none, curves=NO_CURVES
        )
        return _marked(cloud, points)
    offsets, used = (mesh.face_offsets, mesh.corner_points) if kind == "face" else chains
    # Each piece has its own copy of the points that it uses, in their order.
    pairs, own = np.unique(rows_of(offsets) * np.int64(len(points)) + used, return_inverse=True)
    pieces, points = np.divmod(pairs, len(points))
    if kind == "face":
        faces = transfer_attributes(mesh, offsets, own, points=points, curves=NO_CURVES)
        return _marked(faces, pieces)
    curves = transfer_attributes(
        mesh,
        no_faces,
        none,
        points=points,
        faces=none,
        corners=none,
        curves=Polylines.of(offsets, own),
        curve_sources=indices(mesh.curve_count),
    )
    return _marked(curves, pieces)


def batch_from(meshes: Sequence[Mesh]) -> Mesh:
    """A batch with one plain mesh for each piece."""
    sizes = np.array([mesh.point_count for mesh in meshes])
    return _marked(join_meshes(meshes), repeated(indices(len(meshes)), sizes))


def batch_of_copies(mesh: Mesh, count: int) -> Mesh:
    """A batch whose pieces are all the same mesh."""
    if isinstance(mesh, Instanced):
        raise NotPiecewise
    check_size(count * mesh.point_count, count * mesh.corner_count)
    firsts = indices(count)[:, None] * mesh.point_count

    def sources(domain: Domain) -> Ints:
        return np.tile(indices(mesh.count(domain)), count)

    def ragged(offsets: Ints, points: Ints) -> tuple[Ints, Array]:
        return offsets_of(np.tile(np.diff(offsets), count)), (firsts + points).ravel()

    copies = transfer_attributes(
        mesh,
        *ragged(mesh.face_offsets, mesh.corner_points),
        points=sources("point"),
        faces=sources("face"),
        corners=sources("corner"),
        curves=Polylines.of(*ragged(*mesh.topology.curves)),
        curve_sources=sources("curve"),
    )
    return _marked(copies, indices(count).repeat(mesh.point_count))


def piece_numbers(mesh: Mesh, domain: Domain) -> Ints:
    """The piece of each element of a batch."""
    if not is_batch(mesh) or domain in ("mesh", "instance"):
        raise NotPiecewise
    marks, curves = mesh.attributes[_PIECE].values, mesh.topology.curves
    if not marks.all():
        raise NotPiecewise
    match domain:
        case "edge":
            marks = marks.take(mesh.edge_points[:, 0])
        case "corner":
            marks = marks.take(mesh.corner_points)
        case "face":
            marks = marks.take(mesh.corner_points.take(mesh.face_offsets[:-1]))
        case "curve":
            marks = marks.take(curves.points.take(curves.offsets[:-1]))
    return marks - 1


def indices_in_piece(mesh: Mesh, domain: Domain, count: int) -> Ints:
    """The number that each element of a batch of `count` pieces has in its own piece."""
    offsets, members = group_by(pieces := piece_numbers(mesh, domain), count)
    return inverse_permutation(members) - offsets.take(pieces)


def are_alike(mesh: Mesh, count: int) -> bool:
    """Whether all pieces have points, and all or none have faces, and all or none have curves."""
    domains: list[Domain] = ["point"]
    domains += [domain for domain in ("face", "curve") if mesh.count(domain)]
    return all(group_sizes(piece_numbers(mesh, domain), count).all() for domain in domains)


def in_piece_order(mesh: Mesh, count: int) -> Mesh:
    """A batch as a plain mesh, with its elements in the order that joining the pieces gives."""
    points, faces, curves = (
        group_by(piece_numbers(mesh, domain), count)[1] for domain in ("point", "face", "curve")
    )
    numbers, chains = inverse_permutation(points), mesh.topology.curves.picked(curves)
    offsets, corners = take_rows(mesh.face_offsets, faces)
    return transfer_attributes(
        mesh.without_attributes(_PIECE),
        offsets,
        numbers.take(mesh.corner_points.take(corners)),
        points=points,
        faces=faces,
        corners=corners,
        curves=Polylines.of(chains.offsets, numbers.take(chains.points)),
        curve_sources=curves,
    )


def _marked(mesh: Mesh, pieces: Array) -> Mesh:
    return mesh.with_attribute(_PIECE, "point", pieces + 1)
