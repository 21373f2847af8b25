"""Instancing: many copies of a mesh, stored as one *prototype* and a matrix for each copy.

A prototype with its matrices is an *instance group*, and an `Instanced` mesh is a sequence of
groups. To *realise* it is to build the plain mesh that has every copy's elements.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.join import join_meshes
from geomcore.mesh.polylines import Polylines
from geomcore.mesh.topology import Topology
from geomcore.mesh.winding import reverse_winding
from geomcore.numeric.arrays import frozen, indices
from geomcore.numeric.vectors import unit
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size

#: See `is_heavy`. It counts points plus corners.
_HEAVY_SIZE = 500_000


class InstanceGroup(NamedTuple):
    """A prototype mesh, and the matrix of each of its instances."""

    mesh: Mesh
    #: (n, 3, 4) float64: copy `i` has the points `m[i, :, :3] @ p + m[i, :, 3]`. A matrix may
    #: mirror, shear or flatten. None if the mesh is there once, as it is.
    matrices: Array | None = None

    @property
    def copies(self) -> int:
        return 1 if self.matrices is None else len(self.matrices)


class Instanced(Mesh):
    """A mesh that is stored as instance groups. Reading any of its arrays realises it.

    Code that can work group by group uses `instance_groups` and `from_groups`.
    """

    __slots__ = ("_realised", "groups")

    def __init__(self, groups: tuple[InstanceGroup, ...]) -> None:
        self.groups = groups
        self._realised: Mesh | None = None

    def __getattr__(self, name: str) -> Any:
        if name not in Mesh.__slots__:  # Those are never set here, so reading one comes here.
            raise AttributeError(name)
        return getattr(self.realised(), name)

    def realised(self) -> Mesh:
        """The plain mesh, built once. Raises `MeshloomError` if it would be too large."""
        if self._realised is None:
            try:
                check_size(self.point_count, self.corner_count)
            except MeshloomError as error:
                raise MeshloomError(f"the instances cannot be made real: {error}") from None
            self._realised = join_meshes([_realise_group(group) for group in self.groups])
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

    def _total(self, name: str) -> int:
        return sum(getattr(group.mesh, name) * group.copies for group in self.groups)

    def _arrays(self) -> Iterator[Array]:
        for mesh, matrices in self.groups:
            yield from mesh._arrays()
            yield from () if matrices is None else (matrices,)
        yield from self._realised._arrays() if self._realised else ()

    def without_attributes(self, *names: str) -> Mesh:
        return map_prototypes(self, lambda mesh: mesh.without_attributes(*names))

    def __reduce__(self) -> tuple[Any, ...]:
        return from_groups, (self.groups,)

    def __repr__(self) -> str:
        return f"<Mesh: {instance_count(self):,} instances, {self.face_count:,} faces>"


def instance_groups(mesh: Mesh) -> tuple[InstanceGroup, ...]:
    """A mesh's instance groups. A plain mesh is one group, without matrices."""
    return mesh.groups if isinstance(mesh, Instanced) else (InstanceGroup(mesh),)


def from_groups(groups: Iterable[InstanceGroup]) -> Mesh:
    """Join instance groups into a mesh, in order. With no instances, it is a plain mesh.

    Nested instances are flattened, empty groups dropped, and consecutive plain meshes joined.
    """
    runs: list[InstanceGroup | list[Mesh]] = []
    for group in groups:
        for mesh, matrices in _flatten_group(group):
            if matrices is not None:
                if len(matrices) and mesh.point_count:
                    runs.append(
                        InstanceGroup(mesh, frozen(np.ascontiguousarray(matrices, np.float64)))
                    )
            elif runs and isinstance(runs[-1], list):
                runs[-1].append(mesh)
            else:
                runs.append([mesh])
    joined = tuple(
        InstanceGroup(join_meshes(run)) if isinstance(run, list) else run for run in runs
    )
    if any(group.matrices is not None for group in joined):
        return Instanced(tuple(group for group in joined if group.mesh.point_count))
    return joined[0].mesh if joined else Mesh.empty()


