import time
from threading import Event, Timer

import numpy as np
import pytest

from geomcore import MeshloomWarning
from geomcore.ops.create.round_primitives import cone, uv_sphere
from geomcore.ops.uv import _xatlas_process, unwrap
from geomcore.ops.uv.unwrap import unwrap_uvs
from geomcore.runtime.cancel import Cancelled, cancellable
from geomcore.runtime.workers import stop_idle_workers
from tests import oracle, shapes, uv_oracle


def lumpy():
    """Quads that are far from flat, which xatlas cuts through."""
    globe = uv_sphere(1, 16, 8).mesh
    return globe.with_positions(
        globe.positions * np.random.default_rng(0).uniform(1, 1.3, (114, 1))
    )


def densities(mesh):
    areas = [np.linalg.norm(oracle.area_vector(mesh.positions[face])) for face in mesh.faces()]
    return uv_oracle.signed_areas(mesh) / areas * oracle.area(mesh) / oracle.uv_area(mesh)


@pytest.fixture
def worker_script(monkeypatch, tmp_path):
    """A file that runs in place of the real worker."""
    stop_idle_workers()
    monkeypatch.setattr(_xatlas_process, "_WORKER", tmp_path / "worker.py")
    return tmp_path / "worker.py"


def test_any_mesh_gets_an_atlas(any_mesh):
    mesh = unwrap_uvs(any_mesh)
    assert mesh.topology is any_mesh.topology
    assert not mesh.face_count or uv_oracle.is_atlas(mesh)


def test_warped_polygons_stay_whole_and_joined():
    mesh = unwrap_uvs(lumpy())
    assert uv_oracle.is_atlas(mesh)
    assert 0.4 < densities(mesh).min() < densities(mesh).max() < 2.5
    assert len(np.unique(mesh.attribute("uv").values, axis=0)) < 0.6 * mesh.corner_count


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e6)])
def test_the_result_is_the_same_each_time_and_at_any_scale(scale, shift):
    other = unwrap_uvs(lumpy().with_positions(lumpy().positions * scale + shift))
    expected = unwrap_uvs(lumpy()).attribute("uv").values
    assert np.allclose(other.attribute("uv").values, expected, atol=1e-5)


def test_patches_and_huge_faces_share_one_density(monkeypatch):
    monkeypatch.setattr(unwrap, "_PATCH_TRIANGLES", 20)
    monkeypatch.setattr(unwrap, "_MOST_CORNERS", 8)
    mesh = unwrap_uvs(cone(1, 1, 2, 12, 3).mesh)
    assert uv_oracle.is_atlas(mesh)
    # xatlas projects a gently curved chart, which foreshortens its sides a little.
    assert np.allclose(densities(mesh), 1, atol=0.2)


def test_a_dense_smooth_surface_is_not_taken_for_a_plane():
    mesh = unwrap_uvs(cone(1, 1, 0.1, 600, 1, "none").mesh)
    assert uv_oracle.is_atlas(mesh)
    assert len(np.unique(mesh.attribute("uv").values, axis=0)) < 1.05 * mesh.point_count


def test_other_faces_keep_their_uvs():
    mesh = unwrap_uvs(shapes.box(), np.arange(6) == 0, margin=0)
    assert np.array_equal(mesh.attribute("uv").values[4:], shapes.box().attribute("uv").values[4:])
    assert uv_oracle.signed_areas(mesh)[0] == pytest.approx(1)


def test_a_worker_that_dies_costs_only_seams(worker_script):
    worker_script.write_text("import os; os._exit(139)")
    with pytest.warns(MeshloomWarning, match="xatlas failed on 7 faces"):
        assert uv_oracle.is_atlas(unwrap_uvs(shapes.prism()))


def test_a_busy_worker_can_be_cancelled(worker_script):
    worker_script.write_text("import time; time.sleep(60)")
    signal, began = Event(), time.monotonic()
    timer = Timer(0.2, signal.set)
    timer.start()
    with pytest.raises(Cancelled), cancellable(signal):
        unwrap_uvs(shapes.box())
    timer.join()
    assert time.monotonic() - began < 20
