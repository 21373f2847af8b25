"""The ring of edges that Loop Cut would cross, found from the pointer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from app.window.tools.hit_test import HitTester
from app.window.tools.projection import Pixel, Projection, nearest_on_segments
from geomcore import Mesh
from geomcore.numeric.arrays import flags_at
from geomcore.query.edge_loops import edge_rings
from geomcore.runtime.array_types import Array, Flags


class Ring(NamedTuple):
    """An edge ring, and the edge of it that is pointed at."""

    mesh: Mesh
    seed: int
    edges: Flags
    #: For each quad that it crosses, the ends of its two edges there, both the same way round.
    rungs: Array

    def facing(self, projection: Projection) -> Flags:
        """Flag the quads whose fronts are towards the eye."""
        corners = self.rungs[:, 0, 0]
        normals = np.cross(self.rungs[:, 0, 1] - corners, self.rungs[:, 1, 0] - corners)
        return np.asarray((normals * projection.towards_eye(corners)).sum(axis=1) >= 0)

    def lines(self, cuts: int) -> Array:
        """The (n, 2, 3) ends of the edges that so many even cuts would make."""
        shares = (np.arange(1, cuts + 1) / (cuts + 1))[:, None, None, None]
        tails, heads = self.rungs[:, :, 0], self.rungs[:, :, 1]
        return np.asarray(tails + (heads - tails) * shares).reshape(-1, 2, 3)


def ring_at(
    tester: HitTester, projection: Projection, pixel: Pixel, xray: bool, known: Ring | None
) -> Ring | None:
    """The ring of the nearest side of the face under the pointer, or else of an edge near it."""
    mesh, topology = tester.mesh, tester.mesh.topology
    edges = tester.at(projection, pixel, "edge", xray=True) if xray else np.zeros(0, np.int32)
    if not len(edges) and len(faces := tester.at(projection, pixel, "face")):
        sides = topology.corner_edges[slice(*mesh.face_offsets[faces[0] : faces[0] + 2])]
        tails, heads = (projection.pixels(e) for e in mesh.positions[mesh.edge_points[sides].T])
        edges = sides[np.argsort(nearest_on_segments(tails, heads, pixel)[0])[:1]]
    if not len(edges) and not len(edges := tester.at(projection, pixel, "edge")):
        return None
    seed = int(edges[0])
    if known and known.mesh is mesh and known.edges[seed]:
        return known._replace(seed=seed)
    ring = edge_rings(mesh, flags_at(edges, mesh.edge_count))
    starts = mesh.face_offsets[:-1][topology.face_sizes == 4]
    rungs = [
        starts[ring[topology.corner_edges[starts + side]], None, None] + np.array(corners)
        for side, corners in enumerate(([(0, 1), (3, 2)], [(1, 2), (0, 3)]))
    ]
    points = mesh.corner_points[np.concatenate(rungs)]
    points = points if len(points) else mesh.edge_points[[[seed, seed]]].reshape(1, 2, 2)
    return Ring(mesh, seed, ring, mesh.positions[points])
