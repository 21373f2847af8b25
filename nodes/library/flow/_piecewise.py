"""Which nodes can run on a batch, and what runs in place of those that need help.

A node is listed only if it treats each piece alone: no tolerance, layout or choice of its may come
from the whole mesh, and it must keep the order of the elements within a piece. The tests hold each
to the result of running the pieces one by one.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import as_rows, each, each_row, rows_of
from geomcore.numeric.grouping import first_members, group_by
from geomcore.numeric.rotations import rotations
from geomcore.numeric.vectors import unit
from geomcore.ops.arrange.batches import NotPiecewise, piece_numbers
from geomcore.ops.deform.transform import rotation, transform_points
from geomcore.runtime.array_types import Array, Selection, Vectors
from nodes.fields.fields import Elements
from nodes.fields.functions import numbers
from nodes.library.flow._piece_values import PieceValue

#: Nodes that work on meshes. Smooth, Bevel, Weld and Roof are among those that are not piecewise.
NODES = {
    *("crease_edges", "delete", "displace", "dissolve", "dual", "edges_to_curves"),
    *("extrude", "extrude_edges", "extrude_points", "fill_holes", "fillet", "flip_faces", "inset"),
    *("join", "poke", "remove_attribute", "resample", "reverse_curves", "rip_edges", "route"),
    *("scale_elements", "separate", "set_color", "set_material", "set_normals", "set_position"),
    *("shrinkwrap", "solidify", "split_edge", "split_face", "statistics", "store_attribute"),
    *("subdivide", "sweep", "tag", "transform", "triangles_to_quads", "triangulate", "trim"),
    "wireframe",
}

#: Field nodes that read the mesh, but no further than the piece. Pointwise ones need no listing.
FIELD_NODES = {
    *("along_curve", "attribute", "border", "convert_selection", "edge_angle", "edge_length"),
    *("face_area", "normal", "position", "select_angle", "select_box", "select_direction"),
    *("select_grow", "select_linked", "select_loop", "select_ring", "select_shrink", "valence"),
}


def statistics(
    count: int, mesh: Mesh, selection: Selection, value: Any, domain: Domain
) -> tuple[PieceValue, ...]:
    """The Statistics node, for each of `count` pieces."""
    on, pieces = Elements(mesh, domain), piece_numbers(mesh, domain)
    chosen = each(selection, on.size)
    offsets, members = group_by(pieces[chosen], count)
    values = on.each(numbers(value if isinstance(value, np.ndarray) else np.array([value])))
    values, sizes, starts = values[chosen][members], np.diff(offsets), offsets[:-1]
    if not sizes.all():
        raise NotPiecewise
    owners, divisors = rows_of(offsets), sizes.reshape(-1, *[1] * (values.ndim - 1))

    @cache
    def mean() -> Array:
        return np.asarray(np.add.reduceat(values, starts) / divisors)

    def median() -> Array:
        columns = [column[np.lexsort([column, owners])] for column in as_rows(values).T]
        ranked = np.stack(columns, axis=1).reshape(values.shape)
        return np.asarray((ranked[starts + (sizes - 1) // 2] + ranked[starts + sizes // 2]) / 2)

    def deviation() -> Array:
        return np.asarray(
            np.sqrt(np.add.reduceat((values - mean()[owners]) ** 2, starts) / divisors)
        )

    folds = (partial(fold.reduceat, values, starts) for fold in (np.minimum, np.maximum, np.add))
    figures: list[Callable[[], Array]] = [lambda: sizes, *folds, mean, median, deviation]
    return tuple(map(PieceValue, figures))


def transform(
    count: int,
    mesh: Mesh,
    selection: Selection,
    translate: Vectors,
    rotate: Vectors,
    scale: Vectors,
    pivot: Vectors,
    follow: bool,
    local: bool,
    **_: Any,
) -> Mesh:
    """The Transform node, with values that are the same throughout each of `count` pieces."""
    if follow or local:
        raise NotPiecewise
    pieces, size = piece_numbers(mesh, "point"), mesh.point_count
    firsts = first_members(pieces, count)
    shift, angles, factors, centre = (
        each_row(value, size)[firsts] for value in (translate, rotate, scale, pivot)
    )
    if (angles == angles[0]).all() and (factors == factors[0]).all():
        mesh = transform_points(mesh, (0, 0, 0), angles[0], factors[0], selection)
        shift += centre - centre @ (rotation(angles[0]) * factors[0]).T
        return mesh.with_positions(mesh.positions + shift[pieces] * each(selection, size)[:, None])
    if selection is not True or factors.min() <= 0 or "point_normal" in mesh.attributes:
        raise NotPiecewise
    turns = rotations(angles)
    arms = mesh.positions - centre[pieces]
    moved = _times(turns * factors[:, None], pieces, arms) + (centre + shift)[pieces]
    if normal := mesh.attributes.get("normal"):  # Normals follow the inverse transpose.
        turned = _times(turns / factors[:, None], piece_numbers(mesh, "corner"), normal.values)
        mesh = mesh.with_attribute("normal", "corner", unit(turned))
    return mesh.with_positions(moved)


def _times(matrices: Array, pieces: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("nij,nj->ni", matrices.take(pieces, axis=0), vectors))


#: What runs on a batch in place of a node's own function. It gets the number of pieces first.
STAND_INS: dict[str, Callable[..., Any]] = {"statistics": statistics, "transform": transform}
