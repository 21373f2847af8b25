import numpy as np
import pytest

from geomcore.ops.edit.delete import delete
from tests import oracle, shapes


@pytest.mark.parametrize(
    ("domain", "element", "counts"),
    [
        ("face", 0, (15, 22, 8)),
        ("face", 4, (16, 24, 8)),
        ("edge", 0, (14, 20, 7)),
        ("point", 5, (12, 16, 5)),
    ],
)
def test_cascades(domain, element, counts):
    mesh = shapes.decorated(shapes.sheet())
    mesh = delete(mesh, np.arange(mesh.count(domain)) == element, domain)
    assert oracle.counts(mesh) == counts
    oracle.assert_places_follow(mesh)


def test_a_point_that_was_loose_already_goes_only_if_it_is_selected():
    mesh = shapes.with_loose_point()
    assert delete(mesh, True, "face").positions.tolist() == [[5, 5, 0]]
    assert delete(mesh, np.arange(5) == 0, "point").faces() == [[0, 1, 2, 3]]
