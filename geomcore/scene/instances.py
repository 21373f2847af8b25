"""Instancing: many copies of a mesh, stored as one *prototype* and a matrix for each copy.

A prototype with its copies' matrices and attributes is an *instance group*, and an `Instanced` mesh
is a sequence of groups. A prototype may be instanced itself. To *realise* a mesh is to build the
plain mesh that has every copy's elements; `_realise` has the rules.

The domain `instance` is the outermost copies (see `instance_domain`). Code that only draws or
measures uses `instance_groups`, which multiplies the levels out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, Domain, make_attribute
from geomcore.mesh.curve_attributes import ASIDE, names_on_curves, set_aside
from geomcore.mesh.join import join_meshes
from geomcore.numeric.arrays import frozen
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size
from geomcore.scene import merging
from geomcore.scene._lift_parts import Lifted, PartLifter
from geomcore.scene._realise import nest_attributes, nest_matrices, realise_copies
from geomcore.scene.credits import CREDITS, credits_attribute, merge_credits, read_credits
from geomcore.scene.parts import (
    PARTS,
    label_codes,
    live_parts,
    parts_attribute,
    read_parts,
)

#: See `is_heavy`. It counts points plus corners.
_HEAVY_SIZE = 500_000
#: How many levels of instances may lie inside each other. With more, the outer two become one.
_MOST_LEVELS = 32
#: The whole-mesh attributes that belong to a model and not to one of its groups.
_TABLES = (PARTS, CREDITS)

Attributes = Mapping[str, Attribute]
_NONE: Attributes = {}

_realisations: ContextVar[dict[int, Mesh] | None] = ContextVar("realisations", default=None)


class InstanceGroup(NamedTuple):
    """A prototype mesh, and the matrix and the attributes of each of its instances."""

    mesh: Mesh
    #: (n, 3, 4) float64: copy `i` has the points `m[i, :, :3] @ p + m[i, :, 3]`. A matrix may
    #: mirror, shear or flatten. None if the mesh is there once, as it is.
    matrices: Array | None = None
    #: On the domain `instance`.
    attributes: Attributes = _NONE

    @property
    def copies(self) -> int:
        return 1 if self.matrices is None else len(self.matrices)

    def take(self, rows: Array | slice) -> InstanceGroup:
        """Only some of the copies."""
        assert self.matrices is not None
        attributes = {name: item.take(rows) for name, item in self.attributes.items()}
        return InstanceGroup(self.mesh, self.matrices[rows], attributes)


class Instanced(Mesh):
    """A mesh that is stored as instance groups. Reading any of its arrays realises it.

    Make one with `from_groups`. A group without matrices holds a plain mesh. `tables` has the part
    table and the credits of those meshes and of the copies; a prototype has its own.
    """

    __slots__ = ("_flat", "_homes", "_realised", "groups", "levels", "tables")

    def __init__(self, groups: tuple[InstanceGroup, ...], tables: Attributes) -> None:
        self.groups, self.tables = groups, tables
        self.levels: int = 1 + max([getattr(group.mesh, "levels", 0) for group in groups])
        self._flat: tuple[InstanceGroup, ...] | None = None
        self._homes: dict[str, Mesh] | None = None
        self._realised: Mesh | None = None

    def __getattr__(self, name: str) -> Any:
        if name not in Mesh.__slots__:  # Those are never set here, so reading one comes here.
            raise AttributeError(name)
        return getattr(self.realised(), name)

    def flat_groups(self) -> tuple[InstanceGroup, ...]:
        """See `instance_groups`."""
        if self._flat is None:
            flat: list[InstanceGroup] = []
            for group in self.groups:
                nested = isinstance(group.mesh, Instanced)
                flat += _distribute(group, instance_groups) if nested else (group,)
            self._flat = tuple(flat)
        return self._flat

    def material_homes(self) -> dict[str, Mesh]:
        """`merging.material_homes`, found once."""
        if self._homes is None:
            self._homes = merging.material_homes(plain_meshes(self))
        return self._homes

    def realised(self) -> Mesh:
        """The plain mesh, built once. Raises `MeshloomError` if it would be too large."""
        if (noted := _realisations.get()) is not None:
            noted[id(self)] = self
        if self._realised is None:
            try:
                check_size(self.point_count, self.corner_count)
            except MeshloomError as error:
                raise MeshloomError(f"the instances cannot be made real: {error}") from None
            tables, lifted = _lift(self, self.levels)
            groups = [InstanceGroup(realise_copies(*group)) for group in self.flat_groups()]
            mesh = join_meshes([group.mesh for group in _with_lifted_parts(groups, lifted)])
            self._realised = with_tables(mesh, tables)
        return self._realised

    @property
    def point_count(self) -> int:
        return self._total("point_count")

    @property
    def edge_count(self) -> int:
        return self._total("edge_count")

    @property
    def face_count(self) -> int:
        return self._total("face_count")

    @property
    def corner_count(self) -> int:
        return self._total("corner_count")

    @property
    def curve_count(self) -> int:
        return self._total("curve_count")

    def count(self, domain: Domain) -> int:
        if domain != "instance":
            return super().count(domain)
        return sum(group.copies for group in self.groups if group.matrices is not None)

    def _total(self, name: str) -> int:
        return sum(getattr(group.mesh, name) * group.copies for group in self.flat_groups())

    def _arrays(self) -> Iterator[Array]:
        for mesh in _levels_of(self):
            if not isinstance(mesh, Instanced):
                yield from mesh._arrays()
                continue
            flat = (mesh._flat or ()) if mesh.levels > 1 else ()
            for _, matrices, attributes in (*mesh.groups, *flat):
                yield from () if matrices is None else (matrices,)
                yield from (item.values for item in attributes.values())
            yield from mesh._realised._arrays() if mesh._realised else ()

    def with_attribute(self, name: str, domain: Domain, values: ArrayLike) -> Mesh:
        if domain != "instance":
            return super().with_attribute(name, domain, values)
        return self.with_instance_attributes(
            {name: make_attribute(name, domain, values, self.count(domain))}
        )

    def with_instance_attributes(self, attributes: Attributes) -> Mesh:
        """Add or replace attributes that have a row for each outermost copy."""
        groups, start = [], 0
        for group in self.groups:
            if group.matrices is not None:
                rows = slice(start, start := start + group.copies)
                own = {name: item.take(rows) for name, item in attributes.items()}
                group = group._replace(attributes={**group.attributes, **own})
            groups.append(group)
        return Instanced(tuple(groups), self.tables)

    def without_attributes(self, *names: str) -> Mesh:
        def kept(attributes: Attributes) -> Attributes:
            return {name: item for name, item in attributes.items() if name not in names}

        return map_prototypes(self, lambda mesh: mesh.without_attributes(*names), kept)

    def __reduce__(self) -> tuple[Any, ...]:
        return Instanced, (self.groups, self.tables)

    def __repr__(self) -> str:
        return f"<Mesh: {instance_count(self):,} instances, {self.face_count:,} faces>"


def outer_groups(mesh: Mesh) -> tuple[InstanceGroup, ...]:
    """A mesh's groups as they are stored. A plain mesh is one group, without matrices."""
    return mesh.groups if isinstance(mesh, Instanced) else (InstanceGroup(mesh),)


