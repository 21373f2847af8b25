"""The graph in `version_1_knife` is frozen: a unit box with a knife cut and a loop cut."""

from pathlib import Path

import numpy as np
import pytest

from nodes import evaluate, load_graph
from tests import oracle

FROZEN = Path(__file__).parent / "version_1_knife" / "box.mloom"


@pytest.mark.parametrize("size", [1, 3])
def test_the_cuts_lie_where_they_were_made(size):
    mesh = evaluate(load_graph(FROZEN).with_input("box_1", "size", size))
    loop = [(0.25, y, z) for y in (-0.5, 0.5) for z in (-0.5, 0.5)]
    knife = [(-0.5, 0.5, -0.2), (0.1, 0.5, 0.1), (0.1, 0.5, 0.5), (0.1, -0.5, 0.5)]
    added = sorted((mesh.positions[8:] / size).round(4).tolist())
    assert np.allclose(added, sorted(loop + knife))
    assert mesh.face_count == 6 + 4 + 2
    assert oracle.volume(mesh) == pytest.approx(size**3)
