"""Picks of places on the surface, in order, such as a knife's path.

Each place has one entry: its face's region, and where it lies `on` that region's axes. So it need
not be a point of the mesh, and stays where it is when the region is divided differently. Where
the axes cannot tell it from other places, as on an imported mesh, its entry is `ALL`, with a place
in the face that `Pick.numbers` has for it, taken as a regular polygon.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from geomcore.errors import MeshloomError, counted, warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at
from geomcore.query import measure
from geomcore.query.surface.spots import (
    FlatFace,
    Spot,
    encloses,
    mean_value_weights,
    nearest_side,
    nearest_spots,
)
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint
from nodes.fields.index_ranges import parse_ranges
from nodes.picks import by_place
from nodes.picks._entries import Finder
from nodes.picks.describe import describe
from nodes.picks.regions import History, Rows
from nodes.picks.resolve import Resolved, connectivity
from nodes.picks.shapes import TOLERANCE, Grade, Shape
from nodes.picks.stored import ALL, AXES, Entry, Pick, read_pick, reference
from nodes.picks.value import PickedPoints, Site, has_history

#: Of more faces than this whose boxes hold a place, none is looked at closely.
_MOST_RIVALS = 256


def describe_spots(
    mesh: Mesh, spots: Sequence[Spot], site: Site, ends: Collection[int] = ()
) -> Pick:
    """The pick of some spots of a mesh that has all its history.

    Those whose numbers are in `ends` stay on an edge, if they are on one now.
    """
    history, entries, otherwise, faces = History(mesh, "face", site), [], [], []
    nodes: dict[str, str] = {}
    for number, spot in enumerate(spots):
        checkpoint()
        face, entry, other, types = _describe_spot(history, spot)
        if number in ends and spot.domain != "face" and not entry.rim:
            entry, other = entry._replace(edges=True), other._replace(edges=True)
        entries.append(entry)
        otherwise.append(other)
        faces.append(face)
        nodes |= types
    named = {node for entry in (*entries, *otherwise) for node in entry.references()}
    low, high = measure.bounds(mesh)
    decimals = 5 - math.floor(math.log10(float((high - low).max()) or 1))

    def box(lows: Any, highs: Any) -> dict[str, tuple[float, float]]:
        ends = zip("xyz", lows, highs, strict=True)
        return {axis: (round(float(a), decimals), round(float(b), decimals)) for axis, a, b in ends}

    return Pick(
        "point",
        len(spots),
        tuple(entries),
        tuple(otherwise) if otherwise != entries else (),
        ordered=True,
        surface=True,
        nodes={node: text for node, text in nodes.items() if node in named},
        mesh=connectivity(mesh),
        numbers=", ".join(map(str, faces)),
        was=tuple(Shape(box(spot.position, spot.position)) for spot in spots),
        bounds=box(low, high),
    )


def _describe_spot(history: History, spot: Spot) -> tuple[int, Entry, Entry, dict[str, str]]:
    """A face of a spot, its entry with tags and without, and the types of the nodes in them."""
    mesh, axes = history.mesh, [axis for axis in AXES if history.has_axis(axis)]
    options = []
    for face in spot.faces(mesh):
        flat = FlatFace(mesh, face)
        chart = _chart(history, flat, axes)
        place = _weights_for(_flatten(chart, chart[0])[0], flat, spot) @ chart
        # The border of a chart stays where it is when counts change. A disc's rim does not.
        at_ends = (np.minimum(abs(place), abs(place - 1)) <= TOLERANCE) & (
            np.ptp(chart, axis=0) > 0
        )
        options.append((-int(at_ends.sum()), face, flat, place))
    for _, face, flat, place in sorted(options, key=lambda option: option[:2]):
        if not (name := history.names.get(history.codes[face])):
            continue
        own = describe(mesh, "face", flags_at(np.array([face]), mesh.face_count), history.site)
        node = reference(name.kind.key[0], history.site.path)
        plain, types = Entry(f"{node}.{name.kind.key[1]}"), {node: name.kind.node_type, **own.nodes}
        limits = {a: (x, x) for a, x in zip(axes, place.tolist(), strict=True) if x or a in "uv"}
        on, rim = (Shape.parse(Shape(limits).format()),), _is_on_rim(history, spot)
        entry, other = (
            (each[0] if each and each[0].name != ALL else plain)._replace(
                at=(), within={}, on=on, rim=rim
            )
            for each in (own.entries, own.otherwise or own.entries)
        )
        found, doubt = _find_by_history(Finder(history, types), history, entry)
        if len(found) == 1 and not doubt and _is_same(found[0], spot, flat.width):
            return face, entry, other, types
    _, face, flat, _ = options[0]
    regular = _regular(len(flat.points))
    u, v = (_weights_for(regular @ (1, 1j), flat, spot) @ regular).tolist()
    entry = Entry(ALL, on=(Shape.parse(Shape({"u": (u, u), "v": (v, v)}).format()),))
    return face, entry, entry, {}


def _is_same(found: Spot, spot: Spot, width: float) -> bool:
    return found[:2] == spot[:2] and math.dist(found.position, spot.position) <= 0.02 * width


def _is_on_rim(history: History, spot: Spot) -> bool:
    """Whether a spot lies on an open border, or between regions of different kinds."""
    mesh = history.mesh
    names = (history.names.get(history.codes[face]) for face in spot.faces(mesh))
    if len({name and name.kind.key for name in names}) > 1:
        return True
    topology = mesh.topology
    if spot.domain == "point":
        edges = topology.corner_edges[topology.point_corners.row(spot.element)]
        return bool((topology.edge_uses[edges] == 1).any())
    return spot.domain == "edge" and bool(topology.edge_uses[spot.element] == 1)


def _regular(count: int) -> Array:
    angles = np.arange(count) * (2 * np.pi / count)
    return np.asarray(np.stack([np.cos(angles), np.sin(angles)], axis=1) / 2 + 0.5)


def _chart(history: History, flat: FlatFace, axes: Sequence[str]) -> Array:
    """The place of each corner of a face, with a column for each axis."""
    corners = np.arange(flat.corners.start, flat.corners.stop)
    faces = np.full(len(corners), flat.face)
    columns = [history.coordinates(axis, faces, corners) for axis in axes]
    return np.array(columns or [0 * corners], float).T


def _flatten(chart: Array, place: Array) -> tuple[Array, complex]:
    """A face's places and one more, as complex numbers in the plane that fits the first best."""
    middle = chart.mean(axis=0)
    rows = np.linalg.svd(chart - middle, full_matrices=False)[2]
    axes = rows[0] + 1j * (rows[1] if len(rows) > 1 else 0)
    return (chart - middle) @ axes, complex((place - middle) @ axes)