def instance_groups(mesh: Mesh) -> tuple[InstanceGroup, ...]:
    """A mesh's groups with all levels multiplied out, so that every prototype is plain."""
    return mesh.flat_groups() if isinstance(mesh, Instanced) else (InstanceGroup(mesh),)


def plain_meshes(mesh: Mesh) -> list[Mesh]:
    """Each distinct plain mesh that a model is made of, at any level."""
    if not isinstance(mesh, Instanced):
        return [mesh]
    return [each for each in _levels_of(mesh) if not isinstance(each, Instanced)]


def tables_of(mesh: Mesh) -> Attributes:
    """The attributes that hold a model's part table and credits, without realising it."""
    if isinstance(mesh, Instanced):
        return mesh.tables
    attributes = mesh.attributes
    if PARTS not in attributes and CREDITS not in attributes:
        return _NONE
    return {name: attributes[name] for name in _TABLES if name in attributes}


def with_tables(mesh: Mesh, tables: Attributes) -> Mesh:
    """Replace all that `tables_of` gives."""
    if isinstance(mesh, Instanced):
        return Instanced(mesh.groups, tables)
    if not (tables or tables_of(mesh)):
        return mesh
    attributes = {name: item for name, item in mesh.attributes.items() if name not in _TABLES}
    return Mesh(mesh.positions, mesh.topology, attributes | dict(tables))


