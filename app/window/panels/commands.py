"""The panels' place in the window."""

from __future__ import annotations

from app.window.workspace import Workspace


def install(window: Workspace) -> None:
    window.add_dock("Inspector", window.inspector, "right")
    window.node_selected.connect(window.inspector.inspect)
    window.result_shown.connect(
        lambda result: window.inspector.show_reports(result.outcome.reports)
    )
    window.add_gestures(
        "Inputs",
        {
            "Drag across a number": "Scrub it; Shift is finer, Ctrl is coarser",
            "Up, Down": "Step a number",
            "Right-click a name": "Reset the input, or make it an expression",
        },
    )
