"""Copies of meshes that take no more room than their matrices."""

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

_MOST_LOOKED_AT = 500_000


class InstanceGroup(NamedTuple):
    """A plain mesh, and where its copies are."""

    mesh: Mesh
    #: (n, 3, 4) float64: copy `i` has the points `m[i, :, :3] @ p + m[i, :, 3]`. A matrix may
    #: mirror, shear or flatten. None if the mesh is there once, as it is.
    matrices: Array | None = None

    @property
    def copies(self) -> int:
        return 1 if self.matrices is None else len(self.matrices)


class Instanced(Mesh):
    """A mesh that is kept as parts, until something asks for its arrays. That *realises* it.

    Code that can work group by group uses `instance_groups` and `from_groups`.
    """

    __slots__ = ("_realised", "groups")

    def __init__(self, parts: tuple[InstanceGroup, ...]) -> None:
        self.groups = parts
        self._realised: Mesh | None = None

    def __getattr__(self, name: str) -> Any:
        if name not in Mesh.__slots__:  # Those are never set here, so reading one comes here.
            raise AttributeError(name)
        return getattr(self.realised(), name)

    def realised(self) -> Mesh:
        if self._realised is None:
            try:
                check_size(self.point_count, self.corner_count)
            except MeshloomError as error:
                raise MeshloomError(f"the instances cannot be made real: {error}") from None
            self._realised = join_meshes([_realised(part) for part in self.groups])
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
        return sum(getattr(part.mesh, name) * part.copies for part in self.groups)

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
    return mesh.groups if isinstance(mesh, Instanced) else (InstanceGroup(mesh),)


def from_groups(parts: Iterable[InstanceGroup]) -> Mesh:
    """Join parts, in order. Copies stay instances; with none, the result is a plain mesh."""
    runs: list[InstanceGroup | list[Mesh]] = []
    for part in parts:
        for mesh, matrices in _flattened(part):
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
    if any(part.matrices is not None for part in joined):
        return Instanced(tuple(part for part in joined if part.mesh.point_count))
    return joined[0].mesh if joined else Mesh.empty()


def map_prototypes(mesh: Mesh, change: Callable[[Mesh], Mesh]) -> Mesh:
    """Change every part's mesh, and leave its copies where they are."""
    return from_groups(
        InstanceGroup(change(part.mesh), part.matrices) for part in instance_groups(mesh)
    )


def realised(mesh: Mesh) -> Mesh:
    return mesh.realised() if isinstance(mesh, Instanced) else mesh


def is_heavy(mesh: Mesh) -> bool:
    """Whether it has instances that would take too much to realise, only to look at them."""
    return isinstance(mesh, Instanced) and mesh.point_count + mesh.corner_count > _MOST_LOOKED_AT


def instance_count(mesh: Mesh) -> int:
    return sum(part.copies for part in instance_groups(mesh) if part.matrices is not None)


def attribute_names(mesh: Mesh) -> list[str]:
    return [*dict.fromkeys(name for part in instance_groups(mesh) for name in part.mesh.attributes)]


def composed(outer: Array, inner: Array) -> Array:
    """The (3, 4) matrices that do `inner` and then `outer`. Leading axes broadcast."""
    product = outer[..., :3] @ inner
    product[..., 3] += outer[..., 3]
    return np.asarray(product)


def _flattened(part: InstanceGroup) -> Iterator[InstanceGroup]:
    """Instances of instances are instances of the innermost mesh."""
    for mesh, inner in instance_groups(part.mesh):
        if inner is None or part.matrices is None:
            yield InstanceGroup(mesh, part.matrices if inner is None else inner)
        else:
            check_size(12 * len(inner) * len(part.matrices), 0)
            yield InstanceGroup(mesh, composed(part.matrices[:, None], inner).reshape(-1, 3, 4))


def _realised(part: InstanceGroup) -> Mesh:
    mesh, matrices = part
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
