"""Name parts, parent and remove them, and place their pivots."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Iterable, Iterator

import numpy as np

from geomcore.errors import MeshloomError, nearest, suggest, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, Domain
from geomcore.mesh.curve_attributes import has_only_curves, name_curves, set_aside
from geomcore.numeric.arrays import each, take_rows
from geomcore.numeric.grouping import group_by
from geomcore.numeric.rotations import rotations
from geomcore.numeric.vec3 import Triple
from geomcore.ops.arrange.part_selection import match_names
from geomcore.ops.common.chosen_copies import chosen_copies
from geomcore.runtime.array_types import Array, Selection
from geomcore.scene.instance_domain import groups_with_rows
from geomcore.scene.instance_measure import bounds_of
from geomcore.scene.instances import (
    Instanced,
    InstanceGroup,
    from_groups,
    group_parts,
    instance_groups,
    map_prototypes,
    outer_groups,
    realise_levels,
    realised,
    relabel_parts,
    tables_of,
    used_parts,
)
from geomcore.scene.parts import (
    Part,
    PartTable,
    parents_first,
    with_ancestors,
    with_descendants,
)
from geomcore.scene.tables import part_table, part_tree, with_part_table

#: The name of the root that is made when a model needs one part to stand for all of it.
_MODEL = "model"


def name_part(
    mesh: Mesh,
    selection: Selection,
    name: str,
    parent: str = "",
    data: str = "",
    domain: Domain = "face",
    locator: bool = False,
) -> Mesh:
    """Put the selected faces or copies in a part, or in none if the name is empty.

    A part that is there already keeps its pivot, and whichever of `parent` and `data` is empty.
    """
    if not name and (parent or data or locator):
        raise MeshloomError("the part needs a name")
    for text in filter(None, (name, parent)):
        _check_name(text)
    on_curves = domain == "face" and has_only_curves(mesh)
    if on_curves:
        mesh = _label_curves(mesh, selection, name)
    elif domain == "instance":
        copies = chosen_copies(mesh, selection)
        flags = [copies[r] if g.matrices is not None else False for g, r in groups_with_rows(mesh)]
        mesh = _label(mesh, flags, name)
    else:
        mesh = _label(*_faces_by_group(mesh, selection), name)
    if not name:
        return mesh
    table = dict(part_table(mesh))
    old = table.get(name, Part())
    _check_cycle(table, [name], parent)
    table[name] = old._replace(
        parent=parent or old.parent, data=_as_json(data) or old.data, locator=locator or old.locator
    )
    tree = part_tree(result := with_part_table(mesh, table))
    if name not in tree and not (on_curves and np.any(selection)):
        warn(f"nothing is selected, so there is no part {name!r}; turn on `empty` to make one")
        return mesh
    if parent and parent not in (table if on_curves else tree):
        hint = suggest(parent, [other for other in tree if other != name])
        warn(f"there is no part {parent!r}, so {name!r} is a root until a join brings one{hint}")
    return result


def _check_name(name: str) -> None:
    if not name.strip() or not name.isprintable():
        raise MeshloomError(f"a part needs a name of printable characters, not {name!r}")


def _check_cycle(table: PartTable, names: Iterable[str], parent: str) -> None:
    if parent in with_descendants(table, names):
        raise MeshloomError(f"that would put the part {parent!r} beneath itself")


def _as_json(text: str) -> str:
    """A JSON object or list as it is, and other text as `{"text": ...}`, as importers want."""
    if text.lstrip().startswith(("{", "[")):
        try:
            return json.dumps(json.loads(text), allow_nan=False)
        except (ValueError, RecursionError) as error:
            if text.lstrip().startswith("{"):
                raise MeshloomError(f"the user data is not valid JSON: {error}") from None
    return json.dumps({"text": text}) if text else ""


def _faces_by_group(mesh: Mesh, selection: Selection) -> tuple[Mesh, list[Selection]]:
    """A selection of faces as flags for each outer group's faces or whole copies.

    The mesh is realised if some copy is only partly selected.
    """
    if np.size(selection) == 1:
        return mesh, [bool(np.all(selection))] * len(outer_groups(mesh))
    found: list[Selection] = []
    start = 0
    for group in outer_groups(mesh):
        blocks = []
        for inner in instance_groups(group.mesh):
            size = inner.copies * inner.mesh.face_count
            span = slice(start, start := start + group.copies * size)
            blocks.append(np.asarray(selection)[span].reshape(group.copies, size))
        faces = np.hstack(blocks)
        if group.matrices is not None and (faces != faces[:, :1]).any():
            return realised(mesh), [selection]
        found.append(faces[0] if group.matrices is None else np.asarray(faces.any(axis=1)))
    return mesh, found


def _label(mesh: Mesh, flags: Iterable[Selection], name: str) -> Mesh:
    """Give a name to the flagged faces or copies of each outer group."""
    groups = []
    for group, chosen in zip(outer_groups(mesh), flags, strict=True):
        names, codes = group_parts(group)
        if each(chosen, len(codes)).any():
            names = names if name in names else (*names, name)
            codes = np.where(chosen, names.index(name), codes).astype(np.int32)
            group = _with_names(group, names, codes)
        groups.append(group)
    return from_groups(groups, tables_of(mesh))


def _with_names(group: InstanceGroup, names: tuple[str, ...], codes: Array) -> InstanceGroup:
    """Set `part` on a group's copies, or on its faces if it has none."""
    if group.matrices is None:
        own = {**set_aside(group.mesh, "part").attributes, "part": Attribute("face", codes, names)}
        return InstanceGroup(Mesh(group.mesh.positions, group.mesh.topology, own))
    own = {**group.attributes, "part": Attribute("instance", codes, names)}
    return group._replace(attributes=own)