def _weights_for(outline: Array, flat: FlatFace, spot: Spot) -> Array:
    """The mean value weights in a face's chart that give a spot, by Newton's method."""
    target = flat.flatten(spot.position)
    weights = mean_value_weights(flat.outline, target)
    if spot.domain != "face" or not (step := 1e-6 * np.abs(outline - outline[0]).max()):
        return weights
    place = complex(weights @ outline)
    for _ in range(12):
        here, *moved = (
            mean_value_weights(outline, place + offset) @ flat.outline
            for offset in (0, step, 1j * step)
        )
        slopes, miss = (np.array(moved) - here) / step, target - here
        if abs(miss) <= 1e-8 * flat.width:
            break
        move = np.linalg.lstsq(np.array([slopes.real, slopes.imag]), [miss.real, miss.imag])[0]
        place += complex(*move)
    return mean_value_weights(outline, place)


def _spot_at(flat: FlatFace, chart: Array, place: Array) -> Spot | None:
    """The spot of a face that has a place. Within the rounding of that, it snaps to the outline."""
    outline, there = _flatten(chart, place)
    side, share, gap = nearest_side(outline, there)
    if gap > TOLERANCE and not encloses(outline, there):
        return None
    weights = mean_value_weights(outline, there)
    if np.abs(weights @ chart - place).max() > 4 * TOLERANCE:
        return None
    if (gaps := np.abs(outline - there)).min() <= TOLERANCE:
        return Spot.at_point(flat.mesh, flat.points[gaps.argmin()])
    return flat.on_side(side, share) if gap <= TOLERANCE else flat.spot(weights @ flat.positions)


def _find_by_history(finder: Finder, history: History, entry: Entry) -> tuple[list[Spot], bool]:
    """The different spots that an entry fits, and whether its region is in doubt."""
    matches = finder.find(entry._replace(on=(), rim=False, edges=False))
    faces = np.unique(np.concatenate([match.elements for match in matches]))
    limits = entry.on[0].ranges
    # An axis that the entry leaves out is 0 there, unless the mesh has only gained it since.
    axes = [axis for axis in AXES if history.has_axis(axis) or axis in limits]
    place = np.array([limits.get(axis, (0, 0))[0] for axis in axes])
    for axis, value in zip(axes, place, strict=True):
        if len(faces) and (axis in limits or len(faces) > _MOST_RIVALS):
            span = history.spans(Rows(faces), [axis])[axis]
            faces = faces[(span.lows <= value + TOLERANCE) & (span.highs >= value - TOLERANCE)]
    found: list[Spot] = []
    for face in faces.tolist() if len(faces) <= _MOST_RIVALS else ():
        flat = FlatFace(history.mesh, face)
        spot = _spot_at(flat, _chart(history, flat, axes), place)
        if spot and not any(_is_same(spot, other, flat.width) for other in found):
            found.append(spot)
    unsure = any(match.grade > Grade.FITS or match.check_place for match in matches)
    return found, unsure or finder.guessed


