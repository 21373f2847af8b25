import numpy as np
import pytest

from geomcore import Mesh
from geomcore.ops.boolean._bisect_edges import EdgeBisector
from geomcore.ops.boolean._manifold3d import Triangles
from geomcore.ops.create.round_primitives import cone
from geomcore.query import measure
from tests import oracle


def as_mesh(surface):
    return Mesh.from_faces(surface.positions, surface.points)


@pytest.mark.parametrize("seed", range(8))
def test_pieces_tile_their_triangles_whichever_segments_are_halved(seed):
    random = np.random.default_rng(seed)
    solid = cone(segments=9, caps="fan").mesh
    solid = solid.with_positions(solid.positions * random.uniform(0.05, 3, 3))
    bisector = EdgeBisector(
        Triangles(solid.positions, solid.corner_points.reshape(-1, 3), np.arange(18))
    )
    for _ in range(6):
        chosen = random.random(len(bisector.pieces.points)) < 0.3
        lengths, before = bisector.lengths_along(chosen), as_mesh(bisector.pieces)
        sides = measure.edge_lengths(before)[before.topology.corner_edges[chosen.repeat(3)]]
        assert np.isclose(lengths[lengths > 0, None], sides).any(axis=1).all()
        bisector.halve((lengths > 0) & (random.random(len(lengths)) < 0.6))
    mesh = as_mesh(bisector.pieces)
    assert mesh.face_count > 18
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(oracle.volume(solid))
    areas = measure.face_areas(mesh)
    assert areas.min() > 1e-9
    assert np.bincount(bisector.pieces.labels, areas) == pytest.approx(measure.face_areas(solid))