def from_groups(groups: Iterable[InstanceGroup], tables: Attributes = _NONE) -> Mesh:
    """Join instance groups into a mesh, in order. With no instances, it is a plain mesh.

    Empty groups are dropped, and consecutive plain meshes joined. Materials and parts that only
    share a name are renamed (see `merging`). `tables` is for groups that have none of their own.
    """
    given = _merge_materials([g for g in groups if g.matrices is None or _has_copies(g)])
    given, tables = _merge_tables(given, tables)
    runs: list[InstanceGroup | list[Mesh]] = []
    for group in given:
        for mesh, matrices, attributes in _spliced(group):
            if matrices is not None:
                matrices = frozen(np.ascontiguousarray(matrices, np.float64))
                runs.append(InstanceGroup(mesh, matrices, attributes))
            elif runs and isinstance(runs[-1], list):
                runs[-1].append(mesh)
            else:
                runs.append([mesh])
    if not runs:
        return with_tables(Mesh.empty(), tables)
    if len(runs) == 1 and isinstance(runs[0], list):
        return with_tables(join_meshes(runs[0]), tables)
    joined = [
        InstanceGroup(with_tables(join_meshes(run), _NONE)) if isinstance(run, list) else run
        for run in runs
    ]
    result = Instanced(tuple([group for group in joined if _has_points(group.mesh)]), tables)
    result.flat_groups()  # Refuses too many copies now, in the node that makes them.
    return _without_outer_level(result, realise=False) if result.levels > _MOST_LEVELS else result


def join_models(meshes: Iterable[Mesh]) -> Mesh:
    """Join meshes, keeping their instances, materials and parts."""
    return from_groups(map(InstanceGroup, meshes))


def map_prototypes(
    mesh: Mesh,
    change: Callable[[Mesh], Mesh],
    change_attributes: Callable[[Attributes], Attributes] = lambda attributes: attributes,
) -> Mesh:
    """Apply a function once to each of `plain_meshes`, and keep the copies where they are."""
    done: dict[int, Mesh] = {}
    for each in _levels_of(mesh):
        if isinstance(each, Instanced):
            groups = [
                InstanceGroup(done[id(inner)], matrices, change_attributes(attributes))
                for inner, matrices, attributes in each.groups
            ]
            done[id(each)] = from_groups(groups, each.tables)
        else:
            done[id(each)] = change(each)
    return done[id(mesh)]


def realised(mesh: Mesh) -> Mesh:
    """A plain mesh: this one, or its instances realised."""
    return mesh.realised() if isinstance(mesh, Instanced) else mesh


class noting_realisations:
    """Gives a live view of the instanced meshes that a block needs as plain ones."""

    def __enter__(self) -> Iterable[Mesh]:
        self._noted: dict[int, Mesh] = {}
        self._token = _realisations.set(self._noted)
        return self._noted.values()

    def __exit__(self, *_: object) -> None:
        _realisations.reset(self._token)
        if self._noted and (outer := _realisations.get()) is not None:
            outer.update(self._noted)


def realise_levels(mesh: Mesh, levels: int) -> Mesh:
    """Realise only the outermost levels of copies. The copies within become the outermost."""
    if not isinstance(mesh, Instanced) or levels >= mesh.levels:
        return realised(mesh)
    for _ in range(levels):
        assert isinstance(mesh, Instanced)
        mesh = _without_outer_level(mesh, realise=True)
    return mesh


def _without_outer_level(mesh: Instanced, *, realise: bool) -> Mesh:
    """Multiply the two outer levels out. With `realise`, faces on the outermost become plain."""
    tables, lifted = _lift(mesh, 1)
    groups: list[InstanceGroup] = []
    skipped = set()
    for group in mesh.groups:
        inner_groups = outer_groups(group.mesh)
        for inner, placed in zip(inner_groups, _distribute(group, outer_groups), strict=True):
            if inner.matrices is None and placed.matrices is not None and not realise:
                skipped.add(len(groups))
            elif inner.matrices is None:
                check_size(*(n * placed.copies for n in _sizes(inner.mesh)))
                placed = InstanceGroup(with_tables(realise_copies(*placed), {}))
            groups.append(placed)
    named = _with_lifted_parts(groups, lifted)
    return from_groups([groups[i] if i in skipped else g for i, g in enumerate(named)], tables)


def is_heavy(mesh: Mesh) -> bool:
    """Whether a mesh is instanced, and too large to realise just for display or inspection."""
    return isinstance(mesh, Instanced) and sum(_sizes(mesh)) > _HEAVY_SIZE


