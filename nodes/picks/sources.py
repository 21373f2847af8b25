"""Regions, numbers and charts for a source that declares none, such as an imported file."""

from __future__ import annotations

import zlib
from collections.abc import Sequence

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.history import (
    NAME,
    NUMBER,
    on_points,
)
from geomcore.numeric.arrays import flags_at, gather, indices, rows_of, take_rows, where
from geomcore.numeric.grouping import group_by
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import (
    InstanceGroup,
    group_parts,
    outer_groups,
)
from geomcore.scene.parts import label_codes
from nodes.declare.naming import Faces, Layout, checksum
from nodes.picks.names import Name


def find_regions(mesh: Mesh, domain: Domain, layout: Layout) -> tuple[list[str], Array]:
    """The roles of a source's regions, and the region of each element. By default, its part."""
    parts = mesh.attributes.get("part") if not layout.regions else None
    names, codes = label_codes(parts if parts and parts.domain == domain else None, 0)
    roles = [f"part {name}" if name else f"{domain}s" for name in names]
    codes = codes.astype(np.int32) if len(codes) else np.zeros(mesh.count(domain), np.int32)
    for role, faces in layout.regions.items():
        codes[faces] = len(roles)
        roles.append(role)
    return roles, codes


def number_elements(
    mesh: Mesh, domain: Domain, unnamed: Faces, codes: Array, count: int
) -> tuple[Array, list[str]]:
    """Each element's number within its region, and a checksum of each region's connectivity."""
    if domain == "face" and isinstance(unnamed, slice) and codes.min() == codes.max():
        points = mesh.corner_points
        points = points - lowest if (lowest := points.min()) else points
        return indices(len(codes)), [checksum(mesh.face_offsets, points)] * count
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


def polygon_chart(mesh: Mesh) -> Array:
    """Each face as a regular polygon in the unit square. A quad fills it."""
    sizes = mesh.topology.face_sizes
    most = int(sizes.max())
    used = where(flags_at(sizes, most + 1))
    firsts = np.zeros(most + 1, np.int32)
    firsts[used] = np.cumsum(used) - used
    angles = np.concatenate([(np.arange(size) - 0.5) * (2 * np.pi / size) for size in used])
    radii = np.where(used == 4, np.sqrt(0.5), 0.5).repeat(used)[:, None]
    table = (np.stack([np.sin(angles), -np.cos(angles)], axis=1) * radii + 0.5).round(7)
    if len(used) == 1:
        return np.tile(table.astype(np.float32), (mesh.face_count, 1))
    rows = (firsts[sizes] - mesh.face_offsets[:-1]).repeat(sizes) + indices(mesh.corner_count)
    return gather(table.astype(np.float32), rows)


def number_points(mesh: Mesh) -> tuple[Array, str]:
    """A number for each point, and text that changes when those come to mean other points.

    The points of a Scatter have the numbers that it gave them. Others have their own.
    """
    item = mesh.attributes.get(on_points(NAME))
    labels = item.labels or () if item else ()
    named = [name for name in labels if isinstance(name, Name)]
    scattered = sorted({n.origin.checks[0] for n in named if n.kind.node_type == "scatter"})
    counts = [a.values for name, a in mesh.attributes.items() if name.startswith(on_points(NUMBER))]
    if len(counts) == len(scattered) == 1 and mesh.point_count:
        uses = np.bincount(counts[0])
        if not uses[0] and uses.max() == 1 and len({*named}) == 1:
            return counts[0] - 1, scattered[0]
    text = np.frombuffer(f"{mesh.point_count} {scattered}".encode(), np.uint8)
    check = checksum(text, mesh.face_offsets, mesh.corner_points, *mesh.topology.curves)
    return indices(mesh.point_count), check


def prototype_roles(mesh: Mesh, found: dict[int, str] | None = None) -> dict[int, str]:
    """What to call each prototype within a model, by its `id`: after the first part that shows it.

    So a name does not depend on the order of a file, nor on its other parts.
    """
    found, taken = {} if found is None else found, set()
    for group in outer_groups(mesh):
        if group.matrices is None:
            found.setdefault(id(group.mesh), found.get(id(mesh), ""))
        elif id(group.mesh) not in found:
            parts, codes = group_parts(group)
            first = min(parts[code] for code in np.unique(codes).tolist())
            role = first or checksum(np.array([group.mesh.point_count, group.mesh.corner_count]))
            role = f" of {role}{found.get(id(mesh), '')}"
            found[id(group.mesh)] = role + f" {len(found)}" * (role in taken)
            taken.add(role)
            prototype_roles(group.mesh, found)
    return found


def number_by_part(groups: Sequence[InstanceGroup]) -> tuple[Array, Array]:
    """For the copies of some groups: a number that stands for their part, and their rank in that.

    Both count from 1. A copy without a part has no number, and the only one of its part no rank.
    """
    named = []
    for group in groups:
        parts, codes = group_parts(group)
        used, codes = np.unique(codes, return_inverse=True)
        hashes = [_hash(parts[code]) for code in used.tolist()]
        named.append(np.array(hashes, np.int32)[codes])
    numbers = np.concatenate(named)
    distinct, kinds = np.unique(numbers, return_inverse=True)
    offsets, order = group_by(kinds.astype(np.int32), len(distinct))
    ranks = np.zeros_like(numbers)
    ranks[order] = indices(len(order)) - offsets[rows_of(offsets)] + 1
    return numbers, ranks * ((np.diff(offsets)[kinds] > 1) | (numbers == 0))


def _hash(part: str) -> int:
    return zlib.crc32(part.encode(errors="replace")) % 999_999 + 1 if part else 0
