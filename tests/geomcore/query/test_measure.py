import math

import numpy as np
import pytest

from geomcore.query import measure
from tests import oracle, shapes


def test_areas_and_volumes_agree_with_the_plain_sums(solid):
    assert measure.face_areas(solid).sum() == pytest.approx(oracle.area(solid))
    assert measure.signed_volumes(solid).sum() == pytest.approx(oracle.volume(solid))
    assert oracle.volume(solid) > 0


def test_a_concave_face_has_its_true_normal():
    assert measure.face_normals(shapes.ell()).tolist() == [[0, 0, 1]]
    assert np.allclose(measure.normals(shapes.ell(), "point"), [0, 0, 1])


def test_normals_of_a_box():
    box = shapes.box()
    assert np.allclose(measure.normals(box, "point"), box.positions * 2 / math.sqrt(3))
    assert np.allclose(measure.normals(box, "edge"), measure.centres(box, "edge") * math.sqrt(2))


def test_stays_exact_far_from_the_origin():
    far = shapes.box().with_positions(shapes.box().positions + 1e9)
    assert measure.face_areas(far).tolist() == [1] * 6
    assert measure.signed_volumes(far).sum() == pytest.approx(1)
