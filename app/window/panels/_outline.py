"""The outliner's rows: a model's parts, materials and instance groups, and what each one picks.

Free of Qt. Nothing here realises a heavy model.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from app.window.model.elements import Pick
from geomcore import Mesh
from geomcore.errors import counted
from geomcore.numeric.arrays import where
from geomcore.numeric.vectors import compose_matrices
from geomcore.runtime.array_types import Array, Flags
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.instances import (
    InstanceGroup,
    group_parts,
    instance_groups,
    is_heavy,
    outer_groups,
    plain_meshes,
    used_parts,
)
from geomcore.scene.materials import Material, face_materials, used_materials
from geomcore.scene.parts import Part, parents_first, with_descendants
from geomcore.scene.tables import material_table, part_tree

#: Leads to a prototype: the place among `outer_groups` of the group at each level.
Path = tuple[int, ...]
#: Flags for the copies of a mesh's numbered group or, if it has none, for its faces.
_Chooser = Callable[[int, InstanceGroup], Flags]
_MOST_DATA = 600
_MOST_PIVOTS = 100


class Key(NamedTuple):
    """What a row stands for. It stays the same from one evaluation to the next."""

    kind: Literal["heading", "part", "material", "group"]
    name: str = ""
    #: A group's own path, or that of the prototype that a part is in.
    path: Path = ()


ROOT = Key("heading")
_PARTS, _MATERIALS, _GROUPS = (Key("heading", t) for t in ("Parts", "Materials", "Instances"))


class Row(NamedTuple):
    """The counts are of the whole model, and include the rows beneath."""

    title: str
    faces: int = 0
    copies: int = 0
    record: Part | Material | None = None


@dataclass(eq=False)
class Outline:
    model: Mesh
    rows: dict[Key, Row] = field(default_factory=dict)
    children: dict[Key, list[Key]] = field(default_factory=dict)

    def add(self, parent: Key, key: Key, row: Row) -> None:
        if parent != ROOT and parent not in self.rows:
            self.add(ROOT, parent, Row(parent.name))
        self.rows[key] = row
        self.children.setdefault(parent, []).append(key)


def outline_of(model: Mesh) -> Outline:
    outline = Outline(model)
    _add_parts(outline, _PARTS, model, (), 1)
    faces, materials = Counter[str](), material_table(model)
    for group in instance_groups(model):
        faces.update({name: n * group.copies for name, n in used_materials(group.mesh).items()})
    for name, count in faces.items():
        outline.add(_MATERIALS, Key("material", name), Row(name, count, 0, materials.get(name)))
    _add_groups(outline, _GROUPS, model, (), 1)
    return outline


def _add_parts(outline: Outline, parent: Key, mesh: Mesh, path: Path, times: int) -> None:
    """Add the part tree of a mesh that is in the model so many `times`."""
    if not (tree := part_tree(mesh)):
        return
    faces, copies = Counter[str](), Counter[str]()
    for group in outer_groups(mesh):
        names, codes = group_parts(group)
        size = 1 if group.matrices is None else group.mesh.face_count
        for code, count in np.transpose(np.unique(codes, return_counts=True)).tolist():
            faces[names[code]] += count * size * times
            copies[names[code]] += 0 if group.matrices is None else count * times
    order = {name: place for place, name in enumerate(parents_first(tree))}
    # A parent comes later only in a cycle, which is cut there.
    parents = {n: p for n in order if (p := tree[n].parent) and order[p] < order[n]}
    for name, above in reversed(parents.items()):
        faces[above] += faces[name]
        copies[above] += copies[name]
    for name in order:
        under = Key("part", parents[name], path) if name in parents else parent
        row = Row(name, faces[name], copies[name], tree[name])
        outline.add(under, Key("part", name, path), row)


def _add_groups(outline: Outline, parent: Key, mesh: Mesh, path: Path, times: int) -> None:
    groups = [(n, g) for n, g in enumerate(outer_groups(mesh)) if g.matrices is not None]
    for ordinal, (number, group) in enumerate(groups, 1):
        checkpoint()
        key, copies = Key("group", "", (*path, number)), group.copies * times
        row = Row(_group_name(group) or f"Group {ordinal}", copies * group.mesh.face_count, copies)
        outline.add(parent, key, row)
        _add_parts(outline, key, group.mesh, key.path, copies)
        _add_groups(outline, key, group.mesh, key.path, copies)


def _group_name(group: InstanceGroup) -> str:
    """The part that holds all of the prototype, or else all of the copies; empty if none does."""
    roots = [name for name, part in part_tree(group.mesh).items() if not part.parent]
    if len(roots) == 1 and "" not in used_parts(group.mesh):
        return roots[0]
    names, codes = group_parts(group)
    return names[int(codes[0])] if (codes == codes[0]).all() else ""


def pivots_of(outline: Outline, keys: list[Key]) -> list[Array]:
    """The frames of the rows that are parts, up to a limit. A prototype's is at each copy."""
    frames: list[Array] = []
    for key in keys:
        if isinstance(part := outline.rows[key].record, Part) and len(frames) < _MOST_PIVOTS:
            mesh, placed = outline.model, np.eye(3, 4)[None]
            for number in key.path:
                mesh, matrices, _ = outer_groups(mesh)[number]
                assert matrices is not None
                placed = compose_matrices(placed[:_MOST_PIVOTS, None], matrices[:_MOST_PIVOTS])
                placed = placed.reshape(-1, 3, 4)
            frames.extend(compose_matrices(placed[:_MOST_PIVOTS], part.matrix))
    return frames[:_MOST_PIVOTS]


