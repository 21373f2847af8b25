"""A mug, a ship and a chair from an empty window, in about as many actions as Blender takes.

An action is a key or chord, a click, a drag, a turn of the wheel, a level of a menu, or a typed
word or number. Moving the pointer or the camera is none. Blender's sequences follow its default
keymap and are not run. They start from an empty scene, and its Z is our Y.
"""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

from geomcore.query import measure
from nodes import Graph, Link
from tests.app.window.drivers.tool_driver import SHIFT, ToolDriver
from tests.app.window.drivers.window_driver import NO_KEY

_NAMED_KEYS = {"Return": Qt.Key.Key_Return, "Esc": Qt.Key.Key_Escape}
#: Each step here, and in Blender. `perform` explains the words.
MUG = [
    ("Tab cylinder Return", "Shift+A Mesh Cylinder"),
    ("#segments 12 Return", "Vertices 12 Enter Tab"),
    ("view:60,25,8 ~0.866,0.1,0.5 Ctrl+R 4 Return right", "Ctrl+R 4 Enter right"),
    ("3 @0,1,0 I 0.15 Return E -1.8 Return", "3 click I 0.15 Enter E -1.8 Enter"),
    ("@0.933,0.4,0.25 +@0.933,-0.4,0.25 Ctrl+E b", "click Shift+click Ctrl+E Bridge Cuts 7 Enter"),
    ("2 view:60,35,6 @@0.683,1,0.683 +@@-0.577,1,-0.577", "2 Alt+click Shift+Alt+click"),
    ("Ctrl+B 0.04 wheel Return", "Ctrl+B 0.04 wheel Enter"),
    ("Ctrl+2", "Ctrl+2"),
]
SHIP = [
    ("Tab box Return", "Shift+A Mesh Cube"),
    ("#size 1 Tab 0.5 Tab 2 Return", "Tab S 0.5 Tab 1 Tab 0.25 Enter"),
    ("view:40,28,9 ~0,0,0 Tab mirror Return", "Modifiers Add Generate Mirror Bisect"),
    ("Ctrl+2", "Ctrl+2"),
    ("@0.2,0,1 E 1 Return S 0.4 Return", "3 click E 1 Enter S 0.4 Enter"),
    ("~0.5,0.25,0.1 Ctrl+R Return right", "Ctrl+R click right"),
    ("3 @0.5,0,-0.5 E 1.5 Return S 0.4 Return", "3 click E 1.5 Enter S 0.4 Enter"),
    ("G Z -0.6 Return", "G Y 0.6 Enter"),
    ("@0.2,0.25,0.5 I 0.1 Return E 0.25 Return", "click I 0.1 Enter E 0.25 Enter"),
    ("1 @0.5,0.25,-1 G Y 0.3 Return", "1 click G Z 0.3 Enter"),
    ("@0.5,0.25,1 G X -0.1 Return", "click G X -0.1 Enter"),
]
CHAIR = [
    ("Tab box Return", "Shift+A Mesh Cube"),
    ("#size 2 Tab 0.2 Tab 2 Return", "Tab S Z 0.1 Enter"),
    ("view:30,30,9 ~0.1,0.1,1 Ctrl+R 2 Return right", "Ctrl+R 2 Enter right"),
    ("S X 2.4 Return", "S X 2.4 Enter"),
    ("~1,0.1,0.1 Ctrl+R 2 Return right S Z 2.4 Return", "Ctrl+R 2 Enter right S Y 2.4 Enter"),
    ("3 view:30,-50,7 @0.9,-0.1,0.9 +@-0.9,-0.1,0.9", "3 click Shift+click"),
    ("+@0.9,-0.1,-0.9 +@-0.9,-0.1,-0.9 E 1.8 Return", "Shift+click Shift+click E 1.8 Enter"),
    ("view:30,40,8 @0.9,0.1,-0.9 +@0,0.1,-0.9 +@-0.9,0.1,-0.9", "click Ctrl+click"),
    ("E 2 Return A Ctrl+B 0.03 wheel Return", "E 2 Enter A Ctrl+B 0.03 wheel Enter"),
]


def perform(user, word):
    """Do what a word says, and return how many actions that is. A double-click is two."""

    def numbers():
        return tuple(map(float, word.lstrip("+@~view:").split(",")))

    view = user.viewport
    if word.startswith("view:"):
        user.wait()
        view.grabFramebuffer()
        yaw, pitch, distance = numbers()
        view.camera = replace(
            view.camera, target=(0, 0, 0), yaw=yaw, pitch=pitch, distance=distance
        )
        return 0
    if word.startswith("~"):
        user.point_at(numbers())
        return 0
    if clicks := word.count("@"):
        click = user.pick if clicks == 1 else user.double_click
        click(numbers(), SHIFT if word.startswith("+") else NO_KEY)
        return clicks
    if word.startswith("#"):
        user.wait()
        user.click(user.field(word[1:]))
    elif word == "right":
        user.click(view, button=Qt.MouseButton.RightButton)
    elif word == "wheel":
        place = QPointF(view.mapTo(user.window, view.rect().center()))
        QTest.wheelEvent(user.window.windowHandle(), place, QPoint(0, 120))
    else:
        for key in [word] if word[0].isupper() else word:
            if popup := QApplication.activePopupWidget():
                QTest.keyClick(popup.focusWidget() or popup, _NAMED_KEYS.get(key, key))
            else:
                # When a search closes, the panel under the display's own pointer takes the focus.
                if not isinstance(QApplication.focusWidget(), QLineEdit):
                    view.setFocus()
                user.press(key)
    return 1


