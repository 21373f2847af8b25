"""A widget for each kind of socket."""

from __future__ import annotations

from functools import partial
from typing import Any, ClassVar, NamedTuple

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QLayout,
    QToolButton,
    QWidget,
)

from app.window.inspector.field import ValueField
from app.window.inspector.pick_text import pick_text
from app.window.inspector.slider import Slider
from app.window.inspector.swatch import Swatch
from app.window.inspector.value_text import items_of, list_of
from app.window.model.session import Session
from app.window.shell import dialogs
from app.window.widgets import theme
from app.window.widgets.common import DropDown, icon_button, text_button
from geomcore.errors import counted
from nodes import Expr, Link
from nodes.declare import sockets
from nodes.declare.sockets import Socket
from nodes.document.paths import relative_path
from nodes.picks.value import is_pick

#: A longer list of points is edited as text, because a row of widgets for each would be slow.
_MOST_ROWS = 40


class Setting(NamedTuple):
    """Names the value that an editor edits: a node's input or, with no node, a parameter."""

    session: Session
    node_id: str | None


class Editor(QWidget):
    """The base of the widgets that edit one value. `editor_for` picks the subclass."""

    edited = Signal(object, object)
    refused = Signal(str)

    #: Whether it needs a line of its own.
    wide: ClassVar[bool] = False

    def __init__(self, socket: Socket, value: Any, setting: Setting) -> None:
        super().__init__()
        self.socket, self.value, self.setting = socket, value, setting
        layout = self._build()
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        self.setLayout(layout)

    def show_value(self, value: Any) -> None:
        self.value = value
        self._show()

    def _build(self) -> QLayout:
        return QHBoxLayout()

    def _show(self) -> None:
        pass

    def _row(self, *widgets: QWidget) -> QHBoxLayout:
        layout = QHBoxLayout()
        for widget in widgets:
            layout.addWidget(widget)
        return layout

    def _field_for(self, socket: Socket) -> ValueField:
        field = ValueField(socket)
        field.abandoned.connect(self.setting.session.take_back)
        return field

    def _set(self, value: Any) -> None:
        self.edited.emit(value, None)


class WireLabel(Editor):
    def _build(self) -> QLayout:
        self._label = theme.label(style="wired", wrap=True)
        unwire = icon_button("link-off", "Unwire", lambda: self._set(None))
        return self._row(self._label, unwire)

    def _show(self) -> None:
        self._label.setText(f"\N{LEFTWARDS ARROW} {self.value}")


class MeshLabel(Editor):
    def _build(self) -> QLayout:
        return self._row(theme.label("a mesh", "dim"))


class PickLabel(Editor):
    def _build(self) -> QLayout:
        self._label = theme.label(style="wired", wrap=True)
        clear = icon_button("close", "Clear the pick", lambda: self._set(None))
        return self._row(self._label, clear)

    def _show(self) -> None:
        summary, lines = pick_text(self.value)
        self._label.setText(summary)
        self._label.setToolTip(theme.tooltip(*lines))


class StrokesLabel(Editor):
    def _build(self) -> QLayout:
        self.label = theme.label(style="wired")
        self.clear = icon_button("close", "Clear the strokes", lambda: self._set(None))
        return self._row(self.label, self.clear)

    def _show(self) -> None:
        strokes = self.value["pick"].get("strokes") if is_pick(self.value) else self.value
        listed = isinstance(strokes, list | tuple)
        self.label.setText(counted(len(strokes), "stroke") if listed else "damaged strokes")
        self.clear.setEnabled(bool(self.value))


class TextEditor(Editor):
    def _build(self) -> QLayout:
        plain = not (isinstance(self.value, Expr) and isinstance(self.socket, sockets.Text))
        self._field = self._field_for(self.socket if plain else Socket())
        self._field.edited.connect(self.edited)
        self._field.refused.connect(self.refused)
        return self._row(self._field)

    def _show(self) -> None:
        self._field.show_value(self.value)


class FormulaEditor(TextEditor):
    """Text that comes from an expression."""


class PathEditor(TextEditor):
    def _build(self) -> QLayout:
        layout = super()._build()
        layout.addWidget(text_button("\N{HORIZONTAL ELLIPSIS}", "Choose a file", self._browse))
        return layout

    def _browse(self) -> None:
        folder = self.setting.session.root.folder
        written = isinstance(self.socket, sockets.TargetPath)
        if path := (dialogs.choose_mesh_target if written else dialogs.choose_file)(self, folder):
            self._set(relative_path(path, folder))


class SliderEditor(TextEditor):
    def _build(self) -> QLayout:
        assert isinstance(self.socket, sockets.Number)
        layout = super()._build()
        assert isinstance(layout, QHBoxLayout)
        self._field.setFixedWidth(62)
        self.slider = Slider(self.socket)
        self.slider.edited.connect(self.edited)
        layout.insertWidget(0, self.slider)
        return layout

    def _show(self) -> None:
        super()._show()
        self.slider.show_number(self.value)


