"""Scale, rotate and move points."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import cast

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.domain_conversion import convert
from geomcore.mesh.winding import reverse_winding
from geomcore.numeric.arrays import each
from geomcore.numeric.vec3 import Triple
from geomcore.numeric.vectors import compose_matrices, cos_sin, unit
from geomcore.query.measure import point_normals
from geomcore.runtime.array_types import Array, FloatRows, Selection
from geomcore.scene.instance_domain import edit_instance_attributes
from geomcore.scene.instances import Instanced, InstanceGroup, from_groups, realised
from geomcore.scene.parts import label_codes, whole_parts
from geomcore.scene.tables import move_parts, part_table


def rotation(degrees: Triple) -> FloatRows:
    """The (3, 3) matrix for Euler angles in degrees: about X, then Y, then Z."""
    (cx, cy, cz), (sx, sy, sz) = cos_sin(np.array(degrees, np.float64))
    about_x = np.array([[1, 0, 0], [0, cx, -sx], [0, sx, cx]])
    about_y = np.array([[cy, 0, sy], [0, 1, 0], [-sy, 0, cy]])
    about_z = np.array([[cz, -sz, 0], [sz, cz, 0], [0, 0, 1]])
    return np.asarray(about_z @ about_y @ about_x)


def transform_points(
    mesh: Mesh,
    translate: Triple = (0, 0, 0),
    rotate: Triple = (0, 0, 0),
    scale: Triple = (1, 1, 1),
    selection: Selection = True,
    pivot: Triple = (0, 0, 0),
    axes: FloatRows | None = None,
) -> Mesh:
    """Scale and rotate the selected points about a pivot, then move them.

    A mirroring scale also reverses the faces that move whole, so a solid stays outside out.
    The frame of a part moves if all its points do. The columns of `axes`, an orthogonal matrix,
    stand for X, Y and Z in `rotate` and `scale`.
    """
    turn = rotation(rotate)
    matrix = turn * scale if axes is None else axes @ (turn * scale) @ axes.T
    with np.errstate(all="ignore"):  # `with_positions` reports an overflow.
        shift = np.add(translate, pivot - matrix @ pivot)
        affine = np.column_stack([matrix, shift])
        if isinstance(mesh, Instanced) and not np.any(selection):
            return mesh
        if isinstance(mesh, Instanced) and np.all(selection):
            if any("point_normal" in group.attributes for group in mesh.groups):
                turn_cloud = partial(transform_points, rotate=rotate, scale=scale, axes=axes)
                mesh = cast(Instanced, edit_instance_attributes(mesh, turn_cloud))
            groups = [
                InstanceGroup(
                    transform_points(group.mesh, translate, rotate, scale, True, pivot, axes)
                )
                if group.matrices is None
                else group._replace(matrices=compose_matrices(affine, group.matrices))
                for group in mesh.groups
            ]
            return move_parts(from_groups(groups, mesh.tables), part_table(mesh), affine)
        mesh = realised(mesh)
        moved = mesh.positions @ matrix.T
        moved += shift
    chosen = each(selection, mesh.point_count)
    everything = bool(chosen.all())
    result = mesh.with_positions(
        moved if everything else np.where(chosen[:, None], moved, mesh.positions)
    )

    if table := part_table(mesh):
        result = move_parts(result, table if everything else _parts_within(mesh, chosen), affine)
    mirrored = bool(np.prod(np.sign(scale)) < 0)
    normal = mesh.attributes.get("normal")
    # Normals follow the inverse transpose. Its multiple by the determinant needs no division.
    x, y, z = np.divide(scale, np.abs(scale).max() or 1)
    cofactors = turn * (y * z, x * z, x * y) * (-1 if mirrored else 1)
    cofactors = cofactors if axes is None else axes @ cofactors @ axes.T
    if (loose := point_normals(mesh)) is not None:
        rows = loose.astype(np.float64)
        turned = unit(rows @ cofactors.T) * np.linalg.norm(rows, axis=1, keepdims=True)
        turned = np.where(chosen[:, None], turned, loose).astype(loose.dtype)
        result = result.with_attribute("point_normal", "point", turned)
    if not (mirrored or normal):
        return result
    whole = each(everything or convert(mesh, chosen, "point", "face"), mesh.face_count)
    if normal:
        faces = mesh.topology.corner_faces
        turned = np.where(whole[faces, None], unit(normal.values @ cofactors.T), normal.values)
        turned[(convert(mesh, ~chosen, "point", "face") == whole)[faces]] = 0  # Bent: automatic.
        result = result.with_attribute("normal", "corner", turned)
    return reverse_winding(result, whole) if mirrored else result


def _parts_within(mesh: Mesh, points: Array) -> Iterable[str]:
    names, codes = label_codes(mesh.attributes.get("part"), mesh.face_count)
    whole = convert(mesh, points, "point", "face")
    chosen, left = ({names[c] for c in np.unique(codes[flags])} for flags in (whole, ~whole))
    return whole_parts(part_table(mesh), chosen, left | {""})
