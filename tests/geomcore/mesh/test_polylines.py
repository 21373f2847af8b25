import pickle

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.mesh.join import join_meshes
from geomcore.mesh.polylines import Polylines
from geomcore.ops.edit.delete import delete
from geomcore.ops.repair.weld import weld_points
from geomcore.query.selection_queries import islands
from tests import shapes


def on_a_line(count, *curves):
    return Mesh.from_faces([[x, 0, 0] for x in range(count)], []).with_curves(curves)


def without(mesh, *points):
    result = delete(mesh, np.isin(np.arange(mesh.point_count), points), "point")
    return [result.positions[curve, 0].tolist() for curve in result.curves()]


def test_curves_in_order():
    curves = Polylines.in_order(np.array([2, 3]), np.array([False, True]))
    assert (curves.offsets.tolist(), curves.points.tolist()) == ([0, 2, 6], [0, 1, 2, 3, 4, 2])
    assert curves.closed.tolist() == [False, True]
    assert curves.segments().tolist() == [0, 2, 3, 4]
    assert [array.tolist() for array in curves.opened()] == [[0, 2, 5], [0, 1, 2, 3, 4]]


def test_a_deleted_point_cuts_its_curve():
    line, ring = on_a_line(6, range(6)), on_a_line(6, [*range(6), 0])
    assert without(line, 2) == [[0, 1], [3, 4, 5]]
    assert without(line, 1) == [[2, 3, 4, 5]]
    assert without(ring, 2) == [[3, 4, 5, 0, 1]]
    assert without(ring, 0) == [[1, 2, 3, 4, 5]]
    assert without(ring, 1, 4) == [[5, 0], [2, 3]]


def test_curves_outlast_their_faces_a_join_and_a_pickle():
    box = shapes.box().with_curves([[0, 7]])
    assert delete(box, True, "face").curves() == [[0, 1]]
    both = join_meshes([box, on_a_line(2, [1, 0])])
    assert both.curves() == [[0, 7], [9, 8]]
    assert islands(both)[1] == 2
    assert not both.problems()
    assert pickle.loads(pickle.dumps(both)) == both != both.with_curves([])


def test_a_weld_takes_curves_along():
    mesh = Mesh.from_faces([[0, 0, 0], [1, 0, 0], [1, 0, 0], [2, 0, 0]], [])
    assert weld_points(mesh.with_curves([[0, 1], [2, 3]]), 0.1).mesh.curves() == [[0, 1, 2]]
    assert weld_points(mesh.with_curves([[0, 1, 2, 3]]), 0.1).mesh.curves() == [[0, 1, 2]]


@pytest.mark.parametrize(("curve", "words"), [([0], "fewer than 2"), ([0, 2], "uses point 2")])
def test_a_wrong_curve_is_named(curve, words):
    with pytest.raises(MeshloomError, match=f"curve 0 .*{words}"):
        on_a_line(2, curve)
