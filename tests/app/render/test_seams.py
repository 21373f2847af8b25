"""Marked seams are drawn, and left out of a file without a warning."""

import numpy as np
import pytest

from app.render.display import Display
from app.render.drawable import build_drawable
from geomcore import write_mesh
from geomcore.errors import collect_warnings
from nodes import evaluate
from tests.wiring import chain


@pytest.fixture
def marked():
    mesh = evaluate(chain(("box", "box", {})))
    return mesh.with_attribute("seam", "edge", np.arange(12) < 3)


def test_seams_are_drawn_with_the_edges(marked):
    (lines,) = build_drawable(marked, Display()).batches[0].overlays
    assert lines.with_edges
    ends = marked.positions[marked.edge_points[:3].ravel()]
    assert lines.positions * lines.radius + lines.centre == pytest.approx(ends)


@pytest.mark.parametrize("suffix", ["obj", "glb"])
def test_seams_are_no_loss(marked, tmp_path, suffix):
    with collect_warnings() as warnings:
        write_mesh(marked, tmp_path / f"a.{suffix}")
    assert not warnings
