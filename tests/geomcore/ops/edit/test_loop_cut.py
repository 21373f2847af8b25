import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.errors import collect_warnings
from geomcore.ops.edit.loop_cut import cut_loops
from geomcore.query import measure
from tests import oracle, shapes
from tests.shapes import edges_between


@pytest.mark.parametrize("seed", [(0, 1), (2, 3), (4, 5), (6, 7)])
@pytest.mark.parametrize("slide", [0, 0.5, -0.8])
def test_a_loop_goes_round_a_box_and_slides_as_one(seed, slide):
    box = shapes.decorated(shapes.box())
    mesh, new_edges = cut_loops(box, edges_between(box, seed), 1, slide)
    assert oracle.is_solid(mesh)
    assert oracle.counts(mesh) == (12, 20, 10)
    assert measure.centres(mesh, "edge")[new_edges, 0] == pytest.approx([slide / 2] * 4)
    assert np.array_equal(mesh.attribute("edge_id").values == 0, new_edges)


@pytest.mark.parametrize("slide", [0, 0.4])
def test_crossing_rings_make_a_grid(slide):
    mesh = cut_loops(shapes.decorated(shapes.box()), True, 3, slide).mesh
    assert oracle.is_solid(mesh)
    assert oracle.counts(mesh) == (98, 192, 96)
    assert len(np.unique(mesh.positions.round(9))) == 5
    assert oracle.uv_area(mesh) == pytest.approx(6 / 16)
    oracle.assert_places_follow(mesh)


def test_a_ring_ends_at_a_face_that_is_no_quad():
    prism = shapes.prism()
    mesh = cut_loops(prism, edges_between(prism, (0, 1)), 2).mesh
    assert oracle.is_solid(mesh)
    assert sorted(map(len, mesh.faces())) == [4] * 7 + [7, 7]


def test_a_one_sided_ring_cannot_slide():
    strip = shapes.moebius()
    with collect_warnings() as warnings:
        slid = cut_loops(strip, edges_between(strip, (0, 1)), 1, 0.5).mesh
    assert slid == cut_loops(strip, edges_between(strip, (0, 1))).mesh
    assert "did not slide along 6 edges" in warnings[0]


def test_too_many_cuts_are_refused():
    with pytest.raises(MeshloomError, match="over the limit"):
        cut_loops(shapes.box(), True, 10**5)
