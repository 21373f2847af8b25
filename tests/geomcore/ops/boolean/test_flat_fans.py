import numpy as np
import pytest

from geomcore.mesh.join import join_meshes
from geomcore.ops.boolean import _flat_fans, boolean
from geomcore.ops.boolean.bisect import bisect_mesh
from geomcore.ops.boolean.boolean import combine_solids
from geomcore.ops.create.primitives import box
from geomcore.ops.create.round_primitives import cone
from geomcore.ops.deform.transform import transform_points
from tests import oracle

CONE, CYLINDER = (cone(top_radius=top, segments=40, caps="fan").mesh for top in (0, 1))
TILT = np.array([[2, 2, -1], [-1, 2, 2], [2, -1, 2]]) / 3
PAIRS = {
    "cones": (CONE, transform_points(CONE, (0.51, 0, 0.23))),
    "tilted": [
        m.with_positions((m.positions + at) @ TILT) for m, at in ((CONE, 0), (CONE, (0.5, 0, 0)))
    ],
    "one hub": (CYLINDER, transform_points(CYLINDER, scale=(0.5, 1, 0.5))),
    "hole": (CYLINDER, transform_points(CYLINDER, (0.5, 0, 0.1), scale=(0.2, 1, 0.2))),
    "stacked": (CYLINDER, transform_points(CYLINDER, (0.3, 2, 0.1))),
    "open fan": (
        bisect_mesh(CYLINDER, normal=(1, 0, 0)).mesh,
        transform_points(CYLINDER, (0.2, 0, 0.1)),
    ),
    "one input": (join_meshes([CONE, transform_points(CONE, (0.51, 0, 0.23))]), box()),
    "itself": (CONE, CONE),
}


def figures(result):
    mesh = result.mesh
    sizes = (oracle.volume(mesh), oracle.uv_area(mesh)) if mesh.face_count else ()
    return mesh.point_count, mesh.face_count, result.from_b.sum(), *sizes


@pytest.fixture
def given(monkeypatch):
    """The surfaces that each call hands on to manifold3d."""
    calls, cut = [], boolean._cut
    monkeypatch.setattr(boolean, "_cut", lambda *a: calls.append(a[1]) or cut(*a))
    return calls


def coarsen_small_fans(monkeypatch):
    for module in (boolean, _flat_fans):
        monkeypatch.setattr(module, "MIN_CROSSINGS", 100)
    monkeypatch.setattr(_flat_fans, "_MIN_SPOKES", 16)


@pytest.mark.parametrize("operation", ["union", "difference", "intersection"])
@pytest.mark.parametrize("pair", PAIRS)
def test_coarsening_leaves_no_trace(pair, operation, given, monkeypatch):
    plain = combine_solids(*PAIRS[pair], operation)
    coarsen_small_fans(monkeypatch)
    result = combine_solids(*PAIRS[pair], operation)
    assert figures(result) == pytest.approx(figures(plain))
    assert len(given) <= 2
    for a, b in given[1:]:
        assert _flat_fans.most_spokes(b) == 0 or not np.array_equal(a.points, given[0][0].points)


def test_the_plain_way_is_taken_if_spokes_cannot_be_restored(monkeypatch):
    plain = combine_solids(*PAIRS["cones"])
    coarsen_small_fans(monkeypatch)
    monkeypatch.setattr(_flat_fans, "triangulate_rings", lambda *_: np.zeros((0, 3), np.int32))
    assert figures(combine_solids(*PAIRS["cones"])) == figures(plain)


def edges_on_the_ground(surface):
    ends = surface.positions[np.stack([surface.points, np.roll(surface.points, 1, 1)], 2)]
    ends = ends[surface.points < np.roll(surface.points, 1, 1)]
    return ends[(ends[:, :, 1] == -1).all(axis=1)] @ (1, 0, 1j)


def test_the_edges_of_two_large_fans_cross_less_often_than_they_have_spokes(given):
    count, step = 1000, 0.5
    a = cone(top_radius=1, segments=count, caps="fan").mesh
    mesh = combine_solids(a, transform_points(a, (0.3, 0, 0.4)), "intersection").mesh
    (surfaces,) = given
    ours, theirs = map(edges_on_the_ground, surfaces)

    def straddles(lines, ends):
        p, q = lines.T[:, :, None]
        return np.prod([((q - p).conj() * (end - p)).imag for end in ends.T], axis=0) < 0

    assert 0 < (straddles(ours, theirs) & straddles(theirs, ours).T).sum() < count
    lens = 2 * np.arccos(step / 2) - step / 2 * np.sqrt(4 - step**2)
    assert oracle.volume(mesh) == pytest.approx(2 * lens, rel=1e-4)


@pytest.mark.parametrize(("operation", "faces"), [("union", 2000), ("difference", 0)])
def test_a_large_fan_is_not_compared_with_itself(operation, faces, given):
    fan = cone(segments=1000, caps="fan").mesh
    assert combine_solids(fan, fan, operation).mesh.face_count == faces
    assert sum(len(a.points) * len(b.points) for a, b in given) == 0
