import numpy as np
import pytest

from geomcore.mesh.join import join_meshes
from geomcore.ops.edit.delete import delete
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.ops.repair.orient_faces import orient_faces
from tests import oracle, shapes


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_each_solid_comes_to_look_outward(solid, share):
    both = shapes.decorated(join_meshes([solid, solid.with_positions(solid.positions + 50)]))
    wrong = shapes.some(both.face_count, 3, share)
    mesh, flipped = orient_faces(flip_faces(both, wrong))
    assert mesh == both
    assert np.array_equal(flipped, wrong)
    assert oracle.volume(orient_faces(solid, inward=True).mesh) == pytest.approx(
        -oracle.volume(solid)
    )


def test_an_open_box_looks_outward_and_a_sheet_follows_its_majority():
    open_box = delete(shapes.box(), np.arange(6) == 0, "face")
    assert orient_faces(flip_faces(open_box)).mesh == open_box
    assert orient_faces(flip_faces(shapes.sheet(), np.arange(9) < 4)).mesh == shapes.sheet()
    assert orient_faces(flip_faces(shapes.sheet())).mesh == flip_faces(shapes.sheet())
