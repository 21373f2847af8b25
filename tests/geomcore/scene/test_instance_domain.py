import pickle

import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.ops.arrange.instancing import linear_array
from geomcore.ops.create.primitives import box
from geomcore.scene.instance_domain import instance_points, keep_instances
from geomcore.scene.instances import instance_count, join_models, realise_levels, realised
from geomcore.scene.tables import part_tree
from tests.geomcore.scene.test_merging import crate


def grid(mesh=None):
    """Two rows along Z, of three boxes along X."""
    return linear_array(linear_array(mesh or box(), 3, (2, 0, 0)), 2, (0, 0, 5))


def test_the_domain_is_the_outermost_copies():
    model = join_models([box(), grid(), linear_array(box(), 1, (0, 0, 0))])
    assert (model.count("instance"), instance_count(model), box().count("instance")) == (3, 7, 0)
    assert instance_points(model).positions[:, 2].tolist() == [0, 5, 0]
    assert keep_instances(model, np.array([False, True, False]), faces=True).face_count == 4 * 6


def test_realising_one_level_leaves_the_inner_copies_with_the_outer_values():
    model = grid().with_attribute("row", "instance", [7, 8])
    bricks = realise_levels(model, 1)
    assert bricks.count("instance") == 6
    assert instance_points(bricks).attribute("row").values.tolist() == [7, 7, 7, 8, 8, 8]
    assert realised(bricks) == realised(model) == realised(pickle.loads(pickle.dumps(model)))
    assert realised(model).attribute("row").values.tolist() == [7] * 24 + [8] * 24


def test_a_copys_colour_multiplies_its_prototypes_as_linear_light():
    # In sRGB, 0.5 is 0.214041 of white. Squared, that is 0.0458137, which is 0.236967 in sRGB.
    model = grid(box().with_attribute("color", "face", [(0.5, 1, 1)] * 6))
    model = model.with_attribute("color", "instance", [(0.5, 0.25, 1), (1, 1, 0)])
    colors = realised(model).attribute("color").values
    assert colors[[0, -1]] == pytest.approx(np.array([(0.236967, 0.25, 1), (0.5, 1, 0)]), abs=1e-5)


def test_a_prototypes_parts_hang_beneath_the_part_of_each_copy():
    model = linear_array(crate(), 4, (10, 0, 0))
    real = realised(model.with_attribute("part", "instance", ["a", "", "b", "a"]))
    assert real.attribute("part").decoded()[2::6].tolist() == ["lid_2", "lid", "lid_3", "lid_2"]
    tree = part_tree(real)
    assert [tree[name].parent for name in ("root", "root_2", "root_3")] == ["", "a", "b"]
    assert (tree["lid_3"].parent, tree["lid_3"].data) == ("body_3", '{"opens": true}')
    assert [tree[name].matrix[0, 3] for name in ("lid_2", "lid", "lid_3")] == [3, 13, 23]


def test_parts_come_out_the_same_whether_levels_are_realised_together_or_one_by_one():
    row = linear_array(join_models([crate(), box()]), 2, (2, 0, 0))
    tree = join_models([box(), row.with_attribute("part", "instance", ["left", "right"])])
    model = linear_array(tree, 2, (0, 0, 5)).with_attribute("part", "instance", ["near", "far"])

    def paths(mesh):
        table = part_tree(mesh)

        def path(name):
            return (*path(table[name].parent), name.split("_")[0]) if name else ()

        return [path(name) for name in mesh.attribute("part").decoded()]

    whole = paths(realised(model))
    assert whole == paths(realised(realise_levels(model, 1)))
    assert (whole[6], whole[14], whole[-1]) == (
        ("far",),
        ("near", "left", "root", "body", "lid"),
        ("far", "right"),
    )


def test_deep_nesting_needs_no_deep_stack():
    model = box()
    for _ in range(1200):
        model = linear_array(model, 1, (0, 0, 0))
    assert realised(model) == box()


def test_a_plain_mesh_has_no_place_for_instance_attributes():
    with pytest.raises(MeshloomError, match="no instances"):
        box().with_attribute("row", "instance", 1)
