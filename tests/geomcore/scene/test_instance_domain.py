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


def test_a_named_copy_takes_all_its_faces_and_another_keeps_the_prototypes_parts():
    model = linear_array(crate(), 2, (10, 0, 0)).with_attribute("part", "instance", ["first", ""])
    names = realised(model).attribute("part").decoded().tolist()
    assert names == ["first"] * 6 + ["body", "body", "lid", "body", "body", "body"]
    assert part_tree(realised(model))["lid"].matrix[0, 3] == 13


def test_deep_nesting_needs_no_deep_stack():
    model = box()
    for _ in range(1200):
        model = linear_array(model, 1, (0, 0, 0))
    assert realised(model) == box()


def test_a_plain_mesh_has_no_place_for_instance_attributes():
    with pytest.raises(MeshloomError, match="no instances"):
        box().with_attribute("row", "instance", 1)
