"""The protocol of a modal tool, and a row of the table of tools."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar, NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter

from app.window.tools.projection import Pixel, Projection


class Cursor(NamedTuple):
    """Where the pointer was, with the modifiers and the view of that moment."""

    pixel: Pixel
    keys: Qt.KeyboardModifier
    projection: Projection


class Key(NamedTuple):
    """A key that was pressed. `text` is what it types, which depends on the keyboard's layout."""

    code: int
    keys: Qt.KeyboardModifier
    text: str


class Tool:
    """A tool that has the 3D view until it is confirmed or cancelled.

    `ToolContext` calls these methods on the UI thread, in the order of the user's gestures. Each
    call waits for the background tasks of those before it, so keys may be typed ahead. A method
    may raise `MeshloomError`, which is shown; from `start`, that also ends the tool.

    Enter confirms, and Esc or the right button cancels. Both must lead to `ToolContext.end`.
    """

    #: Whether it gets the left and right buttons, which otherwise pick and open the menu.
    owns_pointer: ClassVar[bool] = True
    #: Whether it gets all keys but the view's, so that no command runs. If not, only Backspace.
    owns_keys: ClassVar[bool] = True
    #: Whether it gets the wheel, and keeps the other buttons from moving the camera.
    holds_camera: ClassVar[bool] = False

    @property
    def keys_hint(self) -> str:
        """The line at the foot of the view: the tool's state, and its keys."""
        return ""

    def start(self, cursor: Cursor) -> None:
        """Begin, once the model is up to date."""

    def move(self, cursor: Cursor) -> None:
        """The pointer has moved, or a modifier has gone down or up."""

    def press(self, cursor: Cursor) -> None:
        """The left button has gone down."""

    def release(self, cursor: Cursor) -> None:
        """The left button has come up."""

    def double_click(self, cursor: Cursor) -> None:
        """The left button has gone down a second time."""
        self.press(cursor)

    def right_click(self) -> None:
        """The right button was clicked. A drag pans instead, unless the tool `holds_camera`."""
        self.cancel()

    def interrupt(self) -> None:
        """End now, since another tool begins, or another node is shown or edited."""
        self.cancel()

    def types(self, key: Key) -> bool:
        """Whether a key is for the tool, though the View menu has it too."""
        return self.holds_camera

    def wheel(self, steps: int, cursor: Cursor) -> None:
        """The wheel has turned, if the tool `holds_camera` or Ctrl is down."""

    def key(self, key: Key) -> None:
        """Any key but Enter and Esc."""

    def confirm(self) -> None:
        raise NotImplementedError

    def cancel(self) -> None:
        raise NotImplementedError

    def draw(self, painter: QPainter, projection: Projection) -> None:
        """Paint over the 3D view."""


class ToolEntry(NamedTuple):
    """A command of the Model menu."""

    text: str
    #: The modal tool that it starts, or a function that acts at once.
    run: Tool | Callable[[], object]
    #: Shortcuts, which work while the pointer is over the 3D view.
    keys: tuple[str, ...] = ()
    #: A Material Design icon's name. A command that has one is on the toolbar too.
    icon: str = ""
    tip: str = ""
    #: The submenu of the Model menu that it is in, if any.
    submenu: str = ""
    #: Whether the right button offers it.
    for_pick: bool = False
    #: For a command with a check mark: whether that is set.
    is_on: Callable[[], bool] | None = None
