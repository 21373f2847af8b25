"""Find the elements that one `Entry` of a pick names."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from geomcore.numeric.arrays import flags_at, gather, indices, where
from geomcore.runtime.array_types import Array, Flags
from nodes.fields.index_ranges import parse_ranges
from nodes.picks._borders import Outline, codes_flags
from nodes.picks._places import at_places, find_places
from nodes.picks.names import SHIFTED, Key, Name
from nodes.picks.regions import History, Rows
from nodes.picks.shapes import Grade, Shape
from nodes.picks.stored import ALL, OPEN, Entry, path_of
from nodes.picks.value import Path


class Match(NamedTuple):
    """Elements, which may repeat, and how well they agree with an entry."""

    elements: Array
    grade: Grade
    #: Whether they can be trusted only if they lie where the pick did.
    check_place: bool = False


_NOTHING = Match(indices(0), Grade.LOST)


class Finder:
    """Looks entries up in one mesh's history. `nodes` is `Pick.nodes`."""

    def __init__(self, history: History, nodes: Mapping[str, str]) -> None:
        self._history, self._types = history, nodes
        self._paths: dict[str, Path | None] = {}
        #: The last result of `_meeting`, which the next entry often shares.
        self._met: tuple[Entry, list[int], tuple[Rows, Grade]] | None = None
        #: Whether a node that made faces has been taken for another, by its type alone.
        self.guessed = False

    def node(self, reference: str) -> Path | None:
        """The node that a reference means now; None if it has left no trace on the mesh."""
        if reference not in self._paths:
            self._paths[reference] = self._find_node(reference)
        return self._paths[reference]

    def _find_node(self, reference: str) -> Path | None:
        """Edits in the window rewrite references. This is for a graph that is changed otherwise."""
        history = self._history
        path = path_of(reference, history.site.path)
        remark, _, wanted = self._types.get(reference, "").rpartition(" ")
        if path in history.passed or history.nodes.get(path) == wanted:
            return path
        alike = [other for other, node_type in history.nodes.items() if node_type == wanted]
        moved = [other for other in (alike if wanted else history.passed) if other[-1] == path[-1]]
        if len(moved) == 1 and remark != "twin":
            return moved[0]
        if len(alike) == 1 and remark == "only":
            made = (name.lineage for name in history.names.values() if name.kind.key[0] in alike)
            self.guessed |= any(made)
            return alike[0]
        return path if path in history.nodes else None

    def key(self, reference: str) -> Key | None:
        node, _, role = reference.partition(".")
        path = self.node(node)
        return None if path is None else (path, role)

    def lacks_a_tag(self, entry: Entry) -> bool:
        """Whether a node has gone that may have tagged the entry's regions."""
        named = (entry.name, *entry.tags, *entry.without) if entry.name != ALL else ()
        return any(self.key(reference) is None for reference in named)

    def find(self, entry: Entry) -> list[Match]:
        """A match for each branch that the entry fits. There should be one."""
        history = self._history
        if entry.name == ALL:
            return [Match(indices(history.mesh.count(history.domain)), Grade.EXACT)]
        branches: dict[tuple[Key, ...], list[int]] = {}
        for code, name in self._matching(entry):
            branches.setdefault(tuple(branch.key for branch in name.branches), []).append(code)
        found = [self._find_in(entry, codes) for codes in branches.values()]
        found = [match for match in found if len(match.elements)] or [_NOTHING]
        if len(found) > 1 or not all(map(self.node, (*entry.via, *entry.not_via))):
            return [match._replace(check_place=True) for match in found]
        return found

    def _matching(self, entry: Entry) -> Iterator[tuple[int, Name]]:
        history, own = self._history, self.key(entry.name)
        lineage, without = [*map(self.key, entry.of)], {*map(self.key, entry.without)}
        wanted = {*map(self.key, entry.tags)}
        via, not_via = ({*map(self.node, nodes)} - {None} for nodes in (entry.via, entry.not_via))
        for code, name in history.names.items():
            if name.kind.key != own and not (name.tags and own in history.tags(name)):
                continue
            tags = {*history.tags(name)} if wanted or without else set()
            passed = {node for branch in name.branches for node in branch.passed}
            if (
                [step.key for step in name.lineage[: len(lineage)]] == lineage
                and (wanted <= tags and without.isdisjoint(tags))
                and (via <= passed and not_via.isdisjoint(passed))
            ):
                yield code, name

    def _find_in(self, entry: Entry, codes: list[int]) -> Match:
        history = self._history
        checks = {check for code in codes for check in history.names[code].origin.checks}
        stale = {*entry.checks} - checks - {counter.check for counter in history.numbers}
        if any(not check.startswith("~") for check in stale):
            return _NOTHING
        if history.domain != "face" and not (entry.meets or entry.along or entry.at or entry.on):
            codes = [*codes, *self._new_rims(codes)]
        faces, grade = self._numbered(entry, where(history.flags(codes)))
        if not len(faces):
            return _NOTHING
        if (
            entry.at
            and not entry.loose
            and any(c.startswith(SHIFTED) for c in checks - {*entry.checks})
        ):
            grade = Grade.DOUBT
        if self._may_have_spread(entry, codes):
            grade = Grade.DOUBT
        if entry.meets:
            border = entry._replace(on=(Shape({}),) if entry.on else (), within={})
            if not self._met or self._met[:2] != (border, codes):
                self._met = border, codes, self._meeting(entry, codes, faces)
            rows, met = self._met[2]
            inside, placed = at_places(history, entry, rows)
            rows, grade = rows.take(inside), max(grade, met, placed)
        elif entry.at or entry.on or entry.along:
            rows, placed = find_places(history, entry, codes, faces)
            grade = max(grade, placed)
        else:
            rows = Rows(faces)
        return Match(history.elements(rows), grade, bool(stale))

    def _may_have_spread(self, entry: Entry, codes: list[int]) -> bool:
        """Whether a half, a ring or a loop might go on over faces that come from a new node."""
        shapes = entry.at or (entry.on if self._history.domain == "edge" else ())
        if not (entry.of and any(len(shape.ranges) < 2 for shape in shapes)):
            return False
        names = self._history.names
        kind = names[codes[0]].kind.key
        known = {*map(self.node, self._types)}
        alike = (name for name in names.values() if name.kind.key == kind)
        return any(step.key[0] not in known for name in alike for step in name.lineage)

    def _new_rims(self, codes: list[int]) -> Iterator[int]:
        """The faces that an inset, added since the pick was made, has cut from some regions.

        Those keep the regions' old points and edges.
        """
        names = self._history.names
        flush = {code: name for code, name in names.items() if name.kind.flush}
        if not flush:
            return
        new = {name.kind.key[0] for name in flush.values()} - {*map(self.node, self._types)}
        # Faces that were extruded afterwards have left the rim behind.
        cut = {
            (tag.key[0], names[code].kind.key)
            for code in codes
            for tag in takewhile(lambda tag: tag.key[0] in new, names[code].tags[::-1])
        }
        yield from (
            c for c, name in flush.items() if (name.kind.key[0], name.lineage[0].key) in cut
        )

    def _numbered(self, entry: Entry, faces: Array) -> tuple[Array, Grade]:
        """Keep the faces of the copies that an entry names."""
        history, grade = self._history, Grade.EXACT
        wanted = {self.key(reference): text for reference, text in entry.numbers.items()}
        missing = [text for ref, text in entry.numbers.items() if self.key(ref) is None]
        for counter, every in history.numbers.items():
            text = wanted.pop(counter.key, None)
            if text == ALL or (text is None and counter.default == "all") or not len(faces):
                continue
            values = gather(every, faces)
            lowest, highest = int(values.min()), int(values.max())
            if not highest:
                missing += [text] if text else []
            elif text is None:
                lowest = lowest or int(values[values > 0].min())
                faces = faces[values <= lowest]
                if lowest < highest and (lowest > 1 or counter.default == "doubt"):
                    grade = Grade.DOUBT
            else:
                table = np.zeros(highest + 1, np.bool_)
                for span in (spans := parse_ranges(text)):
                    table[1:][span] = True
                faces = faces[kept := gather(table, values)]
                beyond = any((span.stop or 0) > highest for span in spans)
                if beyond or not np.array_equal(flags_at(values[kept], len(table)), table):
                    grade = Grade.DOUBT
        missing += wanted.values()
        # Without the node that made the copies, what is left stands for the first.
        if any(text != ALL and parse_ranges(text)[0].start for text in missing):
            grade = Grade.DOUBT
        return faces, grade

    def _meeting(self, entry: Entry, codes: list[int], faces: Array) -> tuple[Rows, Grade]:
        """The rows where some faces meet the entry's other kinds, or what has come between."""
        history = self._history
        names = history.names
        own = {names[code].kind.key for code in codes}
        others = {self.key(reference) for reference in entry.meets if reference != OPEN}

        def of_kinds(keys: Set[Key | None], flush: bool = False) -> Flags:
            kinds = ((c, _under(name) if flush else [name.kind.key]) for c, name in names.items())
            return codes_flags(history, [c for c, each in kinds if not keys.isdisjoint(each)])

        def met(outline: Outline) -> Flags:
            table = of_kinds(others) | (of_kinds(others, flush=True) & ~of_kinds(own, flush=True))
            table[0] = OPEN in entry.meets
            return gather(table, outline.beyond)

        outline, grade = Outline.of(history, faces, of_kinds(own)), Grade.EXACT
        chosen = met(outline)
        if not chosen.any() and (rims := of_kinds(own, flush=True) & ~of_kinds(own)).any():
            wider = np.append(faces, self._numbered(entry, where(gather(rims, history.codes)))[0])
            grown = Outline.of(history, wider, rims | of_kinds(own))
            if (found := met(grown)).any() or any(self._new_rims(codes)):
                outline, chosen = grown, found
        if not chosen.any():  # The faces' whole outline stands in for what they met.
            gone = others <= {None} and (entry.rim or entry.on)
            loops = len({*outline.loops(history)[0].tolist()})
            grade = Grade.FITS if gone and (loops == 1 or entry.on) else Grade.DOUBT
            chosen = ~chosen
        elif entry.rim and not chosen.all():
            labels, count = outline.loops(history)
            added = flags_at(labels[chosen], count)[labels] & ~chosen
            made = codes_flags(history, [code for code, name in names.items() if name.lineage])
            if made[outline.beyond[added]].all() or None in others:
                chosen = chosen | added
            else:
                grade = Grade.DOUBT
            beyond = {*outline.beyond[chosen].tolist()}
            all_met = {names[code].kind.key for code in beyond if code} >= others
            all_met &= 0 in beyond or OPEN not in entry.meets
            if not all_met and (parted := made[outline.beyond] & ~chosen).any():
                chosen, grade = chosen | parted, Grade.DOUBT  # One rim of several may have moved.
            elif None in others and not (added.any() or chosen.all()):
                chosen, grade = np.ones_like(chosen), Grade.DOUBT
        return outline.rows(history, chosen), grade


def _under(name: Name) -> list[Key]:
    """The kinds in whose place a name's faces lie flush, as an inset's rim does."""
    steps = takewhile(lambda pair: pair[0].flush, pairwise((name.kind, *name.lineage)))
    return [older.key for _, older in steps]
