import numpy as np
import pytest

from geomcore import Mesh, MeshloomWarning
from geomcore.ops.create import primitives
from geomcore.ops.deform.shrinkwrap import shrinkwrap_points
from geomcore.ops.deform.transform import transform_points
from tests import shapes


def test_points_land_on_the_nearest_place():
    torus = shapes.torus()
    result, wrapped = shrinkwrap_points(torus, shapes.box())
    assert wrapped.all()
    assert np.allclose(result.positions, torus.positions.clip(-0.5, 0.5))


def test_an_offset_is_outward_from_faces_edges_and_points():
    starts = [(0.1, 0.4, 0), (0.1, 0.5, 0), (0.1, 3, 0), (3.5, 4.5, 0), (1.5, 2.5, 2.5)]
    result = shrinkwrap_points(Mesh.from_faces(starts, []), shapes.box(), offset=0.3).mesh
    assert np.allclose(result.positions, [*[(0.1, 0.8, 0)] * 3, (0.68, 0.74, 0), (0.6, 0.7, 0.7)])


def test_an_offset_is_outward_at_an_acute_edge():
    starts = np.random.default_rng(0).normal(0, 9, (40, 3))
    cloud, target = Mesh.from_faces(starts, []), shapes.tetrahedron()
    on, off = (shrinkwrap_points(cloud, target, offset=x).mesh.positions for x in (0, 0.1))
    gaps = [np.linalg.norm(places - starts, axis=1) for places in (on, off)]
    assert np.allclose(gaps[0] - gaps[1], 0.1)


@pytest.mark.parametrize("height", [-2, 2])
def test_along_the_normal_looks_both_ways_and_leaves_what_misses(height):
    sheet = shapes.sheet()
    target = transform_points(primitives.grid(2, 2), translate=(0, height, 0))
    with pytest.warns(MeshloomWarning, match="left 12 points"):
        result, wrapped = shrinkwrap_points(sheet, target, method="normal", offset=0.25)
    assert np.array_equal(wrapped, np.abs(sheet.positions).max(axis=1) < 1)
    assert np.allclose(result.positions, sheet.positions + np.outer(wrapped, (0, height + 0.25, 0)))


def test_an_empty_target_changes_nothing():
    with pytest.warns(MeshloomWarning, match="no faces"):
        assert shrinkwrap_points(shapes.box(), Mesh.empty()).mesh == shapes.box()
