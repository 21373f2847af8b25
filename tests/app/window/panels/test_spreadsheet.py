import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication

from app.window.model.elements import Pick
from app.window.panels._table import Sorting, columns_of, table_of
from geomcore import Mesh
from nodes import Expr, Graph, Link
from tests.app.window.drivers.panel_driver import PanelDriver
from tests.app.window.drivers.tool_driver import CTRL, SHIFT, ToolDriver


def nothing(mesh):
    return Pick(mesh, "face", np.zeros(0, np.int32))


def strip():
    """A quad and a triangle that share the edge from point 1 to point 2."""
    points = [[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [5, 1, 0]]
    return Mesh.from_faces(points, [[0, 1, 2, 3], [1, 4, 2]])


def texts(mesh, domain, element):
    return {column.title: column.text(element) for column in columns_of(mesh, domain)}


def test_each_domain_has_its_columns():
    mesh = strip().with_attribute("weight", "face", [0.5, -0.0])
    mesh = mesh.with_attribute("seen", "point", [True, False, False, False, True])
    mesh = mesh.with_attribute("age", "mesh", [7])
    assert list(texts(mesh, "face", 1).values()) == ["1", "1, 4, 2", "3", "1", "0", "0"]
    assert list(texts(mesh, "point", 4).values()) == ["4", "5", "1", "0", "true"]
    assert list(texts(mesh, "corner", 5).values()) == ["5", "1", "4", "5", "1", "0"]
    assert texts(mesh, "mesh", 0) == {"index": "0", "age": "7"}
    edges = [texts(mesh, "edge", edge) for edge in range(6)]
    assert {edge["points"]: edge["position.x"] for edge in edges}["1, 4"] == "3.5"


def test_text_sorts_by_the_alphabet_and_a_lost_column_by_index():
    mesh = strip().with_attribute("material", "face", ["zinc", "brass"])
    assert table_of(mesh, "face", Sorting("material"), nothing(mesh)).rows.tolist() == [1, 0]
    assert table_of(mesh, "face", Sorting("gone", True), nothing(mesh)).rows.tolist() == [0, 1]


@pytest.mark.parametrize("domain", ["point", "edge", "face", "corner"])
def test_an_empty_mesh_has_no_rows(domain):
    assert not len(table_of(Mesh.empty(), domain, Sorting("points"), nothing(Mesh.empty())).rows)


def row_of_squares(count):
    """Face `i` has the weight `count - i`."""
    return (
        Graph()
        .with_node("grid", "grid", width=count, depth=1, columns=count, rows=1)
        .with_node(
            "store",
            "store_attribute",
            mesh=Link("grid"),
            domain="face",
            value=Expr(f"{count} - index"),
        )
        .with_output(Link("store"))
    )


class Reader(PanelDriver):
    def __init__(self, artist, graph=None):
        super().__init__(artist, graph)
        self.view = self.open("Spreadsheet").view

    def at(self, row):
        return QPoint(20, self.view.rowViewportPosition(row) + 5)

    def rows(self, first, last=None, **how):
        last = first if last is None else last
        self.drag(self.view.viewport(), self.at(first), self.at(last), **how)
        self.settle()
        return self.picked.elements.tolist()

    def column(self, place):
        model = self.view.model()
        return [model.index(row, place).data().strip() for row in range(model.rowCount())]

    def sort(self, place):
        header = self.view.horizontalHeader()
        self.click(header.viewport(), QPoint(header.sectionViewportPosition(place) + 20, 8))
        self.settle()


def test_rows_are_picked_by_mouse_and_keys(artist):
    reader = Reader(artist, row_of_squares(6))
    assert reader.rows(1) == [1]
    assert reader.rows(3, keys=SHIFT) == [1, 2, 3]
    assert reader.rows(2, keys=CTRL) == [1, 3]
    assert reader.rows(5, keys=CTRL) == [1, 3, 5]
    assert reader.rows(4, 2) == [2, 3, 4]
    reader.press("Up")
    reader.press("Shift+Up")
    assert reader.picked.elements.tolist() == [0, 1]
    reader.press("Ctrl+A")
    reader.settle()
    assert reader.panel.summary.text() == "6 faces, 6 picked"
    reader.turn_to("Points")
    reader.settle()
    assert (reader.rows(2), reader.picked.domain) == ([2], "point")
    reader.turn_to("Corners")
    reader.settle()
    assert (reader.rows(5), reader.picked.domain) == ([1], "face")
    assert reader.history.count() == 0


def test_sorted_rows_pick_and_copy_their_own_elements(artist):
    reader = Reader(artist, row_of_squares(6))
    reader.sort(5)
    assert reader.column(5) == list("123456")
    assert reader.rows(0, 1) == [4, 5]
    reader.press("Ctrl+C")
    lines = [line.split("\t") for line in QApplication.clipboard().text().splitlines()]
    assert [(line[0], line[5]) for line in lines] == [("index", "weight"), ("5", "1"), ("4", "2")]
    reader.sort(5)
    assert reader.column(5) == list("654321")


def test_a_click_in_the_viewport_shows_its_row(artist):
    tool_driver = ToolDriver(
        artist, Graph().with_node("it", "grid", width=2, depth=2, columns=20, rows=20)
    )
    reader = Reader(artist)
    tool_driver.pick((0.55, 0, 0.75))
    reader.settle()
    (face,) = reader.picked.elements.tolist()
    assert 0 <= reader.view.rowViewportPosition(face) < reader.view.viewport().height()
    fills = [
        reader.view.model().index(row, 0).data(Qt.ItemDataRole.BackgroundRole) is not None
        for row in range(face - 1, face + 2)
    ]
    assert fills == [False, True, False]
    reader.click(reader.panel.picked_only, QPoint(6, 10))
    reader.settle()
    assert [reader.column(place) for place in (2, 4)] == [["0.55"], ["0.75"]]
    reader.turn_to("Points")
    reader.settle()
    assert sorted(reader.column(1)) == ["0.5", "0.5", "0.6", "0.6"]


def test_it_follows_an_edit_and_reaches_the_last_of_many_rows(artist):
    reader = Reader(artist, row_of_squares(6))
    reader.scene.select(["grid"])
    reader.type("columns", "5000")
    reader.settle()
    reader.rows(0)
    reader.press("End")
    assert reader.picked.elements.tolist() == [4999]
    reader.press("Ctrl+A")
    reader.settle()
    reader.press("Ctrl+C")
    assert "can be copied" in reader.window.statusBar().currentMessage()
