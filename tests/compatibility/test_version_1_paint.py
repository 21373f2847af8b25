"""The files in `version_1_paint` are frozen too: a stroke in a chart, and one in space."""

from pathlib import Path

from nodes import load_graph
from tests.nodes.picks.test_paint import EDGE, check

FROZEN = Path(__file__).parent / "version_1_paint"


def test_frozen_strokes_follow_their_meshes_without_a_warning():
    terrain = load_graph(FROZEN / "terrain.mloom").with_input("grid_1", "width", 6)
    check(terrain, lambda positions: positions / (3, 1, 1))
    box = load_graph(FROZEN / "box.mloom").with_input("box_1", "size", [2, 4, 6])
    check(box, lambda positions: positions / (1, 2, 3), **EDGE)
