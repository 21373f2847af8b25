"""Run one modal tool at a time, and hand it the user's gestures in order."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QKeyCombination, QObject, Qt, Signal
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence, QPainter
from PySide6.QtWidgets import QApplication, QLineEdit, QMenu

from app.window.shell.workspace import Workspace
from app.window.tools.frame_pacer import FramePacer
from app.window.tools.gesture_queue import GestureQueue
from app.window.tools.overlay import Hint, KeysLine, Overlay
from app.window.tools.projection import Pixel, Projection
from app.window.tools.tool import Cursor, Key, Tool
from app.window.widgets.number_keys import number_action, pad_character
from geomcore import MeshloomError

_Key, _Modifier = Qt.Key, Qt.KeyboardModifier
_MODIFIERS: dict[int, Qt.KeyboardModifier] = {
    _Key.Key_Shift: _Modifier.ShiftModifier,
    _Key.Key_Control: _Modifier.ControlModifier,
    _Key.Key_Alt: _Modifier.AltModifier,
}
_ENTER = _Key.Key_Return, _Key.Key_Enter


class ModalRunner(QObject):
    """The base of `ToolContext`: the queue of gestures, the overlay, and the active tool."""

    modal_tool_changed = Signal()

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self.window = window
        self.queue = GestureQueue(window)
        self.overlay = Overlay(window.viewport)
        self.hint = Hint(window.viewport)
        self.keys_line = KeysLine(window.viewport)
        self.modal_tool: Tool | None = None
        self._pointer: tuple[Pixel, Qt.KeyboardModifier] | None = None
        #: How many starts of tools, and gestures for them, wait in the queue.
        self._pending = 0
        #: The cursor of the last waiting gesture if that is a move, which a later one replaces.
        self._last_move: list[Cursor] | None = None
        self._pacer = FramePacer(window, self._refresh_now)
        self.hint.accepted.connect(self._confirm)
        self.hint.cancelled.connect(self.cancel_modal_tool)
        self.overlay.layers.append(self._draw)
        window.session.opened.connect(self._start_over)
        window.session.roles_changed.connect(self._interrupt)

    @property
    def projection(self) -> Projection:
        return self.overlay.projection

    @property
    def cursor(self) -> Cursor:
        """Where the pointer last was over the 3D view; at first, in its middle."""
        width, height = self.projection.size
        pixel, keys = self._pointer or ((width / 2, height / 2), _Modifier.NoModifier)
        return Cursor(pixel, keys, self.projection)

    @property
    def has_pointer(self) -> bool:
        """Whether clicks belong to a tool: the active one, or one that is about to start."""
        return bool(self._pending or (self.modal_tool and self.modal_tool.owns_pointer))

    def start(self, tool: Tool) -> None:
        """Start a tool, once earlier gestures and the evaluation are done."""
        self._listen()
        self._enqueue(partial(self._start, tool, self.cursor), after_evaluation=True)

    def hold_keys(self) -> None:
        """Keep keys waiting until earlier gestures are done, since one may start a tool."""
        self._listen()
        self._enqueue(lambda: None)

    def begin(self, tool: Tool, hint: str = "") -> None:
        """Make a tool the active one now, ending any other. A `hint` comes with buttons."""
        self._interrupt()
        self.modal_tool, self.window.in_modal_tool = tool, True
        self._listen()
        self.window.viewport.setFocus()
        self.modal_tool_changed.emit()
        self.hint.say(hint, buttons=True)

    def end(self) -> None:
        self._pacer.paint_panels()
        self.modal_tool, self.window.in_modal_tool = None, False
        self.hint.say("")
        self.window.viewport.unsetCursor()
        self.modal_tool_changed.emit()
        self.refresh()

    def cancel_modal_tool(self) -> None:
        if self.modal_tool:
            self.modal_tool.cancel()

    def _interrupt(self) -> None:
        if self.modal_tool:
            self.modal_tool.interrupt()

    def refresh(self) -> None:
        """Draw the tool and its keys again. This follows every gesture by itself."""
        if self.modal_tool and self.modal_tool.holds_camera and self.window.worker.busy:
            self._pacer.hold()
        else:
            self._refresh_now()

    def _refresh_now(self) -> None:
        self.keys_line.say(self.modal_tool.keys_hint if self.modal_tool else "")
        self.overlay.update()

    def point_at(self, pixel: Pixel, keys: Qt.KeyboardModifier) -> None:
        """Note where the pointer is, and tell a tool that has it."""
        self._pointer = pixel, keys
        if self._last_move:
            self._last_move[0] = self.cursor
        elif self.has_pointer:
            self.send(partial(self._move, latest := [self.cursor]))
            self._last_move = latest if self._pending else None

    def send(
        self, gesture: Callable[[Tool], object], otherwise: Callable[[], object] = list
    ) -> None:
        """Give a gesture to the tool that is active when its turn comes, if any is."""
        self._enqueue(lambda: gesture(self.modal_tool) if self.modal_tool else otherwise())

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        tool = self.modal_tool
        if not (isinstance(event, QKeyEvent) and (tool or self._pending)):
            return False
        if isinstance(QApplication.focusWidget(), QLineEdit) or QApplication.activePopupWidget():
            return False
        code, pressed = event.key(), event.type() == QEvent.Type.KeyPress
        if modifier := _MODIFIERS.get(code):
            if event.type() != QEvent.Type.ShortcutOverride:
                keys = event.modifiers() | modifier if pressed else event.modifiers() & ~modifier
                self.point_at(self.cursor.pixel, keys)
            return False
        shared = tool and not (tool.owns_keys or self._pending)
        if shared and code not in (*_ENTER, _Key.Key_Escape, _Key.Key_Backspace):
            return False
        if pressed and code in _ENTER:
            self._enqueue_key(event, self._confirm_now, after_evaluation=True)
        elif pressed and code == _Key.Key_Escape and self._pending:
            self._enqueue_key(event, self.cancel_modal_tool)
        elif pressed and code == _Key.Key_Escape:
            self.cancel_modal_tool()
        elif pressed:
            digit = pad_character(event)
            key = Key(ord(digit) if digit else code, event.modifiers(), digit or event.text())
            command = number_action(self.window.viewport, event)
            self._enqueue_key(event, partial(self.press_key, key, command))
        event.accept()
        return True

    def _listen(self) -> None:
        # Keys reach the QWindow first, whichever panel the pointer has strayed over.
        self.window.windowHandle().installEventFilter(self)

    def _enqueue(self, action: Callable[[], object], *, after_evaluation: bool = False) -> None:
        def run() -> None:
            self._pending -= 1
            try:
                action()
            except MeshloomError as error:
                self.window.refuse(str(error)[:1].upper() + str(error)[1:])
            self.refresh()

        self._pending += 1
        self._last_move = None
        self.queue.enqueue(run, after_evaluation=after_evaluation)

    def _enqueue_key(
        self, event: QKeyEvent, action: Callable[[], object], *, after_evaluation: bool = False
    ) -> None:
        """A key that was typed ahead of a search or a menu goes to that, in place of `action`."""
        typed = QKeyEvent(event.type(), event.key(), event.modifiers(), event.text())

        def run() -> None:
            if popup := QApplication.activePopupWidget():
                with self.queue.ahead():
                    QApplication.sendEvent(popup.focusWidget() or popup, typed)
            else:
                action()

        self._enqueue(run, after_evaluation=after_evaluation)

    def _start(self, tool: Tool, cursor: Cursor) -> None:
        if self.modal_tool:
            raise MeshloomError("finish with Enter first, or cancel with Esc")
        self.begin(tool)
        try:
            tool.start(cursor)
        except MeshloomError:
            self.end()
            raise

    def _move(self, latest: list[Cursor], tool: Tool) -> None:
        if self._last_move is latest:
            self._last_move = None
        if tool.owns_pointer:
            tool.move(latest[0])

    def _confirm(self) -> None:
        self._enqueue(self._confirm_now, after_evaluation=True)

    def _confirm_now(self) -> None:
        if self.modal_tool:
            self.modal_tool.confirm()

    def press_key(self, key: Key, command: QAction | None = None) -> None:
        """Give a key to the tool or, if it was typed ahead of a tool's end, to its command."""
        tool = self.modal_tool
        if tool and not (tool.owns_keys or key.code == _Key.Key_Backspace):
            tool = None
        action = None if tool and tool.types(key) else command or self._action_for(key)
        if tool and tool.holds_camera and key.code == _Key.Key_Space:
            with self.queue.ahead():
                self._confirm()
        elif tool and not (action and self._is_of_view(action)):
            tool.key(key)
        elif action:
            with self.queue.ahead():
                action.trigger()

    def _is_of_view(self, action: QAction) -> bool:
        menu = self.window.menus["View"]
        return any(action in each.actions() for each in (menu, *menu.findChildren(QMenu)))

    def _action_for(self, key: Key) -> QAction | None:
        modifiers = key.keys & ~_Modifier.KeypadModifier
        typed = [QKeySequence(QKeyCombination(m, _Key(key.code))) for m in (key.keys, modifiers)]
        everywhere = Qt.ShortcutContext.WindowShortcut
        actions = self.window.viewport.actions() + [
            each
            for each in self.window.findChildren(QAction)
            if each.shortcutContext() == everywhere
        ]
        return next((a for sequence in typed for a in actions if sequence in a.shortcuts()), None)

    def _draw(self, painter: QPainter, projection: Projection) -> None:
        if self.modal_tool:
            self.modal_tool.draw(painter, projection)

    def _start_over(self) -> None:
        self._pending, self._last_move = 0, None
        self.cancel_modal_tool()
