import numpy as np
import pytest

from geomcore.errors import collect_warnings
from geomcore.ops.arrange.mirror import mirror_mesh
from geomcore.query import measure
from tests import oracle, shapes


@pytest.mark.parametrize("gap", [0, 0.0005])
def test_a_face_in_the_plane_goes_and_the_halves_weld(gap):
    mesh, image, seam = mirror_mesh(shapes.box(), (0.5 + gap, 0, 0))
    assert oracle.is_solid(mesh)
    assert oracle.counts(mesh) == (12, 20, 10)
    assert oracle.volume(mesh) == pytest.approx(2 + 2 * gap)
    assert (measure.centres(mesh, "face")[image, 0] > 0.5).all()
    assert measure.centres(mesh, "edge")[seam, 0] == pytest.approx([0.5 + gap] * 4)


def test_without_welding_there_are_two_solids():
    mesh = mirror_mesh(shapes.box(), (0.5, 0, 0), weld=False).mesh
    assert oracle.counts(mesh) == (16, 24, 12)
    assert oracle.volume(mesh) == pytest.approx(2)


def test_halves_that_only_touch_stay_apart():
    assert oracle.is_solid(mirror_mesh(shapes.octahedron(), (1, 0, 0)).mesh)
    assert oracle.is_solid(mirror_mesh(shapes.box(), (0.5, 0.5, 0), (1, 1, 0)).mesh)


def test_trimming_keeps_the_side_that_the_normal_points_to():
    mesh = mirror_mesh(shapes.box(), (0.2, 0, 0), trim=True).mesh
    assert oracle.is_solid(mesh)
    assert oracle.volume(mesh) == pytest.approx(0.6)


def test_the_image_has_the_values_of_its_source():
    box = shapes.decorated(shapes.box())
    box = box.with_attribute("normal", "corner", measure.normals(box, "corner"))
    mesh = mirror_mesh(box, (3, 0, 0), (1, 2, 3)).mesh
    faces = mesh.topology.corner_faces
    assert np.allclose(
        mesh.attribute("normal").values, measure.face_normals(mesh)[faces], atol=1e-6
    )
    sources = mesh.attribute("edge_id").values - 1
    assert np.array_equal(mesh.edge_points % 8, box.edge_points[sources])


def test_a_sheet_in_the_plane_is_its_own_image():
    with collect_warnings() as warnings:
        assert mirror_mesh(shapes.sheet(), normal=(0, 1, 0)).mesh == shapes.sheet()
    assert "did not mirror 9 faces" in warnings[0]
