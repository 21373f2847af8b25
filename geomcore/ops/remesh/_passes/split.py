"""One pass of edge splits, at the midpoints."""

from __future__ import annotations

import numpy as np

from geomcore.mesh.triangle_list import triangle_mesh
from geomcore.numeric.arrays import gather, renumbered, where
from geomcore.ops.remesh._passes.feature_curves import FREE
from geomcore.ops.remesh._passes.working_triangles import WorkingTriangles
from geomcore.query import measure
from geomcore.runtime.array_types import Flags
from geomcore.runtime.limits import check_size


def split_pass(triangles: WorkingTriangles, chosen: Flags) -> WorkingTriangles:
    """Halve the chosen edges. A triangle with several is cut from its longest side first."""
    mesh, edges = triangles.mesh, triangles.mesh.topology.corner_edges
    check_size(
        mesh.point_count + int(chosen.sum()), mesh.corner_count + 3 * int(chosen[edges].sum())
    )
    middles = np.where(chosen, mesh.point_count + renumbered(chosen), -1)[edges]
    # The length of each side that is still to be cut, and -1 for the others.
    lengths = np.where(chosen, measure.edge_lengths(mesh), -1)[edges]
    points, source_triangles, sources = (
        mesh.corner_points.copy(),
        triangles.source_triangles,
        triangles.side_sources.copy(),
    )

    for _ in range(3):
        cut = where(lengths.reshape(-1, 3).max(axis=1) >= 0)
        turns = lengths.reshape(-1, 3)[cut].argmax(axis=1)
        a, b, c = (3 * cut + (turns + i) % 3 for i in range(3))
        # The triangle (a, b, c) becomes (a, middle, c), and (middle, b, c) is appended.
        copied, added = np.stack([a, b, c], axis=1).ravel(), len(points) + 3 * np.arange(len(a))
        points, source_triangles, sources, middles, lengths = (
            np.concatenate([values, values[copied]])
            for values in (points, source_triangles, sources, middles, lengths)
        )
        points[b] = points[added] = middles[a]
        sources[b] = sources[added + 2] = -1
        lengths[a] = lengths[b] = lengths[added] = lengths[added + 2] = -1

    positions = np.concatenate([mesh.positions, measure.centres(mesh, "edge")[chosen]])
    new_curves = gather(triangles.source_edge_curves, triangles.edge_sources()[chosen], FREE)
    point_feature_curves = np.concatenate([triangles.point_feature_curves, new_curves])
    return WorkingTriangles(
        triangle_mesh(positions, points),
        point_feature_curves,
        source_triangles,
        sources,
        triangles.source_edge_curves,
    )
