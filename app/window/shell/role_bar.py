"""The note in the 3D view that names the edited, shown and output nodes when they differ."""

from __future__ import annotations

from html import escape

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QLabel

from app.window.model.roles import Roles
from app.window.shell.workspace import Workspace
from app.window.widgets import theme

_KEYS = "Shift+Home"
_LONGEST_ID = 24


class RoleBar(QLabel):
    """It also adds the command that returns to the default roles. Clicks pass through it."""

    def __init__(self, window: Workspace) -> None:
        super().__init__(window.viewport)
        self._window, session = window, window.session
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setStyleSheet(
            "background: {panel}; padding: 3px 8px; border-radius: 4px;".format(**theme.COLORS)
        )
        self.hide()
        window.add_action(
            "Node",
            "Back to Output",
            lambda: session.choose(Roles()),
            _KEYS,
            icon="mdi6.keyboard-return",
            tip="Show the output again, and edit at the usual place",
        )
        for signal in (session.changed, session.roles_changed, window.result_shown):
            signal.connect(self._refresh)
        window.viewport.installEventFilter(self)

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def _refresh(self) -> None:
        session, result = self._window.session, self._window.result
        edited, shown, output = session.edited, session.shown, session.graph.output
        parts = []
        if (
            shown
            and edited
            and not (edited == shown == output or (result and result.request.preview))
        ):
            if edited != shown:
                parts.append(_named("Editing", edited.node, "edited"))
            if shown != output:
                verb = "Showing and editing" if edited == shown else "Showing"
                parts.append(_named(verb, shown.node, "shown"))
            if output:
                verb = "Showing the output" if shown == output else "Output"
                parts.append(_named(verb, output.node, "output"))
        if parts and Roles().resolved(session.graph) != (shown, edited):
            parts.append(f'<span style="color: {theme.COLORS["dim"]}">{_KEYS} returns</span>')
        if (text := " &nbsp;\N{MIDDLE DOT}&nbsp; ".join(parts)) != self.text():
            self.setText(text)
            self.setVisible(bool(text))
        self._place()

    def _place(self) -> None:
        viewport, size = self._window.viewport, self.sizeHint()
        notice = viewport.notice
        top = 8 + (0 if notice.isHidden() else 8 + notice.heightForWidth(viewport.width()))
        left = max((viewport.width() - size.width()) // 2, 0)
        self.setGeometry(left, top, size.width(), size.height())


def _named(verb: str, node_id: str, role: str) -> str:
    if len(node_id) > _LONGEST_ID:
        node_id = node_id[: _LONGEST_ID - 1] + "\N{HORIZONTAL ELLIPSIS}"
    color = theme.COLORS[theme.ROLE_COLORS[role]]
    return f'{verb} <b style="color: {color}">{escape(node_id)}</b>'
