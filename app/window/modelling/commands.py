"""The modelling tools' place in the window."""

from __future__ import annotations

from app.window.workspace import Workspace


def install(window: Workspace) -> None:
    window.add_action("Model", "Select &None", window.picked.clear, "Alt+A", on=window.viewport)
