"""Picks of points in order, such as those that Create Face holds.

Each point has one entry and one box, and stays one point whatever else its entry comes to take.
`Pick.joined` says which of them had an edge to the next, so that a face can keep to that edge when
it is divided.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.history import CHART, NAME
from geomcore.numeric.arrays import flags_at, gather, where
from geomcore.query.edge_paths import along_sides
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint
from nodes.fields.index_ranges import format_ranges, parse_ranges
from nodes.picks import by_place
from nodes.picks._borders import drawn_codes
from nodes.picks.describe import describe
from nodes.picks.held import Held
from nodes.picks.names import Name
from nodes.picks.regions import History
from nodes.picks.resolve import Resolved, connectivity, finders_for, follow_history, resolve
from nodes.picks.shapes import TOLERANCE, Grade, Shape
from nodes.picks.stored import ALL, OPEN, Entry, Pick, read_pick, reference
from nodes.picks.value import Path, PickedPoints, Site, has_history

#: Of more points than this that fit one entry, none is looked at closely.
_MOST_RIVALS = 16


class Found(NamedTuple):
    """The points that an ordered pick takes."""

    held: Held
    #: Why they may not be those that were meant. Empty if they are.
    doubt: str

    def resolved(self, mesh: Mesh) -> Resolved:
        return Resolved(flags_at(np.array(self.held, np.intp), mesh.point_count), self.doubt)


def describe_in_order(
    mesh: Mesh, points: Sequence[int], site: Site, joined: Sequence[bool]
) -> Pick:
    """The ordered pick of different points of a mesh that has all its history.

    `joined` flags those that have an edge to the next.
    """
    if not points:
        return Pick("point", 0, (), ordered=True)
    singles = [_describe_point(mesh, point, site) for point in points]
    entries = tuple(single.entries[0] for single in singles)
    otherwise = tuple((single.otherwise or single.entries)[0] for single in singles)
    named = {node for entry in (*entries, *otherwise) for node in entry.references()}
    nodes = {n: text for single in singles for n, text in single.nodes.items() if n in named}
    history = History(mesh, "point", site)
    for _, rim in (each for point in points for each in _insets_at(history, point)):
        nodes.setdefault(reference(rim.kind.key[0], site.path), rim.kind.node_type)
    sides = where(np.array(joined))
    return Pick(
        "point",
        len(points),
        entries,
        otherwise if otherwise != entries else (),
        ordered=True,
        joined=format_ranges(sides) if len(sides) else "",
        nodes=nodes,
        mesh=connectivity(mesh),
        numbers=", ".join(map(str, points)),
        was=tuple(single.was[0] for single in singles),
        bounds=singles[0].bounds,
    )


def _describe_point(mesh: Mesh, point: int, site: Site) -> Pick:
    """A pick of one point, with one entry. That is `ALL` if history cannot tell it from others."""
    checkpoint()
    chosen = flags_at(np.array([point]), mesh.point_count)
    pick = describe(_without_later_faces(mesh, point, site), "point", chosen, site)
    was, bounds = by_place.record_place(mesh, "point", chosen, 1)

    def exact(entries: tuple[Entry, ...]) -> tuple[Entry, ...]:
        for entry in entries:
            flags, grade, _ = follow_history(
                Pick("point", 1, (entry,), nodes=pick.nodes), mesh, site
            )
            if grade == Grade.EXACT and np.array_equal(flags, chosen):
                return (entry,)
        return ()

    def best(entries: tuple[Entry, ...]) -> tuple[Entry, ...]:
        return exact((*_at_own_border(mesh, point, site, entries), *entries))

    entries = best(pick.entries) or (Entry(ALL),)
    return pick._replace(entries=entries, otherwise=best(pick.otherwise), was=was, bounds=bounds)


def _at_own_border(
    mesh: Mesh, point: int, site: Site, entries: tuple[Entry, ...]
) -> Iterator[Entry]:
    """Entries by place alone, for a point on the border with which a source made its region.

    Such a point is gone when that border is deleted. It has not moved to the new open border.
    """
    plain = [e for e in entries if e.meets == (OPEN,) and not (e.of or e.tags or e.edges)]
    if not plain:
        return
    history, topology = History(mesh, "point", site), mesh.topology
    drawn = drawn_codes(history)
    for corner in where(mesh.corner_points == point).tolist():
        face = topology.corner_faces[corner]
        if not (name := history.names.get(history.codes[face])) or name.lineage:
            continue
        for start in (corner, topology.corner_prev[corner]):
            side = np.array([start, topology.corner_next[start], corner])
            places = {axis: history.coordinates(axis, np.full(3, face), side) for axis in "uv"}
            beyond = gather(topology.corner_faces, topology.corner_pairs[side[:1]], -1)
            is_open = beyond[0] < 0 or drawn[history.codes[beyond[0]]]
            at_end = any(
                np.abs(own - end).max() <= TOLERANCE for own in places.values() for end in (0, 1)
            )
            if is_open and (at_end or drawn[history.codes[face]]):
                shape = Shape({axis: (float(own[2]),) * 2 for axis, own in places.items()})
                on = (Shape.parse(shape.format()),)
                yield from (e._replace(meets=(), rim=False, on=on, within={}) for e in plain)


def _without_later_faces(mesh: Mesh, point: int, site: Site) -> Mesh:
    """Take the names off the drawn faces that did not make a point, so that none names it."""
    history = History(mesh, "point", site)
    if not (drawn := drawn_codes(history)).any():
        return mesh
    codes = history.codes[mesh.topology.corner_faces[mesh.corner_points == point]]
    if len(codes) and drawn[codes].all():
        drawn[codes[0]] = False
    unnamed = np.where(gather(drawn, history.codes), 0, history.codes)
    names = Attribute("face", unnamed, mesh.attributes[NAME].labels)
    return Mesh(mesh.positions, mesh.topology, {**mesh.attributes, NAME: names})


def joined_of(pick: Pick) -> list[bool]:
    """Whether each point had an edge to the next, and the last to the first."""
    flags = np.zeros(pick.size, np.bool_)
    for span in parse_ranges(pick.joined):
        flags[span] = True
    return [*flags.tolist()]


def picked_points(value: dict[str, Any], site: Site) -> PickedPoints:
    """A stored pick as the value of a list input. Raises `MeshloomError` if it cannot be one."""
    if callable(watcher := value["pick"].get("watcher")):  # See `nodes.edits.picks`.
        return PickedPoints(partial(watcher, site))
    if not has_history(value):
        raise MeshloomError("the pick has no order and no history; pick again")
    if (pick := read_pick(value)).domain != "point":
        raise MeshloomError(f"must be a pick of points, not of {pick.domain}s")
    if pick.surface:
        raise MeshloomError("must be a pick of points, not of places on the surface")
    return PickedPoints(partial(_hold, pick, site))


def _hold(pick: Pick, site: Site, mesh: Mesh) -> Held:
    """The points that a pick of either kind gives a list input. Warns if they are in doubt."""
    if pick.ordered:
        held, doubt = find_in_order(pick, mesh, site)
    else:
        flags, doubt = resolve(pick, mesh, site)
        held = Held(where(flags).tolist())
    if doubt and not held:
        raise MeshloomError(f"{doubt}; pick again")
    if doubt:
        warn(
            f"{doubt}, so the {counted(pick.size, 'picked point')} may not be the "
            f"{counted(len(held), 'point')} now taken; check, or pick again"
        )
    return held


def find_in_order(pick: Pick, mesh: Mesh, site: Site) -> Found:
    """Resolve an ordered pick on a mesh that has history."""
    found = _find_each(pick, mesh, site)
    points, joined = [point for point, _, _ in found], joined_of(pick)
    gained = along_sides(mesh, points, joined)
    kept = [point for point in points if point >= 0]
    doubts, slid = [], []
    for place, (_, grade, doubt) in enumerate(found):
        # Part-way along a border that is held on both sides, either of two points gives one face.
        between = all(joined[side] and gained[side] is not None for side in (place - 1, place))
        if between and grade in (Grade.FITS, Grade.ROUGH):
            slid.append(place)
        elif doubt:
            doubts.append(doubt)
    if len({*kept}) < len(kept):
        doubts.append("two of the points have become one")
    if None in gained:
        doubts.append("an edge between two of the points is gone")
    held = Held(dict.fromkeys(kept))
    held.corners, held.gained = tuple(points), tuple(path or () for path in gained)
    held.slid = tuple(slid)
    return Found(held, next(iter(doubts), ""))


def accept(pick: Pick, mesh: Mesh, site: Site) -> Pick:
    """The ordered pick of the points that one takes now."""
    points = [point for point, _, _ in _find_each(pick, mesh, site)]
    joined = joined_of(pick)
    paths = along_sides(mesh, points, joined)
    sides = zip(points, [*points[1:], *points[:1]], joined, paths, strict=True)
    # Of two points that have become one, the later has the edge that leads on.
    kept = {
        a: was and b >= 0 and path is not None for a, b, was, path in sides if a >= 0 and a != b
    }
    kept = kept or {point: False for point in points if point >= 0}
    return describe_in_order(mesh, [*kept], site, [*kept.values()])


def _find_each(pick: Pick, mesh: Mesh, site: Site) -> list[tuple[int, Grade, str]]:
    """Each point, or -1 if it is gone, with its grade and the reason for any doubt."""
    numbers = np.array([span.start for span in parse_ranges(pick.numbers)])
    in_range = len(numbers) and numbers.max() < mesh.point_count
    same_mesh = cache(lambda: bool(in_range) and pick.mesh == connectivity(mesh))
    if in_range and _are_unmoved(pick, mesh.positions[numbers]) and same_mesh():
        return [(point, Grade.EXACT, "") for point in numbers.tolist()]
    finders, history, found = finders_for(pick, mesh, site), History(mesh, "point", site), []
    for place, entry in enumerate(pick.entries):
        checkpoint()
        one = pick._replace(
            size=1,
            entries=(entry,),
            otherwise=pick.otherwise[place : place + 1],
            was=pick.was[place : place + 1],
        )
        flags, grade, _ = follow_history(one, mesh, site, finders)
        points: Array = where(flags)
        if entry.on and not entry.meets and len(points) <= _MOST_RIVALS:
            finder = finders[entry.loose, entry.edges]
            known = {*map(finder.node, pick.nodes)}
            points = np.unique([_before_insets(history, known, p) for p in points.tolist()])
            points = points.astype(np.intp)
        if len(points) != 1:
            grade = max(grade, Grade.DOUBT if len(points) else Grade.LOST)
        old = numbers[place : place + 1]
        if grade > Grade.FITS and same_mesh() and _trusts(one, mesh, site, grade, old):
            points, grade = old, Grade.EXACT
        if not len(points) or (entry.name == ALL and grade > Grade.FITS):
            points = where(by_place.search_by_place(one, mesh, "point", np.zeros_like(flags)))
        reason = {
            Grade.ROUGH: f"{entry.name} is now divided differently",
            Grade.DOUBT: f"{'the mesh' if entry.name == ALL else entry.name} has changed",
            Grade.LOST: f"what was picked of {entry.name} is gone",
        }
        found.append((_nearest(one, mesh, points), grade, reason.get(grade, "")))
    return found


def _insets_at(history: History, point: int) -> Iterator[tuple[int, Name]]:
    """A point's corners on the rims of insets, with the names of those rims."""
    if any(name.kind.flush for name in history.names.values()):
        for corner in where(history.mesh.corner_points == point).tolist():
            name = history.names.get(history.codes[history.mesh.topology.corner_faces[corner]])
            if name and name.kind.flush:
                yield corner, name


