"""Scale, rotate and move points."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import cast

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.domain_conversion import convert
from geomcore.mesh.mesh import check_finite
from geomcore.mesh.winding import reverse_winding
from geomcore.numeric.arrays import all_set, any_set, each, frozen
from geomcore.numeric.vec3 import Triple, cosine_and_sine
from geomcore.numeric.vectors import compose_matrices, unit
from geomcore.query.measure import point_normals
from geomcore.runtime.array_types import Array, FloatRows, Selection
from geomcore.runtime.parallel import in_chunks
from geomcore.scene.instance_domain import edit_instance_attributes
from geomcore.scene.instances import Instanced, InstanceGroup, from_groups, realised
from geomcore.scene.parts import label_codes, whole_parts
from geomcore.scene.tables import move_parts, part_table

#: This many points are moved at a time, which fit the cache.
_BLOCK = 1 << 14
_IDENTITY = frozen(np.eye(3))


def rotation(degrees: Triple) -> FloatRows:
    """The (3, 3) matrix for Euler angles in degrees: about X, then Y, then Z."""
    (cx, sx), (cy, sy), (cz, sz) = map(cosine_and_sine, map(float, degrees))
    # In closed form it would round differently, which changes how later nodes break ties.
    about_y_then_z = np.array([[cz * cy, -sz, cz * sy], [sz * cy, cz, sz * sy], [-sy, 0, cy]])
    return np.asarray(about_y_then_z @ np.array([[1, 0, 0], [0, cx, -sx], [0, sx, cx]]))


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
    if isinstance(mesh, Instanced) and not any_set(selection):
        return mesh
    turn, affine = rotation(rotate) if any(rotate) else _IDENTITY, np.empty((3, 4))
    affine[:, :3] = matrix = turn * scale if axes is None else axes @ (turn * scale) @ axes.T
    affine[:, 3] = translate
    if any(pivot):
        with np.errstate(all="ignore"):  # `_moved` reports an overflow.
            affine[:, 3] += pivot - matrix @ pivot
    if isinstance(mesh, Instanced) and all_set(selection):
        if any("point_normal" in group.attributes for group in mesh.groups):
            turn_cloud = partial(transform_points, rotate=rotate, scale=scale, axes=axes)
            mesh = cast(Instanced, edit_instance_attributes(mesh, turn_cloud))
        with np.errstate(all="ignore"):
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
    chosen = each(selection, mesh.point_count)
    everything = all_set(selection) or not len(chosen)
    moved = _moved(mesh.positions, affine, None if everything else chosen)
    result = Mesh(moved, mesh.topology, mesh.attributes)

    if table := part_table(mesh):
        result = move_parts(result, table if everything else _parts_within(mesh, chosen), affine)
    mirrored = all(scale) and (scale[0] < 0) ^ (scale[1] < 0) ^ (scale[2] < 0)
    normal, loose = mesh.attributes.get("normal"), point_normals(mesh)
    if not (mirrored or normal) and loose is None:
        return result
    # Normals follow the inverse transpose. Its multiple by the determinant needs no division.
    x, y, z = np.divide(scale, np.abs(scale).max() or 1)
    cofactors = turn * (y * z, x * z, x * y) * (-1 if mirrored else 1)
    cofactors = cofactors if axes is None else axes @ cofactors @ axes.T
    if loose is not None:
        rows = loose.astype(np.float64)
        turned = unit(rows @ cofactors.T) * np.linalg.norm(rows, axis=1, keepdims=True)
        turned = np.where(chosen[:, None], turned, loose).astype(loose.dtype)
        result = result.with_attribute("point_normal", "point", turned)
    if not (mirrored or normal):
        return result
    whole = each(everything or convert(mesh, chosen, "point", "face"), mesh.face_count)
    if normal:
        turned = unit(normal.values @ cofactors.T)
        if not everything:
            faces = mesh.topology.corner_faces
            turned = np.where(whole[faces, None], turned, normal.values)
            bent = convert(mesh, ~chosen, "point", "face") == whole
            turned[bent[faces]] = 0  # Automatic.
        result = result.with_attribute("normal", "corner", turned)
    return reverse_winding(result, whole) if mirrored else result


def _moved(positions: FloatRows, affine: FloatRows, chosen: Array | None) -> FloatRows:
    """Apply a (3, 4) matrix to the chosen positions. Raises `MeshloomError` if one overflows."""
    moved, linear = np.empty(positions.shape), affine[:, :3].T.copy()
    # NumPy is slow to broadcast along rows of 3, so the shift is repeated to the length of a block.
    shifts = affine[None, :, 3].repeat(min(len(moved), _BLOCK), axis=0)

    def move(start: int, stop: int) -> bool:
        with np.errstate(all="ignore"):
            block = np.matmul(positions[start:stop], linear, out=moved[start:stop])
            block += shifts[: stop - start]
        if chosen is not None:
            np.putmask(block, (~chosen[start:stop]).repeat(3), positions[start:stop])
        return all_set(np.isfinite(block))

    if not all(in_chunks(len(moved), move, _BLOCK)):
        check_finite(moved)
    return moved


def _parts_within(mesh: Mesh, points: Array) -> Iterable[str]:
    names, codes = label_codes(mesh.attributes.get("part"), mesh.face_count)
    whole = convert(mesh, points, "point", "face")
    chosen, left = ({names[c] for c in np.unique(codes[flags])} for flags in (whole, ~whole))
    return whole_parts(part_table(mesh), chosen, left | {""})
