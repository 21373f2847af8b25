import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from geomcore import read_mesh
from tests import oracle


def meshloom(*words):
    subprocess.run([sys.executable, "-m", "app", *words], check=True)


def test_wire_four_nodes_see_the_model_save_it_and_evaluate_it_headless(artist, tmp_path):
    def model_pixels():
        return (artist.pixels().mean(axis=2) > 100).sum()

    assert "Meshloom" in artist.window.windowTitle()
    artist.press("Ctrl+N")
    artist.wait()
    assert model_pixels() < 500

    face = artist.add("create f", 150)
    assert oracle.area(artist.wait()) == 4
    square = model_pixels()
    assert square > 20_000

    split = artist.add("split e", 400)
    artist.wire(face, split)
    assert artist.wait().point_count == 8

    # The edge from (-1, 1) to (0, 1) shrinks to its middle, which cuts off a triangle of 1/4.
    collapse = artist.add("collapse", 650)
    artist.wire(split, collapse)
    artist.type("selection", "position.z > 0.9 and position.x < 0")
    assert oracle.area(artist.wait()) == pytest.approx(3.75)
    cut = model_pixels()
    assert 0.88 < cut / square < 0.97

    extrude = artist.add("extr", 900)
    artist.wire(collapse, extrude)
    artist.type("distance", "0.5")
    shown = artist.wait()
    assert oracle.counts(shown) == (14, 21, 9)
    assert oracle.volume(shown) == pytest.approx(3.75 / 2)
    assert model_pixels() > 1.3 * cut

    with artist.answering("slab"):
        artist.press("Ctrl+S")
    saved = (tmp_path / "slab.mloom").read_bytes()
    with artist.answering("exported"):
        artist.press("Ctrl+Alt+E")
    artist.qtbot.waitUntil(lambda: not artist.window.worker.exports_pending)

    meshloom("eval", "slab.mloom", "-o", "headless.obj")
    assert read_mesh("headless.obj") == shown
    assert (tmp_path / "headless.obj").read_bytes() == (tmp_path / "exported.obj").read_bytes()

    artist.canvas.setFocus()
    artist.press("Home")
    seen = artist.pixels()
    meshloom("render", "slab.mloom", "-o", "headless.png", "--size", "{1}x{0}".format(*seen.shape))
    with Image.open("headless.png") as image:
        assert np.abs(np.asarray(image) - seen).mean() < 1

    artist.press("Ctrl+N")
    with artist.answering("slab.mloom"):
        artist.press("Ctrl+O")
    assert artist.wait() == shown
    (tmp_path / "slab.mloom").unlink()
    artist.press("Ctrl+S")
    assert (tmp_path / "slab.mloom").read_bytes() == saved
