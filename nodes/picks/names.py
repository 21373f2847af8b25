"""The names of regions, and the counters that number copies of them.

Extrude a box's top twice, and then a wall of the first extrusion. The faces are then named:

    kind              lineage                      tags
    box_1.+X
    box_1.+Y                                       extrude_1.top, extrude_2.top
    extrude_1.side    box_1.+Y
    extrude_1.side    box_1.+Y                     extrude_3.top
    extrude_3.side    extrude_1.side, box_1.+Y
"""

from __future__ import annotations

import json
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from geomcore.mesh.history import NUMBER
from nodes.declare.naming import UNIT, Poles, Window
from nodes.hashing import digest
from nodes.picks.value import Path

#: How many ancestors a name remembers.
_LONGEST_LINEAGE = 4

#: The type of the node that draws a face by hand. One of those never stands for another.
DRAWN = "create_face"

#: Starts the check that a node adds if its `Naming.shifts`.
SHIFTED = "~after "

#: A node and one of its roles.
Key: TypeAlias = tuple[Path, str]


class Step(NamedTuple):
    """What one node did to a face."""

    key: Key
    node_type: str
    #: For a tag: the round of each loop that the node is in.
    rounds: tuple[int, ...] = ()
    #: See `Naming.flush`.
    flush: bool = False


class Branch(NamedTuple):
    """One of several ways by which faces of the same name reached a node that joined them."""

    #: That node, and its input.
    key: Key
    #: The nodes on this way that are not on all of them.
    passed: frozenset[Path]
    #: A few nodes that it passes, and a few that it does not, which tell it from the others.
    has: tuple[Path, ...]
    lacks: tuple[Path, ...]


class Origin(NamedTuple):
    """What a name keeps of its source."""

    window: Window = UNIT
    #: Text that changes when the source's numbers come to mean something else. One that starts
    #: with `~` only says that they may.
    checks: tuple[str, ...] = ()
    poles: Poles | None = None


class Name(str):
    """The name of a region. As text it is a hash, so that it can be the label of an attribute."""

    #: The step that made the faces.
    kind: Step
    #: The kinds that they came from, the nearest first.
    lineage: tuple[Step, ...]
    #: The steps that have marked them since, the latest last.
    tags: tuple[Step, ...]
    branches: tuple[Branch, ...]
    origin: Origin

    @classmethod
    def of_source(cls, kind: Step, origin: Origin) -> Name:
        name = cls(digest(*kind, *origin).hex())
        name.kind, name.lineage, name.tags, name.branches, name.origin = kind, (), (), (), origin
        return name

    def made(self, kind: Step) -> Name:
        """The name of new faces that came from these."""
        name = self._next(kind)
        name.kind, name.lineage, name.tags = kind, (self.kind, *self.lineage)[:_LONGEST_LINEAGE], ()
        return name

    def tagged(self, tag: Step) -> Name:
        name = self._next(tag)
        name.tags = (*(old for old in self.tags if old.key != tag.key), tag)
        return name

    def branched(self, branch: Branch) -> Name:
        name = self._next((branch.key, sorted(branch.passed)))
        name.branches = (*self.branches, branch)
        return name

    def checked(self, checks: list[str]) -> Name:
        """The name with more `Origin.checks`."""
        name = self._next(tuple(checks))
        name.origin = self.origin._replace(checks=(*dict.fromkeys([*self.origin.checks, *checks]),))
        return name

    def _next(self, step: tuple[object, ...]) -> Name:
        name = Name(digest(self, *step).hex())
        vars(name).update(vars(self))
        return name


class Counter(NamedTuple):
    """What numbers some elements: a node's copies, a loop's rounds, or a source's own faces."""

    key: Key
    node_type: str
    #: What a pick that does not mention it takes: number 0, the same with a warning, or all.
    default: Literal["first", "doubt", "all"]
    #: See `Origin.checks`.
    check: str = ""

    @property
    def attribute(self) -> str:
        return NUMBER + json.dumps([*self.key, *self[1:]])


@lru_cache(maxsize=1024)
def counter_of(text: str) -> Counter:
    """The counter whose attribute's name is `NUMBER` and then this text."""
    path, role, *rest = json.loads(text)
    return Counter((tuple(path), role), *rest)