class _Search:
    """Finds the places of one pick on a mesh that has history."""

    def __init__(self, pick: Pick, mesh: Mesh, site: Site) -> None:
        self._pick, self._mesh, self._history = pick, mesh, History(mesh, "face", site)
        self._finder = Finder(self._history, pick.nodes)
        self._was = by_place.meant_boxes(pick)[:, 0]
        self._near = 1e-4 * max((high - low for low, high in pick.bounds.values()), default=0)

    @cached_property
    def _faces(self) -> list[int]:
        """The stored face of each place, if the mesh is connected as it was."""
        faces = [span.start for span in parse_ranges(self._pick.numbers)]
        fits = faces and max(faces) < self._mesh.face_count
        return faces if fits and self._pick.mesh == connectivity(self._mesh) else []

    def __iter__(self) -> Iterator[tuple[Spot, str]]:
        """Each spot, and the reason for any doubt."""
        pick, mesh = self._pick, self._mesh
        for number, entry in enumerate(pick.entries):
            checkpoint()
            if pick.otherwise and self._finder.lacks_a_tag(entry):
                entry = pick.otherwise[number]
            found, unsure = self._candidates(number, entry)
            was, name = self._was[number], "the mesh" if entry.name == ALL else entry.name
            if len(found) == 1 and not unsure:
                left = entry.rim and not _is_on_rim(self._history, found[0])
                yield found[0], f"the border of {name} has moved" if left else ""
                continue
            # A place that history cannot settle is still right if the surface there is unmoved.
            spots = found or (nearest_spots(mesh, [was]) if entry.name == ALL else [])
            if still := [spot for spot in spots if math.dist(spot.position, was) <= self._near]:
                yield self._snapped(still[0]), ""
                continue
            meant = by_place.meant_boxes(pick, mesh)[number, 0]
            spots = found or nearest_spots(mesh, [meant])
            lost = not found and entry.name != ALL
            reason = f"what was picked of {name} is gone" if lost else f"{name} has changed"
            yield min(spots, key=lambda spot: math.dist(spot.position, meant)), reason

    def _candidates(self, number: int, entry: Entry) -> tuple[list[Spot], bool]:
        if entry.name != ALL:
            return _find_by_history(self._finder, self._history, entry)
        if not self._faces:
            return [], True
        flat, limits = FlatFace(self._mesh, self._faces[number]), entry.on[0].ranges
        place = np.array([limits.get(axis, (0, 0))[0] for axis in "uv"])
        spot = _spot_at(flat, _regular(len(flat.points)), place)
        return [spot] if spot else [], False

    def _snapped(self, spot: Spot) -> Spot:
        """A spot that was found from a rounded position, back on its point or its edge."""
        flat = FlatFace(self._mesh, spot.faces(self._mesh)[0])
        side, share, gap = nearest_side(flat.outline, place := flat.flatten(spot.position))
        if (gaps := np.abs(flat.outline - place)).min() <= self._near / 5:
            return Spot.at_point(self._mesh, flat.points[gaps.argmin()])
        return flat.on_side(side, share) if gap <= self._near / 5 else spot


def find_spots(pick: Pick, mesh: Mesh, site: Site) -> tuple[list[Spot], str]:
    """The spots that a pick means now, and why they may not be those that were meant."""
    if not mesh.face_count:
        return [], "the mesh has no faces"
    found = [*_Search(pick, mesh, site)]
    positions = np.array([spot.position for spot, _ in found])
    for number, (spot, doubt) in enumerate(found):
        if pick.entries[number].edges and spot.domain == "face":
            end, is_far = _onto_edge(mesh, spot, np.delete(positions, number, axis=0))
            found[number] = end, doubt or "the edge that a cut ended on is gone" * is_far
    return [spot for spot, _ in found], next((doubt for _, doubt in found if doubt), "")


def _onto_edge(mesh: Mesh, spot: Spot, others: Array) -> tuple[Spot, bool]:
    """The nearest spot of its face's outline, and whether that is far, for a path this size."""
    flat = FlatFace(mesh, spot.element)
    side, share, gap = nearest_side(flat.outline, flat.flatten(spot.position))
    reach = np.linalg.norm(others - spot.position, axis=1).max(initial=0)
    return flat.on_side(side, share), bool(gap > reach / 4)


def nearest_points(pick: Pick, mesh: Mesh, site: Site) -> Resolved:
    """The pick as a selection: a point beside each of its places."""
    spots, doubt = find_spots(pick, mesh, site)
    flags = np.zeros(mesh.point_count, np.bool_)
    for spot in spots:
        flat = FlatFace(mesh, spot.faces(mesh)[0])
        flags[flat.points[np.abs(flat.outline - flat.flatten(spot.position)).argmin()]] = True
    return Resolved(flags, doubt)


def picked_spots(value: dict[str, Any], site: Site) -> PickedPoints:
    """A stored pick as the value of a list of places. Raises `MeshloomError` if it is not one."""
    if not (has_history(value) and (pick := read_pick(value)).surface):
        raise MeshloomError("must be positions or a pick of places, not a pick of elements")
    return PickedPoints(partial(_hold, pick, site))


def _hold(pick: Pick, site: Site, mesh: Mesh) -> tuple[Spot, ...]:
    spots, doubt = find_spots(pick, mesh, site)
    if doubt and not spots:
        raise MeshloomError(f"{doubt}; pick again")
    if doubt:
        places = counted(pick.size, "picked place")
        warn(f"{doubt}, so the {places} may not be where they were meant; check, or pick again")
    return tuple(spots)
