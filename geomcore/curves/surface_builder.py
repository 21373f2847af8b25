"""What fill, sweep, loft and lathe share: reading curves, and building a surface with UVs."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from geomcore.curves._quad_grid import QuadGrid, Ranges
from geomcore.curves._surface_history import face_history, wants_chart
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import SourcesLike, transfer_attributes
from geomcore.mesh.attributes import Attribute, is_uv_set
from geomcore.mesh.curve_attributes import FACE_DOMAINS, curve_attributes
from geomcore.mesh.history import CHART, is_history
from geomcore.mesh.polylines import NO_CURVES
from geomcore.numeric.arrays import (
    all_set,
    flags_at,
    gather,
    indices,
    offsets_of,
    repeated,
    rows_of,
    sizes_of,
    take_rows,
    where,
)
from geomcore.numeric.chains import successors
from geomcore.numeric.vec3 import offset
from geomcore.ops.common.submesh import without_abandoned_points
from geomcore.query.curve_frames import require_curves
from geomcore.runtime.array_types import (
    Array,
    Flags,
    FlagsOut,
    FloatRows,
    Floats,
    FloatsOut,
    Ints,
    IntsOut,
)
from geomcore.runtime.kernel import inlined, kernel
from geomcore.runtime.parallel import in_chunks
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
        following = successors(self.offsets)
        if all_set(self.closed):
            return indices(len(following)), following
        starts = where(~flags_at(self.offsets[1:][~self.closed] - 1, len(self.points)))
        return starts, following.take(starts)

    def fractions(self, lengths: Floats) -> Ranges:
        """How far along its curve each segment starts and ends, from 0 to 1."""
        ranges = np.empty(len(lengths)), np.empty(len(lengths))
        _share_out(self.offsets, self.closed, lengths, *ranges)
        return ranges

    def subset(self, kept: Array) -> CurvePoints:
        """The curves that are flagged in `kept`."""
        if all_set(kept):
            return self
        sizes = sizes_of(self.offsets)
        points = self.points[kept.repeat(sizes)]
        return CurvePoints(offsets_of(sizes[kept]), points, self.closed[kept])

    def joined(self, other: CurvePoints) -> CurvePoints:
        offsets = np.append(self.offsets, other.offsets[1:] + self.offsets[-1])
        points = np.append(self.points, other.points)
        return CurvePoints(offsets, points, np.append(self.closed, other.closed))


@kernel(cost=0.3)
def _share_out(
    offsets: Ints, closed: Flags, lengths: Floats, starts: FloatsOut, ends: FloatsOut
) -> None:
    last = 0
    for curve in range(len(closed)):
        count = offsets[curve + 1] - offsets[curve] - (0 if closed[curve] else 1)
        first, last, total, share = last, last + count, 0.0, 0.0
        for segment in range(first, last):
            total += lengths[segment]
        for segment in range(first, last):
            starts[segment] = share
            share += lengths[segment] / total if total > 0 else 1 / count
            ends[segment] = share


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
    require_curves(mesh, name)
    old = mesh.topology.curves
    offsets, points = np.zeros_like(old.offsets), np.empty_like(old.points)
    closed = np.empty(old.curve_count, np.bool_)
    _drop_duplicates(*old, mesh.positions, offsets, points, closed)
    return CurvePoints(offsets, points[: offsets[-1]], closed)


@inlined
def _gap(positions: FloatRows, a: int, b: int) -> float:
    x, y, z = offset(positions, a, b)
    return max(abs(x), abs(y), abs(z))


@kernel(cost=2)
def _drop_duplicates(
    old_offsets: Ints,
    old: Ints,
    positions: FloatRows,
    offsets: IntsOut,
    points: IntsOut,
    closed: FlagsOut,
) -> None:
    for curve in range(len(closed)):
        first, last = old_offsets[curve], old_offsets[curve + 1] - 1
        shortest, slack = math.inf, 0.0
        for place in range(first, last):
            gap = _gap(positions, old[place], old[place + 1])
            shortest, slack = min(shortest, gap), max(slack, 1e-10 * gap)
        points[offsets[curve]], count = old[first], offsets[curve] + 1
        for place in range(first, last):
            if shortest > slack or _gap(positions, old[place], old[place + 1]) > slack:
                points[count] = old[place + 1]
                count += 1
        meets = _gap(positions, old[first], old[last]) <= slack and count - offsets[curve] > 3
        closed[curve], offsets[curve + 1] = meets, count - 1 if meets else count


def commonest(offsets: Ints, values: Array) -> Array:
    """The commonest value in each row of a ragged array, or the lowest of several such.

    No row may be empty, and no value negative.
    """
    firsts = values[offsets[:-1]]
    if all_set(repeated(firsts, sizes_of(offsets)) == values):
        return np.asarray(firsts)
    rows = rows_of(offsets)
    span = np.int64(values.max()) + 1
    pairs, counts = np.unique(rows * span + values, return_counts=True)
    pairs = pairs[np.lexsort((-counts, pairs // span))]
    return np.asarray(pairs[np.searchsorted(pairs // span, indices(len(firsts)))] % span)


def build_surface(
    mesh: Mesh,
    points: SourcesLike,
    positions: Array,
    side: QuadGrid | FaceBatch,
    start: FaceBatch = NO_FACES,
    end: FaceBatch = NO_FACES,
    *,
    owners: Sequence[FaceOwners],
    charted: Charted | None = None,
    merged: Ints | None = None,
) -> Skinned:
    """Build a mesh of side faces and caps, with point attributes transferred from `mesh`.

    The faces take the attributes of their `owners`' curves. `merged` gives the point that stands
    for each, as at a pole. A face that then names one twice running loses a corner, and is dropped
    if fewer than three are left.
    """
    if not all(in_chunks(len(positions), lambda a, b: all_set(np.isfinite(positions[a:b])))):
        raise MeshloomError("the surface is too large to compute")
    offsets, corners, uvs = _concatenate(side, start, end)
    face_count = len(offsets) - 1
    last_cap = face_count - len(end.sizes)
    first_cap = last_cap - len(start.sizes)
    spans = slice(first_cap), slice(first_cap, last_cap), slice(last_cap, None)
    selections = [flags_at(span, face_count) for span in spans]
    whole: Array | slice = slice(None)
    if merged is not None:
        corners = gather(merged, corners)
        offsets, whole, kept = _without_repeats(offsets, corners)
        corners, uvs = corners[kept], _pairs_at(uvs, kept)
    ignored = [
        name
        for name, item in mesh.attributes.items()
        if item.domain == "curve" or name in ("uv", "normal") or is_history(name)
    ]
    made = transfer_attributes(
        mesh.without_attributes(*ignored),
        offsets,
        corners,
        points=points,
        faces=lambda: np.full(len(offsets) - 1, -1, np.int32),
        corners=lambda: np.full(len(corners), -1, np.int32),
        positions=positions,
        curves=NO_CURVES,
    )
    uv = Attribute("corner", uvs)
    further = {name: uv for name, item in made.attributes.items() if is_uv_set(name, item)}
    made = Mesh(made.positions, made.topology, {**made.attributes, **further, "uv": uv})
    made = with_values_of_curves(made, owners, whole)
    if charted:
        history = face_history(mesh, (charted.curves or owners[0][1])()[whole])
        if wants_chart(mesh):
            chart = charted.chart()
            if len(start.uvs) or len(end.uvs):
                chart = np.concatenate([chart, start.uvs, end.uvs], dtype=np.float32)
            history[CHART] = Attribute(
                "corner", chart if merged is None else _pairs_at(chart, kept)
            )
        made = Mesh(made.positions, made.topology, {**made.attributes, **history})
    return Skinned(made, *(flags[whole] for flags in selections))


def _concatenate(side: QuadGrid | FaceBatch, *caps: FaceBatch) -> tuple[Ints, Ints, Array]:
    """The face offsets, corner points and UVs of all the faces."""
    quads, batches = (side.quad_count, caps) if isinstance(side, QuadGrid) else (0, (side, *caps))
    face, corner = quads, 4 * quads
    offsets = np.arange(0, 4 * (face + sum(len(b.sizes) for b in batches)) + 1, 4, dtype=np.int32)
    count = corner + sum(len(batch.points) for batch in batches)
    corners, uvs = np.empty(count, np.int32), np.empty((count, 2), np.float32)
    if isinstance(side, QuadGrid):
        side.write(corners[:corner], uvs[:corner])
    for batch in batches:
        if len(batch.sizes):
            offsets[face : face + len(batch.sizes) + 1] = offsets_of(batch.sizes) + corner
            own = slice(corner, corner + len(batch.points))
            corners[own], uvs[own] = batch.points, batch.uvs
            face, corner = face + len(batch.sizes), own.stop
    return offsets, corners, uvs


def _without_repeats(offsets: Ints, corners: Ints) -> tuple[Ints, Flags, Flags]:
    """Drop each corner that has the next one's point, and the faces that this leaves too few.

    Returns the new offsets, and flags for the faces and the corners that stay.
    """
    kept, lasts, sizes = np.empty(len(corners), np.bool_), offsets[1:] - 1, sizes_of(offsets)
    np.not_equal(corners[:-1], corners[1:], out=kept[:-1])
    kept[lasts] = corners.take(lasts) != corners.take(offsets[:-1])
    np.subtract.at(sizes, lasts.searchsorted(where(~kept)), 1)
    whole = sizes > 2
    if not all_set(whole):
        kept[take_rows(offsets, where(~whole))[1]] = False
    return offsets_of(sizes[whole]), whole, kept


def _pairs_at(pairs: Array, kept: Flags) -> Array:
    """`pairs[kept]` for rows of two float32, which is quicker if each row is one item."""
    return np.asarray(pairs.view(np.int64)[:, 0][kept].view(np.float32).reshape(-1, 2))


def with_values_of_curves(
    made: Mesh, owners: Sequence[FaceOwners], kept: Array | slice = slice(None)
) -> Mesh:
    """Give new faces their curves' attributes. `kept` picks the faces that `made` has.

    `made` has the other attributes of the first owner. Where owners share a name, the first wins.
    """
    taken = {name for name, item in made.attributes.items() if item.domain not in FACE_DOMAINS}
    for number, (mesh, find_curves) in enumerate(owners):
        own = {name: item for name, item in curve_attributes(mesh).items() if name not in taken}
        if own:
            curves = find_curves()[kept]
            faces = {n: Attribute("face", a.values[curves], a.labels) for n, a in own.items()}
            made = Mesh(made.positions, made.topology, {**made.attributes, **faces})
        taken |= own.keys()
        if number and mesh.attributes:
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