def _before_insets(history: History, known: set[Path | None], point: int) -> int:
    """The outer point for one that has its place only because a newer inset drew it inwards."""
    mesh, rims = history.mesh, [*_insets_at(history, point)]
    if not (rims and history.has_axis("u")):
        return point
    topology, chart = mesh.topology, mesh.attributes[CHART].values
    codes = history.codes[topology.corner_faces[mesh.corner_points == point]].tolist()
    tags = (tag for code in codes if code in history.names for tag in history.names[code].tags)
    newer = {tag.key[0] for tag in tags} - known
    while outer := [
        (int(mesh.corner_points[end]), name.kind.key[0])
        for corner, name in rims
        if name.kind.key[0] in newer
        for end in (topology.corner_next[corner], topology.corner_prev[corner])
        if np.abs(chart[end] - chart[corner]).max() <= TOLERANCE
    ]:
        point, inset = outer[0]
        newer.remove(inset)
        rims = [*_insets_at(history, point)]
    return point


def _are_unmoved(pick: Pick, positions: Array) -> bool:
    """Whether some positions are those that were stored, which are rounded."""
    size = max((high - low for low, high in pick.bounds.values()), default=0)
    return bool(np.abs(by_place.meant_boxes(pick)[:, 0] - positions).max() <= 1e-4 * size)


def _trusts(one: Pick, mesh: Mesh, site: Site, grade: Grade, old: Array) -> bool:
    """Whether a point's old number holds, on a mesh that is connected as it was."""
    unnamed = one.entries[0].name == ALL
    if unnamed or grade == Grade.ROUGH or (grade == Grade.LOST and site.path):
        return True
    return by_place.lies_in_place(one, mesh, "point", old, stretch=False)


def _nearest(one: Pick, mesh: Mesh, points: Array) -> int:
    """Of some points, the nearest to where the picked one would be; -1 if there are none."""
    if len(points) < 2:
        return int(points[0]) if len(points) else -1
    place = by_place.meant_boxes(one, mesh)[0, 0]
    return int(points[np.linalg.norm(mesh.positions[points] - place, axis=1).argmin()])
