"""The picks of the first release, which have no history and are found again by place.

One has an entry for each island (connected component) that it touches. The file lists these under
the key "parts". To resolve an entry:

1. Find its island again, by bounding box and point count.
2. If the checksum of the island's faces is the same, use the stored element numbers, however the
   points have moved.
3. Otherwise let `selection_matching` find the same place on the island.

A doubtful match gives a warning. For a pick of copies the islands are the instance groups, and
`_copy_matching` does steps 2 and 3.
"""

from __future__ import annotations

import zlib
from functools import partial
from typing import Any

import numpy as np

from geomcore.errors import MeshloomError, counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain, check_domain
from geomcore.numeric.arrays import where
from geomcore.ops.arrange.separate import piece_of
from geomcore.query import selection_matching
from geomcore.query.selection_queries import islands
from geomcore.runtime.array_types import Array, Flags
from geomcore.scene.instance_domain import GROUP, cloud_matrices
from nodes.fields.fields import ELEMENTS, Elements, Field, apply
from nodes.fields.index_ranges import parse_ranges
from nodes.picks._copy_matching import find_copies
from nodes.picks.value import describe_pick


def domain_of(value: dict[str, Any]) -> Domain:
    if (domain := value["pick"].get("domain")) not in ("point", "edge", "face", "instance"):
        raise MeshloomError("the pick is damaged; pick again")
    return check_domain(domain)


def pick_field(value: dict[str, Any]) -> Field:
    """The selection field that resolves a pick on whichever mesh it is computed on."""
    return apply(partial(_resolve_or_warn, value), ELEMENTS, domain=domain_of(value))


def _resolve_or_warn(value: dict[str, Any], on: Elements) -> Flags:
    flags, sure = resolve(value, on.mesh)
    if not sure:
        found = counted(int(flags.sum()), value["pick"]["domain"])
        warn(
            f"the mesh has changed, and the {describe_pick(value)} may not be the "
            f"{found} now taken; check, or pick again"
        )
    return flags


def resolve(value: dict[str, Any], mesh: Mesh) -> selection_matching.Found:
    """Resolve a pick, for instances on `instance_points`. Raises `MeshloomError` if damaged."""
    domain = domain_of(value)
    try:
        return _resolve(value["pick"], Elements(mesh, "point" if domain == "instance" else domain))
    except (LookupError, TypeError, ValueError, OverflowError):
        raise MeshloomError("the pick is damaged; pick again") from None


def _resolve(pick: dict[str, Any], on: Elements) -> selection_matching.Found:
    flags, sure = np.zeros(on.size, np.bool_), True
    if not (on.size and pick["parts"]):
        return selection_matching.Found(flags, not pick["parts"])
    components = _Islands(on.mesh, pick["domain"], split=pick["islands"])
    unchanged = components.checksum == pick["faces"]
    for entry in pick["parts"]:
        number, clear = components.best_match(entry, unchanged)
        submesh, members = components.submesh(number), where(components.labels == number)
        if pick["domain"] == "instance":
            found = find_copies(components.matrices(number), components.bounds[number], entry)
            flags[members[found.flags]], clear = True, clear and found.sure
        elif _checksum(submesh) == entry["faces"]:
            for span in parse_ranges(entry["elements"]):
                flags[members[span]] = True
        else:
            found = selection_matching.find(submesh, on.domain, entry["place"])
            flags[members[found.flags]], clear = True, clear and found.sure
        sure = sure and clear
    return selection_matching.Found(flags, sure)


def _checksum(mesh: Mesh) -> int:
    return zlib.crc32(mesh.corner_points.data, zlib.crc32(mesh.face_offsets.data, mesh.point_count))


class _Islands:
    """A mesh's islands, or without `split` the whole mesh as one.

    `labels` has the island of each element of `domain`, `sizes` each island's point count, and
    `bounds` its lower and upper corner. For the domain `instance`, the mesh is `instance_points`.
    """

    def __init__(self, mesh: Mesh, domain: Domain, split: bool) -> None:
        self._mesh = Mesh(mesh.positions, mesh.topology)
        self._matrices = cloud_matrices(mesh)
        self._points: Array = np.zeros(mesh.point_count, np.int32)
        count = 1
        if split and domain == "instance":
            groups, self._points = np.unique(mesh.attributes[GROUP].values, return_inverse=True)
            count = len(groups)
        elif split:
            self._points, count = islands(mesh)
        #: While this stays the same, the islands keep their numbers.
        self.checksum = count if domain == "instance" else _checksum(mesh)
        self._faces = self._points[mesh.corner_points[mesh.face_offsets[:-1]]]
        self.labels: Array = self._faces if domain == "face" else self._points
        if domain == "edge":
            self.labels = self._points[mesh.edge_points[:, 0]]
        self.sizes = np.bincount(self._points, minlength=count)
        self._eligible = np.bincount(self.labels, minlength=count) > 0
        self.bounds = np.repeat([[np.inf] * 3 + [-np.inf] * 3], count, axis=0)
        for axis, values in enumerate(mesh.positions.T):
            np.minimum.at(self.bounds[:, axis], self._points, values)
            np.maximum.at(self.bounds[:, 3 + axis], self._points, values)

    def submesh(self, number: int) -> Mesh:
        """One island as a mesh. Its elements keep their order, edges too."""
        if len(self.sizes) == 1:
            return self._mesh
        return piece_of(self._mesh, where(self._points == number), where(self._faces == number))

    def matrices(self, number: int) -> Array:
        """The matrices of the copies in one instance group."""
        assert self._matrices is not None
        return np.asarray(self._matrices[self._points == number])

    def best_match(self, entry: dict[str, Any], unchanged: bool) -> tuple[int, bool]:
        """The island that an entry of a pick was made on, and whether it is clearly that one.

        `unchanged` says that the whole mesh has the same faces as when the pick was made.
        """
        old = np.array(entry["bounds"], np.float64).reshape(6)
        reach = np.abs(old[3:] - old[:3]).max() or 1.0
        shifts = self.bounds - old
        # An island is more often resized than moved.
        moved, resized = shifts[:, :3] + shifts[:, 3:], shifts[:, 3:] - shifts[:, :3]
        costs = (np.linalg.norm(moved, axis=1) + 0.2 * np.linalg.norm(resized, axis=1)) / reach
        in_place = (costs < 1e-6) & (self.sizes == entry["size"])
        # Two groups on the same points, such as trunks and crowns, differ only in their numbers.
        if unchanged and (in_place[entry["island"]] or not in_place.any() or entry.get("twinned")):
            return entry["island"], True
        costs += 0.3 * (self.sizes != entry["size"])
        costs[~self._eligible] = np.inf
        best, *others = np.argsort(costs, kind="stable")[:2].tolist()
        if in_place.sum() == 1 and in_place[best]:
            return best, True
        return best, all(costs[other] > 1.5 * costs[best] + 0.1 for other in others)
