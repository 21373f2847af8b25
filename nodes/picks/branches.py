"""Tell apart the faces of one source that reach a node by different ways."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.history import COPY_NAME, NAME, on_points
from geomcore.scene.instances import (
    Instanced,
    map_prototypes,
    plain_meshes,
)
from nodes.picks.names import Branch, Name
from nodes.picks.value import Path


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

    return map_prototypes(
        mesh,
        lambda each: Mesh(each.positions, each.topology, relabelled(each.attributes)),
        relabelled,
    )
