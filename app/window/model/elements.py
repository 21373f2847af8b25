"""Which of a model's elements can be reached, and a pick's conversion between domains. Free of Qt.

A *model* is a mesh as it was evaluated. Its copies can always be reached; its points, edges and
faces only if it is light enough to realise.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.domain_conversion import convert
from geomcore.numeric.arrays import flags_at
from geomcore.runtime.array_types import Flags, Ints
from geomcore.scene.instance_queries import point_instances
from geomcore.scene.instances import Instanced, is_heavy, outer_groups, realised

_EMPTY = Mesh.empty()


class Pick(NamedTuple):
    """A snapshot of the pick, which a background task can read safely."""

    model: Mesh
    domain: Domain
    elements: Ints

    def flags(self, domain: Domain) -> Flags:
        """The pick as flags on any domain: a face gives its points, and points whole faces."""
        return convert_pick(self.model, self.elements, self.domain, domain)


def mesh_for(model: Mesh, domain: Domain) -> Mesh:
    """The mesh that has a domain's elements. It is empty if they cannot be reached."""
    if domain == "instance":
        return model
    return _EMPTY if is_heavy(model) else realised(model)


def convert_pick(model: Mesh, elements: Ints, source: Domain, target: Domain) -> Flags:
    """Convert a pick's indices to flags on `target`. Any element of a copy gives the copy."""
    mesh, count = mesh_for(model, "point"), mesh_for(model, target).count(target)
    if not (len(elements) and count) or target == "mesh":
        return np.zeros(count, np.bool_)
    flags = flags_at(elements, mesh_for(model, source).count(source))
    if source == target or "instance" not in (source, target):
        return convert(mesh, flags, source, target)
    if source == "instance":
        return convert(mesh, np.append(flags, False)[point_instances(model)], "point", target)
    owners = point_instances(model)[convert(mesh, flags, source, "point")]
    return flags_at(owners[owners >= 0], count)


def same_copies(a: Mesh, b: Mesh) -> bool:
    """Whether two models have as many outermost copies in each group."""

    def sizes(model: Mesh) -> list[int]:
        return [group.copies for group in outer_groups(model) if group.matrices is not None]

    return sizes(a) == sizes(b)


def same_elements(a: Mesh, b: Mesh) -> bool:
    """Whether element indices of one result of `mesh_for` are valid for another."""
    if isinstance(a, Instanced) or isinstance(b, Instanced):
        return same_copies(a, b)
    return a.topology is b.topology
