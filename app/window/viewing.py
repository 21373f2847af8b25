"""The viewport's place in the window."""

from __future__ import annotations

from app.window.workspace import Workspace


def install(window: Workspace) -> None:
    window.add_action("View", "Frame &Model", window.viewport.frame, "Home")
    window.add_action("View", "Frame &Pick", window.viewport.frame, "F", on=window.viewport)
