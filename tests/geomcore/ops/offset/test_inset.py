import math

import numpy as np
import pytest

from geomcore.errors import collect_warnings
from geomcore.ops.common.submesh import keep_faces
from geomcore.ops.create.primitives import box, polygon
from geomcore.ops.offset.inset import inset_faces
from geomcore.ops.remesh.triangulate import triangulate_faces
from geomcore.query import measure
from tests import oracle, shapes


def inner_area(result):
    return oracle.area(keep_faces(result.mesh, result.inner))


@pytest.mark.parametrize("cut", [False, True])
def test_a_concave_outline_moves_evenly(cut):
    result = inset_faces(triangulate_faces(shapes.ell(), cut), True, 0.1)
    assert inner_area(result) == pytest.approx(3 - 8 * 0.1 + 4 * 0.1**2)
    assert oracle.area(result.mesh) == pytest.approx(3)
    assert result.rim.sum() == 6


def test_a_keyhole_gets_no_rim_along_its_slit():
    result = inset_faces(shapes.keyhole(), True, 0.1, individual=True)
    assert inner_area(result) == pytest.approx(2.8**2 - 1.2**2)
    assert result.rim.sum() == 8


def test_individual_faces_sink_into_a_box():
    mesh = inset_faces(box(), True, 0.2, -0.1, individual=True).mesh
    assert oracle.volume(mesh) == pytest.approx(1 - 6 * 0.1 / 3 * (1 + 0.6 + 0.36))
    assert oracle.is_solid(mesh)


def test_a_region_round_an_edge_is_even_in_width_and_depth():
    chosen = measure.face_normals(box())[:, :2].max(axis=1) > 0.5
    result = inset_faces(box(), chosen, 0.1, 0.2)
    inner = keep_faces(result.mesh, result.inner).positions
    assert np.allclose([inner.min(axis=0), inner.max(axis=0)], [[-0.4] * 3, [0.7, 0.7, 0.4]])


def test_the_width_is_measured_along_a_bent_fan():
    # Three faces of 60 degrees unfold to a straight outline at the tip.
    mesh = inset_faces(shapes.octahedron(), np.arange(8) < 3, 0.1).mesh
    tip = max(mesh.positions[6:], key=lambda place: place[1])
    assert np.linalg.norm(tip - (0, 1, 0)) == pytest.approx(0.1)
    assert np.abs(tip).sum() == pytest.approx(1)


def test_each_face_may_have_its_own_thickness():
    widths = np.arange(6) / 20
    result = inset_faces(box(), True, widths, individual=True)
    assert inner_area(result) == pytest.approx(((1 - 2 * widths) ** 2).sum())


@pytest.mark.parametrize("individual", [False, True])
@pytest.mark.parametrize("make", [shapes.ell, shapes.sheet, shapes.prism, lambda: polygon(1, 40)])
def test_values_do_not_swim(make, individual):
    mesh = shapes.decorated(make())
    chosen = np.arange(mesh.face_count) < 3
    oracle.assert_places_follow(inset_faces(mesh, chosen, 0.1, individual=individual).mesh)


def test_the_clamp_stops_at_the_middle_of_a_face():
    mesh = inset_faces(shapes.triangle(), True, 5, clamp=True).mesh
    assert np.allclose(mesh.positions[3:, :2], 1 - math.sqrt(0.5), atol=1e-4)


def test_a_closed_region_has_no_outline():
    with collect_warnings() as warnings:
        assert inset_faces(box()).mesh == box()
    assert "individual" in warnings[0]
