import math

import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.ops.create.round_primitives import cone, icosphere, torus, uv_sphere
from tests import oracle, uv_oracle


def ring_area(sides):
    return sides / 2 * math.sin(math.tau / sides)


@pytest.mark.parametrize("caps", ["polygon", "fan"])
@pytest.mark.parametrize(("low", "high"), [(2, 2), (2, 1), (2, 0), (0, 2)])
@pytest.mark.parametrize("rings", [1, 3])
def test_a_cone_is_a_frustum(low, high, rings, caps):
    mesh, top, bottom, side = cone(low, high, 3, 7, rings, caps)
    assert oracle.is_solid(mesh)
    assert oracle.euler(mesh) == 2
    assert oracle.volume(mesh) == pytest.approx(ring_area(7) * (low**2 + low * high + high**2))
    lifts = np.array([oracle.area_vector(mesh.positions[face])[1] for face in mesh.faces()])
    assert lifts[top].sum() == pytest.approx(ring_area(7) * high**2)
    assert lifts[bottom].sum() == pytest.approx(-ring_area(7) * low**2)
    assert side.sum() == 7 * rings
    assert uv_oracle.is_atlas(mesh)


def test_a_tube_is_open_and_has_the_whole_image():
    tube = cone(1, 1, 2, 5, 2, "none").mesh
    assert oracle.border_count(tube) == 10
    assert oracle.uv_area(tube) == pytest.approx(1)


def test_a_cone_without_any_radius_is_still_sound():
    oracle.assert_sound(cone(0, 0).mesh)


def test_the_coarsest_globe_is_an_octahedron():
    mesh, top, bottom, side = uv_sphere(3, 4, 2)
    assert oracle.volume(mesh) == pytest.approx(4 / 3 * 27)
    assert (top.sum(), bottom.sum(), side.sum()) == (4, 4, 0)


def test_a_globe():
    mesh, top, _, _ = uv_sphere(2, 9, 5)
    assert oracle.counts(mesh) == (38, 81, 45)
    assert oracle.is_solid(mesh)
    assert np.allclose(np.linalg.norm(mesh.positions, axis=1), 2)
    assert top.tolist() == [mesh.positions[face, 1].max() == 2 for face in mesh.faces()]
    assert uv_oracle.is_atlas(mesh)


def test_level_0_is_a_regular_icosahedron():
    edge = 1 / math.sin(math.tau / 5)
    assert oracle.volume(icosphere(1, 0)) == pytest.approx(5 / 12 * (3 + 5**0.5) * edge**3)


def test_an_icosphere():
    mesh = icosphere(2, 2)
    assert oracle.counts(mesh) == (162, 480, 320)
    assert oracle.is_solid(mesh)
    assert np.allclose(np.linalg.norm(mesh.positions, axis=1), 2)
    assert uv_oracle.is_atlas(mesh)


def test_a_torus_has_the_volume_of_pappus():
    mesh, top, bottom, side = torus(3, 1, 7, 8)
    assert oracle.is_solid(mesh)
    assert oracle.euler(mesh) == 0
    assert oracle.volume(mesh) == pytest.approx(ring_area(8) * 3 * 2 * ring_area(7))
    x, y, z = np.array([mesh.positions[face].mean(axis=0) for face in mesh.faces()]).T
    assert (top.tolist(), bottom.tolist()) == ((y > 0).tolist(), (y < 0).tolist())
    assert np.array_equal(side, np.hypot(x, z) > 3 * math.cos(math.pi / 7))
    assert uv_oracle.is_atlas(mesh)


@pytest.mark.parametrize("make", [uv_sphere, cone, torus])
def test_a_huge_one_is_refused(make):
    with pytest.raises(MeshloomError, match="over the limit"):
        make(segments=10**12)
