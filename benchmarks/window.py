"""The time from a slider's move to the new frame, and how long the UI thread stalls meanwhile.

A software rasteriser draws on the UI thread, and a graphics card does not. So the time in
`Renderer.draw`, and in Qt's composing of the window, is measured and left out of the other figures.
"""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import moderngl
import numpy as np
from PySide6.QtCore import QEventLoop, QPoint, QSettings, Qt, QTimer
from PySide6.QtGui import QSurfaceFormat
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.window.inspector.slider import Slider
from app.window.main_window import MainWindow
from app.window.tasks.gil_tuning import keep_responsive
from app.window.viewport.widget import surface_format
from app.window.widgets import theme
from benchmarks.display import some_display
from geomcore.runtime.kernel import compile_all
from nodes import Graph, Link
from nodes.document.graph import Expr
from nodes.document.parameters import Parameter

SIDES = (100, 316, 1000)
MOVES = 5


class Timing(NamedTuple):
    total: float
    #: The portion of `total` until the worker's result arrived.
    worker: float
    stall: float
    drawing: float
    vertex_bytes: int
    index_bytes: int


def waves(side: int) -> Graph:
    """A grid whose `height` moves its points, and whose `rows` changes its faces."""
    entries = {
        "height": {"type": "float", "default": 0.1, "min": 0.1, "max": 0.2},
        "rows": {"type": "int", "default": side, "min": side, "max": side + MOVES},
    }
    parameters = {name: Parameter.from_entry(name, entry) for name, entry in entries.items()}
    lift = Expr("height * sin(5 * position.x) * cos(4 * position.z)")
    return (
        Graph(parameters=parameters)
        .with_node("grid", "grid", width=2, depth=2, columns=side, rows=Expr("rows"))
        .with_node("waves", "displace", mesh=Link("grid"), distance=lift)
        .with_output(Link("waves"))
    )


class Stopwatch:
    def __init__(self, window: MainWindow) -> None:
        assert window.viewport.renderer
        self._window, self._renderer = window, window.viewport.renderer
        self._drawing = self._arrived = self._paused = 0.0
        self._drawn: object = None
        draw = self._renderer.draw

        def timed_draw(target: moderngl.Framebuffer, *arguments: Any) -> None:
            self._pause()
            draw(target, *arguments)
            target.ctx.finish()
            self._resume()
            self._drawn = self._renderer.model

        self._renderer.draw = timed_draw  # type: ignore[assignment,method-assign]
        window.viewport.aboutToCompose.connect(self._pause)
        window.viewport.frameSwapped.connect(self._resume)
        window.result_shown.connect(lambda: setattr(self, "_arrived", self._now()))

    def _pause(self) -> None:
        self._paused = time.perf_counter()

    def _resume(self) -> None:
        self._drawing += time.perf_counter() - self._paused

    def _now(self) -> float:
        """A clock that stands still during drawing."""
        return time.perf_counter() - self._drawing

    def time(self, edit: Callable[[], object], *, stalls: bool = True) -> Timing:
        """Looking for `stalls` wakes the UI thread each millisecond, which slows the worker."""
        window, loop, ticks = self._window, QEventLoop(), [self._now()]
        drawing, sent = self._drawing, self._renderer.uploads.sent.copy()

        def tick() -> None:
            ticks.append(self._now())
            arrived = window.result is not before and not window.worker.busy
            if arrived and self._drawn is window.viewport.drawable:
                loop.quit()

        timer = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
        signal = timer.timeout if stalls else window.viewport.frameSwapped
        signal.connect(tick)
        before = window.result
        if stalls:
            timer.start()
        edit()
        loop.exec()
        timer.stop()
        signal.disconnect(tick)
        assert window.result
        assert window.result is not before
        window.result.outcome.result()  # Raises the error, if a node failed.
        sent = self._renderer.uploads.sent - sent
        return Timing(
            ticks[-1] - ticks[0],
            self._arrived - ticks[0],
            float(np.diff(ticks).max()),
            self._drawing - drawing,
            sent.total() - sent["indices"],
            sent["indices"],
        )

    def drag(self, name: str) -> list[Timing]:
        """Drag a parameter's slider from end to end, and wait for the frame after each move."""
        window, left = self._window, Qt.MouseButton.LeftButton
        slider = window.inspector.page.editors[name].findChild(Slider)
        assert slider
        assert slider.isVisible()
        start, *stops = (
            slider.mapTo(window, QPoint(round(x), slider.height() // 2))
            for x in np.linspace(6, slider.width() - 6, MOVES + 1)
        )
        handle = window.windowHandle()
        QTest.mousePress(handle, left, pos=start)
        runs = [self.time(partial(QTest.mouseMove, handle, stop)) for stop in stops]
        QTest.mouseRelease(handle, left, pos=stops[-1])
        return runs


def measure(window: MainWindow) -> None:
    watch, usual = Stopwatch(window), {}
    watch.time(partial(window.session.open, waves(2)))  # Too small to need Numba.
    first = watch.time(partial(window.session.open, waves(SIDES[-1])))
    print(f"Medians of {MOVES} moves, in ms; only the last column has any rasterising")
    print("    faces  slider moves  to frame  worker  longest stall  MB sent (indices)  drawing")
    for side in SIDES:
        watch.time(partial(window.session.open, waves(side)))
        for kind, name in (("points", "height"), ("faces", "rows")):
            runs = watch.drag(name)
            row = Timing(*np.median(runs, axis=0))._replace(stall=max(run.stall for run in runs))
            usual[side, kind] = row
            print(
                f"{side**2:>9,}  {kind:<12}{row.total * 1e3:>10.0f}{row.worker * 1e3:>8.0f}"
                f"{row.stall * 1e3:>15.0f}{(row.vertex_bytes + row.index_bytes) / 1e6:>12.1f}"
                f" ({row.index_bytes / 1e6:4.1f}){row.drawing * 1e3:>9.0f}"
            )
    points, faces = usual[SIDES[-1], "points"], usual[SIDES[-1], "faces"]
    print(f"At {SIDES[-1] ** 2:,} faces:")
    print(f"  moving points takes {points.total / faces.total:.2f} of the time of making new faces")
    print(f"  the UI thread's longest stall is {max(points.stall, faces.stall) * 1e3:.0f} ms,")
    print(f"  and {first.stall * 1e3:.0f} ms in the first evaluation, which also loads Numba")


def main(measure: Callable[[MainWindow], None] = measure) -> None:
    """Open the real window, and measure in it."""
    with ExitStack() as stack:
        stack.enter_context(some_display())
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        # As in the window, another process compiles the kernels, and this one loads them at need.
        compiling = get_context("spawn").Process(target=compile_all)
        compiling.start()
        compiling.join()
        QSurfaceFormat.setDefaultFormat(surface_format())
        application = QApplication(["meshloom"])
        stack.callback(application.shutdown)  # Qt must leave the display before that ends.
        theme.apply_theme(application)
        window = MainWindow(QSettings(str(folder / "window.ini"), QSettings.Format.IniFormat))
        stack.callback(window.close)
        stack.callback(window.session.history.setClean)
        keep_responsive(window)
        window.show()
        while window.viewport.renderer is None:
            application.processEvents()
        measure(window)


if __name__ == "__main__":
    main()
