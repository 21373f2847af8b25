import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest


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
    tower.drag(view, QPoint(100, 100), QPoint(150, 100))
    assert view.camera.yaw == yaw - 20


def test_the_ground_grid_shows_in_an_empty_view(artist):
    artist.press("Ctrl+N")
    artist.wait()
    pixels = artist.pixels()
    assert (pixels[..., 0] > pixels[..., 2] + 25).sum() > 200  # The red X axis.
    assert (np.abs(np.diff(pixels[-50, :, 1])) > 4).sum() > 6
