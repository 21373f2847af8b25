"""Keep the part table right when a model is taken apart, or several are put side by side."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import indices, take_rows, where
from geomcore.numeric.grouping import group_by
from geomcore.ops.arrange.separate import piece_of
from geomcore.scene.instances import (
    InstanceGroup,
    from_groups,
    group_parts,
    outer_groups,
    relabel_parts,
    tables_of,
    used_parts,
)
from geomcore.scene.merging import merge_parts
from geomcore.scene.parts import (
    Part,
    PartTable,
    live_parts,
    parents_first,
    whole_parts,
    with_ancestors,
)
from geomcore.scene.tables import part_table, with_part_table


def share_parts(taken: Mesh, rest: Mesh) -> tuple[Mesh, Mesh]:
    """Divide the table that two halves of a model both have, so that one side owns each record.

    The rest owns a part that lies on both sides. Each side borrows the other records that it needs.
    """
    if not (table := part_table(rest)):
        return taken, rest
    left = [*used_parts(rest), *([""] if rest.point_count or not taken.point_count else [])]
    going = set(whole_parts(table, set(used_parts(taken)), set(left)))

    def with_records(half: Mesh, owned: set[str]) -> Mesh:
        locators = (name for name in owned if table[name].locator)
        needed = with_ancestors(table, [*used_parts(half), *locators])
        return with_part_table(
            half,
            {
                name: part if name in owned else part._replace(borrowed=True, locator=False)
                for name, part in table.items()
                if name in owned or name in needed
            },
        )

    return with_records(taken, going), with_records(rest, table.keys() - going)


def drop_orphans(before: Mesh, after: Mesh) -> Mesh:
    """What a deletion has left, without the locators that go with the parts that it emptied."""
    table = part_table(after)
    if after is before or not any(part.locator for part in table.values()):
        return after
    left = {*used_parts(after), *([""] if after.point_count else [])}
    if not (emptied := set(used_parts(before)) - left):
        return after
    going = {
        name: table[name]._replace(locator=False) for name in whole_parts(table, emptied, left)
    }
    return with_part_table(after, {**table, **going})


def with_distinct_parts(meshes: Sequence[Mesh]) -> list[Mesh]:
    """Rename parts that share only a name, as a join would, in meshes that are to be prototypes."""
    if len(meshes) < 2 or not any(map(part_table, meshes)):
        return list(meshes)
    used = [used_parts(mesh) for mesh in meshes]
    merged, renames = merge_parts([*map(live_parts, map(part_table, meshes), used)], chain(*used))
    return [
        with_part_table(relabel_parts(mesh, names), {new: merged[new] for new in names.values()})
        if any(old != new for old, new in names.items())
        else mesh
        for mesh, names in zip(meshes, renames, strict=True)
    ]


def split_into_parts(mesh: Mesh) -> list[Mesh]:
    """A mesh for the faces and outermost copies of each part, and one for all that is in none.

    Each has the record of its part, and those of the empty parts that hang from it.
    """
    pieces: dict[str, list[InstanceGroup]] = defaultdict(list)
    for group in outer_groups(with_part_table(mesh, {})):
        for name, piece in _split_group(group):
            pieces[name].append(piece)
    table, owners = part_table(mesh), {name: name for name in pieces if name}
    above = with_ancestors(table, pieces)
    records: dict[str, dict[str, Part]] = defaultdict(dict)
    for name in parents_first(table):
        if name not in above and table[name].parent in owners:
            owners[name] = owners[table[name].parent]
        if name in owners:
            records[owners[name]][name] = table[name]
    return [
        with_part_table(from_groups(groups, tables_of(with_part_table(mesh, {}))), records[name])
        for name, groups in pieces.items()
    ]


def _split_group(group: InstanceGroup) -> Iterator[tuple[str, InstanceGroup]]:
    mesh, (names, codes) = group.mesh, group_parts(group)
    offsets, members = group_by(codes, len(names))
    for code in np.argsort(np.append(members, 0)[offsets[:-1]], kind="stable"):
        if not len(rows := members[offsets[code] : offsets[code + 1]]):
            continue
        if group.matrices is None:
            points = np.unique(mesh.corner_points[take_rows(mesh.face_offsets, rows)[1]])
            yield names[code], InstanceGroup(piece_of(mesh, points, rows))
        else:
            yield names[code], group.take(rows)
    if group.matrices is None:
        loose = where(~mesh.topology.used_points | mesh.topology.on_curves)
        if len(loose):
            yield "", InstanceGroup(piece_of(mesh, loose, indices(0), indices(mesh.curve_count)))


def restore_parts(mesh: Mesh, table: PartTable, given: bool) -> Mesh:
    """Put a model's table back on its joined pieces. The records that they have gained stay.

    Unless the pieces were `given` their records, a new one overrides only what it has set.
    """
    merged, blank = dict(table), Part()
    for name, part in part_table(mesh).items():
        old = blank if given else table.get(name, blank)
        merged[name] = Part._make(
            before if now == unset else now
            for before, now, unset in zip(old, part, blank, strict=True)
        )
    return with_part_table(mesh, merged)
