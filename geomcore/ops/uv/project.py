"""Project UVs from a plane, a box, a cylinder or a sphere."""

from __future__ import annotations

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each
from geomcore.numeric.grouping import weighted_means
from geomcore.numeric.vec3 import Triple
from geomcore.numeric.vectors import UP, checked_axis, unit
from geomcore.ops.common.submesh import keep_faces
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags, Selection

METHODS = ("planar", "box", "cylinder", "sphere")

#: For each side of the box (-X, +X, -Y, +Y, -Z, +Z in the projector's frame, whose Z is its
#: axis): the coordinates that give u and v, and the signs that keep the image unmirrored.
_SIDE_AXES = np.array([[1, 2], [1, 2], [0, 2], [0, 2], [0, 1], [0, 1]])
_SIDE_SIGNS = np.array([[-1, 1], [1, 1], [1, 1], [-1, 1], [1, -1], [1, 1]])
#: A face is a cylinder's cap if the cosine between its normal and the axis is above this.
_CAP = 0.99


def project_uvs(
    mesh: Mesh,
    selection: Selection = True,
    method: str = "box",
    axis: Triple = UP,
    size: float = 0.0,
    offset: Triple = (0, 0, 0),
) -> Mesh:
    """Give the selected faces UVs from a projector at their middle plus `offset`.

    One copy of the image is `size` long; with 0 it spans the selection. Round a cylinder or sphere
    goes a whole number of copies, so that the image meets itself.
    """
    chosen = each(selection, mesh.face_count)
    if not chosen.any():
        return mesh
    submesh = selected_faces(mesh, chosen)
    low, high = measure.bounds(submesh)
    frame = _frame(checked_axis(axis))
    submesh = Mesh((submesh.positions - (low + high) / 2) @ frame.T, submesh.topology)
    low, high = measure.bounds(submesh)
    middle = (low + high) / 2
    if method in ("cylinder", "sphere"):
        # The bounds of a ring with an odd number of sides are not centred on its axis.
        everything = np.zeros(submesh.face_count, np.int32)
        centres, areas = measure.centres(submesh, "face"), measure.face_areas(submesh)
        middle[:2] = weighted_means(everything, 1, centres, areas)[0, :2]
    with np.errstate(all="ignore"):
        places = measure.centres(submesh, "corner") - middle - frame @ offset
        if method == "planar":
            uvs = places[:, :2] / (size or (high - low)[:2].max() or 1) + 0.5
        else:
            uvs = _project_from_box(submesh, places) / (size or (high - low).max() or 1) + 0.5
        if method in ("cylinder", "sphere"):
            wrapped, fits = _project_round_axis(submesh, places, method == "sphere", size)
            uvs = np.where(fits[submesh.topology.corner_faces, None], wrapped, uvs)
    if not np.abs(uvs).max() < 1e30:
        raise MeshloomError("the UVs would be too large; raise the size or lower the offset")
    return with_face_uvs(mesh, chosen, uvs)


def selected_faces(mesh: Mesh, chosen: Flags) -> Mesh:
    """A mesh of the chosen faces alone, without attributes."""
    bare = Mesh(mesh.positions, mesh.topology)
    return bare if chosen.all() and mesh.topology.used_points.all() else keep_faces(bare, chosen)


def with_face_uvs(mesh: Mesh, chosen: Flags, uvs: Array) -> Mesh:
    """Replace the UVs of the chosen faces' corners."""
    old = mesh.attributes.get("uv")
    values = old.values.copy() if old else np.zeros((mesh.corner_count, 2), np.float32)
    values[chosen.repeat(mesh.topology.face_sizes)] = uvs
    return mesh.with_attribute("uv", "corner", values)


def _frame(axis: Array) -> Array:
    """Rows for right and up, as seen from the tip of the axis, and then the axis."""
    right = unit(np.cross(UP if abs(axis[1]) < 0.99 else (0, 0, -1), axis)[None])[0]
    return np.array([right, np.cross(axis, right), axis])


def box_sides(normals: Array) -> Array:
    """The side of a box that each unit normal faces most: 0 to 5 for -X, +X, -Y, +Y, -Z, +Z."""
    # Rounding sends all the faces of a slope of 45 degrees to the same side.
    axes = np.abs(normals).round(9).argmax(axis=1)
    return np.asarray(2 * axes + (normals[np.arange(len(axes)), axes] > 0))


def _project_from_box(mesh: Mesh, places: Array) -> Array:
    sides = box_sides(measure.face_normals(mesh))[mesh.topology.corner_faces]
    return np.asarray(np.take_along_axis(places, _SIDE_AXES[sides], axis=1) * _SIDE_SIGNS[sides])


def _project_round_axis(
    mesh: Mesh, places: Array, sphere: bool, size: float
) -> tuple[Array, Array]:
    """UVs round the Z axis, and the faces that they suit."""
    radii, heights = np.hypot(places[:, 0], places[:, 1]), places[:, 2]
    turns, fits = _longitudes(mesh, places, radii)
    if sphere:
        radius = np.hypot(radii, heights).max()
        v = np.arctan2(heights, radii) * (radius / size if size else 1 / np.pi)
    else:
        radius = radii.max()
        v = heights / (size or np.ptp(heights) or 1)
        fits &= np.abs(measure.face_normals(mesh)[:, 2]) < _CAP
    copies = np.maximum(np.rint(2 * np.pi * radius / size), 1) if size else 1
    return np.stack([turns * copies, v + 0.5], axis=1), fits


def _longitudes(mesh: Mesh, places: Array, radii: Array) -> tuple[Array, Array]:
    """Each corner's share of a turn, unbroken within its face; and the faces that this suits.

    It does not suit those that reach half way round the axis, as one that covers a pole does.
    """
    faces, starts = mesh.topology.corner_faces, mesh.face_offsets[:-1]
    off_axis = radii > 1e-6 * np.maximum.reduceat(radii, starts)[faces]
    spokes = places[:, :2] / np.where(off_axis, radii, np.inf)[:, None]
    headings = np.add.reduceat(spokes, starts)
    middles = (np.arctan2(headings[:, 1], headings[:, 0]) / (2 * np.pi) % 1)[faces]
    turns = np.arctan2(places[:, 1], places[:, 0]) / (2 * np.pi)
    # A corner on the axis has no longitude of its own.
    turns = np.where(off_axis, turns + np.rint(middles - turns), middles).round(12)
    return turns, np.maximum.reduceat(turns, starts) - np.minimum.reduceat(turns, starts) < 0.499