def instance_count(mesh: Mesh) -> int:
    """The number of innermost copies. `mesh.count("instance")` is that of the outermost."""
    return sum(group.copies for group in instance_groups(mesh) if group.matrices is not None)


def attribute_names(mesh: Mesh) -> list[str]:
    """The names of the attributes of all groups and their copies, without realising them."""
    if not isinstance(mesh, Instanced):
        return list(mesh.attributes)
    sources = (each for g in instance_groups(mesh) for each in (g.mesh.attributes, g.attributes))
    return [*dict.fromkeys(name for attributes in sources for name in attributes)]


def group_parts(group: InstanceGroup) -> tuple[tuple[str, ...], Array]:
    """Part names, and the index among them of each copy, or of each face if there are no copies."""
    if group.matrices is None:
        return label_codes(group.mesh.attributes.get("part"), group.mesh.face_count)
    return label_codes(group.attributes.get("part"), group.copies)


def used_parts(mesh: Mesh) -> list[str]:
    """The names that a model's own faces and outermost copies have, "" included."""
    found: dict[str, None] = {}
    for names, codes in map(group_parts, outer_groups(mesh)):
        found.update(dict.fromkeys(names[code] for code in np.flatnonzero(np.bincount(codes))))
    return list(found)


def _sizes(mesh: Mesh) -> tuple[int, int]:
    return mesh.point_count, mesh.corner_count


def _has_copies(group: InstanceGroup) -> bool:
    return bool(group.copies) and _has_points(group.mesh)


def _has_points(mesh: Mesh) -> bool:
    if isinstance(mesh, Instanced):
        return any(map(_has_copies, mesh.groups))
    return mesh.point_count > 0


def _levels_of(mesh: Mesh) -> list[Mesh]:
    """A model and every mesh within it, once each, and each after those that it holds."""
    return list(_add_levels(mesh, {}).values())


def _add_levels(mesh: Mesh, found: dict[int, Mesh]) -> dict[int, Mesh]:
    if id(mesh) not in found:
        for group in mesh.groups if isinstance(mesh, Instanced) else ():
            _add_levels(group.mesh, found)
        found[id(mesh)] = mesh
    return found


def _spliced(group: InstanceGroup) -> Sequence[InstanceGroup]:
    """An instanced mesh that is there once, as it is, adds no level."""
    return outer_groups(group.mesh) if group.matrices is None else (group,)


def _distribute(
    group: InstanceGroup, groups_of: Callable[[Mesh], Iterable[InstanceGroup]]
) -> Iterator[InstanceGroup]:
    """Each group of the prototype, repeated at every copy."""
    for inner in groups_of(group.mesh):
        if group.matrices is None:
            yield inner
        elif inner.matrices is None:
            yield InstanceGroup(inner.mesh, group.matrices, group.attributes)
        else:
            check_size(12 * inner.copies * group.copies, 0)
            matrices = nest_matrices(group.matrices, inner.matrices)
            attributes = nest_attributes(
                group.attributes, group.copies, inner.attributes, inner.copies
            )
            yield InstanceGroup(inner.mesh, frozen(matrices), attributes)


def _lift(mesh: Instanced, levels: int) -> tuple[Attributes, Lifted | None]:
    """A model's tables once `levels` of its copies are realised, and its prototypes' parts in it.

    Those are None if no prototype has any, as each copy's `part` then says all.
    """
    within = _levels_of(mesh)
    prototypes = {
        id(group.mesh): group.mesh
        for each in within
        for group in outer_groups(each)
        if group.matrices is not None
    }.values()
    tables, lifted = dict(mesh.tables), None
    credited = [own for own in map(tables_of, within[::-1]) if CREDITS in own]
    if credited and any(credits := merge_credits(map(read_credits, credited))):
        tables[CREDITS] = credits_attribute(credits)
    if any(map(_has_parts, prototypes)):
        lifted = _lift_parts(mesh, levels)
        tables |= {PARTS: parts_attribute(lifted.table)} if lifted.table else {}
    return tables, lifted


def _has_parts(mesh: Mesh) -> bool:
    named = isinstance(mesh, Instanced) or "part" in mesh.attributes
    return PARTS in tables_of(mesh) or (named and any(used_parts(mesh)))


