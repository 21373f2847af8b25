"""Whatever is done on the canvas can be undone, step by step, to the byte."""

import random
from contextlib import suppress

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication

from nodes.document.load import parse_graph
from nodes.document.save import graph_text
from nodes.edits import wiring
from tests.app.window.drivers.canvas_driver import CanvasDriver

_KEYS = (
    *("B", "Ctrl+D", "Ctrl+C", "Ctrl+V", "Ctrl+X", "Delete", "Shift+Delete", "Ctrl+Return", "L"),
    *("Ctrl+G", "Ctrl+R", "Ctrl+Shift+R", "I", "I", "U", "F2", "Shift+F2", "Ctrl+J", "N", "Tab"),
)
_WORDS = ("transform", "join", "extrude", "math", "box", "group", "<i>x.y")


def gesture(user, rng):
    def anywhere():
        return QPoint(rng.randrange(user.canvas.width()), rng.randrange(user.canvas.height()))

    user.click(QPoint(2, 2))
    user.press("F")
    nodes, wires = list(user.scene.nodes.values()), list(user.scene.wires.values())
    sockets = [user.at(place) for item in nodes for _, place in item.sockets()]
    handles = [user.header(item.node_id) for item in nodes]
    handles += [user.at(item.handle.center()) for item in user.scene.annotations.values()]
    on_wires = [user.at(item.path().pointAtPercent(0.5)) for item in wires]
    kind = rng.choice(["key", "key", "key", "wire", "wire", "move", "reroute"])
    if kind == "wire" and sockets:
        user.drag(rng.choice(sockets), rng.choice([rng.choice(sockets + handles), anywhere()]))
    elif kind == "move" and handles:
        user.drag(rng.choice(handles), rng.choice([*on_wires, anywhere()]))
    elif kind == "reroute" and wires:
        user.double_click(rng.choice(on_wires))
    else:
        for place in rng.sample(handles, min(len(handles), rng.choice([1, 1, 2]))):
            user.click(place, keys=Qt.KeyboardModifier.ShiftModifier)
        user.press(rng.choice(_KEYS))
    if QApplication.activePopupWidget() in (user.canvas.search, user.canvas.prompt):
        user.write(rng.choice(_WORDS))
    with suppress(AttributeError):
        QApplication.activePopupWidget().close()


@pytest.mark.parametrize("seed", [1])
def test_a_random_run_fully_undone_saves_the_original_bytes(tower, tmp_path, seed):
    user, rng, path = CanvasDriver(tower), random.Random(seed), tmp_path / "tower.mloom"
    session = user.window.session
    QApplication.clipboard().clear()
    user.press("Ctrl+S")
    original, states = path.read_bytes(), [graph_text(session.root)]
    while len(states) <= 50:
        gesture(user, rng)
        if (text := graph_text(session.root)) != states[-1]:
            states.append(text)
        user.picture()
        assert session.history.count() == len(states) - 1
        assert graph_text(parse_graph(text.encode(), "saved", tmp_path)) == text
        assert user.scene.wires.keys() == set(wiring.wires(user.graph))
        assert user.scene.annotations.keys() == user.graph.marks.keys()
    user.press("Ctrl+S")
    assert path.read_bytes() != original

    for text in reversed(states[:-1]):
        user.press("Ctrl+Z")
        assert graph_text(session.root) == text
    user.press("Ctrl+S")
    assert path.read_bytes() == original
    for text in states[1:]:
        user.press("Ctrl+Shift+Z")
        assert graph_text(session.root) == text
