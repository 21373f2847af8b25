"""Install the inspectors and the panels as docks, and list their gestures."""

from __future__ import annotations

from app.window.inspector.panel import Inspector
from app.window.panels.histogram import Histogram
from app.window.panels.live import LivePanel
from app.window.panels.outliner import Outliner
from app.window.panels.spreadsheet import Spreadsheet
from app.window.panels.timing import Timing
from app.window.panels.uv_view import UvView
from app.window.shell.workspace import Workspace


def install(window: Workspace) -> None:
    inspectors = {"Inspector": window.inspector, "Parameters": Inspector(window.session)}
    for title, inspector in inspectors.items():
        window.add_dock(title, inspector, "right").visibilityChanged.connect(inspector.set_seen)
    window.node_selected.connect(window.inspector.inspect)
    window.result_shown.connect(
        lambda result: window.inspector.show_reports(result.outcome.reports)
    )
    panels: dict[str, LivePanel] = {
        "Spreadsheet": Spreadsheet(window),
        "Histogram": Histogram(window),
        "Timing": Timing(window),
        "UV": UvView(window),
        "Outliner": Outliner(window),
    }
    for title, panel in panels.items():
        dock = window.add_dock(title, panel, "right" if title in ("UV", "Outliner") else "bottom")
        dock.visibilityChanged.connect(panel.wake)
    window.add_gestures(
        "Inputs",
        {
            "Drag across a number": "Scrub it; Shift is finer, Ctrl is coarser",
            "Escape during a scrub": "Put the number back",
            "Up, Down": "Step a number",
            "= before text": "Make it an expression",
            "Right-click a name": "Reset, use an expression, or promote to a parameter",
            "Click, right-click a ramp": "Add a stop, remove one",
        },
    )
    window.add_gestures(
        "Spreadsheet, outliner and charts",
        {
            "Click or drag rows": "Pick them; Shift extends, Ctrl adds or takes out",
            "Click a heading": "Sort by it",
            "Ctrl+A, Ctrl+C": "Pick every row, copy the picked rows",
            "Click or drag a histogram": "Pick the bars' elements",
            "Click an outliner row": "Pick its faces or copies; Shift or Ctrl adds",
            "Click a timing bar": "Select its node",
        },
    )