def _lift_parts(mesh: Mesh, levels: int) -> Lifted:
    groups, reserved = outer_groups(mesh), used_parts(mesh)
    inners = [
        _lift_parts(group.mesh, levels - 1) if levels and group.matrices is not None else None
        for group in groups
    ]
    for group, inner in zip(groups, inners, strict=True):
        # Copies in no part keep the names as they are.
        if inner and not group_parts(group)[1].all():
            reserved += [*inner.table, *inner.names]
    lifter = PartLifter(read_parts(tables_of(mesh)), reserved)
    for group, inner in zip(groups, inners, strict=True):
        if inner and group.matrices is not None:
            lifter.add_copies(*group_parts(group), group.matrices, inner)
        else:
            lifter.add(*group_parts(group))
    return lifter.result()


def _with_lifted_parts(groups: list[InstanceGroup], lifted: Lifted | None) -> list[InstanceGroup]:
    """Set `part` on the groups that `lifted` describes, once their faces are realised."""
    if lifted is None or len(lifted.names) == 1:
        return groups
    results, labels = [], tuple(lifted.names)
    for (mesh, matrices, attributes), codes in zip(groups, lifted.codes, strict=True):
        if matrices is not None:
            attributes = {**attributes, "part": Attribute("instance", codes, labels)}
        elif codes.any() and _names_differ(mesh, labels, codes):
            own = {**set_aside(mesh, "part").attributes, "part": Attribute("face", codes, labels)}
            mesh = Mesh(mesh.positions, mesh.topology, own)
        results.append(InstanceGroup(mesh, matrices, attributes))
    return results


def _names_differ(mesh: Mesh, labels: Sequence[str], codes: Array) -> bool:
    names, old = group_parts(InstanceGroup(mesh))
    indices = {name: index for index, name in enumerate(labels)}
    return not np.array_equal(np.array([indices.get(name, -1) for name in names])[old], codes)


def _merge_materials(groups: list[InstanceGroup]) -> list[InstanceGroup]:
    if len(groups) < 2:
        return groups
    models = [plain_meshes(group.mesh) for group in groups]
    if not merging.materials_clash([mesh for meshes in models for mesh in meshes]):
        return groups
    merged, renames = merging.merge_materials(models)
    return [
        group._replace(
            mesh=map_prototypes(
                group.mesh, partial(merging.with_merged_materials, merged=merged, renames=names)
            )
        )
        for group, names in zip(groups, renames, strict=True)
    ]


def _merge_tables(
    groups: list[InstanceGroup], given: Attributes
) -> tuple[list[InstanceGroup], Attributes]:
    """The groups with their parts renamed where they clash, and one set of tables for them all."""
    owned = [given, *(tables_of(g.mesh) if g.matrices is None else {} for g in groups)]
    if not any(owned):
        return groups, given
    tables = {name: item for attributes in reversed(owned) for name, item in attributes.items()}

    def differ(name: str) -> bool:
        return len({attributes[name].text for attributes in owned if name in attributes}) > 1

    if differ(CREDITS):
        tables[CREDITS] = credits_attribute(merge_credits(map(read_credits, owned)))
    if differ(PARTS):
        used = [used_parts(group.mesh) for group in groups]
        for names_used, group in zip(used, groups, strict=True):
            for inner in outer_groups(group.mesh):
                names_used += names_on_curves(inner.mesh, "part") if inner.matrices is None else []
        live = [*map(live_parts, map(read_parts, owned[1:]), used)]
        table, renames = merging.merge_parts([read_parts(given), *live], chain(*used))
        tables[PARTS] = parts_attribute(table)
        groups = [
            group._replace(mesh=relabel_parts(group.mesh, names)) if names else group
            for group, names in zip(groups, renames[1:], strict=True)
        ]
    return groups, tables


def relabel_parts(mesh: Mesh, renames: merging.Renames) -> Mesh:
    """Change the part names of a model's own faces and outermost copies, but not its table."""

    def relabelled(attributes: Attributes) -> Attributes:
        keys = attributes.keys() & {"part", ASIDE + "part"}
        return {**attributes, **{key: merging.relabel(attributes[key], renames) for key in keys}}

    if not isinstance(mesh, Instanced):
        return Mesh(mesh.positions, mesh.topology, relabelled(mesh.attributes))
    groups = (
        InstanceGroup(relabel_parts(group.mesh, renames))
        if group.matrices is None
        else group._replace(attributes=relabelled(group.attributes))
        for group in mesh.groups
    )
    return Instanced(tuple(groups), mesh.tables)
