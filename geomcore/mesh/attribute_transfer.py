"""Attribute transfer: the one routine that moves attributes through a change of topology.

An operation builds its new faces and says, for each domain, which old elements each new one came
from. `transfer_attributes` does the rest:

1. Each new element copies the value of its *main source*. One without a source gets a blank value.
2. Floats are interpolated where a `Blend` lists weighted sources. Integers, flags and text are not.

UV seams stay seams, because a corner takes values only from the corners that are named for it.

For example, to put a point 3 into a triangle, a quarter of the way from point 0 to point 1::

    2                2
    | \\              |  \\
    0---1     ->     0-3--1

    blend = Blend.between(np.array([3]), np.array([0]), np.array([1]), np.array([0.25]))
    transfer_attributes(
        mesh,
        face_offsets=np.array([0, 4]),
        corner_points=np.array([0, 3, 1, 2]),
        points=Sources(np.array([0, 1, 2, 0]), blend),
        corners=Sources(np.array([0, 0, 1, 2]), blend._replace(targets=np.array([1]))),
    )

An attribute that held `[10, 20, 30]` then holds::

                 as floats            as integers
    on points    [10, 20, 30, 12.5]   [10, 20, 30, 10]
    on corners   [10, 12.5, 20, 30]   [10, 10, 20, 30]
    on edges     [10, 10, 20, 30]     [10, 10, 20, 30]
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from geomcore.mesh.attributes import Attribute, Domain, blank_value
from geomcore.mesh.history import CHART, chart_is_uv, is_history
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
    """Interpolation weights: new element `targets[i]` is a weighted sum of old elements.

    Those are row `i` of the ragged array `offsets`, `sources`. No row may be empty. A row's weights
    must add up to 1: its first is not read, but taken to be the remainder.
    """

    #: No element is a target twice.
    targets: Ints
    offsets: Ints
    sources: Ints
    #: One for each of `sources`. Empty if each row is a plain mean.
    weights: Floats
    #: If set, target `i` takes row `rows[i]`, so that targets can share a row. If `targets` is then
    #: empty, it has an entry for every new element.
    rows: Ints | None = None

    @classmethod
    def between(cls, targets: Array, starts: Array, ends: Array, shares: Array) -> Blend:
        """Linear interpolation: each target lies a fraction of the way from a start to an end."""
        size = 2 * len(targets)
        sources, weights = np.empty(size, np.int32), np.empty(size)
        sources[::2], sources[1::2], weights[::2], weights[1::2] = starts, ends, 1 - shares, shares
        return cls(targets, np.arange(0, size + 1, 2, dtype=np.int32), sources, weights)

    @classmethod
    def means(cls, targets: Array, offsets: Ints, sources: Array) -> Blend:
        """Each target is the mean of its row of sources."""
        return cls(targets, offsets, sources, np.empty(0))

    @classmethod
    def everywhere(cls, rows: Ints, offsets: Ints, sources: Array) -> Blend:
        """Every new element `i` is the mean of row `rows[i]` of the sources."""
        return cls.means(indices(0), offsets, sources)._replace(rows=rows)


class CornerMerge(NamedTuple):
    """The old corners at points that an edge collapse merges, whose floats are to be averaged.

    A *wedge* is the corners that hold one value at one point. A link is the two corners at the ends
    of a collapsing edge, within one face. Wedges that links join all get the mean of their values,
    each wedge counting once. So a collapse opens no seam, and the sides of a seam stay apart.
    """

    corners: Ints
    #: Each link joins `corners[firsts[i]]` to `corners[seconds[i]]`.
    firsts: Ints
    seconds: Ints


@dataclass(frozen=True)
class Sources:
    """Where the new elements of one domain came from."""

    #: The main source of each new element: the old one that it copies, or -1 for a blank value.
    main: Array
    #: For floats, it overrides `main` at its targets.
    blend: Blend | None = None
    #: For corners only. It is applied to the old values first.
    merge: CornerMerge | None = None
    #: The sources of the attributes of `history`, if those are others.
    history: SourcesLike = None


class Appended(NamedTuple):
    """The sources of a domain whose old elements keep their indices, and are followed by more."""

    #: The main source of each further element, or -1.
    added: Array


#: Sources, or just their `main`. A function is called only if an attribute needs it.
SourcesLike: TypeAlias = (
    Sources | Appended | Array | Callable[[], Sources | Appended | Array] | None
)
_Resolved: TypeAlias = Sources | Appended | None


def transfer_attributes(
    mesh: Mesh,
    face_offsets: Array,
    corner_points: Array,
    *,
    points: SourcesLike = None,
    faces: SourcesLike = None,
    corners: SourcesLike = None,
    edges: SourcesLike = None,
    positions: Array | None = None,
    curves: Polylines | None = None,
    curve_sources: Array | None = None,
) -> Mesh:
    """Make a mesh with new faces, and transfer every attribute of `mesh` to it.

    A domain whose sources are None keeps its values as they are. Positions and curves follow
    `points` unless they are given. Curves that are given have blank attributes, unless
    `curve_sources` names the old curve of each.

    New edges have no numbers yet, so `edges` names an old edge for each new *corner*: the one that
    its outgoing edge came from, or -1. By default that is the edge of the corner's main source.
    Where several old edges end up as one, the lowest wins.
    """
    given: dict[Domain, SourcesLike] = {"point": points, "face": faces, "corner": corners}
    resolved: dict[Domain, _Resolved] = {}
    for_history: dict[Domain, Sources | Appended] = {}
    attributes: dict[str, Attribute] = {}

    def sources_of(domain: Domain) -> _Resolved:
        if domain not in resolved:
            resolved[domain] = _resolve(given.get(domain))
        return resolved[domain]

    def transfer(name: str, attribute: Attribute) -> Attribute:
        # Not in `sources_of`: a recursive closure is a reference cycle, which keeps arrays alive.
        if attribute.domain == "edge" and "edge" not in resolved:
            resolved["edge"] = _edge_sources(mesh, topology, _resolve(edges), sources_of)
        sources = sources_of(attribute.domain)
        if sources is None:
            return attribute
        if isinstance(sources, Sources) and sources.history is not None and is_history(name):
            if attribute.domain not in for_history:
                for_history[attribute.domain] = _resolve(sources.history) or sources
            sources = for_history[attribute.domain]
        elif name == CHART and "uv" in attributes and chart_is_uv(mesh):
            return attributes["uv"]
        values = _transfer_values(mesh, attribute.values, sources, blank_value(name))
        return Attribute(attribute.domain, values, attribute.labels)

    if positions is None:
        positions = transfer("position", Attribute("point", mesh.positions)).values
    if curves is None:
        curves, given["curve"] = _remap_curves(
            mesh, sources_of("point") if mesh.curve_count else None
        )
    else:
        given["curve"] = np.full(curves.curve_count, -1) if curve_sources is None else curve_sources
    topology = Topology(len(positions), face_offsets, corner_points, curves)
    for name, attribute in mesh.attributes.items():
        attributes[name] = transfer(name, attribute)
    return Mesh(positions, topology, attributes)


def append_sources(count: int, *added: Array) -> Ints:
    """Main sources for `count` elements that keep their indices, then for the `added` ones."""
    return np.concatenate([indices(count), *added], dtype=np.int32)


def blend_values(values: Array, blend: Blend) -> Array:
    """Interpolate values: one result for each target of a blend. Equal values blend exactly."""
    sums = _row_sums(values, blend)
    return sums if blend.rows is None else gather(sums, blend.rows)


def _row_sums(values: Array, blend: Blend) -> Array:
    single = values.dtype == np.float32
    sums = np.empty((len(blend.offsets) - 1, *values.shape[1:]), np.float32 if single else float)
    (_blend_singles if single else _blend_floats).spread(
        len(sums), as_rows(values), blend.offsets, blend.sources, blend.weights, as_rows(sums)
    )
    return sums.astype(values.dtype, copy=False)


@subroutine
def _sum_weighted(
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
def _blend_floats(
    start: int,
    stop: int,
    values: FloatRows,
    offsets: Ints,
    sources: Ints,
    weights: Floats,
    out: FloatRowsOut,
) -> None:
    _sum_weighted(start, stop, values, offsets, sources, weights, out)


@kernel(cost=1)
def _blend_singles(
    start: int,
    stop: int,
    values: SingleRows,
    offsets: Ints,
    sources: Ints,
    weights: Floats,
    out: SingleRowsOut,
) -> None:
    _sum_weighted(start, stop, values, offsets, sources, weights, out)


def blend_row(rows: Array, weights: Sequence[float]) -> Array:
    """Interpolate a single value from `rows`, with weights that add up to 1."""
    steps = np.subtract(rows, rows[0], dtype=np.float64)
    return np.asarray(rows[0] + np.dot(weights, steps), rows.dtype)[()]


def merge_corner_values(
    values: Array, points: Array, point_count: int, firsts: Array, seconds: Array
) -> Array:
    """Average corner values by the rule of `CornerMerge`, and return the new value of each corner.

    Corner `i` has `values[i]` and lies at `points[i]`. `firsts` and `seconds` are the links.
    """
    wedges, members = split_by_value(points, point_count, values)
    groups, count = components(len(members), wedges[firsts], wedges[seconds])
    used = members >= 0
    means = group_means(groups[used], count, gather(values, members[used]))
    return gather(means, gather(groups, wedges))


def _remap_curves(mesh: Mesh, points: _Resolved) -> tuple[Polylines, Ints | None]:
    """The mesh's curves in the new point numbering, and their sources.

    An old point becomes the first new one whose main source it is. Failing that, it becomes a
    target that blends it, unless the blend shares rows. A curve is cut at any other point.
    """
    if points is None:
        return mesh.topology.curves, None
    if isinstance(points, Appended):
        return mesh.topology.curves.renumbered(indices(mesh.point_count))
    new_points = np.full(mesh.point_count + 1, -1, np.int32)  # The last entry absorbs index -1.
    if (blend := points.blend) and blend.rows is None:
        new_points[blend.sources] = np.repeat(blend.targets, np.diff(blend.offsets))
    new_points[points.main[::-1]] = indices(len(points.main))[::-1]
    return mesh.topology.curves.renumbered(new_points)


def _resolve(sources_like: SourcesLike) -> _Resolved:
    value = sources_like() if callable(sources_like) else sources_like
    return Sources(value) if isinstance(value, np.ndarray) else value


def _transfer_values(mesh: Mesh, values: Array, sources: Sources | Appended, blank: int) -> Array:
    if isinstance(sources, Appended):
        count = len(values)
        longer = np.empty((count + len(sources.added), *values.shape[1:]), values.dtype)
        longer[:count] = values
        gather(values, sources.added, blank, longer[count:])
        return longer
    if values.dtype.kind != "f":
        return gather(values, sources.main, blank)
    if sources.merge is not None:
        corners, firsts, seconds = sources.merge
        values = values.copy()
        points = gather(mesh.corner_points, corners)
        values[corners] = merge_corner_values(
            gather(values, corners), points, mesh.point_count, firsts, seconds
        )
    blend = sources.blend
    if blend is not None and blend.rows is not None and len(blend.rows) > len(blend.targets) == 0:
        return blend_values(values, blend)
    result = gather(values, sources.main, blank)
    if blend is not None:
        _blend_into(result, values, blend)
    return result


def _blend_into(result: Array, values: Array, blend: Blend) -> None:
    """Overwrite the blend's targets in `result` with their interpolated values."""
    # NumPy moves a row several times faster if it is one item.
    row = np.dtype((np.void, as_rows(values).shape[1] * values.itemsize))
    out, sums = (as_rows(table).view(row)[:, 0] for table in (result, _row_sums(values, blend)))

    def put(start: int, stop: int) -> None:
        some = slice(start, stop)
        blended = sums[some] if blend.rows is None else sums.take(blend.rows[some])
        out[blend.targets[some].astype(np.intp, copy=False)] = blended

    in_chunks(len(blend.targets), put)


def _edge_sources(
    old: Mesh,
    new: Topology,
    by_corner: _Resolved,
    sources_of: Callable[[Domain], _Resolved],
) -> Sources:
    """The lowest old edge among those that each new edge's half-edges came from."""
    if isinstance(by_corner, Sources):
        old_edges = by_corner.main
    elif (corners := sources_of("corner")) is not None:
        old_edges = _transfer_values(old, old.topology.corner_edges, corners, -1)
    else:
        old_edges = old.topology.corner_edges
    # Read as unsigned, -1 is the largest value, so any real source beats it.
    main = np.full(new.edge_count, -1, np.int32)
    np.minimum.at(
        main.view(np.uint32), new.corner_edges, old_edges.astype(np.int32).view(np.uint32)
    )
    return Sources(main)
