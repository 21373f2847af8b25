"""Find parts by name or wildcard, and flag their elements."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from geomcore.errors import suggest, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.domain_conversion import convert
from geomcore.runtime.array_types import Array
from geomcore.scene.parts import PartTable, label_codes, with_descendants
from geomcore.scene.tables import part_table


def match_names(patterns: str, names: Collection[str]) -> tuple[list[str], list[str]]:
    """The names that fit a list such as "door, wheel*", and the items that fit none.

    Text that is itself one of the names means only that one, whatever characters it holds.
    """
    items = [patterns] if patterns in names else [item.strip() for item in patterns.split(",")]
    found, unknown = [], []
    for item in filter(None, items):
        pattern = item.replace("[", "[[]")
        fits = [item] if item in names else [name for name in names if fnmatchcase(name, pattern)]
        found += fits
        unknown += [] if fits else [item]
    return list(dict.fromkeys(found)), unknown


def select_parts(mesh: Mesh, domain: Domain, patterns: str, beneath: bool = True) -> Array:
    """Flag the elements of the parts that fit the patterns; with none, those in no part.

    It reads `part` on points too, as instances and scattered points have it.
    """
    warn_of_patterns(mesh, patterns, beneath)
    return flag_part_elements(mesh, domain, patterns, beneath)


def flag_part_elements(mesh: Mesh, domain: Domain, patterns: str, beneath: bool) -> Array:
    """`select_parts`, without its warnings."""
    source, names, codes = _part_codes(mesh, domain)
    wanted = _wanted(part_table(mesh), names, patterns, beneath)[0]
    return convert(mesh, np.array([name in wanted for name in names])[codes], source, domain)


def warn_of_patterns(mesh: Mesh, patterns: str, beneath: bool) -> None:
    """Warn of names that fit no part, and of a selection of nothing but empty parts."""
    table, (_, names, codes) = part_table(mesh), _part_codes(mesh, "mesh")
    wanted, unknown = _wanted(table, names, patterns, beneath)
    for pattern in unknown if mesh.point_count else ():
        known = dict.fromkeys(filter(None, (*table, *names)))
        warn(f"there is no part {pattern!r}{suggest(pattern, known)}")
    marks = wanted and all(name in table and table[name].locator for name in wanted)
    if marks and wanted.isdisjoint(names[code] for code in np.unique(codes)):
        warn(
            f"{patterns!r} names only empty parts, so nothing is selected; "
            "move those with Set Pivot, or take them away with Remove Part"
        )


def _part_codes(mesh: Mesh, default: Domain) -> tuple[Domain, tuple[str, ...], Array]:
    item = mesh.attributes.get("part")
    source = item.domain if item else default
    return source, *label_codes(item and replace(item, domain="face"), mesh.count(source))


def _wanted(
    table: PartTable, names: Iterable[str], patterns: str, beneath: bool
) -> tuple[set[str], list[str]]:
    """The parts to select, and the patterns that fit none."""
    if not patterns.strip():
        return {""}, []
    found, unknown = match_names(patterns, dict.fromkeys(filter(None, (*table, *names))))
    return with_descendants(table, found) if beneath else set(found), unknown
