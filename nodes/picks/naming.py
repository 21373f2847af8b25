"""Give names to the elements that a node returns, by its `Naming`."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, Domain
from geomcore.mesh.history import ACROSS, CHART, COPY_NAME, NAME, ON_POINTS, is_history, on_points
from geomcore.numeric.arrays import flags_at, gather, indices, rows_of, take_rows, where
from geomcore.numeric.grouping import group_by
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import (
    Instanced,
    InstanceGroup,
    attribute_names,
    map_prototypes,
    plain_meshes,
)
from geomcore.scene.parts import label_codes
from nodes.declare.naming import UNIT, Faces, Layout, Naming, Roles, Values
from nodes.picks.names import Branch, Counter, Name, Origin, Step
from nodes.picks.value import BANDS, CHARTS, Path, Site


class Namer(NamedTuple):
    """Names for one run of one node. `needs` is the history that later picks read."""

    site: Site
    node_id: str
    node_type: str
    rule: Naming
    needs: int

    def prepare(self, mesh: Mesh) -> Mesh:
        """An input as the node's function is to get it."""
        if self.rule.source:
            return without_history(mesh)
        if isinstance(mesh, Instanced) or not (self.rule.made and self.needs & BANDS):
            return mesh
        first = Attribute("corner", np.zeros(mesh.corner_count, np.float32))
        return _with(mesh, {f"{ACROSS}0": mesh.attributes.get(f"{ACROSS}0", first)})

    def name(self, inputs: Values, outputs: Values, socket: str) -> Mesh:
        """One of the node's meshes, with a name for all that is in it."""
        mesh, rule = outputs[socket], self.rule
        layout = Layout({})
        if socket == "mesh":
            if rule.source:
                layout = rule.source(inputs, outputs)
            if rule.copies:
                mesh = self._number_copies(mesh, *rule.copies(inputs, outputs))
            if not isinstance(mesh, Instanced) and (rule.made or rule.kept):
                made = _roles(rule.made, inputs, outputs)
                mesh = self._rename(mesh, made, _roles(rule.kept, inputs, outputs))
                layout = Layout(made)
        if isinstance(mesh, Instanced):
            return self._name_instanced(mesh, layout)
        return self._name_unnamed(mesh, layout)

    def _step(self, role: str) -> Step:
        return Step(((*self.site.path, self.node_id), role), self.node_type)

    def _rename(self, mesh: Mesh, made: Mapping[str, Faces], kept: Mapping[str, Faces]) -> Mesh:
        if (old := mesh.attributes.get(NAME)) is None:
            return mesh
        codes, labels = old.values.copy(), list(old.labels or ())
        rounds = tuple(each.number for each in self.site.rounds)
        for role, faces in kept.items():
            tag = self._step(role)._replace(rounds=rounds)
            _relabel(codes, codes, labels, faces, partial(Name.tagged, tag=tag))
        for role, faces in made.items():
            kind = self._step(role)._replace(flush=self.rule.flush)
            _relabel(old.values, codes, labels, faces, partial(Name.made, kind=kind))
        changed = {NAME: Attribute("face", codes, tuple(labels))}
        for counter, number in self._rounds(pieces=False):
            changed[counter] = _filled(mesh, counter, "face", [*made.values()], number)
        return _with(mesh, changed)

    def _rounds(self, *, pieces: bool) -> Iterator[tuple[str, int]]:
        """The attribute and its value, for each Repeat that the node is in, and each For Each."""
        for loop, number, check in self.site.rounds:
            if check and pieces:
                yield Counter((loop, "piece"), "for_each", "all", check).attribute, number + 1
            elif not check:
                yield Counter((loop, "round"), "repeat", "first").attribute, number + 1

    def _number_copies(self, mesh: Mesh, numbers: Array | None, check: str) -> Mesh:
        step = self._step("copy")
        counter = Counter(step.key, self.node_type, "doubt" if check else "first", check)
        if isinstance(mesh, Instanced):
            numbers = indices(mesh.count("instance")) if numbers is None else numbers
            values = Attribute("instance", (numbers + 1).astype(np.int32))
            return mesh.with_instance_attributes({counter.attribute: values})
        if numbers is None:
            return mesh
        name, domain = _home(counter.attribute, mesh.face_count > 0)
        return _with(mesh, {name: Attribute(domain, numbers.astype(np.int32) + 1)})

    def _name_instanced(self, mesh: Instanced, layout: Layout) -> Mesh:
        """Name the prototypes and the copies that have no names, such as those of a file."""
        if any(_unnamed(each) is not None for each in plain_meshes(mesh)):
            numbers = iter(range(len(plain_meshes(mesh))))
            mesh = cast(
                Instanced,
                map_prototypes(mesh, lambda each: self._name_unnamed(each, layout, next(numbers))),
            )
        return self._name_copies(mesh, layout, {})

    def _name_copies(self, mesh: Mesh, layout: Layout, done: dict[int, Mesh]) -> Mesh:
        if not isinstance(mesh, Instanced) or id(mesh) in done:
            return done.get(id(mesh), mesh)
        groups, start = [], 0
        sizes = [(group.copies, group.mesh.point_count) for group in mesh.groups]
        checks = () if self.rule.copies else (checksum(np.array(sizes)), *_soft(layout))
        name = Name.of_source(self._step("copy"), Origin(UNIT, checks))
        for inner, matrices, own in mesh.groups:
            if matrices is not None and COPY_NAME not in own:
                ones = np.ones(len(matrices), np.int32)
                own = {**own, COPY_NAME: Attribute("instance", ones, ("", name))}
                for counter, number in self._rounds(pieces=True):
                    own[counter] = Attribute("instance", ones * number)
                if not self.rule.copies:
                    key = self._step(f"copy {mesh.levels}").key
                    counter = Counter(key, self.node_type, "all", checks[0]).attribute
                    own[counter] = Attribute("instance", start + ones.cumsum(dtype=np.int32))
                    start += len(matrices)
            groups.append(InstanceGroup(self._name_copies(inner, layout, done), matrices, own))
        same = all(a[0] is b[0] and a[2] is b[2] for a, b in zip(groups, mesh.groups, strict=True))
        done[id(mesh)] = mesh if same else Instanced(tuple(groups), mesh.tables)
        return done[id(mesh)]

    def _name_unnamed(self, mesh: Mesh, layout: Layout, prototype: int = 0) -> Mesh:
        """Make this node the source of the faces, or else the points, that have no names."""
        while (found := _unnamed(mesh)) is not None:
            on_faces, unnamed = found
            own = layout if on_faces or not mesh.face_count else Layout({})
            mesh = _with(mesh, self._as_source(mesh, on_faces, unnamed, own, prototype))
        return mesh

    def _as_source(
        self, mesh: Mesh, on_faces: bool, unnamed: Faces, layout: Layout, prototype: int
    ) -> dict[str, Attribute]:
        key, domain = _home(NAME, on_faces)
        roles, codes = _regions(mesh, domain, layout)
        if prototype:
            roles = [f"{role} {prototype + 1}" for role in roles]
        numbers = layout.pieces
        checks: list[tuple[str, ...]] = [(layout.check,) if layout.check else ()] * len(roles)
        if layout.chart is None:
            numbers, sums = _numbered(mesh, domain, unnamed, codes, len(roles))
            checks = [(each, *_soft(layout)) for each in sums]
        names = [
            Name.of_source(self._step(role), Origin(layout.windows.get(role, UNIT), own))
            for role, own in zip(roles, checks, strict=True)
        ]
        old = mesh.attributes.get(key)
        labels = old.labels or ("",) if old else ("",)
        codes += len(labels)
        codes = _filled(mesh, key, domain, [unnamed], codes).values
        attributes = {key: Attribute(domain, codes, (*labels, *names))}
        counts: list[tuple[str, Any]] = [*self._rounds(pieces=True)]
        if numbers is not None:
            counter = Counter(self._step("number").key, self.node_type, "all")
            counts.append((counter.attribute, numbers.astype(np.int32) + 1))
        for name, values in counts:
            name = _home(name, on_faces)[0]
            attributes[name] = _filled(mesh, name, domain, [unnamed], values)
        if self.needs & CHARTS and on_faces:
            chart = layout.chart() if layout.chart else _polygon_chart(mesh)
            if not isinstance(unnamed, slice):
                unnamed = unnamed[mesh.topology.corner_faces]
            attributes[CHART] = _filled(mesh, CHART, "corner", [unnamed], chart)
        elif self.needs & CHARTS and layout.chart:
            key = on_points(CHART)
            attributes[key] = _filled(mesh, key, "point", [unnamed], layout.chart())
        return attributes


