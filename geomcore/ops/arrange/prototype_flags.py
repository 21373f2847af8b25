"""Select the faces of an instanced model by material or by part, without realising it.

The selection is stored as a face attribute of each prototype. Each function returns None if that
cannot give what the realised model would.
"""

from __future__ import annotations

from contextvars import Context
from itertools import pairwise

import numpy as np

from geomcore.errors import suggest, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices
from geomcore.ops.arrange.part_selection import flag_part_elements, warn_of_patterns
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import (
    Instanced,
    InstanceGroup,
    group_parts,
    instance_groups,
    map_prototypes,
    plain_meshes,
    realised,
    tables_of,
)
from geomcore.scene.materials import face_materials, used_materials
from geomcore.scene.parts import names_parts
from geomcore.scene.tables import part_table

#: With more runs of copies that are selected alike, one group is not worth dividing.
_MOST_RUNS = 1000


def flag_material(mesh: Mesh, key: str, name: str) -> Mesh | None:
    """Store under `key` which faces have a material."""
    for group in instance_groups(mesh):
        item = group.mesh.attributes.get("material")
        if "material" in group.attributes or (item and item.domain != "face"):
            return None
    known = sorted({used for each in plain_meshes(mesh) for used in used_materials(each)})
    if name and mesh.face_count and name not in known:
        warn(f"no face has the material {name!r}{suggest(name, known)}")

    def flag(plain: Mesh) -> Mesh:
        names, codes = face_materials(plain)
        return plain.with_attribute(key, "face", (np.array(names) == name)[codes])

    return map_prototypes(mesh, flag) if mesh.face_count else None


def flag_parts(mesh: Mesh, key: str, patterns: str, beneath: bool) -> Mesh | None:
    """Store under `key` which faces `select_parts` selects.

    Copies that are selected differently get prototypes of their own, and keep their order.
    """
    holders = (a for g in instance_groups(mesh) for a in (g.mesh.attributes, g.attributes))
    found = [attributes["part"] for attributes in holders if "part" in attributes]
    if not (found and mesh.face_count and all(map(names_parts, found))):
        return None
    outline = _outline(mesh)
    result = _Spreader(key).spread(mesh, flag_part_elements(outline, "face", patterns, beneath))
    if result is None:
        return None
    if len(instance_groups(result)) != len(instance_groups(mesh)):
        # Dividing a group may change which copy's `trunk` becomes `trunk_2`.
        after = _outline(result)
        old, new = (each.attribute("part").decoded() for each in (outline, after))
        if part_table(after) != part_table(outline) or not np.array_equal(old, new):
            return None
    warn_of_patterns(outline, patterns, beneath)
    return result


def _parts_of(plain: Mesh) -> tuple[Attribute, Array]:
    """The distinct parts of a plain mesh's faces, and each face's index among them."""
    names, codes = group_parts(InstanceGroup(plain))
    used, rows = np.unique(codes, return_inverse=True)
    return Attribute("face", used.astype(np.int32), names), rows


def _outline(mesh: Mesh) -> Mesh:
    """The model realised with one triangle for each part of each prototype: enough to name them."""

    def shrink(plain: Mesh) -> Mesh:
        count = len((parts := _parts_of(plain)[0]).values)
        topology = Topology(3, 3 * indices(count + 1), np.tile(indices(3), count))
        return Mesh(np.eye(3), topology, {"part": parts, **tables_of(plain)})

    small = map_prototypes(mesh, shrink, lambda own: {k: own[k] for k in own.keys() & {"part"}})
    # In a context of its own, so that it is not reported as the model's being made real.
    return Context().run(realised, small)


class _Spreader:
    """Moves flags from the triangles of an `_outline` to the faces that they stand for."""

    def __init__(self, key: str) -> None:
        self._key = key
        self._done: dict[tuple[int, bytes], Mesh | None] = {}

    def spread(self, mesh: Mesh, flags: Array) -> Mesh | None:
        if (given := (id(mesh), flags.tobytes())) not in self._done:
            self._done[given] = (
                self._over_groups(mesh, flags)
                if isinstance(mesh, Instanced)
                else mesh.with_attribute(self._key, "face", flags[_parts_of(mesh)[1]])
            )
        return self._done[given]

    def _over_groups(self, mesh: Instanced, flags: Array) -> Mesh | None:
        groups, start = [], 0
        for group in mesh.groups:
            blocks = []
            for inner in instance_groups(group.mesh):
                size = inner.copies * len(_parts_of(inner.mesh)[0].values)
                span = slice(start, start := start + group.copies * size)
                blocks.append(flags[span].reshape(group.copies, size))
            rows = np.hstack(blocks)
            cuts = np.flatnonzero((rows[1:] != rows[:-1]).any(axis=1)) + 1
            # Copies are realised one inner group at a time, so dividing may change the order.
            if len(cuts) > (_MOST_RUNS if len(blocks) == 1 else 0):
                return None
            for first, stop in pairwise([0, *cuts.tolist(), group.copies]):
                flagged = self.spread(group.mesh, rows[first])
                if flagged is None or (
                    stop - first > 1 and len(instance_groups(flagged)) > len(blocks)
                ):
                    return None
                run = group.take(slice(first, stop)) if len(cuts) else group
                groups.append(run._replace(mesh=flagged))
        return Instanced(tuple(groups), mesh.tables)
