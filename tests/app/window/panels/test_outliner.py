import numpy as np
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QHelpEvent
from PySide6.QtWidgets import QApplication, QToolTip

from app.window.main_window import MainWindow
from app.window.panels._outline import Key, outline_of, pick_rows
from geomcore import Mesh
from geomcore.scene.instances import Instanced
from geomcore.scene.parts import Part
from geomcore.scene.tables import with_part_table
from nodes import Expr, Graph, Link, evaluate
from tests.app.window.drivers.panel_driver import PanelDriver
from tests.app.window.drivers.tool_driver import CTRL

FOURTH = Expr("index == 3")
LID = "<b>lid</b>"
#: A red box whose top is a lid, with two rows of three posts beside it.
CART = (
    Graph()
    .with_node("box", "box")
    .with_node("red", "set_material", mesh=Link("box"), name="red", base_color=[1, 0, 0])
    .with_node("body", "set_part", mesh=Link("red"), name="body")
    .with_node(
        "lid", "set_part", mesh=Link("body"), selection=FOURTH, name=LID, parent="body", data="<i>"
    )
    .with_node("pivot", "set_pivot", mesh=Link("lid"), name=LID, at="position", position=[1, 2, 3])
    .with_node("post", "box")
    .with_node("oak", "set_material", mesh=Link("post"), name="oak")
    .with_node("cap", "set_part", mesh=Link("oak"), selection=FOURTH, name="cap")
    .with_node("row", "array", mesh=Link("cap"), count=3)
    .with_node("rows", "array", mesh=Link("row"), count=2, offset=[0, 0, 2])
    .with_node("all", "join", mesh=Link("pivot"), mesh_2=Link("rows"))
    .with_output(Link("all"))
)
BODY, ROWS, POSTS = Key("part", "body"), Key("group", "", (1,)), Key("group", "", (1, 0))


def listed(item):
    children = map(item.child, range(item.childCount()))
    return [(*map(each.text, range(3)), *listed(each)) for each in children]


def click(user, key, **how):
    tree = user.panel.tree
    user.click(tree.viewport(), tree.visualItemRect(user.panel.items[key]).center(), **how)
    user.settle()
    return user.picked.domain, user.picked.elements.tolist()


def test_rows_are_counted_and_pick(artist):
    user = PanelDriver(artist, CART)
    panel = user.open("Outliner")
    assert listed(panel.tree.invisibleRootItem()) == [
        ("Parts", "", "", ("body", "6", "", (LID, "1", ""))),
        ("Materials", "", "", ("red", "6", ""), ("oak", "36", "")),
        ("Instances", "", "", ("Group 1", "36", "2", ("Group 1", "36", "6", ("cap", "6", "")))),
    ]
    swatch = panel.items[Key("material", "red")].icon(0).pixmap(12).toImage()
    assert swatch.pixelColor(5, 5).name() == "#ff0000"
    assert click(user, BODY) == ("face", [*range(6)])
    assert click(user, ROWS) == ("instance", [0, 1])
    assert click(user, Key("material", "oak")) == ("face", [*range(6, 42)])
    assert click(user, Key("part", "cap", POSTS.path)) == ("face", [*range(9, 42, 6)])
    assert click(user, Key("part", LID), keys=CTRL) == ("face", [*range(3, 42, 6)])
    caps = {(x, 0, z) for x in (0, 1.5, 3) for z in (0, 2)}
    assert {tuple(frame[:, 3]) for frame in user.picked.pivots} == {(1, 2, 3), *caps}

    user.picked.set("face", [40])
    assert not (panel.tree.selectedItems())
    assert not (user.picked.pivots)
    assert click(user, Key("part", LID), keys=CTRL) == ("face", [3, 40])

    place = panel.tree.visualItemRect(panel.items[Key("part", LID)]).center()
    QApplication.sendEvent(panel.tree.viewport(), QHelpEvent(QEvent.Type.ToolTip, place, place))
    for text in ("&lt;b&gt;lid", "Pivot: 1, 2, 3", "&lt;i&gt;"):
        assert text in QToolTip.text()
    QToolTip.hideText()
    user.qtbot.waitUntil(lambda: not QToolTip.isVisible())


def test_branches_and_selection_outlast_an_evaluation(artist):
    user = PanelDriver(artist, CART)
    panel = user.open("Outliner")
    panel.items[ROWS].setExpanded(False)
    click(user, BODY)
    changed = CART.with_input("box", "divisions", [2, 2, 2]).with_input("oak", "name", "ash")
    user.window.session.apply(changed, "Change")
    user.settle()
    assert panel.items[BODY].isExpanded()
    assert not panel.items[ROWS].isExpanded()
    assert [item.text(1) for item in panel.tree.selectedItems()] == ["24"]
    assert user.picked.elements.tolist() == [*range(24)]
    panel.items[ROWS].setExpanded(True)
    assert click(user, POSTS) == ("face", [*range(24, 60)])


def test_on_a_heavy_model_copies_stand_in_for_their_faces(monkeypatch):
    model = evaluate(CART.with_input("row", "count", 10_000))
    monkeypatch.delattr(Instanced, "realised")
    assert outline_of(model).rows[POSTS][1:3] == (120_000, 20_000)
    for key, copies, exact in (
        (ROWS, [0, 1], True),
        (POSTS, [0, 1], False),
        (Key("material", "oak"), [0, 1], False),
        (BODY, [], False),
    ):
        pick, is_exact = pick_rows(model, [key])
        assert (pick.domain, pick.elements.tolist(), is_exact) == ("instance", copies, exact)


def test_a_chain_of_ten_thousand_parts_that_closes_on_itself():
    names = [f"link {number}" for number in range(10_000)]
    corners = np.arange(30_000).reshape(-1, 3)
    mesh = Mesh.from_faces(np.zeros((30_000, 3)), corners).with_attribute("part", "face", names)
    mesh = with_part_table(mesh, {name: Part(names[n - 1]) for n, name in enumerate(names)})
    outline = outline_of(mesh)
    (root,) = outline.children[Key("heading", "Parts")]
    assert outline.rows[root].faces == 10_000
    below = Key("part", names[9000])
    assert len(pick_rows(mesh, [below])[0].elements) == outline.rows[below].faces


def test_a_layout_from_before_the_outliner_is_restored(artist, settings):
    window = artist.window
    window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, window.docks["Inspector"])
    old = window.docks["Outliner"]
    window.removeDockWidget(old)
    old.setParent(None)
    settings.setValue("docks", window.saveState())
    old.setParent(window)
    again = MainWindow(settings)
    with artist.qtbot.waitExposed(again):
        again.show()
    docks = again.docks
    assert again.dockWidgetArea(docks["Inspector"]) == Qt.DockWidgetArea.LeftDockWidgetArea
    assert docks["Outliner"] in again.tabifiedDockWidgets(docks["UV"])
    assert again.close()
    again.deleteLater()
