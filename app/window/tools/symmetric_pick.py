"""Give a tool the mirror image of the pick too, while Symmetry is on. Free of Qt."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from app.window.model.elements import Pick, mesh_for
from geomcore import Mesh
from geomcore.errors import counted
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import where
from geomcore.ops.deform.symmetry import mirror_partners, plane_tolerance
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Ints


class SymmetricPick(NamedTuple):
    #: The pick and its mirror image.
    both: Pick
    axis: int
    #: The side that has more of the pick, as 1 or -1.
    lead: int
    #: Whether the image adds anything.
    doubled: bool
    #: What to tell the user if some of the pick has no image.
    note: str

    def leading(self, pick: Pick) -> Ints:
        """The part of a later pick that is on the leading side, or all if none is."""
        mesh = mesh_for(pick.model, pick.domain)
        heights = measure.centres(mesh, pick.domain)[pick.elements, self.axis] * self.lead
        kept = pick.elements[heights >= -plane_tolerance(mesh)]
        return kept if len(kept) else pick.elements


def with_mirror_image(pick: Pick, axis: int) -> SymmetricPick:
    """For points, edges or faces, and the plane through the origin across an axis."""
    mesh, points = mesh_for(pick.model, pick.domain), where(pick.flags("point"))
    partners, tolerance = mirror_partners(mesh, axis, points), plane_tolerance(mesh)
    # Elements are told apart by the sum of a random number for each of their points.
    tags = np.random.default_rng(0).integers(1, 2**63, mesh.point_count + 1)
    images = np.zeros(mesh.point_count, np.int64)
    images[points] = tags[partners]
    wanted = _sums(mesh, pick.domain, images)[pick.elements]
    own = _sums(mesh, pick.domain, tags[:-1])
    both = np.union1d(pick.elements, where(np.isin(own, wanted))).astype(np.int32)
    lone, heights = int((~np.isin(wanted, own[both])).sum()), mesh.positions[:, axis]
    note = ""
    if lone and min(heights.max(), -heights.min()) > tolerance:  # Half a model has no other side.
        note = (
            f"Found no mirror image across {'XYZ'[axis]} for {counted(lone, pick.domain)}, "
            "so only one side changes there"
        )
    lead = -1 if heights[points].mean() < -tolerance else 1
    doubled = len(both) > len(pick.elements)
    return SymmetricPick(Pick(pick.model, pick.domain, both), axis, lead, doubled, note)


def _sums(mesh: Mesh, domain: Domain, values: Array) -> Array:
    if domain == "face":
        return np.add.reduceat(values[mesh.corner_points], mesh.face_offsets[:-1])
    return np.asarray(values[mesh.edge_points].sum(axis=1)) if domain == "edge" else values
