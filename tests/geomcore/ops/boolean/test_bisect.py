import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.errors import collect_warnings
from geomcore.ops.boolean.bisect import bisect_mesh
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.ops.extrude.faces import extrude_faces
from geomcore.query import measure
from tests import oracle, shapes

COMB = [(0, 0), (5, 0), (5, 2), (4, 2), (4, 1), (3, 1), (3, 3), (2, 1), (1, 3), (0, 3)]


def test_a_box_cut_across_its_diagonal_shows_a_hexagon():
    mesh, caps, section, _ = bisect_mesh(shapes.decorated(shapes.box()), normal=(1, 1, 1))
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(0.5)
    assert measure.face_areas(mesh)[caps] == pytest.approx([3 * 3**0.5 / 4])
    assert section.sum() == 6
    oracle.assert_places_follow(mesh)


@pytest.mark.parametrize("seed", range(6))
def test_both_halves_are_solids_that_add_up(solid, seed):
    random = np.random.default_rng(seed)
    point, normal = solid.positions.mean(axis=0) + 0.01, random.normal(size=3)
    mesh, _, _, above = bisect_mesh(shapes.decorated(solid), point, normal, "both")
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(oracle.volume(solid))
    heights = (measure.centres(mesh, "corner") - point) @ normal
    assert (np.where(above[mesh.topology.corner_faces], heights, -heights) > -1e-12).all()
    oracle.assert_places_follow(mesh)


@pytest.mark.parametrize("height", [0, 0.3])
@pytest.mark.parametrize("inward", [False, True])
def test_a_cap_leaves_the_hole_of_a_ring_open(height, inward):
    mesh, caps, *_ = bisect_mesh(flip_faces(shapes.torus(4, 4), inward), (0, height, 0))
    assert oracle.is_solid(mesh)
    assert oracle.euler(mesh) == 0
    area = 2 * (3 - height) ** 2 - 2 * (1 + height) ** 2
    assert measure.face_areas(mesh)[caps].sum() == pytest.approx(area)
    assert np.allclose(measure.face_normals(mesh)[caps], (0, -1 if inward else 1, 0))


@pytest.mark.parametrize(
    ("height", "below", "above"),
    [(0.5, [2.5], [7.5]), (1, [5], [1, 1, 3]), (1.5, [6.875], [0.5, 0.5625, 2.0625])],
)
def test_a_concave_face_falls_into_its_pieces(height, below, above):
    comb = shapes.flat(COMB)
    mesh, _, _, up = bisect_mesh(comb, (0, height, 0), keep="both", cap=False)
    areas = measure.area_vectors(mesh)[:, 2]
    assert areas[~up] == pytest.approx(below)
    assert sorted(areas[up]) == pytest.approx(above)
    assert oracle.is_manifold(mesh)


@pytest.mark.parametrize("make", [shapes.keyhole, shapes.ell, lambda: shapes.flat(COMB)])
@pytest.mark.parametrize("normal", [(1, 0, 0), (0, 1, 0), (1, 1, 0), (1, -1, 0)])
def test_planes_through_points_and_edges_lose_nothing(make, normal):
    face = make()
    solid = extrude_faces(face).mesh
    for point in [*face.positions, (0.5, 0.5, 0), (1.5, 1.5, 0)]:
        mesh = bisect_mesh(face, point, normal, "both", cap=False).mesh
        assert (measure.area_vectors(mesh)[:, 2] > 0).all()
        assert oracle.area(mesh) == pytest.approx(oracle.area(face))
        halves = bisect_mesh(solid, point, normal, "both").mesh
        assert not oracle.border_count(halves)
        assert oracle.volume(halves) == pytest.approx(oracle.area(face))


def test_a_saddle_is_cut_cleanly():
    saddle = Mesh.from_faces([(0, 1, 0), (0, -1, 1), (1, 1, 1), (1, -1, 0)], [range(4)])
    mesh, _, _, above = bisect_mesh(saddle, keep="both", cap=False)
    heights = measure.centres(mesh, "corner")[:, 1]
    assert (np.where(above[mesh.topology.corner_faces], heights, -heights) >= 0).all()
    assert oracle.is_oriented(mesh)
    assert oracle.border_count(mesh) == 8


@pytest.mark.parametrize("height", [0.5, 7, 1e300])
def test_a_plane_that_grazes_or_misses_cuts_nothing(height):
    assert bisect_mesh(shapes.box(), (0, height, 0)).mesh == shapes.box()
    assert not bisect_mesh(shapes.box(), (0, height, 0), keep="above").mesh.point_count


def test_a_sheet_cannot_be_capped():
    with collect_warnings() as warnings:
        mesh = bisect_mesh(shapes.sheet(), normal=(1e-300, 0, 0)).mesh
    assert oracle.area(mesh) == pytest.approx(4.5)
    assert "left 3 edges open" in warnings[0]


def test_a_plane_needs_a_normal():
    with pytest.raises(MeshloomError, match="cannot be zero"):
        bisect_mesh(shapes.box(), normal=(0, 0, 0))