def _label_curves(mesh: Mesh, selection: Selection, name: str) -> Mesh:
    """Give a name to the selected curves of a model without faces, and to copies if to all."""
    if not np.all(selection):
        return name_curves(realised(mesh), selection, "part", name) if np.any(selection) else mesh
    mesh = map_prototypes(mesh, lambda plain: name_curves(plain, True, "part", name))
    return _label(mesh, [group.matrices is not None for group in outer_groups(mesh)], name)


def remove_parts(mesh: Mesh, patterns: str) -> Mesh:
    """Take parts out of the tree. What is in them and beneath them goes to their parents.

    Without patterns, it takes those that have nothing in them or beneath them.
    """

    def change(model: Mesh, names: list[str]) -> Mesh:
        table, tree = part_table(model), part_tree(model)
        going, heirs = set(names), dict[str, str]()
        for name in parents_first(tree):
            if name in going:
                heirs[name] = heirs.get(tree[name].parent, tree[name].parent)
        groups = [
            _with_names(group, *group_parts(group)) if group_parts(group)[1].any() else group
            for group in outer_groups(model)
        ]
        kept = {
            name: part._replace(parent=heirs.get(part.parent, part.parent))
            for name, part in table.items()
            if name not in going
        }
        return with_part_table(relabel_parts(from_groups(groups, tables_of(model)), heirs), kept)

    def prune(model: Mesh) -> Mesh:
        tree = part_tree(model)
        names = [*tree.keys() - with_ancestors(tree, used_parts(model))]
        return change(model, names) if names else model

    return _edit_parts(mesh, patterns, change) if patterns.strip() else _edit_models(mesh, prune)


def parent_parts(mesh: Mesh, patterns: str, parent: str) -> Mesh:
    """Put parts beneath another, or make them roots. No point or pivot moves.

    A parent that is not there is made. Without patterns, the whole model goes beneath it.
    """
    if parent:
        _check_name(parent)
    if not patterns.strip():
        return _with_one_root(mesh, parent) if parent else mesh

    def change(model: Mesh, names: list[str]) -> Mesh:
        table, tree = dict(part_table(model)), part_tree(model)
        names = [name for name in names if name != parent] or names
        _check_cycle(table, names, parent)
        if parent and parent not in tree:
            if near := nearest(parent, tree.keys() - names, cutoff=0.8):
                warn(f"made a new part {parent!r}; did you mean {near!r}?")
            table.setdefault(parent, Part())
        moved = {name: table.get(name, Part())._replace(parent=parent) for name in names}
        return with_part_table(model, table | moved)

    # A part and its parent must be in one table, which is so only of the same level of copies.
    while parent in _all_names(mesh) and any(
        parent not in tree and match_names(patterns, tree)[0]
        for tree in map(part_tree, _models(mesh))
    ):
        mesh = realise_levels(mesh, 1)
    return _edit_parts(mesh, patterns, change)


def _with_one_root(mesh: Mesh, root: str) -> Mesh:
    """Make a part the only root: it takes the other roots, and all that is in no part."""
    unnamed = [codes == names.index("") for names, codes in map(group_parts, outer_groups(mesh))]
    mesh = _label(mesh, unnamed, root)
    table, tree = dict(part_table(mesh)), part_tree(mesh)
    table |= {name: part._replace(parent=part.parent or root) for name, part in tree.items()}
    table[root] = table.get(root, Part())._replace(parent="")
    return with_part_table(mesh, table)


