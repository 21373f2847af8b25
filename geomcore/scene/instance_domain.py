"""The domain `instance`: a model's outermost copies, numbered group by group.

Whatever works on points works on copies, through `instance_points`: a point cloud that stands for
them. So fields, picks and the spreadsheet need no second implementation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN, Attribute
from geomcore.mesh.join import join_meshes
from geomcore.mesh.topology import Topology
from geomcore.runtime.array_types import Array, Flags
from geomcore.scene.instances import Instanced, InstanceGroup, from_groups, outer_groups, tables_of

#: On a cloud's points: the copy's matrix as 12 numbers, and its group's place in `outer_groups`.
MATRIX, GROUP = f"{HIDDEN}matrix", f"{HIDDEN}group"


def instance_points(mesh: Mesh) -> Mesh:
    """A loose point at the origin of each outermost copy, with its attributes and `MATRIX`.

    It has the model's part table too. A plain mesh gives no points.
    """
    clouds = [
        _cloud(group, number)
        for number, group in enumerate(outer_groups(mesh))
        if group.matrices is not None
    ]
    cloud = join_meshes(clouds or [_cloud(InstanceGroup(mesh, np.empty((0, 3, 4))), 0)])
    return Mesh(cloud.positions, cloud.topology, {**cloud.attributes, **tables_of(mesh)})


def _cloud(group: InstanceGroup, number: int) -> Mesh:
    assert group.matrices is not None
    attributes = {name: replace(item, domain="point") for name, item in group.attributes.items()}
    attributes[MATRIX] = Attribute("point", group.matrices.reshape(-1, 12))
    attributes[GROUP] = Attribute("point", np.full(group.copies, number, np.int32))
    topology = Topology(group.copies, np.zeros(1, np.int32), np.empty(0, np.int32))
    return Mesh(group.matrices[..., 3].copy(), topology, attributes)


def cloud_matrices(cloud: Mesh) -> Array | None:
    """The (n, 3, 4) matrices of a result of `instance_points`; None for any other mesh."""
    found = None if isinstance(cloud, Instanced) else cloud.attributes.get(MATRIX)
    return found.values.reshape(-1, 3, 4) if found else None


def edit_instance_attributes(mesh: Mesh, change: Callable[[Mesh], Mesh]) -> Mesh:
    """Give the copies the point attributes that `change` sets on their `instance_points`."""
    if not isinstance(mesh, Instanced):
        return mesh
    cloud = instance_points(mesh)
    changed = {
        name: replace(item, domain="instance")
        for name, item in change(cloud).attributes.items()
        if item.domain == "point" and item is not cloud.attributes.get(name)
    }
    return mesh.with_instance_attributes(changed) if changed else mesh


def groups_with_rows(mesh: Mesh) -> Iterator[tuple[InstanceGroup, slice]]:
    """Each of `outer_groups`, with its copies' numbers. A group without matrices has none."""
    start = 0
    for group in outer_groups(mesh):
        yield group, slice(start, start := start + (group.matrices is not None) * group.copies)


def keep_instances(mesh: Mesh, kept: Flags, *, faces: bool) -> Mesh:
    """Only the flagged copies and, with `faces`, all that is not instanced."""
    groups = [
        group if group.matrices is None else group.take(kept[rows])
        for group, rows in groups_with_rows(mesh)
        if faces or group.matrices is not None
    ]
    return from_groups(groups, tables_of(mesh))
