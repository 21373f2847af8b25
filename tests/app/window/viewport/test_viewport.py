import os
import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

from app.render.camera import TAN_HALF_FOV
from app.window.tools.frame_pacer import FramePacer
from geomcore.query import measure
from nodes import Expr
from tests.app.window.drivers.viewport_driver import WALL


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

    tower.press(".")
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

    # The camera is in front and to the right, so the element furthest along this is in sight.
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


def test_a_model_far_from_the_origin_does_not_jitter(viewport_driver):
    """At 1e9, float32 has steps of 64: far more than the whole model."""
    viewport_driver.choose("Overlays", "Grid")
    films = []
    for shift in (0, 1e9):
        viewport_driver.open(("box", {}), ("transform", {"translate": [shift] * 3}))
        films.append([])
        for button in 2 * (Qt.MouseButton.MiddleButton, Qt.MouseButton.RightButton):
            viewport_driver.pull(button, by=(7, 3))
            films[-1].append(viewport_driver.pixels())
    near, far = np.array(films)
    assert (near[1:] != near[:-1]).any(axis=(1, 2, 3)).all()
    assert (np.abs(near - far) > 2).any(axis=3).sum(axis=(1, 2)).max() < 10


@pytest.mark.parametrize("shading", ["Smooth", "UV Checker"])
def test_moving_points_uploads_no_indices(viewport_driver, shading):
    viewport_driver.open(*WALL, ("displace", {"distance": Expr("0.1 * position.x * position.y")}))
    viewport_driver.select("grid")
    viewport_driver.choose("Overlays", "Borders")
    viewport_driver.choose("Shading", shading)
    sent = viewport_driver.view.renderer.uploads.sent
    before, size = sent.copy(), model(viewport_driver)[0]
    viewport_driver.type("width", "1")
    viewport_driver.wait()
    assert model(viewport_driver)[0] == pytest.approx(size / 2, rel=0.1)
    assert sent["vertices"] > before["vertices"]
    assert sent["indices"] == before["indices"]
    viewport_driver.type("rows", "3")
    viewport_driver.wait()
    assert sent["indices"] > before["indices"]


def test_outlines_are_smooth_and_use_every_pixel_of_the_screen(viewport_driver):
    viewport_driver.choose("Overlays", "Grid")
    viewport_driver.open(WALL[0], ("transform", {"rotate": [90, 0, 10]}))
    scale, view = float(os.getenv("QT_SCALE_FACTOR", "1")), viewport_driver.view
    viewport_driver.key("Shift+Z")
    red = viewport_driver.pixels()[..., 0]
    assert red.shape == (view.height() * scale, view.width() * scale)
    cover = (red - red[:, :1]) / (red.max() - red[:, :1])
    side = scale * view.height() / (TAN_HALF_FOV * view.camera.distance)
    assert cover.sum() == pytest.approx(side**2, rel=0.02)
    # With four samples, about three in four of the outline's pixels are partly covered.
    assert 2 * side < ((cover > 0.1) & (cover < 0.9)).sum() < 5 * side

    viewport_driver.open(*WALL)
    viewport_driver.choose("Overlays", "Borders")
    green = viewport_driver.pixels()[len(red) // 3] @ (-1, 1, 0)
    assert green.clip(0)[green > 20].sum() / green.max() == pytest.approx(2 * 2.5 * scale, rel=0.15)


def test_the_same_at_twice_the_scale(request):
    """Qt reads the scale once, so that takes another process."""
    test = f"{__file__}::{test_outlines_are_smooth_and_use_every_pixel_of_the_screen.__name__}"
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", test],
        cwd=request.config.rootpath,
        env={**os.environ, "QT_SCALE_FACTOR": "2"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout


def test_buffers_that_are_reserved_in_steps_give_the_same_picture(viewport_driver, monkeypatch):
    viewport_driver.open(*WALL)
    whole = viewport_driver.pixels()
    monkeypatch.setattr("app.render._uploads._QUICK_BYTES", 0)
    monkeypatch.setattr("app.render._uploads._CHUNK_BYTES", 64)
    monkeypatch.setattr("app.window.viewport.widget._UPLOAD_SECONDS", 0)
    viewport_driver.open(*WALL)
    assert np.array_equal(viewport_driver.pixels(), whole)


def test_an_inspector_that_is_not_painted_catches_up_later(tower):
    window = tower.window
    node_id = next(key for key, node in tower.graph.nodes.items() if node.type == "extrude")
    tower.select(node_id)
    field = window.inspector.page.editors["distance"].findChild(QLineEdit)
    pacer = window.findChild(FramePacer)
    pacer.paint_panels(False)
    window.session.apply(tower.graph.with_input(node_id, "distance", 7.25), "change")
    assert field.text() != "7.25"
    pacer.paint_panels()
    assert field.text() == "7.25"
