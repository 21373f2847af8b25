"""Picked copies are highlighted and framed without being realised."""

import numpy as np
import pytest

from app.render.highlights import build_highlight, outline_of
from geomcore import Mesh
from geomcore.scene.instances import Instanced, InstanceGroup, from_groups
from tests import shapes

ORANGE = (1, 0.5, 0, 1)


def row_of(mesh, count, step):
    matrices = np.tile(np.eye(3, 4), (count, 1, 1))
    matrices[..., 3] = np.arange(count)[:, None] * np.array(step)
    return from_groups([InstanceGroup(mesh, matrices)])


def places(primitives):
    rows = primitives.instance_matrices.reshape(-1, 3, 4)
    local = primitives.positions @ rows[..., :3].swapaxes(1, 2) + rows[:, None, :, 3]
    return local.reshape(-1, 3) * primitives.radius + primitives.centre


def test_nested_copies_are_tinted_boxed_and_framed(monkeypatch):
    monkeypatch.delattr(Instanced, "realised")
    towers = row_of(row_of(shapes.box(), 3, (0, 2, 0)), 5, (10, 0, 0))
    model = from_groups([InstanceGroup(shapes.box()), InstanceGroup(towers)])
    picked = np.array([1, 3])
    fill, box = build_highlight(model, "instance", picked, ORANGE, False, None)
    assert (len(fill.instance_matrices), len(box.instance_matrices)) == (6, 2)
    for points in (places(fill), places(box), outline_of(model, "instance", picked)):
        assert points.min(axis=0) == pytest.approx([9.5, -0.5, -0.5], abs=1e-4)
        assert points.max(axis=0) == pytest.approx([30.5, 4.5, 0.5], abs=1e-4)


def test_very_many_copies_are_tinted_as_boxes(monkeypatch):
    monkeypatch.delattr(Instanced, "realised")
    disc = shapes.flat([(np.cos(a), np.sin(a)) for a in np.arange(52) / 9], [range(52)])
    model = row_of(disc, 100_000, (3, 0, 0))
    (fill,) = build_highlight(model, "instance", np.arange(100_000), ORANGE, False, None)
    assert (len(fill.indices), len(fill.instance_matrices)) == (12, 100_000)


def test_a_curve_is_highlighted_by_its_segments():
    mesh = Mesh.from_faces([(x, 0, 0) for x in range(5)], []).with_curves([[0, 1], [2, 3, 4]])
    (lines,) = build_highlight(mesh, "curve", np.array([1]), ORANGE, False, None)
    assert lines.positions[:, 0] * lines.radius + lines.centre[0] == pytest.approx([2, 3, 3, 4])