def map_prototypes(mesh: Mesh, change: Callable[[Mesh], Mesh]) -> Mesh:
    """Apply a function to the mesh of every group, and keep the matrices."""
    return from_groups(
        InstanceGroup(change(group.mesh), group.matrices) for group in instance_groups(mesh)
    )


def realised(mesh: Mesh) -> Mesh:
    """A plain mesh: this one, or its instances realised."""
    return mesh.realised() if isinstance(mesh, Instanced) else mesh


def is_heavy(mesh: Mesh) -> bool:
    """Whether a mesh is instanced, and too large to realise just for display or inspection."""
    return isinstance(mesh, Instanced) and mesh.point_count + mesh.corner_count > _HEAVY_SIZE


def instance_count(mesh: Mesh) -> int:
    """The number of instances. A group without matrices does not count."""
    return sum(group.copies for group in instance_groups(mesh) if group.matrices is not None)


def attribute_names(mesh: Mesh) -> list[str]:
    """The names of the attributes of all groups, without realising them."""
    return [
        *dict.fromkeys(name for group in instance_groups(mesh) for name in group.mesh.attributes)
    ]


def compose_matrices(outer: Array, inner: Array) -> Array:
    """The (3, 4) affine matrices that apply `inner` and then `outer`. Leading axes broadcast."""
    product = outer[..., :3] @ inner
    product[..., 3] += outer[..., 3]
    return np.asarray(product)


def _flatten_group(group: InstanceGroup) -> Iterator[InstanceGroup]:
    """Instances of instances are instances of the innermost mesh."""
    for mesh, inner in instance_groups(group.mesh):
        if inner is None or group.matrices is None:
            yield InstanceGroup(mesh, group.matrices if inner is None else inner)
        else:
            check_size(12 * len(inner) * len(group.matrices), 0)
            yield InstanceGroup(
                mesh, compose_matrices(group.matrices[:, None], inner).reshape(-1, 3, 4)
            )


def _realise_group(group: InstanceGroup) -> Mesh:
    mesh, matrices = group
    if matrices is None:
        return mesh
    count, linear = len(matrices), matrices[..., :3]

    def tiled(items: Array, step: int) -> Array:
        return (items + (step * indices(count))[:, None]).ravel()

    def tiled_offsets(offsets: Array) -> Array:
        return np.append(np.int32(0), tiled(offsets[1:], offsets[-1]))

    curves = mesh.topology.curves
    topology = Topology(
        count * mesh.point_count,
        tiled_offsets(mesh.face_offsets),
        tiled(mesh.corner_points, mesh.point_count),
        Polylines.of(tiled_offsets(curves.offsets), tiled(curves.points, mesh.point_count)),
    )
    positions = mesh.positions @ linear.swapaxes(1, 2)
    positions += matrices[:, None, :, 3]
    attributes = {
        name: item
        if item.domain == "mesh"
        else Attribute(item.domain, np.concatenate([item.values] * count), item.labels)
        for name, item in mesh.attributes.items()
    }
    # Normals follow the inverse transpose. Its multiple by the determinant needs no division.
    cofactors = np.cross(np.roll(linear, -1, axis=1), np.roll(linear, -2, axis=1))
    mirrored = np.einsum("ij,ij->i", cofactors[:, 0], linear[:, 0]) < 0
    if normal := mesh.attributes.get("normal"):
        cofactors[mirrored] *= -1
        turned = unit((normal.values @ cofactors.swapaxes(1, 2)).reshape(-1, 3))
        attributes["normal"] = Attribute("corner", turned.astype(np.float32))
    result = Mesh(positions.reshape(-1, 3), topology, attributes)
    return reverse_winding(result, mirrored.repeat(mesh.face_count)) if mirrored.any() else result