def without_history(mesh: Mesh, needs: int = 0) -> Mesh:
    """Drop the attributes of history, except those in `needs`."""
    names = attribute_names(mesh) if isinstance(mesh, Instanced) else mesh.attributes
    dead = [name for name in names if is_history(name) and not _is_needed(name, needs)]
    if needs and not isinstance(mesh, Instanced):  # An operation may move them to other domains.
        dead += [name for name, item in mesh.attributes.items() if _is_misplaced(name, item)]
    return mesh.without_attributes(*dead) if dead else mesh


def _is_needed(name: str, needs: int) -> bool:
    if name in (CHART, on_points(CHART)):
        return bool(needs & CHARTS)
    return bool(needs & BANDS if name.startswith(ACROSS) else needs)


def _is_misplaced(name: str, item: Attribute) -> bool:
    if name.startswith(ON_POINTS):
        return item.domain != "point"
    corners = name.startswith((CHART, ACROSS))
    return is_history(name) and item.domain != ("corner" if corners else "face")


def tell_apart(
    node: Path, meshes: Mapping[str, Mesh], ways: Callable[[], Mapping[str, Sequence[Path]]]
) -> dict[str, Mesh]:
    """Of a node's inputs, those that share a source with another, with a `Branch` in their names.

    `ways` gives the nodes upstream of each input, in order. It leaves out those that only bring
    different pieces of one mesh.
    """
    sources = {socket: _sources_in(mesh) for socket, mesh in meshes.items()}
    seen: set[Path] = set()
    shared: set[Path] = set()
    for own in sources.values():
        shared |= seen & own
        seen |= own
    if not shared:
        return {}
    routes = {socket: way for socket, way in ways().items() if sources[socket] & shared}
    passed = {socket: {*way} for socket, way in routes.items()}
    common = set.intersection(*passed.values()) if passed else set()
    results = {}
    for socket, way in routes.items():
        own = passed[socket] - common
        others = [other for other in routes if other != socket]
        has: list[Path] = []
        lacks: list[Path] = []
        for other in others:
            if not (passed[other].issuperset(has) and passed[other].isdisjoint(lacks)):
                continue
            if only := [each for each in way if each not in passed[other]]:
                has.append(only[0])
            elif only := [each for each in routes[other] if each not in passed[socket]]:
                lacks.append(only[0])
            else:  # The same wire twice: only the input tells them apart.
                has.append((*node, socket))
                own.add(has[-1])
        branch = Branch((node, socket), frozenset(own), tuple(has), tuple(lacks))
        results[socket] = _branched(meshes[socket], branch, shared)
    return results


