"""Chain a mesh's edges into curves."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import append_sources, transfer_attributes
from geomcore.mesh.curve_attributes import ASIDE, curve_attributes
from geomcore.mesh.polylines import Polylines, join_polylines
from geomcore.numeric.arrays import each, flags_at, indices, offsets_of, renumbered, where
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
    corners = np.empty(mesh.edge_count, np.int32)
    corners[topology.corner_edges[::-1]] = indices(mesh.corner_count)[::-1]
    edges = where(each(selection, mesh.edge_count))
    starts = mesh.corner_points[corners[edges]]
    ends = np.stack([starts, mesh.edge_points[edges].sum(1, np.int32) - starts], axis=1).ravel()

    offsets, entries, _ = order_chains(pair_ends(ends, np.ones(mesh.point_count, np.bool_)))
    points = np.insert(ends[entries], offsets[1:], ends[entries[offsets[1:] - 1] ^ 1])
    made = Polylines.of(offsets_of(np.diff(offsets) + 1), points)

    curves = join_polylines([topology.curves, made], np.zeros(2, np.int32))
    kept, none = flags_at(curves.points, mesh.point_count), indices(0)
    curves = Polylines.of(curves.offsets, renumbered(kept)[curves.points])
    result = transfer_attributes(
        mesh,
        indices(1),
        none,
        points=where(kept),
        faces=none,
        corners=none,
        curves=curves,
        curve_sources=append_sources(mesh.curve_count, np.full(made.curve_count, -1)),
    )
    faces = topology.corner_faces[corners[edges[entries[offsets[:-1]] // 2]]]
    for name in ("material", "part"):
        if (item := mesh.attributes.get(name)) and item.domain == "face" and item.labels:
            own = curve_attributes(mesh).get(name)
            before = own.decoded().astype(str) if own else np.full(mesh.curve_count, "")
            names = np.append(before, item.take(faces).decoded())
            result = result.without_attributes(ASIDE + name).with_attribute(name, "curve", names)
    return result
