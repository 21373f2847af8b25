"""Instances must look as their realised mesh does, and curves must show."""

import numpy as np
import pytest

from app.render.camera import Camera
from app.render.display import SHADINGS, Display
from app.render.drawable import build_drawable
from app.render.picture import render_picture
from geomcore import Mesh
from geomcore.scene.instances import Instanced, InstanceGroup, from_groups, realised
from geomcore.scene.materials import Material, assign_material
from tests import shapes
from tests.app.render.test_picture import front_view

#: As it is; mirrored; sheared and stretched; turned.
MATRICES = np.array(
    [
        [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]],
        [[-1, 0, 0, 2], [0, 1, 0, 0], [0, 0, 1, 0]],
        [[1, 0.8, 0, 0], [0.3, 0.5, 0, 2], [0, 0.4, 2, 0]],
        [[0.6, -0.8, 0, 2], [0.8, 0.6, 0, 2], [0, 0, 1, 0]],
    ],
    float,
)


def scene(shift=0.0):
    box = shapes.box().with_attribute("weight", "face", np.arange(6.0))
    box = box.with_attribute("uv", "corner", 0.9 * box.positions[box.corner_points, :2])
    box = assign_material(box, np.arange(6) % 2 == 0, "red", Material((1, 0, 0)))
    plain = box.with_positions(box.positions + shift - [2, 0, 0])
    plain = plain.with_attribute("weight", "face", np.arange(6.0) + 9)
    matrices = MATRICES.copy()
    matrices[..., 3] += shift
    return from_groups(
        [
            InstanceGroup(assign_material(plain, True, "blue", Material((0, 0, 1)))),
            InstanceGroup(box, matrices),
        ]
    )


def assert_looks_real(mesh, display, monkeypatch):
    real = realised(mesh)
    camera = Camera().framing(real.positions, 1)
    monkeypatch.delattr(Instanced, "realised")
    a, b = (np.asarray(render_picture(m, (160, 160), camera, display), int) for m in (mesh, real))
    assert b.std() > 15
    assert (np.abs(a - b).max(axis=2) > 12).mean() < 0.002


@pytest.mark.parametrize("shading", [name for name in SHADINGS if name != "smooth"])
def test_copies_are_shaded_as_if_they_were_real(shading, monkeypatch):
    assert_looks_real(scene(), Display(shading), monkeypatch)


@pytest.mark.parametrize(("name", "component"), [("weight", 0), ("position", -1)])
def test_all_instance_groups_share_one_range_of_colours(name, component, monkeypatch):
    assert_looks_real(scene(), Display("attribute", name, component), monkeypatch)


def test_far_off_copies_are_steady(monkeypatch):
    assert_looks_real(scene(1e9), Display(), monkeypatch)


def test_copies_are_framed_by_their_bounds():
    outline, positions = build_drawable(scene()).outline, scene().positions
    for end in (np.min, np.max):
        assert end(outline, axis=0) == pytest.approx(end(positions, axis=0))


def test_a_legend_names_the_labels_of_every_instance_group():
    legend = build_drawable(scene(), Display("attribute", "material")).legend
    assert {"red", "blue"} <= set(legend.labels)


def test_boxes_stand_in_beyond_the_budget():
    disc = shapes.flat([(np.cos(a), np.sin(a)) for a in np.arange(52) / 9], [range(52)])
    mesh = from_groups([InstanceGroup(disc, MATRICES)])
    model = build_drawable(mesh, budget=100)
    assert [(len(p.triangles), len(p.instance_matrices)) for p in model.batches] == [
        (50, 2),
        (12, 2),
    ]
    assert "2 instances" in model.notes[0]
    assert not build_drawable(mesh, Display().with_overlay("all_copies", True), budget=100).notes


def test_curves_are_lines_in_every_copy():
    line = Mesh.from_faces([(0.5, 1, 0), (1.5, 1, 0), (1.5, 1.5, 0)], []).with_curves([[0, 1, 2]])
    moved = MATRICES[[0, 0]]
    moved[1, :2, 3] = 2
    lit = front_view(from_groups([InstanceGroup(line, moved)]))[..., 2] > 220
    assert lit[[50, 75, 150, 175], [50, 62, 150, 162]].all()
    assert lit.sum() == pytest.approx(2 * 1.5 * 50 * 2, rel=0.1)


def test_a_model_with_materials_is_pictured_without_its_edges():
    outline = [(0, 0), (2, 0), (4, 0), (4, 3), (2, 3), (0, 3)]
    mesh = shapes.flat(outline, [[0, 1, 4, 5], [1, 2, 3, 4]])
    assert np.ptp(front_view(assign_material(mesh, True, "white", Material()))[90:110, 60, 0]) < 5


def test_a_copy_throws_its_shadow_away_from_the_key_light():
    """The light comes from (-0.62, 0.55, 0.56), so a tile 0.56 above the wall has its shadow
    0.62 to the right and 0.55 lower."""
    wall = shapes.flat([(0, 0), (4, 0), (4, 4), (0, 4)], [[0, 1, 2, 3]])
    tile = np.array([[[0.1, 0, 0, 1.8], [0, 0.1, 0, 1.8], [0, 0, 1, 0.56]]])
    pixels = front_view(
        from_groups(
            [InstanceGroup(assign_material(wall, True, "w", Material())), InstanceGroup(wall, tile)]
        )
    )
    dark = np.argwhere(pixels[10:190, 10:190, 0] < 0.75 * pixels[30, 30, 0]) + 10.5
    assert dark.mean(axis=0) / 50 == pytest.approx([2.62, 1.45], abs=0.04)
    assert len(dark) == pytest.approx((0.4 * 50) ** 2, rel=0.2)
