"""The file in `version_1_crease` is frozen too: a box whose edges are all creased."""

from pathlib import Path

import pytest

from geomcore.query import measure
from nodes import evaluate, load_graph

FROZEN = Path(__file__).parent / "version_1_crease" / "box.mloom"


def test_a_fully_creased_box_keeps_its_shape_under_subdivide():
    mesh = evaluate(load_graph(FROZEN))
    assert (mesh.face_count, measure.signed_volumes(mesh).sum()) == (6 * 16, pytest.approx(1))
