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


def test_angles_agree_with_the_arctangent_to_rounding():
    turns = np.concatenate([np.linspace(-3.14, 3.14, 999), np.geomspace(1e-60, 1, 50)])
    sines, cosines = 7 * np.sin(turns), 7 * np.cos(turns)
    found = measure.angles_from(sines * np.abs(sines), cosines)
    assert np.allclose(found, np.arctan2(sines, cosines), rtol=2e-15, atol=0)
    square = measure.angles_from(np.array([0.0, 0, 4, -4, 0]), np.array([0.0, 1, 0, 0, -1]))
    assert square.tolist() == [0, 0, math.pi / 2, -math.pi / 2, math.pi]
