import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.ops.boolean.convex_hull import convex_hull
from geomcore.ops.deform.transform import transform_points
from geomcore.ops.edit.loop_cut import cut_loops
from geomcore.query import measure
from tests import oracle, shapes


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("rotate", [(0, 0, 0), (10, 20, 30), (45, 0, 71)])
def test_a_lattice_gives_six_quads(rotate, scale):
    cloud = Mesh.from_faces(np.indices((5, 5, 5)).reshape(3, -1).T / 4, [])
    hull = convex_hull(transform_points(cloud, rotate=rotate, scale=[scale] * 3)).mesh
    assert oracle.is_solid(hull)
    assert oracle.counts(hull) == (8, 12, 6)
    assert oracle.volume(hull) / scale**3 == pytest.approx(1)
    assert oracle.uv_area(hull) > 2.9


def test_single_precision_still_counts_as_flat():
    mesh = transform_points(cut_loops(shapes.box(), cuts=2).mesh, rotate=(10, 20, 30))
    hull = convex_hull(mesh.with_positions(mesh.positions.astype(np.float32))).mesh
    assert oracle.counts(hull) == (8, 12, 6)


def test_a_cloud_lies_behind_every_face():
    places = np.random.default_rng(1).normal(size=(201, 3))
    hull = convex_hull(Mesh.from_faces(places, []).with_attribute("place", "point", places)).mesh
    assert oracle.is_solid(hull)
    assert np.array_equal(hull.attribute("place").values, hull.positions)
    normals = measure.face_normals(hull)
    heights = (normals * measure.centres(hull, "face")).sum(axis=1)
    assert (places @ normals.T <= heights + 1e-12).all()


def test_a_convex_solid_keeps_its_faces_and_uvs():
    box = shapes.decorated(shapes.box())
    hull, new_faces = convex_hull(box)
    assert oracle.cycles(hull.faces()) == oracle.cycles(box.faces())
    assert not new_faces.any()
    sources = hull.attribute("corner_id").values - 1
    assert np.array_equal(hull.attribute("uv").values, box.attribute("uv").values[sources])
    oracle.assert_places_follow(hull)


def test_flat_points_give_one_face_that_looks_the_same_way():
    for angle in (0, 130):
        ell = transform_points(shapes.ell(), rotate=(angle, 0, 0))
        hull = convex_hull(ell).mesh
        assert oracle.counts(hull) == (5, 5, 1)
        assert np.allclose(measure.area_vectors(hull), 3.5 * measure.face_normals(ell))


@pytest.mark.parametrize("count", [1, 2, 9])
def test_points_on_a_line_are_refused(count):
    with pytest.raises(MeshloomError, match="not on one line"):
        convex_hull(Mesh.from_faces(np.outer(range(count), (0.1, 0.2, 0.3)), []))
