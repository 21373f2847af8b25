import numpy as np
import pytest

from geomcore import Mesh
from geomcore.query.bvh import TriangleBVH
from geomcore.scene import instance_queries
from geomcore.scene.instance_queries import InstanceBVH, instance_centres, point_instances
from geomcore.scene.instances import InstanceGroup, from_groups, realised

TETRAHEDRON = Mesh.from_faces(
    [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]
)


def at(*places):
    return np.array([np.column_stack([np.eye(3), place]) for place in places], float)


@pytest.mark.parametrize("most_pairs", [50, 1 << 16])
def test_rays_hit_what_they_hit_on_the_realised_mesh(monkeypatch, most_pairs):
    """Sheared, mirrored, flattened and nested copies, with a plain mesh among them."""
    monkeypatch.setattr(instance_queries, "_MOST_PAIRS", most_pairs)
    random = np.random.default_rng(1)
    matrices = random.normal(size=(30, 3, 4))
    matrices[0, :, 1] = matrices[1, :, :3] = 0
    inner = from_groups([InstanceGroup(TETRAHEDRON), InstanceGroup(TETRAHEDRON, matrices[2:5])])
    groups = [(TETRAHEDRON, matrices[:21]), (TETRAHEDRON, None), (inner, matrices[27:])]
    model = from_groups([InstanceGroup(*group) for group in groups])
    model = model.with_attribute("number", "instance", np.arange(1, 25))
    real = realised(model)
    owners = real.attributes["number"].values - 1
    assert np.array_equal(point_instances(model), owners)

    origins = 4 * random.normal(size=(200, 3))
    directions = random.normal(size=(200, 3)) - origins
    directions[:20] = matrices[0] @ [0.2, 0.2, 0.2, 1] - origins[:20]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    wanted = TriangleBVH(real).ray_cast(origins, directions)
    found, distances = InstanceBVH(model).ray_cast(origins, directions)
    face_owners = np.append(owners[real.corner_points[real.face_offsets[:-1]]], -1)
    assert np.array_equal(found, face_owners[wanted.faces])
    assert distances == pytest.approx(wanted.distances, abs=1e-4)
    assert len(set(found)) > 10


def test_a_ray_along_an_axis_stops_at_its_greatest_distance():
    tree = InstanceBVH(from_groups([InstanceGroup(TETRAHEDRON, at((0, 0, 5), (0, 0, 2)))]))
    rays = np.array([[0.1, 0.1, 0]] * 2), np.array([[0.0, 0, 1]] * 2)
    found, distances = tree.ray_cast(*rays, np.array([9, 1.5]))
    assert (found.tolist(), distances.tolist()) == ([1, -1], [2, np.inf])


def test_a_copys_centre_is_that_of_its_bounds():
    model = from_groups([InstanceGroup(TETRAHEDRON), InstanceGroup(TETRAHEDRON, at((0, 0, 5)))])
    assert instance_centres(model).tolist() == [[0.5, 0.5, 5.5]]
    assert instance_centres(TETRAHEDRON).shape == (0, 3)
