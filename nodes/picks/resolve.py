"""Find the elements that a pick means, on the mesh as it is now.

1. Each entry is looked up in the mesh's history (`_entries`).
2. If that is not exact, and the mesh is connected as it was, the stored numbers decide.
3. What is still lost is searched for by place. That, and any other doubt, gives a warning.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import where
from geomcore.query.edge_loops import edge_loops
from geomcore.runtime.array_types import Flags
from nodes.declare.naming import checksum
from nodes.fields.index_ranges import parse_ranges
from nodes.picks import by_place
from nodes.picks._entries import Finder, Match
from nodes.picks.regions import History
from nodes.picks.shapes import Grade
from nodes.picks.stored import Entry, Pick
from nodes.picks.value import Site


class Resolved(NamedTuple):
    """The elements that a pick takes."""

    flags: Flags
    #: Why they may not be those that were meant. Empty if they are.
    doubt: str = ""


def resolve(pick: Pick, mesh: Mesh, site: Site) -> Resolved:
    """Resolve a pick on a mesh that has history. For instances, that is `instance_points`."""
    domain = "point" if pick.domain == "instance" else pick.domain
    flags, grade, culprit = follow_history(pick, mesh, site)
    if grade == Grade.EXACT and not pick.partial:
        return Resolved(flags)
    if pick.numbers and pick.mesh == connectivity(mesh):
        numbered = np.zeros_like(flags)
        for span in parse_ranges(pick.numbers):
            numbered[span] = True
        # A group's pick that names what is outside the group must serve any mesh of that form.
        trusted = grade <= Grade.ROUGH or (grade == Grade.LOST and bool(site.path))
        if trusted or _is_as_it_was(pick, mesh, numbered):
            return Resolved(numbered)
    if grade <= Grade.FITS and not pick.partial:
        return Resolved(flags)
    if pick.size and (grade == Grade.LOST or pick.partial):
        flags = by_place.search_by_place(pick, mesh, domain, flags)
    reasons = {
        Grade.ROUGH: f"{culprit} is now divided differently",
        Grade.DOUBT: f"{culprit} has changed",
        Grade.LOST: f"what was picked of {culprit} is gone",
    }
    return Resolved(flags, reasons.get(grade, "the mesh has other faces now"))


def finders_for(pick: Pick, mesh: Mesh, site: Site) -> dict[tuple[bool, bool], Finder]:
    """A `Finder` for each pair of `Entry.loose` and `Entry.edges` in a pick."""
    return {
        (loose, edges): Finder(
            History(mesh, "edge" if edges else pick.domain, site, loose=loose), pick.nodes
        )
        for loose, edges in {(each.loose, each.edges) for each in (*pick.entries, *pick.otherwise)}
    }


def follow_history(
    pick: Pick, mesh: Mesh, site: Site, finders: dict[tuple[bool, bool], Finder] | None = None
) -> tuple[Flags, Grade, str]:
    """The elements that a pick's entries name, the worst grade, and the name that has it."""
    domain = "point" if pick.domain == "instance" else pick.domain
    finders = finders or finders_for(pick, mesh, site)
    entries: tuple[Entry, ...] = pick.entries
    if pick.otherwise and any(
        finders[entry.loose, entry.edges].lacks_a_tag(entry) for entry in entries
    ):
        entries = pick.otherwise
    flags, grade, culprit = np.zeros(mesh.count(domain), np.bool_), Grade.EXACT, ""
    has_ends = any(entry.edges for entry in entries)
    edges = np.zeros(mesh.edge_count, np.bool_) if has_ends else flags
    for entry in entries:
        finder = finders[entry.loose, entry.edges]
        elements, own, _ = _choose(
            pick, mesh, "edge" if entry.edges else domain, finder.find(entry)
        )
        (edges if entry.edges else flags)[elements] = True
        if (own := max(own, Grade.ROUGH if finder.guessed else own)) > grade:
            grade, culprit = own, entry.name
    of_edges = has_ends or domain == "edge"
    if pick.closed and of_edges and grade <= Grade.FITS and not is_closed(mesh, edges):
        if is_closed(mesh, longer := edge_loops(mesh, edges)):
            edges |= longer
            grade = Grade.FITS
        else:
            grade, culprit = Grade.DOUBT, "the loop's path"
    if has_ends:
        flags[mesh.edge_points[edges]] = True
    return flags, grade, culprit


def _choose(pick: Pick, mesh: Mesh, domain: Domain, matches: list[Match]) -> Match:
    """The one match of an entry or, of several, that which lies where the pick did."""
    if not (matches[0].check_place and len(matches[0].elements)):
        return matches[0]
    place = pick, mesh, domain
    for stretch in (False, True) if len(matches) == 1 else (False,):
        there = [m for m in matches if by_place.lies_in_place(*place, m.elements, stretch)]
        if len(there) == 1:
            return there[0]
    nearest = min(matches, key=lambda match: by_place.distance_from_place(*place, match.elements))
    return nearest._replace(grade=max(nearest.grade, Grade.DOUBT))


def _is_as_it_was(pick: Pick, mesh: Mesh, flags: Flags) -> bool:
    domain = "point" if pick.domain == "instance" else pick.domain
    return all(
        by_place.lies_in_place(pick, mesh, domain, where(flags), stretch)
        for stretch in (False, True)
    )


def is_closed(mesh: Mesh, edges: Flags) -> bool:
    """Whether some edges make closed loops that do not touch."""
    ends = np.sort(mesh.edge_points[edges].ravel())
    return bool(len(ends) and (ends[::2] == ends[1::2]).all() and (ends[:-2] != ends[2:]).all())


def connectivity(mesh: Mesh) -> str:
    """A checksum that is the same for meshes whose elements have the same numbers."""
    counts = np.array([mesh.point_count], np.int64)
    return checksum(counts, mesh.face_offsets, mesh.corner_points, *mesh.topology.curves)
