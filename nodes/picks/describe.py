"""Describe some elements of a mesh by their history.

Faces are described by whole regions, and what is left by places. Points and edges are described
from the most general form down, each form taking what the ones before have left:

1. All those of some faces.
2. Rims: closed loops of a region's outline.
3. All those where two kinds of region meet.
4. Those inside a region, by place.
5. Some of those where two kinds meet, by place.

Points that edges join are described as those edges, so that they gain any that come between them.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import flags_at, gather, indices, rows_of, take_rows, where
from geomcore.numeric.chains import successors
from geomcore.numeric.grouping import group_by, group_sizes
from geomcore.runtime.array_types import Array, Flags
from nodes.fields.index_ranges import format_ranges
from nodes.picks import by_place
from nodes.picks._borders import Outline, codes_flags
from nodes.picks._cover import Candidates, cover
from nodes.picks._places import running_along
from nodes.picks._wording import Region, Wording
from nodes.picks.regions import History, Rows
from nodes.picks.resolve import connectivity, follow_history, is_closed
from nodes.picks.shapes import TOLERANCE, Grade, Shape, Span, Spans
from nodes.picks.stored import ALL, AXES, OPEN, Entry, Pick
from nodes.picks.value import Site

#: How many boxes record where a pick lay: if history names it, and if numbers do.
_FEW_BOXES, _MANY_BOXES = 4, 24
#: The most characters that the elements' numbers may take, unless they are needed.
_LONGEST_NUMBERS = 80


def describe(mesh: Mesh, domain: Domain, chosen: Flags, site: Site) -> Pick:
    """The pick of some elements of a mesh that has all its history.

    For instances, the mesh is `instance_points`.
    """
    if not chosen.any():
        return Pick(domain, 0, ())
    kinds = [False, True] if domain == "point" else [False]
    histories = [History(mesh, domain, site, loose=loose) for loose in kinds]

    def in_words(*, tags: bool) -> Pick:
        closed = domain == "edge" and is_closed(mesh, chosen)
        entries: list[Entry] = []
        nodes: dict[str, str] = {}
        for history in histories:
            describer = _Describer(Wording(history, tags), chosen)
            entries += describer.entries()
            closed |= describer.joins_a_loop
            named = [node for entry in entries for node in entry.references()]
            nodes |= describer.wording.types([*named, *describer.wording.ancestors(entries)])
        return Pick(domain, int(chosen.sum()), tuple(entries), closed=closed, nodes=nodes)

    def is_exact(pick: Pick) -> bool:
        flags, grade, _ = follow_history(pick, mesh, site)
        return grade == Grade.EXACT and np.array_equal(flags, chosen)

    pick = in_words(tags=True)
    if chosen.all() and not (_has_one_kind(histories) and is_exact(pick)):
        return Pick(domain, pick.size, (Entry(ALL),))
    if any(name.tags for name in histories[0].names.values()):
        plain = in_words(tags=False)
        if plain.entries != pick.entries and is_exact(plain):
            pick = pick._replace(otherwise=plain.entries, nodes={**pick.nodes, **plain.nodes})
            pick = pick if is_exact(pick) else plain
    partial_ = not is_exact(pick)
    if partial_:  # Keep the entries that take nothing else.
        alone = (follow_history(pick._replace(entries=(e,)), mesh, site)[0] for e in pick.entries)
        right = [e for e, flags in zip(pick.entries, alone, strict=True) if chosen[flags].all()]
        pick = pick._replace(entries=tuple(right), otherwise=(), closed=False)
    numbers = format_ranges(where(chosen))
    if partial_ or len(numbers) <= _LONGEST_NUMBERS:
        pick = pick._replace(mesh=connectivity(mesh), numbers=numbers)
    most = _MANY_BOXES if partial_ or any(entry.checks for entry in pick.entries) else _FEW_BOXES
    was, bounds = by_place.record_place(mesh, histories[0].domain, chosen, most)
    return pick._replace(partial=partial_, was=was, bounds=bounds)


def _has_one_kind(histories: list[History]) -> bool:
    regions = (region for each in histories for region in Wording(each, False).regions)
    return len({region.kind for region in regions}) == 1


class _Describer:
    """Gives entries for the `chosen` elements, and notes which are still `needed`."""

    def __init__(self, wording: Wording, chosen: Flags) -> None:
        self.wording, self._history = wording, wording.history
        self._chosen, self._needed = chosen, chosen.copy()
        self._picked_faces = self._needed_faces = chosen
        #: In a pick of points: whether the edges that join them make closed loops.
        self.joins_a_loop = False

    def entries(self) -> Iterator[Entry]:
        history = self._history
        if not self.wording.regions:
            return
        if history.loose or history.domain == "face":
            yield from self._faces(self._chosen)
            return
        yield from self._faces(self._filled_faces())
        if history.domain == "point":
            yield from self._joining_edges()
        yield from self._lines()

    def _joining_edges(self) -> Iterator[Entry]:
        history = self._history
        mesh, topology = history.mesh, history.mesh.topology
        joining = np.asarray(self._chosen[mesh.edge_points].all(axis=1))
        on_faces = topology.corner_edges[self._picked_faces[topology.corner_faces]]
        lines = _Describer(Wording(History(mesh, "edge", history.site), self.wording.tags), joining)
        lines._needed[on_faces] = False
        wanted = lines._needed.copy()
        self.joins_a_loop = not len(on_faces) and is_closed(mesh, joining)
        yield from (entry._replace(edges=True) for entry in lines._lines())
        self._needed[mesh.edge_points[wanted & ~lines._needed]] = False

    def _lines(self) -> Iterator[Entry]:
        """Entries for the points or edges that are on no picked face."""
        history = self._history
        if not self._needed.any():
            return
        outlines = self._outlines()
        for outline in outlines if history.domain == "edge" else ():
            yield from self._rims(outline)
        borders = [border for outline in outlines for border in self._borders(outline)]
        for meets, rows in borders:
            yield from self._whole(rows, Entry("", meets=(meets,)))
        on_border = np.zeros_like(self._chosen)
        for _, rows in borders:
            on_border[history.elements(rows)] = True
        yield from self._inside(on_border)
        # Of the two sides of a border, the one on which the place is simpler to say.
        options = [(self._plan(rows, Entry("", meets=(meets,))), rows) for meets, rows in borders]
        for plan, rows in sorted(options, key=lambda option: _complexity(option[0])):
            if plan and self._needed[history.elements(rows)].any():
                yield from self._placed(rows, Entry("", meets=plan[0][0].meets))

    def _faces(self, picked: Flags) -> Iterator[Entry]:
        """Entries for some faces, or in a pick of points or edges for all of theirs."""
        rows = Rows(where(self.wording.of_faces >= 0))
        self._picked_faces, self._needed_faces = picked, picked.copy()
        yield from self._whole(rows, Entry(""))
        yield from self._placed(rows, Entry(""))

    def _filled_faces(self) -> Flags:
        """The faces whose points or edges are all picked. A lone face's edges are a rim instead."""
        mesh, topology = self._history.mesh, self._history.mesh.topology
        points = self._history.domain == "point"
        picked = gather(self._chosen, mesh.corner_points if points else topology.corner_edges)
        filled = ~flags_at(topology.corner_faces[~picked], mesh.face_count)
        if points:
            return filled
        sides = gather(filled, topology.corner_faces)
        shared = group_sizes(topology.corner_edges[sides], mesh.edge_count) > 1
        sides &= gather(shared, topology.corner_edges)
        return flags_at(topology.corner_faces[sides], mesh.face_count)

    def _state(self, rows: Rows) -> tuple[Flags, Flags]:
        """Whether each row is picked, and whether no entry has taken it yet."""
        if rows.corners is None:
            return self._picked_faces[rows.faces], self._needed_faces[rows.faces]
        elements = self._history.elements(rows)
        return self._chosen[elements], self._needed[elements]

    def _take(self, rows: Rows) -> None:
        self._needed[self._history.elements(rows)] = False
        if rows.corners is None:
            self._needed_faces[rows.faces] = False

    def _outlines(self) -> list[Outline]:
        """The outline of each kind that has a needed element, the best for naming a rim first."""
        history, wording = self._history, self.wording
        sides = history.sides(where(wording.of_faces >= 0))
        touched = {*wording.of_faces[sides.faces[self._state(sides)[1]]].tolist()}
        found = []
        for kind in dict.fromkeys(wording.regions[number].kind for number in sorted(touched)):
            own = [n for n, region in enumerate(wording.regions) if region.kind == kind]
            codes = [code for code, name in history.names.items() if name.kind.key == kind]
            outline = Outline.of(history, faces := wording.faces(own), codes_flags(history, codes))
            picked = self._state(outline.rows(history, indices(len(outline.beyond))))[0]
            depth = len(wording.regions[own[0]].lineage)
            loops = len({*outline.loops(history)[0].tolist()})
            found.append(((not picked.all(), -loops * picked.all(), depth, len(faces)), outline))
        return [outline for _, outline in sorted(found, key=lambda item: item[0])]

    def _kinds_beyond(self, codes: Array) -> dict[str, list[int]]:
        kinds: dict[str, list[int]] = {}
        for code in sorted({*codes.tolist()}):
            name = self._history.names.get(code)
            kinds.setdefault(self.wording.role(name.kind.key) if name else OPEN, []).append(code)
        return kinds

    def _meeting(self, outline: Outline, kinds: list[str]) -> Flags:
        every = self._kinds_beyond(outline.beyond)
        codes = [code for kind in kinds for code in every[kind]]
        return codes_flags(self._history, codes)[outline.beyond]

    def _rims(self, outline: Outline) -> Iterator[Entry]:
        history = self._history
        loops, count = outline.loops(history)
        picked, needed = self._state(outline.rows(history, indices(len(loops))))
        rims = flags_at(loops[needed], count) & ~flags_at(loops[~picked], count)
        if rims.any():
            kinds = [*self._kinds_beyond(outline.beyond[rims[loops]])]
            reached = flags_at(loops[self._meeting(outline, kinds)], count)[loops]
            yield from self._whole(
                outline.rows(history, reached), Entry("", meets=tuple(kinds), rim=True)
            )

    def _borders(self, outline: Outline) -> Iterator[tuple[str, Rows]]:
        for kind, codes in self._kinds_beyond(outline.beyond).items():
            beyond = codes_flags(self._history, codes)[outline.beyond]
            yield kind, outline.rows(self._history, beyond)

    def _inside(self, on_border: Flags) -> Iterator[Entry]:
        history, wording = self._history, self.wording
        if not (self._needed & ~on_border).any():
            return
        sides = history.sides(where(wording.of_faces >= 0))
        inner = ~on_border[history.elements(sides)]
        if history.domain == "point":
            yield from self._placed(sides, Entry(""), inner)
            return
        seeds = sides.take(inner & self._state(sides)[1])
        axes = [axis for axis in AXES if history.has_axis(axis)]
        wide = np.stack([~span.flat for span in history.spans(seeds, axes).values()], axis=1)
        made = np.array([bool(region.lineage) for region in wording.regions])
        if "w" in axes:  # Round a band is one direction, whichever way its base ran.
            banded = sides.faces[history.spans(sides, "w")["w"].highs > 0]
            made &= flags_at(wording.of_faces[banded], len(made))  # A sweep or a roof is no band.
            level = made[wording.of_faces[seeds.faces]] & ~wide[:, axes.index("w")]
            wide[level] = [axis != "w" for axis in axes]
        for row in sorted({*map(tuple, wide.tolist())}, key=lambda row: (-sum(row), row)):
            if along := tuple(axis for axis, is_wide in zip(axes, row, strict=True) if is_wide):
                rows = running_along(history, sides, along)
                own = flags_at(history.elements(seeds)[(wide == row).all(axis=1)], len(on_border))
                yield from self._placed(rows, Entry("", along=along), own[history.elements(rows)])

    def _whole(self, rows: Rows, form: Entry) -> Iterator[Entry]:
        """Entries of a form, for the regions and copies whose rows are all picked."""
        wording = self.wording
        picked, needed = self._state(rows)
        if not needed.any():
            return
        offsets, order = group_by(wording.of_faces[rows.faces], len(wording.regions))
        present = where(np.diff(offsets) > 0).tolist()
        alike: dict[str, tuple[Entry, list[int]]] = {}
        wanted = set()
        for region in present:
            own = order[offsets[region] : offsets[region + 1]]
            if not picked[own].any():
                continue
            copies = wording.copies(faces := rows.faces[own])
            if (whole := ~flags_at(copies[~picked[own]], int(copies.max()) + 1)[copies]).any():
                for numbered in wording.name_copies(faces[whole], faces, placed=False):
                    alike.setdefault(repr(numbered), (numbered, []))[1].append(region)
                    wanted |= {repr(numbered)} if needed[own[whole]].any() else set()
                self._take(rows.take(own[whole]))
        for numbered, regions in (item for key, item in alike.items() if key in wanted):
            for entry in wording.name_regions(regions, {*present} - {*regions}):
                yield entry._replace(
                    numbers=numbered.numbers, checks=numbered.checks, meets=form.meets, rim=form.rim
                )

    def _placed(self, rows: Rows, form: Entry, seeds: Flags | None = None) -> Iterator[Entry]:
        for entry, taken in self._plan(rows, form, seeds):
            self._take(taken)
            yield entry

    def _plan(
        self, rows: Rows, form: Entry, seeds: Flags | None = None
    ) -> list[tuple[Entry, Rows]]:
        """Entries of a form with places, and the rows that each takes."""
        wording = self.wording
        picked, needed = self._state(rows)
        needed = needed if seeds is None else needed & seeds
        of_rows = wording.of_faces[rows.faces]
        plan: list[tuple[Entry, Rows]] = []
        regions = [
            wording.regions[n] for n in where(flags_at(of_rows[needed], len(wording.regions)))
        ]
        for like in dict.fromkeys(region._replace(tags=region.tags[-1:]) for region in regions):
            fits = [r[:3] == like[:3] and {*like.tags} <= {*r.tags} for r in wording.regions]
            last = np.array([r.tags[-1:] == like.tags for r in wording.regions])
            own = where(np.array(fits)[of_rows])
            wanted = needed[own] & last[of_rows[own]]
            plan += self._places_in(rows.take(own), like, form, picked[own], wanted)
        return plan

    def _places_in(
        self, rows: Rows, like: Region, form: Entry, picked: Flags, needed: Flags
    ) -> Iterator[tuple[Entry, Rows]]:
        history, wording = self._history, self.wording
        spans = history.spans(rows, filter(history.has_axis, AXES))
        spans = {axis: span for axis, span in spans.items() if np.ptp(span.extent) > TOLERANCE}
        copies, whole_faces = wording.copies(rows.faces), rows.corners is None
        are_edges = rows.ends is not None
        has_corners = are_edges or (whole_faces and not history.loose)
        corners = partial(self._corners, rows) if has_corners else None
        samples = partial(self._samples, rows) if has_corners and whole_faces else None
        elements = rows.faces if whole_faces else history.elements(rows)
        candidates = Candidates(spans, copies, picked, are_edges, corners, elements, samples)
        by_copies: dict[bytes, tuple[list[Shape], Flags]] = {}
        for shape, taken in cover(candidates, needed) or ():
            key = flags_at(copies[taken], int(copies.max()) + 1).tobytes()
            shapes, every = by_copies.setdefault(key, ([], np.zeros_like(taken)))
            shapes.append(shape)
            every |= taken
        base = wording.entry(like.kind, like, len(like.lineage), like.tags)
        base = base._replace(meets=form.meets, along=form.along)
        for shapes, taken in by_copies.values():
            own = flags_at(copies[taken], int(copies.max()) + 1)[copies]
            axes = dict.fromkeys(axis for shape in shapes for axis in shape.ranges)
            bounds = Shape.parse(
                Shape({axis: spans[axis].take(own).extent for axis in axes}).format()
            )
            within = {axis: ends for axis, ends in bounds.ranges.items() if ends != (0, 1)}
            entry = base._replace(within=within if base.of or base.tags or base.meets else {})
            entry = entry._replace(at=(*shapes,)) if whole_faces else entry._replace(on=(*shapes,))
            for numbered in wording.name_copies(rows.faces[taken], rows.faces, placed=True):
                yield (
                    entry._replace(numbers=numbered.numbers, checks=numbered.checks),
                    rows.take(taken),
                )

    def _samples(self, rows: Rows, some: Array) -> Spans:
        history, faces = self._history, rows.faces[some]
        offsets, corners = take_rows(history.mesh.face_offsets, faces)
        owners, following, samples = rows_of(offsets), successors(offsets), {}
        for axis, span in history.spans(
            Rows(faces), {"u", *filter(history.has_axis, AXES)}
        ).items():
            values = history.coordinates(axis, faces[owners], corners)
            places = np.stack([values, (values + values[following]) / 2])
            places = (0.9 * places + 0.1 * span.middles[owners]).ravel()
            samples[axis] = Span(places, places, places)
        return samples

    def _corners(self, rows: Rows, row: int, axis: str) -> Array:
        faces = rows.faces
        if rows.corners is not None and rows.ends is not None:
            corners = np.array([rows.corners[row], rows.ends[row]])
        else:
            corners = np.arange(*self._history.mesh.face_offsets[faces[row] : faces[row] + 2])
        return self._history.coordinates(axis, np.full(len(corners), faces[row]), corners)


def _complexity(plan: list[tuple[Entry, Rows]]) -> tuple[int, int]:
    limits = sum(len(shape.ranges) for entry, _ in plan for shape in entry.on)
    return limits, sum(len(entry.of) for entry, _ in plan)
