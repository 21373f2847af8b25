import math

import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.ops.create import primitives
from tests import oracle


def test_box():
    box = primitives.box((2, 3, 4))
    assert oracle.counts(box) == (8, 12, 6)
    assert oracle.is_solid(box)
    assert oracle.volume(box) == 24
    assert box.positions.min(axis=0).tolist() == [-1, -1.5, -2]


def test_grid():
    grid = primitives.grid(4, 6, 2, 3)
    assert oracle.counts(grid) == (12, 17, 6)
    assert np.allclose([oracle.area_vector(grid.positions[f]) for f in grid.faces()], [0, 4, 0])
    assert grid.positions.max(axis=0).tolist() == [2, 0, 3]
    assert oracle.uv_area(grid) == pytest.approx(1)


@pytest.mark.parametrize("sides", [3, 4, 7, 100])
def test_polygon(sides):
    area = sides / 2 * 2**2 * math.sin(math.tau / sides)
    assert np.allclose(oracle.area_vector(primitives.polygon(2, sides).positions), [0, area, 0])


def test_a_huge_grid_is_refused_before_allocating(monkeypatch):
    monkeypatch.setattr(primitives, "np", None)
    with pytest.raises(MeshloomError, match=r"1,000,002,000,001 points.*MESHLOOM_MAX_ELEMENTS"):
        primitives.grid(1, 1, 10**6, 10**6)


def test_the_user_sets_the_limit(monkeypatch):
    monkeypatch.setenv("MESHLOOM_MAX_ELEMENTS", "399")
    with pytest.raises(MeshloomError, match="400 face corners, over the limit of 399"):
        primitives.grid(1, 1, 10, 10)
    monkeypatch.setenv("MESHLOOM_MAX_ELEMENTS", "400")
    assert primitives.grid(1, 1, 10, 10).face_count == 100


def test_the_plain_box_numbers_its_points_by_their_bits():
    box = primitives.box()
    assert (box.positions > 0).dot([1, 2, 4]).tolist() == list(range(8))
    assert box.faces()[2] == [6, 7, 3, 2]


def test_a_divided_box():
    box, top, bottom, side = primitives.divided_box((2, 3, 4), (2, 3, 4))
    assert oracle.counts(box) == (3 * 4 * 5 - 1 * 2 * 3, 104, 52)
    assert oracle.is_solid(box)
    vectors = np.array([oracle.area_vector(box.positions[face]) for face in box.faces()])
    assert np.allclose(vectors[top], (0, 1, 0))
    assert np.allclose(vectors[bottom], (0, -1, 0))
    assert (top.sum(), bottom.sum(), side.sum()) == (8, 8, 36)
    assert oracle.uv_area(box) == pytest.approx(6 / 16)


def test_line():
    line = primitives.line((0, 1, 0), (3, 1, -6), 4)
    assert np.allclose(line.positions, [(i, 1, -2 * i) for i in range(4)])
    assert line.face_count == 0
    assert primitives.line((1, 2, 3), count=1).positions.tolist() == [[1, 2, 3]]
    assert primitives.line(count=0).point_count == 0
