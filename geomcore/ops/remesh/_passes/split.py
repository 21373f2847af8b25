"""One pass of edge splits."""

from __future__ import annotations

import numpy as np

from geomcore.mesh.triangle_list import triangle_mesh
from geomcore.numeric.arrays import gather, renumbered, where
from geomcore.ops.remesh._passes.feature_curves import FREE
from geomcore.ops.remesh._passes.working_triangles import WorkingTriangles
from geomcore.query import measure
from geomcore.runtime.array_types import Flags
from geomcore.runtime.limits import check_size


def split_pass(draft: WorkingTriangles, chosen: Flags) -> WorkingTriangles:
    """Halve the chosen edges. A triangle with several is cut from its longest side first."""
    mesh, edges = draft.mesh, draft.mesh.topology.corner_edges
    check_size(
        mesh.point_count + int(chosen.sum()), mesh.corner_count + 3 * int(chosen[edges].sum())
    )
    middles = np.where(chosen, mesh.point_count + renumbered(chosen), -1)[edges]
    # The length of each side that is still to be cut, and -1 for the others.
    lengths = np.where(chosen, measure.edge_lengths(mesh), -1)[edges]
    points, homes, sources = mesh.corner_points.copy(), draft.homes, draft.side_sources.copy()

    for _ in range(3):
        triangles = where(lengths.reshape(-1, 3).max(axis=1) >= 0)
        turns = lengths.reshape(-1, 3)[triangles].argmax(axis=1)
        a, b, c = (3 * triangles + (turns + i) % 3 for i in range(3))
        # The triangle (a, b, c) becomes (a, middle, c), and (middle, b, c) is appended.
        copied, added = np.stack([a, b, c], axis=1).ravel(), len(points) + 3 * np.arange(len(a))
        points, homes, sources, middles, lengths = (
            np.concatenate([values, values[copied]])
            for values in (points, homes, sources, middles, lengths)
        )
        points[b] = points[added] = middles[a]
        sources[b] = sources[added + 2] = -1
        lengths[a] = lengths[b] = lengths[added] = lengths[added + 2] = -1

    positions = np.concatenate([mesh.positions, measure.centres(mesh, "edge")[chosen]])
    new_lines = gather(draft.source_lines, draft.edge_sources()[chosen], FREE)
    point_lines = np.concatenate([draft.point_lines, new_lines])
    return WorkingTriangles(
        triangle_mesh(positions, points), point_lines, homes, sources, draft.source_lines
    )