def do(user, words):
    actions = sum(perform(user, word) for word in words.split())
    user.wait()
    return actions


def build(artist, steps):
    user = ToolDriver(artist, Graph())
    actions = sum(do(user, ours) for ours, _ in steps)
    assert actions <= 1.25 * sum(len(blenders.split()) for _, blenders in steps)
    return user


def assert_solid(user, genus):
    """The result is closed, has so many handles, and came without a warning."""
    mesh = user.wait()
    assert not [r.warnings for r in user.window.result.outcome.reports.values() if r.warnings]
    assert (np.bincount(mesh.topology.corner_edges) == 2).all()
    assert mesh.point_count - mesh.edge_count + mesh.face_count == 2 - 2 * genus
    return mesh


def bounds(mesh):
    return np.array([mesh.positions.min(axis=0), mesh.positions.max(axis=0)])


def test_mug(artist):
    user = build(artist, MUG)
    assert len(user.graph.nodes) == 7
    assert_solid(user, genus=1)
    cage = user.picked.mesh
    low, high = bounds(cage)
    assert (*low, *high[1:]) == pytest.approx((-1, -1, -1, 1, 1))
    assert high[0] > 1.3  # The handle.
    centres = measure.centres(cage, "face")
    floors = centres[np.hypot(*centres[:, ::2].T) < 1e-6, 1]
    assert sorted(floors) == pytest.approx([-1, 1 - 1.8])


def test_ship(artist):
    user = build(artist, SHIP)
    assert len(user.graph.nodes) == 11, [*user.graph.nodes]
    points = assert_solid(user, genus=0).positions
    gaps = np.abs(points[:, None] - points * (-1, 1, 1)).max(axis=2)
    assert gaps.min(axis=1).max() < 1e-9  # Each point has a mirror image.
    # The wing's tip is 0.4 long, about -0.5 - 0.6.
    expected = [(-0.5, -0.25, -1.1 - 0.2), (0.5 + 1.5, 0.25 + 0.3, 1 + 1)]
    assert bounds(user.picked.mesh) == pytest.approx(np.array(expected))
    assert not user.message
    do(user, "view:-40,28,9 3 @-0.5,0,0.5 E 1 Return")
    assert user.message == "mirror_1 cuts this half away. Work on the +X side, which it keeps"


def test_chair(artist):
    user = build(artist, CHAIR)
    assert len(user.graph.nodes) == 8
    user.go_to("box_1")
    for divisions in "123":
        for axis in (0, 2):
            user.type("divisions", divisions, axis)
        mesh = assert_solid(user, genus=0)
        assert bounds(mesh) == pytest.approx(np.array([(-1, -1.9, -1), (1, 2.1, 1)]))
        feet = mesh.positions[mesh.positions[:, 1] < -1][:, ::2]
        assert len(np.unique(np.sign(feet), axis=0)) == 4
        assert np.abs(feet).min() == pytest.approx(2.4 / 3, abs=1e-3)
    user.type("divisions", "4")  # The cuts go from 1/3 to 0.8, past a loop at 0.5.
    user.wait()
    assert "faces fold over" in user.window.result.outcome.reports["transform_1"].warnings[0]


def test_keys_typed_ahead_reach_searches_menus_and_undo(artist):
    user = ToolDriver(artist, Graph())
    do(user, "Tab box Return A")
    assert len(user.picked.elements) == 6
    for words in ("A X Ctrl+Z", "Ctrl+2 Ctrl+Z", "@0,0.5,0 E 1 Return Tab xe Esc Ctrl+Z"):
        do(user, words)
        assert [*user.graph.nodes] == ["box_1"], words
    do(user, "E 3/4 Space Tab inset Return 0.1 Return Ctrl+F t")
    assert [*user.graph.nodes] == ["box_1", "extrude_1", "inset_1", "triangulate_1"]
    assert (user.inputs("extrude_1")["distance"], user.inputs("inset_1")["thickness"]) == (
        0.75,
        0.1,
    )


def test_a_new_booleans_cutter_is_what_moves(artist):
    user = ToolDriver(artist, Graph().with_node("box", "box"))
    do(user, "Tab boolean Return G X 0.125 Return")
    assert user.graph.output == Link("boolean_1")
    assert user.inputs("transform_1")["translate"] == pytest.approx((0.625, 0.5, 0.5))
    do(user, "Ctrl+Z Ctrl+Z")
    assert user.window.session.edited == Link("box")
