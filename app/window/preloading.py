"""While the window is idle, load what it would otherwise have to wait for, or do without.

A kernel is interpreted on small meshes until it is loaded, which makes sliders slow. The nodes and
the charts are imported on the UI thread when they are first shown, which stalls it.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

from PySide6.QtCore import QObject, QTimer

from app.window.shell.workspace import Workspace
from app.window.tasks.runner import TaskRunner
from geomcore.runtime.cancel import checkpoint
from geomcore.runtime.kernel import Kernel, all_kernels
from nodes.declare.registry import NODE_TYPES

#: The window is idle once it has drawn no frame for so many milliseconds.
_REST = 150
_SLOW_MODULES = "app.window.inspector.tweak_page", "app.window.panels.chart"


class Preloader(QObject):
    """Loads on a thread of its own, and gives way to each evaluation.

    A kernel that `app.warm_up` has yet to compile is left for a later rest.
    """

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._window = window
        self._runner = TaskRunner(window, "preloading")
        #: The kernels that are left to load. Only the runner's thread uses them.
        self._kernels: list[Kernel[..., Any]] | None = None
        #: Whether nothing is left to load.
        self.done = False
        self._rest = QTimer(self, singleShot=True, interval=_REST)
        self._rest.timeout.connect(self._start)
        window.viewport.frameSwapped.connect(self._rest.start)
        window.worker.started.connect(lambda: self._runner.cancel("load"))

    @property
    def busy(self) -> bool:
        """Whether it is loading, or waiting for a rest."""
        return self._runner.busy or self._rest.isActive()

    def _start(self) -> None:
        if self.done or self._runner.busy or not self._window.isVisible():
            return
        if self._window.worker.busy or self._window.viewport.busy:
            self._rest.start()
        else:
            # What fails to load is reported when it is needed.
            self._runner.start(self._load, self._finish, lambda _: self._finish(True), key="load")

    def _finish(self, done: bool) -> None:
        self.done = done

    def _load(self) -> bool:
        """Load all that needs no compiling. Returns whether that was everything."""
        if self._kernels is None:
            self._kernels = all_kernels()
        for kernel in [each for each in self._kernels if each.is_ready]:
            checkpoint()
            kernel.compile()
            self._kernels.remove(kernel)
        checkpoint()
        list(NODE_TYPES)  # Listing them imports them.
        for name in _SLOW_MODULES:
            checkpoint()
            import_module(name)
        return not self._kernels
