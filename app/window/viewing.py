"""The viewport's place in the window."""

from __future__ import annotations

from app.window.workspace import Workspace


def install(window: Workspace) -> None:
    window.add_action("View", "Frame &Model", window.viewport.frame, "Home")
    window.add_gestures(
        "3D view", {"Drag": "Orbit", "Right-drag, Shift-drag": "Pan", "Scroll": "Zoom"}
    )
