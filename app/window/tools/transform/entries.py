"""The commands of G, R and S, snapping, soft selection and symmetry."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter

from app.window.tools.builder import NodeBuilder
from app.window.tools.draft import Draft
from app.window.tools.gizmos.node_gizmo import NodeGizmo
from app.window.tools.projection import Projection
from app.window.tools.tool import ToolEntry
from app.window.tools.tool_context import ToolContext
from app.window.tools.transform.guides import draw_symmetry
from app.window.tools.transform.modal_transform import ModalTransform, Parts
from geomcore.ops.deform.soft import FALLOFFS
from geomcore.query import measure

_TOOLS = {
    "translate": ("Move", Qt.Key.Key_G, "axis-arrow"),
    "rotate": ("Rotate", Qt.Key.Key_R, "rotate-orbit"),
    "scale": ("Scale", Qt.Key.Key_S, "resize"),
}
_SNAP_TARGETS = {
    "step": "Round Steps",
    "grid": "The Grid",
    "point": "Other Points",
    "edge": "Other Edges",
    "face": "Other Faces",
}
GESTURES = {
    "X, Y, Z": "Keep to an axis; again, to the pick's own; again, to none",
    "Shift+X, Shift+Y, Shift+Z": "Keep to the plane across that axis",
    "A number, Tab": "Set the amount; go to its next component",
    "G, R, S": "Switch to moving, rotating or scaling",
    "G while moving": "Slide along edges",
    "Ctrl, Shift": "Snap, go finely",
    "Wheel, Page Up, Page Down": "Set the radius of a soft selection",
    "Click or Enter, right-click or Esc": "Confirm, cancel",
}


class TransformCommands:
    """Sets the options, and draws the plane of symmetry while that is on."""

    def __init__(
        self,
        context: ToolContext,
        builder: NodeBuilder,
        gizmo: NodeGizmo,
        is_pointing: Callable[[], bool],
    ) -> None:
        """`is_pointing` says whether the pointer is over the 3D view."""
        self.options = context.options
        self._context, self._gizmo, self._is_pointing = context, gizmo, is_pointing
        self._parts = Parts(context, builder, gizmo, self.options)
        self._bounded: object = None
        context.overlay.layers.insert(0, self._draw)
        context.window.result_shown.connect(
            lambda: self.options.symmetric and context.overlay.update()
        )
        context.window.add_gestures("Moving, rotating and scaling", GESTURES)

    def entries(self) -> list[ToolEntry]:
        context, options = self._context, self.options
        tools = [
            ToolEntry(
                text,
                partial(self._start, key),
                (chr(key),),
                icon,
                f"{text} the pick with the pointer, or else the whole mesh",
                is_on=partial(self._has_gizmo, kind),
            )
            for kind, (text, key, icon) in _TOOLS.items()
        ]
        snap = "Snap to what Model > Snap To says. Ctrl does the opposite of this setting"
        soft = "Move the points near the pick too. The wheel sets the radius during a move"
        return [
            *tools,
            ToolEntry(
                "Snap",
                self._toggle_snap,
                ("Shift+S", "Shift+Tab"),
                "magnet",
                snap,
                is_on=lambda: context.snap,
            ),
            *self._choices("Snap To", "snap_to", _SNAP_TARGETS),
            ToolEntry(
                "Soft Selection",
                partial(self._toggle_soft, connected=False),
                ("O",),
                "chart-bell-curve",
                soft,
                is_on=lambda: options.soft,
            ),
            *self._choices(
                "Falloff", "falloff", {x: x.replace("_", " ").title() for x in FALLOFFS}
            ),
            ToolEntry(
                "Along the Surface",
                partial(self._toggle_soft, connected=True),
                ("Alt+O",),
                tip="Measure a soft selection's radius along the surface",
                submenu="Falloff",
                is_on=lambda: options.connected,
            ),
            ToolEntry(
                "Symmetry",
                self._toggle_symmetry,
                ("Shift+X",),
                "reflect-horizontal",
                "Move, extrude, inset and bevel the mirror image of the pick too",
                is_on=lambda: options.symmetric,
            ),
            *self._choices("Symmetry Plane", "axis", {x: f"Across {x.upper()}" for x in "xyz"}),
            ToolEntry(
                "Clip at a Mirror",
                lambda: setattr(options, "clip", not options.clip),
                tip="Keep a seam on the plane of the Mirror that follows, and stop points at it",
                submenu="Symmetry Plane",
                is_on=lambda: options.clip,
            ),
        ]

    def _choices(self, submenu: str, name: str, texts: dict[str, str]) -> list[ToolEntry]:
        def choose(value: str) -> None:
            setattr(self.options, name, value)
            self.options.symmetric |= name == "axis"
            self.options.soft |= name == "falloff"
            self._context.overlay.update()

        def is_chosen(value: str) -> bool:
            return bool(getattr(self.options, name) == value)

        return [
            ToolEntry(
                text, partial(choose, value), submenu=submenu, is_on=partial(is_chosen, value)
            )
            for value, text in texts.items()
        ]

    def move_within(self, draft: Draft, key: int) -> None:
        """Start G, R or S on what a command has just made. Cancelling takes that back too."""
        anchored = self._is_pointing()
        self._context.start(ModalTransform(self._parts, key, anchored=anchored, within=draft))

    def _start(self, key: int) -> None:
        self._context.start(ModalTransform(self._parts, key, anchored=self._is_pointing()))

    def _has_gizmo(self, kind: str) -> bool:
        node = self._gizmo.node
        return node is not None and node.type in ("transform", "edit") and kind == self._gizmo.kind

    def _toggle_snap(self) -> None:
        self._context.snap = not self._context.snap

    def _toggle_soft(self, *, connected: bool) -> None:
        options = self.options
        options.toggle_soft(connected=connected)
        how = ", measured along the surface" if options.connected else ""
        self._context.window.say(
            f"Soft selection is on{how}; the wheel sets its radius during G, R or S"
            if options.soft
            else "Soft selection is off"
        )

    def _toggle_symmetry(self) -> None:
        options = self.options
        options.symmetric = not options.symmetric
        state = f"on, across {options.axis.upper()}" if options.symmetric else "off"
        self._context.window.say(f"Symmetry is {state}")
        self._context.overlay.update()

    def _draw(self, painter: QPainter, projection: Projection) -> None:
        mesh = self._context.window.picked.mesh
        if self.options.symmetric and mesh.point_count:
            if self._bounded is not mesh:
                self._bounded, self._bounds = mesh, measure.bounds(mesh)
            draw_symmetry(painter, projection, "xyz".index(self.options.axis), *self._bounds)
