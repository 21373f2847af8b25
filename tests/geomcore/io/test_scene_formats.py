"""What glTF and USD must both do."""

import numpy as np
import pytest

from geomcore import read_mesh, write_mesh
from geomcore.errors import collect_warnings
from geomcore.io.common.space import change_space
from geomcore.mesh.curve_attributes import values_on
from geomcore.ops.arrange.instancing import linear_array
from geomcore.ops.create.primitives import box, line
from geomcore.scene.instances import join_models, outer_groups, realised
from geomcore.scene.materials import Material, Texture, assign_material
from geomcore.scene.tables import material_table, part_tree
from tests.geomcore.scene.test_merging import crate


def test_a_change_of_unit_and_axis_gives_parts_and_copies_no_scale_or_turn():
    model = join_models([crate(), linear_array(linear_array(box(), 2, (0, 3, 0)), 2, (0, 0, 5))])
    changed = change_space(model, 90, 100)
    x, y, z = realised(model).positions.T
    assert realised(changed).positions == pytest.approx(100 * np.column_stack([x, -z, y]))
    assert part_tree(changed)["lid"].matrix.tolist() == [[1, 0, 0, 300], [0, 1, 0, 0], [0, 0, 1, 0]]
    assert outer_groups(changed)[1].matrices[1].tolist() == [
        [1, 0, 0, 0],
        [0, 1, 0, -500],
        [0, 0, 1, 0],
    ]


@pytest.mark.parametrize("suffix", [".glb", ".usda", ".obj"])
def test_a_lost_map_leaves_nothing_glowing_or_all_metal(tmp_path, suffix):
    gone = Texture(str(tmp_path / "gone.png"))
    lamp = Material(metallic=1, metallic_roughness_map=gone, emissive=(1, 1, 1), emissive_map=gone)
    with collect_warnings() as warnings:
        write_mesh(assign_material(box(), True, "lamp", lamp), path := tmp_path / f"a{suffix}")
    back = material_table(read_mesh(path))["lamp"]
    assert (back.metallic, back.emissive, len(warnings)) == (0, (0, 0, 0), 1)


@pytest.mark.parametrize("suffix", [".glb", ".usda"])
def test_curves_keep_their_colour_beside_coloured_faces(tmp_path, suffix):
    curve = line((2, 0, 0), (3, 0, 0)).with_curves([[0, 1]])
    curve = curve.with_attribute("color", "curve", [(0, 0, 1)])
    curve = curve.with_attribute("material", "curve", ["wire"])
    model = join_models([box().with_attribute("color", "face", [(1, 0, 0)] * 6), curve])
    with collect_warnings() as warnings:
        write_mesh(model, path := tmp_path / f"a{suffix}")
    back = read_mesh(path)
    assert values_on(back, "color", "curve").values[0, :3] == pytest.approx([0, 0, 1])
    assert values_on(back, "color", "face").values[0, :3] == pytest.approx([1, 0, 0])
    assert ["without their material" in text for text in warnings] == [True]
