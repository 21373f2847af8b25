"""Tab over the 3D view, the one-key commands and their menus."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from nodes import Graph, Link
from tests.app.window.drivers.tool_driver import SHIFT, ToolDriver


def tab(user, text):
    user.viewport.setFocus()
    user.press("Tab")
    QTest.keyClicks(user.canvas.search.field, text + "\r")
    return user.wait()


def choose(user, menu, letter):
    user.key(menu)
    QTest.keyClick(QApplication.activePopupWidget(), letter)
    return user.wait()


def test_tab_adds_any_node_as_one_step(artist):
    user = ToolDriver(artist, Graph().with_node("box", "box"))
    session = user.window.session
    user.key("Ctrl+2")
    user.pick((0, 0.5, 0))
    tab(user, "mirror")
    assert (session.edited, user.graph.output) == (Link("box"), Link("subdivide_1"))
    tab(user, "solidify")
    assert (session.edited, user.graph.output) == (Link("box"), Link("solidify_1"))
    assert user.places() == {(0, 0.5, 0)}
    tab(user, "triangulate")
    assert session.edited == Link("triangulate_1")
    assert user.picked.mesh.face_count == 7
    user.key("Ctrl+Z")
    assert user.places() == {(0, 0.5, 0)}

    tab(user, "inset")
    assert user.tools.context.modal_tool
    user.key("0", ".", "1", "Return")
    assert user.inputs("inset_1")["thickness"] == 0.1
    tab(user, "set material")
    assert user.inputs("set_material_1")["selection"] == Link("inset_1", "inner")
    assert user.places() == {(0, 0.5, 0)}
    tab(user, "cone")
    assert user.picked.elements.tolist() == [*range(10, user.picked.mesh.face_count)]
    assert session.history.index() == 6

    user.key("2")
    user.picked.set("edge", [0])
    tab(user, "flip faces")
    assert user.message == "Flip Faces works on faces, and the pick holds no whole face"
    assert session.history.index() == 6

    session.open(Graph())
    assert tab(user, "box").face_count == 6


def test_one_key_commands(artist):
    user = ToolDriver(artist, Graph().with_node("box", "box", divisions=[1, 5, 1]))
    history = user.window.session.history
    user.key("F")
    assert user.message == "Pick something first, for Fill"
    user.pick((0, 0.4, 0.5))
    user.pick((0, -0.4, 0.5), SHIFT)
    mesh = choose(user, "Ctrl+E", "b")
    assert mesh.point_count - mesh.edge_count + mesh.face_count == 0, user.message  # One handle.
    assert min(z for _, _, z in user.places()) >= 0.5
    user.key("Ctrl+Z")
    assert user.places() == {(0, 0.4, 0.5), (0, -0.4, 0.5)}

    user.pick((0, 0.5, 0))
    assert choose(user, "Ctrl+E", "m").attributes["seam"].values.sum() == 4
    assert "material" in choose(user, "Ctrl+F", "m").attributes
    assert user.key("X", "2").face_count == 21
    user.pick((0, 0.5, 0.5))
    assert user.key("F").face_count == 22
    assert user.places() == {(0, 0.5, 0)}
    assert user.key("1", "M").point_count == 21
    assert history.index() == 5
    user.key("2")
    user.pick((0, -0.1, 0.5))
    assert user.key("Ctrl+X").face_count == 20
    user.key("3")
    user.pick((0.5, -0.4, 0))
    graph, steps = user.graph, history.index()
    for keys in (["Esc"], ["X", "1", "Esc"], ["X", "1", "S", "2", "Return", "Ctrl+Z"]):
        user.key("Shift+D", *keys)
        assert (user.graph, history.index(), user.places()) == (graph, steps, {(0.5, -0.4, 0)})
    assert user.key("Shift+D", "Return").face_count == 21
    user.key("Ctrl+Z")
    user.key("Shift+D", "X", "1", "Return")
    assert history.index() == steps + 1
    assert user.places() == {(1.5, -0.4, 0)}
    assert user.picked.mesh.face_count == 21

    offered = {action.text().partition("\t")[0] for action in user.tools.menu.actions()}
    assert offered >= {"Fill", "Merge", "Dissolve", "Bridge", "Edge Tools", "Face Tools", "Select"}
    user.click(user.viewport, button=Qt.MouseButton.RightButton)
    QTest.keyClick(user.tools.menu, "k")
    user.wait()
    assert not user.tools.context.modal_tool
    user.tools.menu.close()
