"""Keep the interpreter from stalling the UI thread while another thread works."""

from __future__ import annotations

import gc
import sys

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication

from app.window.shell.workspace import Workspace

#: Qt calls Python dozens of times for a frame, and each call waits this long for the GIL.
_SWITCH_SECONDS = 0.0002
#: After so many collections of young objects, a full one is due at the next pause.
_DUE = 10
#: After so many, it happens anyway.
_OVERDUE = 1000
#: So many new modules mean that a large library, such as Numba, has been imported.
_MANY_MODULES = 50


def keep_responsive(window: Workspace) -> None:
    """Set the interpreter up for a window that lasts as long as the process.

    A full garbage collection holds the GIL for up to a tenth of a second. So what exists by now
    is left out of it, as is each large library, and it waits until nothing is being evaluated or
    dragged.
    """
    frozen_modules = len(sys.modules)

    def collect_at_rest() -> None:
        nonlocal frozen_modules
        dragging = QApplication.mouseButtons() != Qt.MouseButton.NoButton
        if dragging or window.worker.busy or window.viewport.busy:
            return
        if len(sys.modules) > frozen_modules + _MANY_MODULES:
            frozen_modules = len(sys.modules)
            gc.freeze()
        elif gc.get_count()[2] >= _DUE:
            gc.collect()

    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()
    gc.set_threshold(*gc.get_threshold()[:2], _OVERDUE)
    timer = QTimer(window, interval=2000)
    timer.setObjectName("collector")
    timer.timeout.connect(collect_at_rest)
    timer.start()
