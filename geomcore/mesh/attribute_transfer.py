"""The one routine that carries attributes through a change of topology.

An operation builds its new faces and says where each new element came from.
`transfer_attributes` does the rest: floats blend, integers, flags and text follow the main source,
and seams stay seams, because a corner only takes values from the corners that it is told to.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from geomcore.mesh.attributes import Attribute, Domain, blank_value
from geomcore.mesh.mesh import Mesh
from geomcore.mesh.polylines import Polylines
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import as_rows, gather, indices
from geomcore.numeric.grouping import components, group_means, split_by_value
from geomcore.runtime.array_types import (
    Array,
    FloatRows,
    FloatRowsOut,
    Floats,
    Ints,
    SingleRows,
    SingleRowsOut,
)
from geomcore.runtime.kernel import kernel, subroutine
from geomcore.runtime.parallel import in_chunks


class Blend(NamedTuple):
    """Weighted sums: new element `targets[i]` mixes row `i` of the ragged sources and weights."""

    #: No element is a target twice.
    targets: Ints
    offsets: Ints
    sources: Ints
    #: Empty if each row is a plain mean.
    weights: Floats
    #: The row that each target takes, if many take the same. Without targets, every element does.
    rows: Ints | None = None

    @classmethod
    def between(cls, targets: Array, starts: Array, ends: Array, shares: Array) -> Blend:
        """Each target lies a share of the way from a start to an end."""
        return cls(
            targets,
            np.arange(0, 2 * len(targets) + 1, 2, dtype=np.int32),
            np.stack([starts, ends], axis=1).ravel(),
            np.stack([1 - shares, shares], axis=1).ravel(),
        )

    @classmethod
    def means(cls, targets: Array, offsets: Ints, sources: Array) -> Blend:
        """Each target is the mean of its row of sources."""
        return cls(targets, offsets, sources, np.empty(0))

    @classmethod
    def everywhere(cls, rows: Ints, offsets: Ints, sources: Array) -> Blend:
        """Every new element `i` is the mean of row `rows[i]` of the sources."""
        return cls.means(indices(0), offsets, sources)._replace(rows=rows)


class Fusion(NamedTuple):
    """Old corners whose points merge along edges.

    Corners that held one value at a point, or that such an edge links within a face, all get the
    mean of their distinct values. So a merge opens no seam, and the sides of a seam stay apart.
    """

    corners: Ints
    #: Each link joins `corners[firsts[i]]` to `corners[seconds[i]]`.
    firsts: Ints
    seconds: Ints


@dataclass(frozen=True)
class Sources:
    """Where the new elements of one domain came from."""

    #: The main source of each new element, or -1 where it has none.
    main: Array
    blend: Blend | None = None
    fusion: Fusion | None = None


#: Sources, or just their `main`. A function is called only if an attribute needs it.
Origin: TypeAlias = Sources | Array | Callable[[], Sources | Array] | None


def transfer_attributes(
    mesh: Mesh,
    face_offsets: Array,
    corner_points: Array,
    *,
    points: Origin = None,
    faces: Origin = None,
    corners: Origin = None,
    edges: Origin = None,
    positions: Array | None = None,
    curves: Polylines | None = None,
) -> Mesh:
    """Make a mesh with new faces, and bring every attribute of `mesh` across.

    A domain without an origin is unchanged. Positions and curves follow `points` unless they are
    given.

    New edges have no numbers yet, so `edges` names an old edge for each new *corner*: the one that
    its outgoing edge came from, or -1. By default that is the edge of the corner's main source.
    Where several old edges end up as one, the lowest wins.
    """
    origins: dict[Domain, Origin] = {"point": points, "face": faces, "corner": corners}
    resolved: dict[Domain, Sources | None] = {}

    def sources_of(domain: Domain) -> Sources | None:
        if domain not in resolved:
            resolved[domain] = _resolve(origins.get(domain))
        return resolved[domain]

    def moved(name: str, attribute: Attribute) -> Attribute:
        # Were `sources_of` to call itself, its arrays would outlive this call until a collection.
        if attribute.domain == "edge" and "edge" not in resolved:
            resolved["edge"] = _edge_sources(mesh, topology, _resolve(edges), sources_of)
        sources = sources_of(attribute.domain)
        if sources is None:
            return attribute
        return replace(attribute, values=_move(mesh, attribute.values, sources, blank_value(name)))

    if positions is None:
        positions = moved("position", Attribute("point", mesh.positions)).values
    if curves is None:
        curves = _followed(mesh, sources_of("point") if mesh.curve_count else None)
    topology = Topology(len(positions), face_offsets, corner_points, curves)
    attributes = {name: moved(name, attribute) for name, attribute in mesh.attributes.items()}
    return Mesh(positions, topology, attributes)


def extended(count: int, *added: Array) -> Ints:
    """The main sources when `count` elements stay where they are and more are appended."""
    return np.concatenate([indices(count), *added], dtype=np.int32)


def mixed(values: Array, blend: Blend) -> Array:
    """The weighted sums of a blend. Mixing equal values gives exactly that value."""
    sums = _row_sums(values, blend)
    return sums if blend.rows is None else gather(sums, blend.rows)


def _row_sums(values: Array, blend: Blend) -> Array:
    single = values.dtype == np.float32
    sums = np.empty((len(blend.offsets) - 1, *values.shape[1:]), np.float32 if single else float)
    (_mix_singles if single else _mix_floats).spread(
        len(sums), as_rows(values), blend.offsets, blend.sources, blend.weights, as_rows(sums)
    )
    return sums.astype(values.dtype, copy=False)


@subroutine
def _mix(
    start: int, stop: int, values: Array, offsets: Ints, sources: Ints, weights: Floats, out: Array
) -> None:
    for row in range(start, stop):
        low, high = offsets[row], offsets[row + 1]
        share = 1 / max(high - low, 1)
        for column in range(values.shape[1]):
            # Multiplying widens to float64, as the interpreter does; Numba's `float` does not.
            base, total = values[sources[low], column] * 1.0, 0.0
            for item in range(low + 1, high):
                weight = weights[item] if len(weights) else share
                total += (values[sources[item], column] - base) * weight
            out[row, column] = base + total


@kernel(cost=1)
def _mix_floats(
    start: int,
    stop: int,
    values: FloatRows,
    offsets: Ints,
    sources: Ints,
    weights: Floats,
    out: FloatRowsOut,
) -> None:
    _mix(start, stop, values, offsets, sources, weights, out)


@kernel(cost=1)
def _mix_singles(
    start: int,
    stop: int,
    values: SingleRows,
    offsets: Ints,
    sources: Ints,
    weights: Floats,
    out: SingleRowsOut,
) -> None:
    _mix(start, stop, values, offsets, sources, weights, out)


def mixed_row(rows: Array, weights: Sequence[float]) -> Array:
    """`mixed`, for a single new element."""
    steps = np.subtract(rows, rows[0], dtype=np.float64)
    return np.asarray(rows[0] + np.dot(weights, steps), rows.dtype)[()]


def fused(values: Array, points: Array, point_count: int, firsts: Array, seconds: Array) -> Array:
    """Apply the rule of `Fusion` to the values of corners at the given points."""
    wedges, members = split_by_value(points, point_count, values)
    groups, count = components(len(members), wedges[firsts], wedges[seconds])
    used = members >= 0
    return group_means(groups[used], count, values[members[used]])[groups[wedges]]


def _followed(mesh: Mesh, points: Sources | None) -> Polylines:
    """A curve goes through the first heir of each of its points, or the blend that took it in."""
    if points is None:
        return mesh.topology.curves
    heirs = np.full(mesh.point_count + 1, -1, np.int32)  # The last takes what has no source.
    if (blend := points.blend) and blend.rows is None:
        heirs[blend.sources] = np.repeat(blend.targets, np.diff(blend.offsets))
    heirs[points.main[::-1]] = indices(len(points.main))[::-1]
    return mesh.topology.curves.renumbered(heirs)


def _resolve(origin: Origin) -> Sources | None:
    value = origin() if callable(origin) else origin
    return Sources(value) if isinstance(value, np.ndarray) else value


def _move(mesh: Mesh, values: Array, sources: Sources, blank: int) -> Array:
    if values.dtype.kind != "f":
        return gather(values, sources.main, blank)
    if sources.fusion is not None:
        corners, firsts, seconds = sources.fusion
        values = values.copy()
        points = mesh.corner_points[corners]
        values[corners] = fused(values[corners], points, mesh.point_count, firsts, seconds)
    blend = sources.blend
    if blend is not None and blend.rows is not None and len(blend.rows) > len(blend.targets) == 0:
        return mixed(values, blend)
    moved = gather(values, sources.main, blank)
    if blend is not None:
        _blend_into(moved, values, blend)
    return moved


def _blend_into(moved: Array, values: Array, blend: Blend) -> None:
    # NumPy moves a row several times faster if it is one item.
    row = np.dtype((np.void, as_rows(values).shape[1] * values.itemsize))
    out, sums = (as_rows(table).view(row)[:, 0] for table in (moved, _row_sums(values, blend)))

    def put(start: int, stop: int) -> None:
        some = slice(start, stop)
        mixes = sums[some] if blend.rows is None else sums.take(blend.rows[some])
        out[blend.targets[some].astype(np.intp, copy=False)] = mixes

    in_chunks(len(blend.targets), put)


def _edge_sources(
    old: Mesh,
    new: Topology,
    by_corner: Sources | None,
    sources_of: Callable[[Domain], Sources | None],
) -> Sources:
    if by_corner is not None:
        old_edges = by_corner.main
    elif (corners := sources_of("corner")) is not None:
        old_edges = gather(old.topology.corner_edges, corners.main, -1)
    else:
        old_edges = old.topology.corner_edges
    # Read as unsigned, -1 is the largest value, so any real source beats it.
    main = np.full(new.edge_count, -1, np.int32)
    np.minimum.at(
        main.view(np.uint32), new.corner_edges, old_edges.astype(np.int32).view(np.uint32)
    )
    return Sources(main)