def place_pivots(
    mesh: Mesh,
    patterns: str,
    at: str = "centre",
    position: Triple = (0, 0, 0),
    rotate: Triple = (0, 0, 0),
    keep_axes: bool = True,
) -> Mesh:
    """Put pivots at a position, or at the "centre" or "base" of each part with all beneath it.

    Without patterns it is the pivot of the one root, which is made if the model has none.
    """

    def change(model: Mesh, names: list[str]) -> Mesh:
        table, turn = dict(part_table(model)), rotations(rotate)[0]
        boxes = {} if at == "position" else _part_bounds(model, with_descendants(table, names))
        for name in names:
            part = table.get(name, Part())
            pivot = np.array(position) if at == "position" else part.matrix[:, 3]
            if name in boxes:
                pivot = boxes[name].mean(axis=0)
                pivot[1] = boxes[name][0, 1] if at == "base" else pivot[1]
            elif at != "position":
                warn(f"the part {name!r} is empty and has no {at}, so its pivot stays")
            axes = turn @ part.matrix[:, :3] if keep_axes else turn
            table[name] = part.with_matrix(np.column_stack([axes, pivot]))._replace(borrowed=False)
        return with_part_table(model, table)

    if patterns.strip():
        return _edit_parts(mesh, patterns, change)
    tree = part_tree(mesh)
    roots = [name for name, part in tree.items() if not part.parent]
    if len(roots) != 1 or "" in used_parts(mesh):
        taken = {*part_table(mesh), *tree}
        names = (_MODEL, *(f"{_MODEL}_{number}" for number in range(2, len(taken) + 2)))
        roots = [next(name for name in names if name not in taken)]
        mesh = _with_one_root(mesh, roots[0])
    return change(mesh, roots)


def _part_bounds(mesh: Mesh, wanted: Collection[str]) -> dict[str, Array]:
    """The least and greatest corner of each wanted part that has anything in it or beneath it."""
    boxes: dict[str, Array] = {}

    def grow(name: str, points: Array) -> None:
        points = np.vstack([points, boxes[name]]) if name in boxes else points
        boxes[name] = np.array([points.min(axis=0), points.max(axis=0)])

    for group in outer_groups(mesh):
        names, codes = group_parts(group)
        used, codes = np.unique(codes, return_inverse=True)
        offsets, members = group_by(codes.astype(np.int32), len(used))
        for place, name in enumerate(names[code] for code in used.tolist()):
            if name not in wanted:
                continue
            rows = members[offsets[place] : offsets[place + 1]]
            if group.matrices is None:
                corners = take_rows(group.mesh.face_offsets, rows)[1]
                grow(name, group.mesh.positions[group.mesh.corner_points[corners]])
            elif len(rows) == 1 and not isinstance(group.mesh, Instanced):
                matrix = group.matrices[rows[0]]
                grow(name, group.mesh.positions @ matrix[:, :3].T + matrix[:, 3])
            else:
                grow(name, np.array(bounds_of(Instanced((group.take(rows),), {}))))
    table = part_table(mesh)
    for name in reversed(parents_first(table)):
        if name in boxes:
            grow(table[name].parent, boxes[name])
    return boxes


def _edit_parts(mesh: Mesh, patterns: str, change: Callable[[Mesh, list[str]], Mesh]) -> Mesh:
    """Apply `change` to the model and to each prototype that has parts which fit the patterns."""
    known = _all_names(mesh)
    found, unknown = match_names(patterns, known)
    for pattern in unknown:
        raise MeshloomError(f"there is no part {pattern!r}{suggest(pattern, known)}")
    order = {name: place for place, name in enumerate(found)}

    def edit(model: Mesh) -> Mesh:
        names = sorted((name for name in part_tree(model) if name in order), key=order.__getitem__)
        return change(model, names) if names else model

    return _edit_models(mesh, edit)


def _edit_models(mesh: Mesh, edit: Callable[[Mesh], Mesh]) -> Mesh:
    """Apply `edit` to each prototype, and then to what holds it."""
    done: dict[int, Mesh] = {}
    for model in _models(mesh):
        result = model
        if isinstance(model, Instanced):
            groups = (g._replace(mesh=done.get(id(g.mesh), g.mesh)) for g in model.groups)
            result = Instanced(tuple(groups), model.tables)
        done[id(model)] = edit(result)
    return done[id(mesh)]


def _models(mesh: Mesh, seen: set[int] | None = None) -> Iterator[Mesh]:
    """A model and its prototypes, once each, and each after those that it holds."""
    seen = set() if seen is None else seen
    for group in outer_groups(mesh):
        if group.matrices is not None and id(group.mesh) not in seen:
            seen.add(id(group.mesh))
            yield from _models(group.mesh, seen)
    yield mesh


def _all_names(mesh: Mesh) -> dict[str, None]:
    return dict.fromkeys(name for model in _models(mesh) for name in part_tree(model))