def _sources_in(mesh: Mesh) -> set[Path]:
    names = (NAME, on_points(NAME))
    found = [each.attributes.get(name) for each in plain_meshes(mesh) for name in names]
    if isinstance(mesh, Instanced):
        found += [group.attributes.get(COPY_NAME) for group in mesh.groups]
    labels = (label for item in found if item for label in item.labels or ())
    return {label.kind.key[0] for label in labels if isinstance(label, Name)}


def _branched(mesh: Mesh, branch: Branch, shared: set[Path]) -> Mesh:
    def relabelled(attributes: Mapping[str, Attribute]) -> dict[str, Attribute]:
        changed = dict(attributes)
        for key in attributes.keys() & {NAME, on_points(NAME), COPY_NAME}:
            labels = tuple(
                name.branched(branch)
                if isinstance(name, Name) and name.kind.key[0] in shared
                else name
                for name in attributes[key].labels or ()
            )
            changed[key] = Attribute(attributes[key].domain, attributes[key].values, labels)
        return changed

    return map_prototypes(mesh, lambda each: _with(each, relabelled(each.attributes)), relabelled)


def checksum(*arrays: Array) -> str:
    total = 0
    for array in arrays:
        total = zlib.crc32(np.ascontiguousarray(array).data, total)
    return f"{total:08x}"


def _soft(layout: Layout) -> tuple[str, ...]:
    return (f"~{layout.check}",) if layout.check else ()


def _with(mesh: Mesh, attributes: Mapping[str, Attribute]) -> Mesh:
    return Mesh(mesh.positions, mesh.topology, {**mesh.attributes, **attributes})


def _home(name: str, on_faces: bool) -> tuple[str, Domain]:
    return (name, "face") if on_faces else (on_points(name), "point")


def _roles(roles: Roles, inputs: Values, outputs: Values) -> Mapping[str, Faces]:
    found = roles(inputs, outputs) if callable(roles) else {role: outputs[role] for role in roles}
    return {role: _as_slice(faces) for role, faces in found.items()}


