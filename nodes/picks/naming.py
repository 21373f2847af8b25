"""Give names to the elements that a node returns, by its `Naming`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, Domain
from geomcore.mesh.history import (
    ACROSS,
    CHART,
    COPY_NAME,
    MARK,
    NAME,
    ON_POINTS,
    is_history,
    on_points,
)
from geomcore.numeric.arrays import flags_at, gather, indices, where
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import (
    Instanced,
    InstanceGroup,
    attribute_names,
    map_prototypes,
    plain_meshes,
)
from nodes.declare.naming import UNIT, Faces, Layout, Naming, Roles, Values, checksum
from nodes.picks.names import SHIFTED, Counter, Name, Origin, Step
from nodes.picks.sources import (
    find_regions,
    number_by_part,
    number_elements,
    polygon_chart,
    prototype_roles,
)
from nodes.picks.value import BANDS, CHARTS, Site

_MARKS = {MARK, on_points(MARK)}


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
        if self.rule.curves is not None:  # The node makes a chart if it sees one.
            if not self.needs & CHARTS or CHART in mesh.attributes:
                return mesh
            blank = np.zeros((mesh.corner_count, 2), np.float32)
            return _with(mesh, {CHART: Attribute("corner", blank)})
        if isinstance(mesh, Instanced) or not (self.rule.made and self.needs & BANDS):
            return mesh
        first = Attribute("corner", np.zeros(mesh.corner_count, np.float32))
        return _with(mesh, {f"{ACROSS}0": mesh.attributes.get(f"{ACROSS}0", first)})

    def name(self, inputs: Values, outputs: Values, socket: str) -> Mesh:
        """One of the node's meshes, with a name for all that is in it."""
        mesh, rule = outputs[socket], self.rule
        layout = Layout({})
        if rule.copies and (socket == "mesh" or isinstance(mesh, Instanced)):
            mesh = self._number_copies(mesh, *rule.copies(inputs, outputs))
        if socket == "mesh":
            if rule.source:
                layout = rule.source(inputs, outputs)
            elif rule.adds:
                layout = rule.adds(inputs, outputs)
            if rule.shifts:
                mesh = _with_checks(mesh, on_points(NAME), [SHIFTED + self.node_type])
            if rule.curves:
                mesh = _guarded(mesh, [inputs.get(name) for name in rule.curves])
            if not isinstance(mesh, Instanced) and (rule.made or rule.kept):
                made = _roles(rule.made, inputs, outputs)
                mesh = self._rename(mesh, made, _roles(rule.kept, inputs, outputs))
                layout = Layout(made)
            if not isinstance(mesh, Instanced) and (marks := _MARKS & mesh.attributes.keys()):
                mesh = mesh.without_attributes(*marks)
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

    def _number_copies(
        self, mesh: Mesh, numbers: Array | None, check: str, points: Array | None, are_pieces: bool
    ) -> Mesh:
        step = self._step("copy")
        counter = Counter(step.key, self.node_type, "doubt" if check else "first", check)
        counter = counter._replace(default="all") if are_pieces else counter
        if isinstance(mesh, Instanced):
            numbers = indices(mesh.count("instance")) if numbers is None else numbers
            values = Attribute("instance", (numbers + 1).astype(np.int32))
            return mesh.with_instance_attributes({counter.attribute: values})
        if points is not None:
            values = Attribute("point", points.astype(np.int32) + 1)
            mesh = _with(mesh, {on_points(counter.attribute): values})
        if numbers is None:
            return mesh
        name, domain = _home(counter.attribute, mesh.face_count > 0)
        return _with(mesh, {name: Attribute(domain, numbers.astype(np.int32) + 1)})

    def _name_instanced(self, mesh: Instanced, layout: Layout) -> Mesh:
        """Name the prototypes and the copies that have no names, such as those of a file."""
        named: Mesh = mesh
        if any(_unnamed(each) is not None for each in plain_meshes(mesh)):
            ends = prototype_roles(mesh)
            named = map_prototypes(mesh, lambda m: self._name_unnamed(m, layout, ends[id(m)]))
        return self._name_copies(named, layout, {})

    def _name_copies(
        self, mesh: Mesh, layout: Layout, done: dict[int, Mesh], depth: int = 0
    ) -> Mesh:
        if not isinstance(mesh, Instanced) or id(mesh) in done:
            return done.get(id(mesh), mesh)
        new = [g for g in mesh.groups if g.matrices is not None and COPY_NAME not in g.attributes]
        name = Name.of_source(self._step("copy"), Origin())
        counts = self._count_by_part(new, layout, depth) if new and not self.rule.copies else {}
        groups, start = [], 0
        for inner, matrices, own in mesh.groups:
            if matrices is not None and COPY_NAME not in own:
                ones = np.ones(len(matrices), np.int32)
                own = {**own, COPY_NAME: Attribute("instance", ones, ("", name))}
                for counter, number in self._rounds(pieces=True):
                    own[counter] = Attribute("instance", ones * number)
                rows = slice(start, start := start + len(matrices))
                own |= {key: Attribute("instance", values[rows]) for key, values in counts.items()}
            inner = self._name_copies(inner, layout, done, depth + 1)
            groups.append(InstanceGroup(inner, matrices, own))
        same = all(a[0] is b[0] and a[2] is b[2] for a, b in zip(groups, mesh.groups, strict=True))
        done[id(mesh)] = mesh if same else Instanced(tuple(groups), mesh.tables)
        return done[id(mesh)]

    def _count_by_part(
        self, groups: list[InstanceGroup], layout: Layout, depth: int
    ) -> dict[str, Array]:
        """The counters of copies that no rule numbers: their parts, and their order in those."""
        parts, ranks = number_by_part(groups)
        level = f" {depth + 1}" if depth else ""
        check = "".join(_soft(layout)) or checksum(parts, ranks)
        counters = (
            (Counter(self._step(f"part{level}").key, self.node_type, "doubt"), parts),
            (Counter(self._step(f"copy{level}").key, self.node_type, "doubt", check), ranks),
        )
        return {counter.attribute: values for counter, values in counters if values.any()}

    def _name_unnamed(self, mesh: Mesh, layout: Layout, prototype: str = "") -> Mesh:
        """Make this node the source of the faces, or else the points, that have no names."""
        while (found := _unnamed(mesh)) is not None:
            on_faces, unnamed = found
            own = layout if on_faces or not mesh.face_count else Layout({})
            mesh = _with(mesh, self._as_source(mesh, on_faces, unnamed, own, prototype))
        return mesh

    def _as_source(
        self, mesh: Mesh, on_faces: bool, unnamed: Faces, layout: Layout, prototype: str
    ) -> dict[str, Attribute]:
        key, domain = _home(NAME, on_faces)
        roles, codes = find_regions(mesh, domain, layout)
        roles = [role + prototype for role in roles]
        numbers = layout.pieces
        checks: list[tuple[str, ...]] = [(layout.check,) if layout.check else ()] * len(roles)
        if layout.chart is None:
            numbers, sums = number_elements(mesh, domain, unnamed, codes, len(roles))
            checks = [(each, *_soft(layout)) for each in sums]
        names = [
            Name.of_source(
                self._step(role),
                Origin(layout.windows.get(role, UNIT), own, layout.poles.get(role)),
            )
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
            chart = layout.chart() if layout.chart else polygon_chart(mesh)
            if not isinstance(unnamed, slice):
                unnamed = unnamed[mesh.topology.corner_faces]
            attributes[CHART] = _filled(mesh, CHART, "corner", [unnamed], chart)
        elif layout.chart and not on_faces:  # It decides whether faces made from curves get names.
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
    if name == CHART:
        return bool(needs & CHARTS)
    return bool(needs & BANDS if name.startswith(ACROSS) else needs)


def _is_misplaced(name: str, item: Attribute) -> bool:
    if name.startswith(ON_POINTS):
        return item.domain != "point"
    corners = name.startswith((CHART, ACROSS))
    return is_history(name) and item.domain != ("corner" if corners else "face")


def _guarded(mesh: Mesh, inputs: list[Mesh | None]) -> Mesh:
    """Add to the names of faces the checks of the curves that their chart comes from."""
    checks: list[str] = []
    for curves in (each for each in inputs if each is not None):
        checks.append(f"~{curves.curve_count} curves")
        own = curves.attributes.get(on_points(NAME))
        labels = own.labels or () if own else ()
        checks += (c for name in labels if isinstance(name, Name) for c in name.origin.checks)
    return _with_checks(mesh, NAME, checks)


def _with_checks(mesh: Mesh, key: str, checks: list[str]) -> Mesh:
    if (names := mesh.attributes.get(key)) is None:
        return mesh
    labels = tuple(n.checked(checks) if isinstance(n, Name) else n for n in names.labels or ())
    return _with(mesh, {key: Attribute(names.domain, names.values, labels)})


def _soft(layout: Layout) -> tuple[str, ...]:
    return ("~" + layout.check.removeprefix("~"),) if layout.check else ()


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
