"""Route the viewport's left button to the tools, and leave other buttons to the camera."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent

from app.window.tools.gizmos.node_gizmo import NodeGizmo
from app.window.tools.gizmos.point_edits import PointEdits
from app.window.tools.projection import Pixel
from app.window.tools.select.picker import Picker
from app.window.tools.tool import Cursor
from app.window.tools.tool_context import ToolContext

_Type, _Button = QEvent.Type, Qt.MouseButton
#: A press that moves fewer pixels than this is a click.
_DRAG_THRESHOLD = 4
_NOTCH = 120


class Pointer(QObject):
    """An event filter that sends clicks and drags to the modal tool, a gizmo or the picker."""

    #: A right click, at this position in the viewport.
    menu_requested = Signal(QPoint)

    def __init__(
        self, context: ToolContext, picker: Picker, gizmo: NodeGizmo, points: PointEdits
    ) -> None:
        super().__init__(context)
        self._context, self._picker, self._gizmo, self._points = context, picker, gizmo, points
        #: Where the pointer is, while it is over the viewport.
        self.pixel: Pixel | None = None
        #: Has first say on a plain click, and calls its second argument to let that pick.
        self.offer_click: Callable[[Pixel, Callable[[], object]], object] = lambda _, pick: pick()
        self._pressed: Pixel | None = None
        self._right_pressed: Pixel | None = None
        self._holding = self._moved = self._double = self._abandoned = False
        self._for_camera, self._turned = False, 0
        context.window.viewport.setMouseTracking(True)
        context.window.viewport.installEventFilter(self)

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        kind = event.type()
        if isinstance(event, QMouseEvent):
            pixel = self.pixel = event.position().x(), event.position().y()
            self._context.point_at(pixel, event.modifiers())
            if self._context.has_pointer and not self._pressed:
                return self._give_to_tool(event)
            if kind == _Type.MouseMove:
                return self._move(event, pixel)
            if kind == _Type.MouseButtonRelease:
                return self._release(event, pixel)
            return self._press(event, pixel)
        if isinstance(event, QWheelEvent) and self._context.has_pointer and self._turn(event):
            return True
        if isinstance(event, QKeyEvent) and self._pressed:
            # No command runs in the middle of a drag.
            if kind == _Type.KeyPress and event.key() == Qt.Key.Key_Escape:
                self._abandon()
            event.accept()
            return True
        if kind == _Type.Leave and not self._pressed:
            self.pixel = None
            self._gizmo.hover(None)
        if kind in (_Type.Leave, _Type.Wheel):
            self._picker.hover(None)
            self._context.overlay.update()
        return False

    def _give_to_tool(self, event: QMouseEvent) -> bool:
        context, kind, cursor = self._context, event.type(), self._context.cursor
        self._picker.hover(None)
        holds_camera = not context.modal_tool or context.modal_tool.holds_camera
        pressed = kind in (_Type.MouseButtonPress, _Type.MouseButtonDblClick)
        if pressed and event.buttons() == event.button():
            orbiting = event.modifiers() & Qt.KeyboardModifier.AltModifier
            self._for_camera = not holds_camera and bool(
                orbiting or event.button() != _Button.LeftButton
            )
            right = event.button() == _Button.RightButton and not orbiting
            self._right_pressed = cursor.pixel if right else None
        if self._for_camera:
            self._for_camera, start = bool(event.buttons()), self._right_pressed
            if start and math.dist(cursor.pixel, start) >= _DRAG_THRESHOLD:
                self._right_pressed = None
            elif start and kind == _Type.MouseButtonRelease:
                self._right_pressed = None
                context.send(lambda tool: tool.right_click())
            return False
        self._right_pressed = None
        if kind == _Type.MouseMove:
            return True
        if event.button() == _Button.RightButton and kind != _Type.MouseButtonRelease:
            context.send(lambda tool: tool.right_click())
        elif event.button() == _Button.LeftButton and kind == _Type.MouseButtonRelease:
            context.send(lambda tool: tool.release(cursor))
        elif event.button() == _Button.LeftButton:
            # A click that is typed ahead of a tool's end picks, as it would have then.
            pick = partial(self._pick_late, cursor)
            if kind == _Type.MouseButtonDblClick:
                context.send(lambda tool: tool.double_click(cursor), pick)
            else:
                context.send(lambda tool: tool.press(cursor), pick)
        return True

    def _pick_late(self, cursor: Cursor) -> None:
        with self._context.queue.ahead():
            self._context.queue.enqueue(lambda: None, after_evaluation=True)
            self._picker.click(cursor.pixel, cursor.keys)

    def _turn(self, event: QWheelEvent) -> bool:
        """Give a tool the whole notches of a wheel's turn, if it takes them."""
        tool, cursor = self._context.modal_tool, self._context.cursor
        if tool and not (
            tool.holds_camera or event.modifiers() & Qt.KeyboardModifier.ControlModifier
        ):
            return False
        self._turned += event.angleDelta().y() or event.angleDelta().x()
        if steps := int(self._turned / _NOTCH):
            self._turned -= steps * _NOTCH
            self._context.send(lambda tool: tool.wheel(steps, cursor))
        return True

    def _press(self, event: QMouseEvent, pixel: Pixel) -> bool:
        if self._pressed and event.button() != _Button.LeftButton:
            self._abandon()
            return True
        orbiting = event.modifiers() & Qt.KeyboardModifier.AltModifier
        if orbiting or event.buttons() != _Button.LeftButton:
            right = event.buttons() == _Button.RightButton and not orbiting
            self._right_pressed = pixel if right else None
            return False
        self._context.window.viewport.setFocus()
        self._pressed, self._moved, self._abandoned = pixel, False, False
        self._double = event.type() == _Type.MouseButtonDblClick
        self._holding = self._gizmo.grab(pixel)
        return True

    def _move(self, event: QMouseEvent, pixel: Pixel) -> bool:
        if self._pressed and not event.buttons() & _Button.LeftButton:  # The release was lost.
            self._end_drag()
        if self._right_pressed and math.dist(pixel, self._right_pressed) >= _DRAG_THRESHOLD:
            self._right_pressed = None
        if event.buttons() and not self._pressed:
            self._picker.hover(None)
            self._context.overlay.update()
            return False
        if not self._pressed:
            self._picker.hover(None if self._gizmo.hover(pixel) else pixel)
        elif not self._abandoned and (
            self._moved or math.dist(pixel, self._pressed) >= _DRAG_THRESHOLD
        ):
            self._moved = True
            self._picker.hover(None)
            if self._holding:
                self._gizmo.drag(pixel, event.modifiers())
            else:
                self._picker.drag(self._pressed, pixel)
        return True

    def _release(self, event: QMouseEvent, pixel: Pixel) -> bool:
        if event.button() == _Button.RightButton and self._right_pressed:
            self._right_pressed = None
            self.menu_requested.emit(event.position().toPoint())
        start, keys = self._pressed, event.modifiers()
        if not start or event.button() != _Button.LeftButton:
            return bool(start)
        self._end_drag()
        if self._abandoned or (self._holding and (self._moved or self._gizmo.curve)):
            return True
        if self._double and self._points.insert(pixel):
            return True
        if self._gizmo.active is not None:
            self._gizmo.activate(None)
        if self._moved:
            self._picker.box_select(start, pixel, keys)
        elif not (self._double or keys):
            self.offer_click(pixel, partial(self._picker.click, pixel, keys))
        else:
            (self._picker.select_loop if self._double else self._picker.click)(pixel, keys)
        return True

    def _end_drag(self) -> None:
        self._pressed = self._picker.box = None
        self._gizmo.release()

    def _abandon(self) -> None:
        self._abandoned, self._picker.box = True, None
        self._gizmo.release(keep=False)
