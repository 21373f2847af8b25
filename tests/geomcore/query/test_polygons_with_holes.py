import numpy as np
import pytest

from geomcore.numeric.chains import successors
from geomcore.query import polygons_with_holes

SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)
HOLES = {
    "apart": [np.add(SQUARE[::-1], (x, y)) for x in (1, 3, 5) for y in (1, 3, 5)],
    "with an island": [SQUARE[::-1] * 5 + 1, SQUARE + 3],
    # One ring round two squares that meet in a corner.
    "touching": [np.array([(1, 1), (1, 2), (2, 2), (2, 3), (3, 3), (3, 2), (2, 2), (2, 1)], float)],
    "on the outline": [np.array([(3, 0), (2, 1), (4, 1)], float)],
}
AREAS = {"apart": 49 - 9, "with an island": 49 - 25 + 1, "touching": 47, "on the outline": 48}


@pytest.mark.parametrize("looks", [0, 10**9])
@pytest.mark.parametrize("name", HOLES)
def test_triangles_cover_the_region_and_keep_its_rims(name, looks, monkeypatch):
    monkeypatch.setattr(polygons_with_holes, "_MAX_HOLE_TESTS", looks)
    loops = [SQUARE * 7, *HOLES[name]]
    places, offsets = np.vstack(loops), np.cumsum([0, *map(len, loops)])
    triangles = polygons_with_holes.triangulate_rings(places, offsets)

    a, b, c = (places @ (1, 1j))[triangles.T]
    areas = ((b - a).conj() * (c - a)).imag / 2
    assert areas.min() >= 0
    assert areas.sum() == pytest.approx(AREAS[name])
    sides = {(row[i - 1], row[i]) for row in triangles.tolist() for i in range(3)}
    boundary = {(a, b) for a, b in sides if (b, a) not in sides}
    assert boundary == set(enumerate(successors(offsets).tolist()))


def test_regions_do_not_affect_each_other():
    places = np.vstack([SQUARE * 3, SQUARE[::-1] + 1, SQUARE * 3])
    triangles = polygons_with_holes.triangulate_rings(places, np.arange(4) * 4, np.array([0, 2, 3]))
    assert (triangles < 8).all(axis=1).tolist() == [True] * 8 + [False] * 2
