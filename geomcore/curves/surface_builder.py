"""What fill, sweep, loft and lathe share: reading curves, and building a surface with UVs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from geomcore.curves._surface_history import face_history, wants_chart
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Sources, transfer_attributes
from geomcore.mesh.attributes import Attribute, is_uv_set
from geomcore.mesh.curve_attributes import FACE_DOMAINS, curve_attributes, without_curve_attributes
from geomcore.mesh.history import CHART, is_history
from geomcore.mesh.polylines import NO_CURVES
from geomcore.numeric.arrays import flags_at, indices, offsets_of, rows_of
from geomcore.numeric.chains import successors
from geomcore.ops.common.submesh import without_abandoned_points
from geomcore.query.curve_frames import require_paths
from geomcore.runtime.array_types import Array, Flags, Floats, Ints
from geomcore.scene.credits import CREDITS, credits_attribute, merge_credits, read_credits
from geomcore.scene.materials import defining_attributes, used_materials, with_records
from geomcore.scene.parts import PARTS, parts_attribute, read_parts


class CurvePoints(NamedTuple):
    """Curves as a ragged array of point indices. A closed one does not repeat its first."""

    offsets: Ints
    points: Array
    closed: Flags

    def segments(self) -> tuple[Array, Array]:
        """The indices into `points` at which each segment starts and ends."""
        ends = flags_at(self.offsets[1:][~self.closed] - 1, len(self.points))
        return np.flatnonzero(~ends), successors(self.offsets)[~ends]

    def fractions(self, lengths: Floats) -> tuple[Floats, Floats]:
        """How far along its curve each segment starts and ends, from 0 to 1."""
        counts = np.diff(self.offsets) - ~self.closed
        offsets = offsets_of(counts)
        curves = rows_of(offsets)
        totals = np.bincount(curves, lengths, len(counts))[curves]
        steps = np.divide(lengths, totals, out=1 / counts[curves], where=totals > 0)
        sums = np.append(0, np.cumsum(steps))
        return sums[:-1] - sums[offsets[curves]], sums[1:] - sums[offsets[curves]]

    def subset(self, kept: Array) -> CurvePoints:
        """The curves that are flagged in `kept`."""
        sizes = np.diff(self.offsets)
        points = self.points[np.repeat(kept, sizes)]
        return CurvePoints(offsets_of(sizes[kept]), points, self.closed[kept])

    def joined(self, other: CurvePoints) -> CurvePoints:
        offsets = np.append(self.offsets, other.offsets[1:] + self.offsets[-1])
        points = np.append(self.points, other.points)
        return CurvePoints(offsets, points, np.append(self.closed, other.closed))


class FaceBatch(NamedTuple):
    """Faces, and a UV for each of their corners."""

    sizes: Array
    points: Array
    uvs: Array

    def reversed(self) -> FaceBatch:
        """The same faces from behind, with their UVs mirrored to read properly there."""
        return FaceBatch(self.sizes[::-1], self.points[::-1], self.uvs[::-1] * (-1, 1) + (1, 0))


class Charted(NamedTuple):
    """What faces need to take the history of their curves. See `_surface_history`."""

    #: Gives `u` and `v` for each corner of the side. Caps use their UVs.
    chart: Callable[[], Array]
    #: Gives the curve that names each face, if that is not its owner.
    curves: Callable[[], Array] | None = None


class Skinned(NamedTuple):
    """A surface made from curves, and the selections of its side faces and caps."""

    mesh: Mesh
    side: Flags
    start_cap: Flags
    end_cap: Flags


#: A mesh, and a function that finds the curve of it that each new face is made from.
FaceOwners: TypeAlias = tuple[Mesh, Callable[[], Array]]

NO_FACES = FaceBatch(indices(0), indices(0), np.zeros((0, 2)))


def curve_points_of(mesh: Mesh, name: str = "mesh") -> CurvePoints:
    """A mesh's curves, without consecutive duplicate points. A curve may be left with one point.

    A curve that ends where it began is closed, even if it ends on a point of its own. If there are
    no curves, the `MeshloomError` calls the input `name`.
    """
    require_paths(mesh, name)
    offsets, points = mesh.topology.curves
    positions, curves = mesh.positions[points], rows_of(offsets)
    firsts, lasts = offsets[:-1], offsets[1:] - 1
    steps = np.abs(positions - np.roll(positions, 1, axis=0)).max(axis=1)
    steps[firsts] = 0
    slack = 1e-10 * np.maximum.reduceat(steps, firsts)
    kept = steps > slack[curves]
    kept[firsts] = True
    sizes = np.bincount(curves[kept])
    closed = (np.abs(positions[firsts] - positions[lasts]).max(axis=1) <= slack) & (sizes > 3)
    points = np.delete(points[kept], offsets_of(sizes)[1:][closed] - 1)
    return CurvePoints(offsets_of(sizes - closed), points, closed)


def commonest(offsets: Ints, values: Array) -> Array:
    """The commonest value in each row of a ragged array, or the lowest of several such.

    No row may be empty, and no value negative.
    """
    firsts, rows = values[offsets[:-1]], rows_of(offsets)
    if np.array_equal(firsts[rows], values):
        return np.asarray(firsts)
    span = np.int64(values.max()) + 1
    pairs, counts = np.unique(rows * span + values, return_counts=True)
    pairs = pairs[np.lexsort((-counts, pairs // span))]
    return np.asarray(pairs[np.searchsorted(pairs // span, indices(len(firsts)))] % span)


def quads(points: list[Array], us: tuple[Array, Array], vs: tuple[Array, Array]) -> FaceBatch:
    """Quads whose four points lie at (u0, v0), (u1, v0), (u1, v1) and (u0, v1)."""
    corners = np.stack(points, axis=-1)
    uvs = quad_uvs(corners.shape[:-1], us, vs)
    return FaceBatch(np.full(corners.size // 4, 4, np.int32), corners.ravel(), uvs)


def quad_uvs(shape: tuple[int, ...], us: tuple[Array, Array], vs: tuple[Array, Array]) -> Array:
    """The coordinates of the corners of `quads`, for a grid of them."""
    uvs = np.empty((*shape, 4, 2), np.float32)
    for corner, (u, v) in enumerate(((0, 0), (1, 0), (1, 1), (0, 1))):
        uvs[..., corner, 0], uvs[..., corner, 1] = us[u], vs[v]
    return uvs.reshape(-1, 2)


def build_surface(
    mesh: Mesh,
    points: Sources,
    positions: Array,
    side: FaceBatch,
    start: FaceBatch = NO_FACES,
    end: FaceBatch = NO_FACES,
    *,
    owners: Sequence[FaceOwners],
    charted: Charted | None = None,
) -> Skinned:
    """Build a mesh of side faces and caps, with point attributes transferred from `mesh`.

    The faces take the attributes of their `owners`' curves. A face may name a point twice running,
    as it does at a pole. It then loses a corner, and is dropped if fewer than three are left.
    """
    sizes, corners, uvs = (np.concatenate(arrays) for arrays in zip(side, start, end, strict=True))
    kinds = np.repeat(indices(3), [len(batch.sizes) for batch in (side, start, end)])
    offsets = offsets_of(sizes)
    kept = corners != corners[successors(offsets)]
    whole: Array | slice = slice(None)
    if not kept.all():
        faces = rows_of(offsets)
        sizes = np.bincount(faces[kept], minlength=len(sizes))
        kept &= (sizes > 2)[faces]
        corners, uvs = corners[kept], uvs[kept]
        whole = sizes > 2
        offsets, kinds = offsets_of(sizes[whole]), kinds[whole]
    if not np.isfinite(positions).all():
        raise MeshloomError("the surface is too large to compute")
    made = transfer_attributes(
        without_curve_attributes(mesh).without_attributes(
            "uv", "normal", *filter(is_history, mesh.attributes)
        ),
        offsets,
        corners,
        points=points,
        faces=lambda: np.full(len(kinds), -1, np.int32),
        corners=lambda: np.full(len(corners), -1, np.int32),
        positions=positions,
        curves=NO_CURVES,
    )
    uv = Attribute("corner", uvs.astype(np.float32))
    further = {name: uv for name, item in made.attributes.items() if is_uv_set(name, item)}
    made = Mesh(made.positions, made.topology, {**made.attributes, **further, "uv": uv})
    made = with_values_of_curves(made, owners, whole)
    if charted:
        history = face_history(mesh, (charted.curves or owners[0][1])()[whole])
        if wants_chart(mesh):
            chart = charted.chart()
            if len(start.uvs) or len(end.uvs):
                chart = np.concatenate([chart, start.uvs, end.uvs], dtype=np.float32)
            if len(chart) > len(corners):
                chart = chart.view(np.int64)[:, 0][kept].view(np.float32).reshape(-1, 2)
            history[CHART] = Attribute("corner", chart)
        made = Mesh(made.positions, made.topology, {**made.attributes, **history})
    return Skinned(made, kinds == 0, kinds == 1, kinds == 2)


def with_values_of_curves(
    made: Mesh, owners: Sequence[FaceOwners], kept: Array | slice = slice(None)
) -> Mesh:
    """Give new faces their curves' attributes. `kept` picks the faces that `made` has.

    `made` has the other attributes of the first owner. Where owners share a name, the first wins.
    """
    taken = {name for name, item in made.attributes.items() if item.domain not in FACE_DOMAINS}
    for number, (mesh, find_curves) in enumerate(owners):
        own = {name: item for name, item in curve_attributes(mesh).items() if name not in taken}
        curves = find_curves()[kept] if own else indices(0)
        faces = {name: Attribute("face", a.values[curves], a.labels) for name, a in own.items()}
        made = Mesh(made.positions, made.topology, {**made.attributes, **faces})
        taken |= own.keys()
        if number:
            made = _with_tables_of(made, mesh, own)
    return made


def _with_tables_of(made: Mesh, other: Mesh, given: Collection[str]) -> Mesh:
    """Add another mesh's whole-mesh attributes, given the names that the faces took from it.

    The faces have the materials of only one of the two, so none needs renaming; parts likewise.
    """
    tables = {name: item for name, item in other.attributes.items() if item.domain == "mesh"}
    records = dict(defining_attributes(tables))
    used = used_materials(made) if "material" in given else {}
    added = {
        name: item
        for name, item in tables.items()
        if (records[name] in used if name in records else name not in made.attributes)
    }
    if PARTS in tables and "part" in given:
        added[PARTS] = parts_attribute({**read_parts(made.attributes), **read_parts(tables)})
    if CREDITS in tables:
        both = map(read_credits, (made.attributes, tables))
        added[CREDITS] = credits_attribute(merge_credits(both))
    return with_records(made, added)


def without_loose_points(skin: Skinned) -> Skinned:
    return skin._replace(mesh=without_abandoned_points(skin.mesh, np.ones(1, np.bool_)))
