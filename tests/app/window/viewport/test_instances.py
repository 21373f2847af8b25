import numpy as np
import pytest

from app.window.model.selection import TOO_HEAVY
from app.window.shell.status import Status
from geomcore.scene.instances import Instanced
from tests.app.window.drivers.panel_driver import PanelDriver
from tests.app.window.drivers.tool_driver import ToolDriver
from tests.app.window.drivers.viewport_driver import WALL, chain

ROW = ("box", {}), ("array", {"count": 3, "offset": [1.5, 0, 0], "centred": True})
#: 4 * 10**8 points, which no mesh could hold.
FIELD = (
    ("grid", {"columns": 99, "rows": 99}),
    ("array", {"count": 40_000}),
    ("transform", {}),
)


def figures(user):
    return user.window.findChild(Status).figures.text().split("  \N{MIDDLE DOT}  ")


def test_moving_copies_uploads_only_their_matrices(viewport_driver):
    viewport_driver.open(*WALL, ("array", {"count": 2, "offset": [3, 0, 0]}))
    viewport_driver.select("array")
    viewport_driver.choose("Overlays", "Borders")
    places = (0.3, 0.3, 0), (1.5, 0.3, 0), (3.3, 0.3, 0)
    assert (viewport_driver.colors(*places)[:, 0] > 110).tolist() == [True, False, True]
    sent = viewport_driver.view.renderer.uploads.sent
    before = sent.copy()
    viewport_driver.type("offset", "2.1")
    viewport_driver.wait()
    assert (viewport_driver.colors(*places)[:, 0] > 110).tolist() == [True, True, False]
    assert sent - before == {"copies": 2 * 12 * 4}


def test_a_few_instances_are_picked_listed_and_built_on(artist):
    user = ToolDriver(artist, chain(*ROW))
    assert figures(user) == ["24 points", "36 edges", "18 faces", "3 instances"]
    user.pick((1.5, 0.5, 0))
    assert user.places() == {(1.5, 0.5, 0)}
    assert PanelDriver(artist).open("Spreadsheet").summary.text() == "18 faces, 1 picked"
    user.point_at((1.5, 0.5, 0))
    user.key("Q")
    user.qtbot.waitUntil(lambda: user.message == "array made this face")
    assert user.enter("E 0.5").face_count == 18 + 4


def test_nothing_realises_heavy_instances(artist, monkeypatch):
    asked = []
    monkeypatch.setattr(Instanced, "realised", lambda mesh: asked.append(mesh))
    artist.window.viewport.budget = 20_000
    user = ToolDriver(artist, chain(*FIELD))
    assert figures(user)[::3] == ["400,000,000 points", "40,000 instances"]
    for action in (lambda: user.pick((0, 0, 0)), *(lambda k=k: user.key(k) for k in "AEQP")):
        user.window.say("")
        action()
        assert user.message == TOO_HEAVY
    user.scene.select({"transform"})
    user.wait()
    user.pull_handle(1, (0, 1, 0))
    assert user.inputs("transform")["translate"] == pytest.approx([0, 1, 0], abs=0.03)
    panel_driver = PanelDriver(artist)
    assert panel_driver.open("Outliner").summary.text() == "1 instance group"
    for title in ("Spreadsheet", "Histogram", "UV"):
        assert panel_driver.open(title).summary.text() == TOO_HEAVY
    assert not asked


def test_a_curve_is_counted_drawn_and_picked(artist):
    user = ToolDriver(artist, chain(("line", {"start": [-1, 1, 0], "end": [1, 1, 0], "count": 3})))
    assert figures(user) == ["3 points", "1 curve"]
    x, y = user.pixel((0.5, 1, 0)).toTuple()
    assert np.max(user.pixels()[y - 1 : y + 2, x, 2]) > 220
    user.key("1")
    user.pick((1, 1, 0))
    assert user.places() == {(1, 1, 0)}
    user.enter("G Y -0.5")
    moved = user.pull_handle(1, (0, -0.5, 0))
    assert moved.curves() == [[0, 1, 2]]
    assert moved.positions[:, 1] == pytest.approx([1, 1, 0], abs=0.03)


def test_the_shadows_overlay_darkens_the_wall_behind_a_copy(viewport_driver):
    """The key light comes from (-0.62, 0.55, 0.56), seen from the camera."""
    small = {"count": 2, "offset": [0, 0, 0.56], "scale": [0.2, 0.2, 1]}
    viewport_driver.open(*WALL, ("array", small))
    places = (0.62, -0.55, 0), (-0.62, 0.55, 0)
    assert np.ptp(viewport_driver.colors(*places)[:, 0]) < 5
    viewport_driver.choose("Overlays", "Shadows")
    shaded, lit = viewport_driver.colors(*places)[:, 0]
    assert shaded < 0.75 * lit
