"""Chain a mesh's edges into curves."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import append_sources, transfer_attributes
from geomcore.mesh.curve_attributes import ASIDE, curve_attributes
from geomcore.mesh.polylines import Polylines, join_polylines
from geomcore.numeric.arrays import all_set, each, flags_at, gather, indices, renumbered, where
from geomcore.numeric.chains import order_chains
from geomcore.ops.common.curve_passthrough import pair_ends
from geomcore.runtime.array_types import Selection


def edges_to_curves(mesh: Mesh, selection: Selection) -> Mesh:
    """Curves along the selected edges, after those that the mesh has. The faces go.

    A curve runs on through each point that has just two of the edges. It goes the way that a face
    on its first edge does, so a boundary loop keeps its faces on the left. It takes that face's
    material and part.
    """
    topology = mesh.topology
    edges = where(each(selection, mesh.edge_count))
    corners, (lows, highs) = gather(topology.edge_corner, edges), gather(mesh.edge_points, edges).T
    ends = np.empty(2 * len(edges), np.int32)
    ends[::2] = starts = gather(mesh.corner_points, corners)
    ends[1::2] = lows - starts + highs

    offsets, entries, _ = order_chains(pair_ends(ends, np.ones(mesh.point_count, np.bool_)))
    points = np.insert(gather(ends, entries), offsets[1:], ends[entries[offsets[1:] - 1] ^ 1])
    curves = made = Polylines.of(offsets + indices(len(offsets)), points)
    if mesh.curve_count:
        curves = join_polylines([topology.curves, made], np.zeros(2, np.int32))
    kept, none = flags_at(curves.points, mesh.point_count), indices(0)
    if not (all_kept := all_set(kept)):
        curves = Polylines.of(curves.offsets, gather(renumbered(kept), curves.points))
    result = transfer_attributes(
        mesh,
        indices(1),
        none,
        points=None if all_kept else where(kept),
        faces=none,
        corners=none,
        curves=curves,
        curve_sources=append_sources(mesh.curve_count, np.full(made.curve_count, -1)),
    )
    for name in ("material", "part"):
        if (item := mesh.attributes.get(name)) and item.domain == "face" and item.labels:
            faces = topology.corner_faces[corners[entries[offsets[:-1]] // 2]]
            own = curve_attributes(mesh).get(name)
            before = own.decoded().astype(str) if own else np.full(mesh.curve_count, "")
            names = np.append(before, item.take(faces).decoded())
            result = result.without_attributes(ASIDE + name).with_attribute(name, "curve", names)
    return result
