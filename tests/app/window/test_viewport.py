import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest

from geomcore import measure


def model(artist):
    """How many pixels the model covers, and their middle."""
    places = np.argwhere(artist.pixels().mean(axis=2) > 95)
    return len(places), places.mean(axis=0)


def test_orbit_pan_zoom_and_frame(tower):
    view = tower.window.viewport
    size, middle = model(tower)

    tower.drag(view, QPoint(100, 100), QPoint(180, 100), Qt.MouseButton.RightButton)
    assert model(tower)[1] - middle == pytest.approx([0, 80], abs=12)

    QTest.wheelEvent(tower.window.windowHandle(), QPointF(200, 200), QPoint(0, -600))
    assert model(tower)[0] / size == pytest.approx(1.15**-10, rel=0.25)

    tower.press("F")
    assert model(tower)[0] == size

    yaw = view.camera.yaw
    tower.drag(view, QPoint(100, 100), QPoint(150, 100), Qt.MouseButton.MiddleButton)
    assert view.camera.yaw == yaw - 20


def test_the_ground_grid_shows_in_an_empty_view(artist):
    artist.press("Ctrl+N")
    artist.wait()
    pixels = artist.pixels()
    assert (pixels[..., 0] > pixels[..., 2] + 25).sum() > 200  # The red X axis.
    assert (np.abs(np.diff(pixels[-50, :, 1])) > 4).sum() > 6


def test_highlights_show_elements_of_any_mesh_and_hidden_ones_only_on_request(tower):
    view, mesh = tower.window.viewport, tower.wait()
    plain = tower.pixels()

    def redness(point):
        x, y, _ = view.camera.to_screen(np.array([point]), view.size().toTuple())[0].astype(int)
        red, green, _ = (tower.pixels() - plain)[y, x]
        return red - green

    # The camera is in front and to the right, so the part furthest along this is in sight.
    for domain in ("point", "edge", "face"):
        centres = measure.centres(mesh, domain)
        seen, hidden = (f(centres @ (1, 0.1, 2)) for f in (np.argmax, np.argmin))
        for source in (mesh, mesh.with_positions(mesh.positions)):
            view.set_highlight("test", source, domain, [seen], "#ff0000")
            assert redness(centres[seen]) > 80
            view.set_highlight("test", source, domain, [hidden], "#ff0000")
            assert redness(centres[hidden]) == 0
            view.set_highlight("test", source, domain, [hidden], (1, 0, 0), through=True)
            assert redness(centres[hidden]) > 30
    view.clear_highlight("test")
    assert np.array_equal(tower.pixels(), plain)
