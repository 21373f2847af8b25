import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.ops.create.primitives import box, divided_box
from geomcore.ops.create.round_primitives import cone, icosphere, uv_sphere
from geomcore.ops.deform.transform import transform_points
from geomcore.ops.uv.project import METHODS, project_uvs
from tests import shapes, uv_oracle


def uvs(mesh):
    return mesh.attribute("uv").values


def test_a_plane_seen_from_the_front_is_upright():
    ell = shapes.ell()
    assert np.allclose(uvs(project_uvs(ell, True, "planar", (0, 0, 9))), ell.positions[:, :2] / 2)
    shifted = project_uvs(ell, True, "planar", (0, 0, 1), size=4, offset=(1, 1, 0))
    assert np.allclose(uvs(shifted), ell.positions[:, :2] / 4)


def test_a_box_keeps_true_sizes_unmirrored_and_its_walls_upright():
    mesh = project_uvs(box((1, 2, 3)), size=2)
    assert np.allclose(uv_oracle.signed_areas(mesh) * 4, [6, 6, 3, 3, 2, 2])
    walls = np.r_[0:8, 16:24]
    assert np.allclose(uvs(mesh)[walls, 1], mesh.positions[mesh.corner_points[walls], 1] / 2 + 0.5)


@pytest.mark.parametrize(("scale", "segments"), [(1, 8), (1e-9, 7), (1e9, 5)])
def test_a_globe_gets_its_longitudes_and_latitudes_back(scale, segments):
    globe = transform_points(uv_sphere(scale, segments, 6).mesh, (scale, 0, -3 * scale))
    assert np.allclose(uvs(project_uvs(globe, True, "sphere")), uvs(globe), atol=1e-6)


@pytest.mark.parametrize("turn", [(0, 0, 0), (10, 20, 30)])
@pytest.mark.parametrize("make", [icosphere, lambda: divided_box(divisions=(5, 5, 5)).mesh])
def test_no_face_is_smeared_at_the_seam_or_the_poles(make, turn):
    mesh = project_uvs(transform_points(make(), rotate=turn), True, "sphere")
    assert max(np.ptp(loop[:, 0]) for loop in uv_oracle.loops(mesh)) < 0.5
    assert np.abs(uv_oracle.signed_areas(mesh)).max() < 0.05


@pytest.mark.parametrize("caps", ["polygon", "fan"])
def test_a_cylinder_unrolls_and_its_caps_lie_flat(caps):
    tube, _, _, side = cone(1, 1, 2, 7, 1, caps)
    mesh = project_uvs(transform_points(tube, rotate=(0, 20, 0)), True, "cylinder", size=2)
    areas = uv_oracle.signed_areas(mesh)
    assert np.allclose(areas[side], 3 / 7)
    assert areas[~side].sum() == pytest.approx(7 * np.sin(2 * np.pi / 7) / 4)


def test_other_faces_keep_their_uvs():
    mesh = project_uvs(box(), np.arange(6) == 0)
    assert np.array_equal(uvs(mesh)[4:], uvs(box())[4:])
    assert uv_oracle.signed_areas(mesh)[0] == 1


@pytest.mark.parametrize("method", METHODS)
def test_uvs_never_overflow(method):
    with pytest.raises(MeshloomError, match="too large"):
        project_uvs(box(), True, method, size=1e-300)
