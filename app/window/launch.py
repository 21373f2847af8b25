"""Start the window, or say plainly why this machine cannot show it."""

from __future__ import annotations

import os
import signal
import sys
from pathlib import Path

from app import system
from app.documents import open_as_graph
from app.warm_up import warming_kernels
from geomcore import MeshloomError


def run(path: Path | None) -> None:
    """Run the window until it is closed. Raises `MeshloomError` if it cannot be opened."""
    if path:
        open_as_graph(path)  # A bad file is reported where the command was typed.
    _check_system()
    try:
        from app.window.application import show_window
    except ImportError as error:
        raise MeshloomError(f"the window cannot be loaded: {error}") from None
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would never let Python see it.
    with warming_kernels():
        show_window(path)


def _check_system() -> None:
    if sys.platform != "linux":
        return
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    wayland = bool(os.environ.get("WAYLAND_DISPLAY"))
    if not (platform or wayland or os.environ.get("DISPLAY")):
        raise MeshloomError(
            "there is no display to open the window on; 'meshloom eval' and 'meshloom render' "
            "need none"
        )
    on_x11 = platform.startswith("xcb") or not (platform or wayland)
    if advice := system.library_advice(system.QT | (system.X11 if on_x11 else {})):
        raise MeshloomError(advice)
