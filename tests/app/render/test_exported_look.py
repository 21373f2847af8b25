"""What is on screen is what is exported: a model and its GLB give the same picture."""

import numpy as np
import pytest

from app.render.camera import Camera
from app.render.picture import render_picture
from geomcore import read_mesh, write_mesh
from geomcore.scene.instances import InstanceGroup, from_groups, join_models
from geomcore.scene.materials import Material, Texture
from tests.app.render.test_materials import NEAREST, copies, tile


def every_feature():
    turned = Texture("four", 0, (0.1, 0.3), 0.4, (2, 3), ("mirror", "clamp"), NEAREST, NEAREST)
    mapped = Material(
        (1, 0.9, 0.8),
        0.9,
        0.6,
        base_color_map=turned,
        metallic_roughness_map=Texture("mixed"),
        normal_map=Texture("leaning"),
        normal_scale=0.7,
        occlusion_map=Texture("four", uv_set=1),
        occlusion_strength=0.8,
        emissive=(0.3, 0.2, 0.1),
        emissive_strength=2,
        emissive_map=Texture("four", uv_set=1, scale=(2, 2)),
    )
    second = [(1, 0), (1, 1), (0, 1), (0, 0)]
    panel = tile(mapped, size=1).with_attribute("uv_1", "corner", second)
    mirrored = np.array([[[-1, 0, 0, 2], *np.eye(4)[1:3]]])
    holed = Material(base_color_map=Texture("half"), alpha_mode="mask", alpha_cutoff=0.3)
    fading = [(1, 0, 0, 0), (0, 1, 0, 1), (0, 0, 1, 1), (1, 1, 1, 0.5)]
    glass = tile(Material(alpha=0.7, alpha_mode="blend"), (0.5, 0.5), 1, 0.3)
    unseen = tile(Material(double_sided=False), size=3, z=0.5)
    brick = tile(Material((1, 0.8, 0.6)), (0, 2), 0.9)
    return join_models(
        [
            panel,
            from_groups([InstanceGroup(panel, mirrored)]),
            tile(holed, (2, 0), 1, 0.2),
            glass.with_attribute("color", "point", fading),
            unseen.with_positions(unseen.positions[::-1]),
            copies(brick, np.outer(range(3), (1, 0, 0)), color=0.3 + 0.7 * np.eye(3)),
            copies(tile(None, (2, 1), 0.4), [(0, 0, 0), (0.5, 0.5, 0)], color=np.eye(3)[:2]),
        ]
    )


@pytest.mark.filterwarnings("ignore::geomcore.errors.MeshloomWarning")
@pytest.mark.parametrize("gpu_instancing", [False, True])
def test_a_glb_looks_as_its_model_does(tmp_path, gpu_instancing):
    model, camera = every_feature(), Camera((1.5, 1.5, 0), 6.5, yaw=15, pitch=10)
    write_mesh(model, tmp_path / "all.glb", gpu_instancing=gpu_instancing)
    read = read_mesh(tmp_path / "all.glb")
    (tmp_path / "all.glb").unlink()
    before, after = (np.asarray(render_picture(m, (96, 96), camera), int) for m in (model, read))
    assert before.std() > 25
    assert (np.abs(before - after).max(axis=2) > 3).mean() < 0.002
