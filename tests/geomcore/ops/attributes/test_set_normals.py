import numpy as np

from geomcore.ops.attributes.set_normals import shade_flat, shade_smooth
from geomcore.ops.create.round_primitives import cone
from geomcore.ops.deform.deform import set_positions
from geomcore.query import measure
from tests import shapes


def stored(mesh):
    return mesh.attribute("normal").values


def test_a_smooth_box_has_diagonal_normals():
    box = shade_smooth(shapes.box())
    assert np.allclose(stored(box), box.positions[box.corner_points] * 2 / 3**0.5)


def test_by_angle_a_cylinder_is_round_with_flat_ends():
    mesh = shade_smooth(cone(1, 1, 2, 12).mesh, angle=30)
    radial = mesh.positions[mesh.corner_points[:48]] * (1, 0, 1)
    assert np.allclose(stored(mesh), [*radial, *[(0, -1, 0)] * 12, *[(0, 1, 0)] * 12])


def test_sharp_edges_and_the_outline_of_the_selection_stay_hard():
    box = shapes.box()
    lid = shapes.edges_between(box, (6, 7), (7, 3), (3, 2), (2, 6))
    creased = shade_smooth(box.with_attribute("sharp", "edge", lid), angle=180)
    assert np.allclose(stored(creased)[8:12], (0, 1, 0))
    walls = shade_smooth(box, np.arange(6) != 2)
    assert not stored(walls)[8:12].any()
    assert np.allclose(measure.normals(walls, "corner"), stored(creased))


def test_flat_faces_get_automatic_normals():
    mesh = shade_flat(shade_smooth(shapes.box()), np.arange(6) == 0)
    assert stored(mesh).any(axis=1).tolist() == [False] * 4 + [True] * 20


def test_normals_follow_a_deformation_and_hard_edges_stay():
    mesh = shade_smooth(cone(1, 1, 2, 12).mesh, angle=40)
    turned = set_positions(mesh, True, mesh.positions[:, [1, 2, 0]])
    assert np.allclose(stored(turned), stored(mesh)[:, [1, 2, 0]], atol=1e-6)


def test_a_shift_keeps_custom_normals():
    mesh = shapes.triangle().with_attribute("normal", "corner", np.eye(3))
    assert np.array_equal(stored(set_positions(mesh, True, mesh.positions, (0.1, 7, 3))), np.eye(3))
