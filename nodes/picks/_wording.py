"""Say which regions and which copies are meant, in as few and as general words as will do."""

from __future__ import annotations

from collections import Counter as Tally
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from geomcore.numeric.arrays import flags_at, where
from geomcore.runtime.array_types import Array
from nodes.fields.index_ranges import format_ranges
from nodes.picks.names import DRAWN, Branch, Key
from nodes.picks.regions import History
from nodes.picks.stored import ALL, Entry, reference
from nodes.picks.value import Path


class Region(NamedTuple):
    """What a pick can say of a name."""

    kind: Key
    lineage: tuple[Key, ...]
    branches: tuple[Branch, ...]
    tags: tuple[Key, ...]


class _Way(NamedTuple):
    """One way to name a region: a kind or a tag, and the start of its lineage, on a branch."""

    name: Key
    of: tuple[Key, ...]
    branches: tuple[Branch, ...]


class Wording:
    """The regions of a mesh. Without `tags`, those that differ only in their tags are one."""

    def __init__(self, history: History, tags: bool) -> None:
        self.history, self.tags = history, tags
        numbers: dict[Region, int] = {}
        table = np.full(history.code_count, -1, np.int32)
        named = history.flags(history.names)
        self._checks: dict[int, tuple[str, ...]] = {}
        for code in where(flags_at(history.codes[named], len(table))).tolist():
            name = history.names[code]
            lineage = tuple(step.key for step in name.lineage)
            region = Region(name.kind.key, lineage, name.branches, (*history.tags(name),) * tags)
            table[code] = numbers.setdefault(region, len(numbers))
            self._checks[table[code]] = name.origin.checks
        self.regions = list(numbers)
        #: The region of each face, or -1.
        self.of_faces: Array = np.where(named, table[history.codes], -1)

    def faces(self, regions: Iterable[int]) -> Array:
        return where(flags_at(np.array([*regions], np.intp), len(self.regions) + 1)[self.of_faces])

    def node(self, path: Path) -> str:
        return reference(path, self.history.site.path)

    def role(self, key: Key) -> str:
        return f"{self.node(key[0])}.{key[1]}"

    def entry(self, name: Key, like: Region, depth: int = 0, tags: Iterable[Key] = ()) -> Entry:
        """An entry for a kind or a tag, on the branch of a region and with some of its lineage."""
        return Entry(
            self.role(name),
            of=tuple(map(self.role, like.lineage[:depth])),
            tags=tuple(map(self.role, tags)),
            via=tuple(self.node(node) for branch in like.branches for node in branch.has),
            not_via=tuple(self.node(node) for branch in like.branches for node in branch.lacks),
            loose=self.history.on_points,
        )

    def name_regions(self, chosen: Collection[int], others: Collection[int]) -> Iterator[Entry]:
        """Entries that take the chosen regions, and none of the others."""
        left = {number: self.regions[number] for number in chosen}
        rivals = [self.regions[number] for number in others]
        # Each way of naming, from the most general: by a tag, by kind, and with some lineage.
        taken = {_Way(tag, (), rival.branches) for rival in rivals for tag in rival.tags}
        taken |= {way for rival in rivals for way in _by_kind(rival)}
        said: set[_Way] = set()
        for region in left.values():
            by_tag = [_Way(tag, (), region.branches) for tag in region.tags[::-1]]
            ways = [way for way in (*by_tag, *_by_kind(region)) if way not in taken]
            if not said.isdisjoint(ways):
                continue
            if ways:
                said.add(ways[0])
                yield self.entry(ways[0].name, region, len(ways[0].of))
            else:
                yield self._by_its_tags(region, rivals)

    def _by_its_tags(self, region: Region, rivals: list[Region]) -> Entry:
        wanted = [*region.tags[-1:]]
        without: list[Key] = []
        for rival in (rival for rival in rivals if rival[:3] == region[:3]):
            if {*rival.tags}.issuperset(wanted) and {*rival.tags}.isdisjoint(without):
                if extra := [tag for tag in rival.tags if tag not in region.tags]:
                    without.append(extra[0])
                else:
                    wanted += [tag for tag in region.tags if tag not in rival.tags][:1]
        entry = self.entry(region.kind, region, len(region.lineage), wanted)
        return entry._replace(without=tuple(map(self.role, without)))

    def copies(self, faces: Array) -> Array:
        """A number for each of some faces, the same for those of one copy."""
        copies = np.zeros(len(faces), np.int64)
        for values in self.history.numbers.values():
            if len(faces) and (own := values[faces]).min() < own.max():
                copies = np.unique(copies * (own.max() + 1) + own, return_inverse=True)[1]
        return copies

    def name_copies(self, chosen: Array, present: Array, *, placed: bool) -> list[Entry]:
        """The `numbers` and `checks` for the copies that some faces are in, among others."""
        numbers = {c: v for c, v in self.history.numbers.items() if v[present].any()}
        counters = list(numbers)
        sources = [
            *dict.fromkeys(c for r in {*self.of_faces[chosen].tolist()} for c in self._checks[r])
        ]
        if not counters:
            return [Entry("", checks=tuple(sources) if placed else ())]
        table = np.stack([values[chosen] for values in numbers.values()], axis=1)
        table = table[np.unique(self.copies(chosen), return_index=True)[1]]
        rows: list[tuple[object, ...]] = [*map(tuple, table.tolist())]
        for place, counter in reversed([*enumerate(counters)]):
            every = np.count_nonzero(np.bincount(numbers[counter][present])[1:])
            alike: dict[tuple[object, ...], list[object]] = {}
            for row in rows:
                alike.setdefault(row[:place] + row[place + 1 :], []).append(row[place])
            rows = []
            for rest, values in alike.items():
                own = np.sort(np.array(values))
                texts = ["none"] if own[0] == 0 else []
                if len(own := own[own > 0]) == every and (every > 1 or counter.default == "all"):
                    texts.append(ALL)
                elif len(own):
                    texts.append(format_ranges(own - 1))
                rows += [(*rest[:place], text, *rest[place:]) for text in texts]
        in_piece = any(each.check for each in self.history.site.rounds)
        entries = []
        for row in rows:
            said = {
                counter: str(text)
                for counter, text in zip(counters, row, strict=True)
                if text != "none" and (text != ALL or counter.default != "all")
                if not (in_piece and np.ptp(numbers[counter][present]) == 0)
            }
            some = [counter for counter, text in said.items() if text != ALL]
            by_number = placed or any(counter.default == "all" for counter in some)
            checks = [*(sources if by_number else ()), *(c.check for c in some if c.check)]
            named = {self.role(counter.key): text for counter, text in said.items()}
            entries.append(Entry("", numbers=named, checks=tuple(dict.fromkeys(checks))))
        return entries

    def ancestors(self, entries: Iterable[Entry]) -> Iterator[str]:
        """The nodes that the kinds of some places came from. See `Finder._may_have_spread`."""
        kinds = {entry.name for entry in entries if entry.of and (entry.at or entry.on)}
        for name in self.history.names.values() if kinds else ():
            if name.lineage and self.role(name.kind.key) in kinds:
                yield from (self.node(step.key[0]) for step in name.lineage)

    def types(self, references: Iterable[str]) -> dict[str, str]:
        """`Pick.nodes`, for some nodes."""
        nodes = self.history.nodes
        types, ids = Tally(nodes.values()), Tally(path[-1] for path in nodes)
        described = {}
        for path, node_type in nodes.items():
            only = types[node_type] == 1 and node_type != DRAWN
            remark = "twin " if ids[path[-1]] > 1 else "only " if only else ""
            described[self.node(path)] = remark + node_type
        references = [*references]
        if self.history.domain != "face":  # See `Finder._new_rims`.
            kinds = (name.kind for name in self.history.names.values())
            references += [self.node(kind.key[0]) for kind in kinds if kind.flush]
        return {node: described[node] for node in references if node in described}


def _by_kind(region: Region) -> list[_Way]:
    depths = range(len(region.lineage) + 1)
    return [_Way(region.kind, region.lineage[:depth], region.branches) for depth in depths]