def describe_row(key: Key, row: Row) -> list[str]:
    """The paragraphs of a row's tooltip, as plain text."""
    if isinstance(part := row.record, Part):
        pivot = ", ".join(f"{x:z.6g}" for x in part.matrix[:, 3].round(12))
        more = "\N{HORIZONTAL ELLIPSIS}" * (len(part.data) > _MOST_DATA)
        return [
            row.title,
            f"Pivot: {pivot}" + (", in its prototype" if key.path else ""),
            part.data and f"User data: {part.data[:_MOST_DATA]}{more}",
        ]
    if isinstance(material := row.record, Material):
        maps = counted(len(material.textures()), "texture")
        return [
            row.title,
            f"Roughness {material.roughness:.3g}, metallic {material.metallic:.3g}, {maps}",
        ]
    if key.kind == "group":
        return [row.title, f"{counted(row.faces // row.copies, 'face')} in each copy"]
    return [row.title]


def pick_rows(
    model: Mesh, keys: Collection[Key], added_to: Pick | None = None
) -> tuple[Pick, bool]:
    """The pick for some rows, and whether it is exactly what they stand for.

    Whole outermost copies are picked as copies, and anything else as faces. Where faces cannot be
    reached, the copies that hold any of them stand in.
    """
    chosen: dict[Path, list[Key]] = defaultdict(list)
    for key in keys:
        chosen[key.path[:-1] if key.kind == "group" else key.path].append(key)
    materials = {key.name for key in keys if key.kind == "material"}
    choosers = {path: _chooser(model, path, own) for path, own in chosen.items()}
    added_to = added_to if added_to and len(added_to.elements) else None
    exact = not materials and chosen.keys() <= {()}
    entered = {path[0] for path in chosen if path}
    copies = [np.zeros(0, np.bool_)]
    for number, group in enumerate(outer_groups(model)):
        flags = choosers[()](number, group) if () in choosers else np.zeros(group.copies, np.bool_)
        if group.matrices is None:
            exact = exact and not flags.any()
        else:
            meshes = plain_meshes(group.mesh) if materials else []
            painted = any(materials & used_materials(mesh).keys() for mesh in meshes)
            copies.append(flags | painted | (number in entered))
    as_copies = exact and (added_to.domain == "instance" if added_to else any(map(np.any, copies)))
    if as_copies or is_heavy(model):
        flags = np.concatenate(copies) | (added_to.flags("instance") if added_to else False)
        return Pick(model, "instance", where(flags)), exact
    flags = np.concatenate([*_face_flags(model, (), choosers, materials)])
    return Pick(model, "face", where(flags | added_to.flags("face") if added_to else flags)), True


def _chooser(model: Mesh, path: Path, keys: list[Key]) -> _Chooser:
    """What some rows choose within the prototype at a path."""
    for number in path:
        model = outer_groups(model)[number].mesh
    parts = with_descendants(part_tree(model), (key.name for key in keys if key.kind == "part"))
    groups = {key.path[-1] for key in keys if key.kind == "group"}
    named: dict[int, tuple[tuple[str, ...], Flags]] = {}

    def choose(number: int, group: InstanceGroup) -> Flags:
        names, codes = group_parts(group)
        if id(names) not in named:  # Thousands of groups may share one long list.
            named[id(names)] = names, np.array([name in parts for name in names])
        return np.asarray(named[id(names)][1][codes] | (number in groups))

    return choose


def _face_flags(
    mesh: Mesh, path: Path, choosers: dict[Path, _Chooser], materials: set[str]
) -> Iterator[Flags]:
    """The chosen faces of each of a mesh's `instance_groups`, in the realised mesh's order."""
    for number, group in enumerate(outer_groups(mesh)):
        own = choosers[path](number, group) if path in choosers else np.zeros(1, np.bool_)
        if group.matrices is None:
            names, codes = face_materials(group.mesh)
            yield own | np.array([name in materials for name in names])[codes]
            continue
        for inner in _face_flags(group.mesh, (*path, number), choosers, materials):
            yield (np.broadcast_to(own, group.copies)[:, None] | inner).ravel()
