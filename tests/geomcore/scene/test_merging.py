import pickle

import numpy as np
import pytest

from geomcore.ops.create.primitives import box
from geomcore.ops.deform.transform import transform_points
from geomcore.ops.edit.delete import delete
from geomcore.scene.credits import Credits
from geomcore.scene.instances import InstanceGroup, from_groups, join_models, realised
from geomcore.scene.materials import Material, Texture, assign_material, material_named
from geomcore.scene.parts import Part
from geomcore.scene.tables import (
    credits_of,
    material_table,
    part_sizes,
    part_table,
    part_tree,
    with_credits,
    with_part_table,
)

RED, BLUE = Material((1, 0, 0)), Material((0, 0, 1))
TWICE = np.tile(np.eye(3, 4), (2, 1, 1))


def painted(material, name="paint"):
    return assign_material(box(), True, name, material)


def colors_of_boxes(mesh):
    mesh = realised(mesh)
    return [material_named(mesh, n).base_color for n in mesh.attribute("material").decoded()[::6]]


def at(x, **fields):
    return Part(**fields).with_matrix(np.column_stack([np.eye(3), (x, 0, 0)]))


def crate():
    """The top face is a lid on a body, under an empty root. A locator hangs on the lid."""
    mesh = box().with_attribute("part", "face", np.where(np.arange(6) == 2, "lid", "body"))
    table = {
        "root": at(1),
        "body": at(2, parent="root"),
        "lid": at(3, parent="body", data='{"opens": true}'),
        "hook": at(4, parent="lid", locator=True),
    }
    return with_part_table(mesh, table)


def pivots(mesh):
    return {name: part.matrix[0, 3] for name, part in part_tree(mesh).items()}


def test_a_whole_record_survives_its_attributes():
    texture = Texture("a.png", 1, (0.25, 0.5), 1.5, (2, 3), ("clamp", "mirror"), 9728, 9987)
    material = RED._replace(
        base_color_map=texture,
        normal_map=texture._replace(image="b.png"),
        emissive=(0, 0.5, 0),
        alpha_mode="mask",
        double_sided=False,
        passthrough='{"extras": 1}',
        passthrough_maps=(texture,),
    )
    mesh = pickle.loads(pickle.dumps(painted(material)))
    assert material_named(mesh, "paint") == material
    assert mesh.attribute("material/paint/image").decoded().tolist() == ["a.png"]


def test_a_texture_transform_is_that_of_gltf_with_v_turned_over():
    # KHR_texture_transform: scale, then turn counter-clockwise as the image is seen, then move.
    # With V down, (1, 0.75) scales to (2, 2.25), turns a quarter to (2.25, -2), and is moved.
    texture = Texture("", offset=(0.25, 0.5), rotation=np.pi / 2, scale=(2, 3))
    assert texture.uv_matrix() @ (1, 1 - 0.75, 1) == pytest.approx([2.5, 1 - -1.5])


def test_materials_that_only_share_a_name_are_kept_apart():
    both = join_models([painted(RED), painted(BLUE), painted(RED)])
    assert material_table(both) == {"paint": RED, "paint_2": BLUE}
    assert colors_of_boxes(both) == [(1, 0, 0), (0, 0, 1), (1, 0, 0)]
    assert material_table(join_models([both, painted(BLUE), both])) == material_table(both)


def test_a_new_name_is_not_one_that_a_later_mesh_has():
    meshes = [painted(RED), painted(BLUE), painted(Material((0, 1, 0)), "paint_2")]
    table = material_table(join_models(meshes))
    assert (table["paint_2"].base_color, table["paint_3"]) == ((0, 1, 0), BLUE)


def test_a_difference_in_a_hidden_property_counts():
    glass = RED._replace(alpha=0.5, alpha_mode="blend")
    assert [*material_table(join_models([painted(RED), painted(glass)])).values()] == [RED, glass]


def test_an_unused_material_takes_no_name():
    repainted = assign_material(painted(RED), True, "other", RED)
    assert material_table(join_models([repainted, painted(BLUE)])) == {"other": RED, "paint": BLUE}


def test_a_name_without_a_record_takes_that_of_another_mesh():
    assert colors_of_boxes(join_models([painted(None), painted(BLUE)])) == [(0, 0, 1)] * 2


def test_materials_are_kept_apart_at_every_level_of_instances():
    nested = from_groups([InstanceGroup(from_groups([InstanceGroup(painted(BLUE), TWICE)]), TWICE)])
    both = join_models([painted(RED), nested])
    assert material_table(both) == {"paint": RED, "paint_2": BLUE}
    assert colors_of_boxes(both) == [(1, 0, 0)] + [(0, 0, 1)] * 4


def test_equal_parts_merge_and_moved_ones_get_their_own_tree():
    there_and_back = transform_points(transform_points(crate(), (0.1, 0, 0)), (-0.1, 0, 0))
    assert part_sizes(join_models([crate(), there_and_back]))["lid"].faces == 2
    both = join_models([crate(), transform_points(crate(), (10, 0, 0))])
    assert pivots(both) == pivots(crate()) | {"root_2": 11, "body_2": 12, "lid_2": 13, "hook_2": 14}
    assert part_table(both)["lid_2"] == at(13, parent="body_2", data='{"opens": true}')
    assert both.attribute("part").decoded()[[2, 8]].tolist() == ["lid", "lid_2"]


def test_a_frame_moves_only_with_all_of_its_part():
    top = box().positions[:, 1] > 0
    moved = transform_points(crate(), (10, 0, 0), selection=top)
    assert pivots(moved) == {"root": 1, "body": 2, "lid": 13, "hook": 14}
    assert pivots(transform_points(crate(), (10, 0, 0), selection=~top)) == pivots(crate())


def test_a_part_goes_with_its_last_face_unless_something_hangs_on_it():
    assert "lid" in part_tree(delete(crate(), np.arange(6) == 2, "face"))
    table = {name: part for name, part in part_table(crate()).items() if name != "hook"}
    lidless = delete(with_part_table(crate(), table), np.arange(6) == 2, "face")
    assert [*part_tree(lidless)] == ["root", "body"]


def test_credits_gather_from_joined_meshes_and_prototypes():
    a, b = (with_credits(box(), Credits(name, f'{{"by": "{name}"}}')) for name in "ab")
    model = join_models([a, from_groups([InstanceGroup(b, TWICE)]), a])
    expected = Credits("a\nb", '{"sources": [{"by": "a"}, {"by": "b"}]}')
    assert credits_of(model) == credits_of(realised(model)) == expected
    assert credits_of(join_models([realised(model), b])) == expected