def _as_slice(faces: Faces) -> Faces:
    """Flags as a slice if they are one run, as those of new faces mostly are."""
    if isinstance(faces, slice) or faces.dtype.kind != "b" or len(faces) < 1000:
        return faces
    first, count = int(faces.argmax()), int(np.count_nonzero(faces))
    return slice(first, first + count) if faces[first : first + count].all() else faces


def _relabel(
    old: Array, codes: Array, labels: list[str], faces: Faces, change: Callable[[Name], Name]
) -> None:
    """Give some faces, in `codes`, a change of the names that they have in `old`."""
    if not len(own := old[faces]):
        return
    one = own.min() == own.max()
    table = np.zeros(len(labels), np.int32)
    for code in [int(own[0])] if one else where(flags_at(own, len(labels))).tolist():
        if isinstance(name := labels[code], Name):
            table[code] = len(labels)
            labels.append(change(name))
    codes[faces] = table[own[0]] if one else gather(table, own)


def _filled(mesh: Mesh, name: str, domain: Domain, parts: list[Faces], values: Any) -> Attribute:
    """An attribute, or a blank one, with `values` in some parts: one for all, or one for each."""
    each = isinstance(values, np.ndarray)
    if each and isinstance(parts[0], slice) and parts[0] == slice(None):
        return Attribute(domain, values)
    if old := mesh.attributes.get(name):
        result = old.values.copy()
    else:
        result = np.zeros_like(values) if each else np.zeros(mesh.count(domain), np.int32)
    for part in parts:
        result[part] = values[part] if each else values
    return Attribute(domain, result)


def _unnamed(mesh: Mesh) -> tuple[bool, Faces] | None:
    """Whether faces lack names or points without faces do, and which. None if nothing does."""
    if mesh.face_count:
        if (names := mesh.attributes.get(NAME)) is None:
            return True, slice(None)
        if not names.values.all():
            return True, names.values == 0
    if mesh.point_count and (mesh.curve_count or not mesh.face_count):
        names = mesh.attributes.get(on_points(NAME))
        loose = ~mesh.topology.used_points
        if (unnamed := loose & (names.values == 0) if names else loose).any():
            return False, unnamed
    return None


def _regions(mesh: Mesh, domain: Domain, layout: Layout) -> tuple[list[str], Array]:
    """The roles of a source's regions, and the region of each element. By default, its part."""
    parts = mesh.attributes.get("part") if not layout.regions else None
    names, codes = label_codes(parts if parts and parts.domain == domain else None, 0)
    roles = [f"part {name}" if name else f"{domain}s" for name in names]
    codes = codes.astype(np.int32) if len(codes) else np.zeros(mesh.count(domain), np.int32)
    for role, faces in layout.regions.items():
        codes[faces] = len(roles)
        roles.append(role)
    return roles, codes


def _numbered(
    mesh: Mesh, domain: Domain, unnamed: Faces, codes: Array, count: int
) -> tuple[Array, list[str]]:
    """Each element's number within its region, and a checksum of each region's connectivity."""
    members = indices(len(codes))[unnamed]
    offsets, order = group_by(codes[unnamed], count)
    members = members[order]
    numbers = np.zeros(len(codes), np.int32)
    numbers[members] = indices(len(members)) - offsets[rows_of(offsets)]
    sums = []
    for own in np.split(members, offsets[1:-1]):
        if domain == "point" or not len(own):
            sums.append(checksum(np.array([len(own)]), mesh.topology.curves.offsets))
        else:
            sizes, corners = take_rows(mesh.face_offsets, own)
            points = gather(mesh.corner_points, corners)
            sums.append(checksum(sizes, points - points.min()))
    return numbers, sums


def _polygon_chart(mesh: Mesh) -> Array:
    """Each face as a regular polygon in the unit square. A quad fills it."""
    sizes = mesh.topology.face_sizes
    most = int(sizes.max())
    used = where(flags_at(sizes, most + 1))
    firsts = np.zeros(most + 1, np.int32)
    firsts[used] = np.cumsum(used) - used
    angles = np.concatenate([(np.arange(size) - 0.5) * (2 * np.pi / size) for size in used])
    radii = np.where(used == 4, np.sqrt(0.5), 0.5).repeat(used)[:, None]
    table = (np.stack([np.sin(angles), -np.cos(angles)], axis=1) * radii + 0.5).round(7)
    rows = (firsts[sizes] - mesh.face_offsets[:-1]).repeat(sizes) + indices(mesh.corner_count)
    return gather(table.astype(np.float32), rows)
