import numpy as np
import pytest

from app.render.camera import TAN_HALF_FOV, Camera
from app.render.display import Display
from app.render.picture import render_picture
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.scene.materials import Material, assign_material
from tests import shapes

#: Sees the XY plane from 0 to 4 each way, at 50 pixels to a unit.
FRONT = Camera(target=(2, 2, 0), distance=2 / TAN_HALF_FOV, yaw=0, pitch=0)


def front_view(mesh, display=None):
    """Pixels by [x, y], with y upwards."""
    return np.asarray(render_picture(mesh, (200, 200), FRONT, display), int)[::-1].transpose(
        1, 0, 2
    )


@pytest.mark.parametrize(("make", "area"), [(shapes.ell, 3), (shapes.keyhole, 8)])
def test_a_concave_face_covers_its_own_area(make, area):
    assert (front_view(make())[..., 0] > 110).sum() == pytest.approx(area * 50**2, rel=0.06)


def test_polygon_edges_are_drawn_but_not_the_diagonals():
    outline = [(0, 0), (2, 0), (4, 0), (4, 3), (2, 3), (0, 3)]
    row = front_view(shapes.flat(outline, [[0, 1, 4, 5], [1, 2, 3, 4]]))[5:195, 60, 0]
    assert set(np.flatnonzero(row < np.median(row) - 20) + 5) in ({99}, {100}, {99, 100})


def test_colours_show_and_back_faces_are_blue():
    red, green, blue = front_view(shapes.ell().with_attribute("color", "face", [[0, 1, 0]]))[25, 25]
    assert green > 3 * max(red, blue)
    red, _, blue = front_view(flip_faces(shapes.ell()))[25, 25]
    assert blue > red + 10


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e12, 0), (1, 1e9)])
def test_size_and_place_do_not_change_the_look(scale, shift):
    box = shapes.box().with_positions(shapes.box().positions + np.array([0, 0.6, 0]))
    near, far = (
        np.asarray(render_picture(mesh, (120, 120)), int)[40:80, 40:80]
        for mesh in (box, box.with_positions(box.positions * scale + shift))
    )
    assert near.std() > 10
    assert np.abs(near - far).mean() < 1


def test_every_awkward_mesh_can_be_drawn(any_mesh):
    pixels = np.asarray(render_picture(any_mesh, (64, 48)))
    clay = (pixels[..., 1] > 110) & (pixels[..., 0] >= pixels[..., 2] - 40)
    assert clay.any() == bool(any_mesh.face_count)


def test_base_colours_show_and_multiply_painted_ones():
    plain = shapes.flat([(0, 0), (4, 0), (0, 4), (4, 4)], [[0, 1, 2], [2, 1, 3]])
    mesh = assign_material(plain, np.array([True, False]), "lemon", Material((1, 1, 0)))
    pixels = front_view(mesh, Display())
    assert pixels[25, 25, :2].min() > 3 * pixels[25, 25, 2]
    assert np.abs(pixels[175, 175] - front_view(plain)[175, 175]).max() <= 1
    red, green, blue = front_view(mesh.with_attribute("color", "point", [[0, 1, 1]] * 4))[25, 25]
    assert green > 3 * max(red, blue)
