"""The file in `version_1_unwrap` is frozen too: a rounded box, unwrapped by the quick method."""

from pathlib import Path

import numpy as np

from nodes import evaluate, load_graph
from tests import uv_oracle

FROZEN = Path(__file__).parent / "version_1_unwrap" / "box.mloom"


def test_each_side_of_a_rounded_box_is_an_equal_chart():
    mesh = evaluate(load_graph(FROZEN))
    assert uv_oracle.is_atlas(mesh)
    assert len(np.unique(mesh.attribute("uv").values, axis=0)) == 6 * 5 * 5
    sides = uv_oracle.signed_areas(mesh).reshape(6, 16).sum(axis=1)
    assert np.allclose(sides, sides[0], rtol=1e-4)
    assert sides.sum() > 0.5