class NameEditor(Editor):
    """One of the document's groups, or of the graph's parameters."""

    def _build(self) -> QLayout:
        self._box = DropDown()
        self._box.textActivated.connect(self._choose)
        self._box.setPlaceholderText("choose a parameter")
        if isinstance(self.socket, sockets.GroupName):  # A file's path can be typed too.
            self._box.setEditable(True)
            self._box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
            line = self._box.lineEdit()
            assert line is not None
            line.setPlaceholderText("a group, or a file")
            line.editingFinished.connect(lambda: self._choose(line.text()))
        return self._row(self._box)

    def _choose(self, name: str) -> None:
        if name != self.value:
            self._set(name)

    def _show(self) -> None:
        session, box = self.setting.session, self._box
        if box.isEditable():
            names = [name for name in session.root.groups if name not in session.group_names]
        else:
            names = list(session.graph.parameters)
        names += [self.value] if self.value and self.value not in names else []
        if names != [box.itemText(place) for place in range(box.count())]:
            box.clear()
            box.addItems(names)
        box.setCurrentIndex(names.index(self.value) if self.value in names else -1)


class ToggleEditor(Editor):
    def _build(self) -> QLayout:
        self._box = QCheckBox()
        self._box.clicked.connect(self._set)
        return self._row(self._box)

    def _show(self) -> None:
        self._box.setChecked(self.value)


class ChoiceEditor(Editor):
    def _build(self) -> QLayout:
        assert isinstance(self.socket, sockets.Choice)
        self._box = DropDown()
        self._box.addItems(self.socket.choices)
        self._box.textActivated.connect(self._set)
        return self._row(self._box)

    def _show(self) -> None:
        self._box.setCurrentText(self.value)


class _ListEditor(Editor):
    """An editor that has a child editor for each item of a list."""

    def _adopt(self, place: int, child: ValueField | Editor) -> None:
        child.edited.connect(partial(self._set_item, place))
        child.refused.connect(self.refused)

    def _items(self) -> list[Any]:
        return items_of(self.value) or []

    def _set_item(self, place: int, item: Any, gesture: object) -> None:
        items = self._items()
        items[place] = item
        self.edited.emit(list_of(items), gesture)


class VectorEditor(_ListEditor):
    def _build(self) -> QLayout:
        socket = self.socket
        assert isinstance(socket, sockets.Vector)
        number = sockets.Number(min=socket.min, max=socket.max, step=socket.step)
        self._fields = [self._field_for(number) for _ in "xyz"]
        for axis, field in enumerate(self._fields):
            self._adopt(axis, field)
        return self._row(*self._fields)

    def _items(self) -> list[Any]:
        return super()._items() or [self.value] * 3

    def _show(self) -> None:
        for field, item in zip(self._fields, self._items(), strict=True):
            field.show_value(item)


class ColorEditor(VectorEditor):
    def _build(self) -> QLayout:
        layout = super()._build()
        self.swatch = Swatch()
        self.swatch.chosen.connect(self._set)
        layout.addWidget(self.swatch)
        return layout

    def _show(self) -> None:
        super()._show()
        self.swatch.show_color(self._items())


class PointsEditor(_ListEditor):
    wide = True

    def _build(self) -> QLayout:
        self._grid = QGridLayout()
        self._rows: list[tuple[VectorEditor, QToolButton]] = []
        self._grid.addWidget(
            text_button("Add point", "Add a point at the end", self._append), _MOST_ROWS, 0
        )
        return self._grid

    def _show(self) -> None:
        items = self._items()
        for place in range(len(self._rows), len(items)):
            editor = VectorEditor(sockets.Vector(), items[place], self.setting)
            self._adopt(place, editor)
            remove = text_button(
                "\N{MINUS SIGN}", "Remove this point", partial(self._remove, place)
            )
            self._rows.append((editor, remove))
            self._grid.addWidget(editor, place, 0)
            self._grid.addWidget(remove, place, 1)
        for place, (editor, remove) in enumerate(self._rows):
            editor.setVisible(place < len(items))
            remove.setVisible(place < len(items))
            if place < len(items):
                editor.show_value(items[place])

    def _append(self) -> None:
        items = self._items()
        self._set(list_of([*items, items[-1] if items else [0, 0, 0]]))

    def _remove(self, place: int) -> None:
        self._set(list_of([item for i, item in enumerate(self._items()) if i != place]))


def _is_vector(value: Any) -> bool:
    return len(items_of(value) or ()) == 3


def editor_for(socket: Socket, value: Any) -> type[Editor]:
    """The editor that can show this value. Text can show anything, even a value that is wrong."""
    items = items_of(value)
    match socket:
        case _ if isinstance(value, Link):
            return WireLabel
        case sockets.Strokes():
            return StrokesLabel
        case _ if is_pick(value):
            return PickLabel
        case sockets.Text() if isinstance(value, Expr):
            return FormulaEditor
        case sockets.GroupName() | sockets.ParameterName() if isinstance(value, str):
            return NameEditor
        case sockets.Choice() if value in socket.choices:
            return ChoiceEditor
        case sockets.FilePath():
            return PathEditor
        case sockets.Toggle() if isinstance(value, bool) and not isinstance(socket, sockets.Select):
            return ToggleEditor
        case sockets.Vector() if _is_vector(value) or type(value) in (int, float):
            return ColorEditor if isinstance(socket, sockets.Color) else VectorEditor
        case sockets.VectorList() if items is not None and len(items) <= _MOST_ROWS:
            return PointsEditor if all(map(_is_vector, items)) else TextEditor
    return TextEditor
