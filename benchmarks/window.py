"""The time from a slider's move to the new frame, and how long the UI thread stalls meanwhile.

It is measured on grids of up to a million faces, and on each example of the gallery.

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

from app.examples import FIRST_EXAMPLE, all_examples
from app.window.inspector.slider import Slider
from app.window.main_window import MainWindow
from app.window.panels.live import LivePanel
from app.window.preloading import Preloader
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
        assert window.worker.busy or window.result is not before, "the edit changed nothing"
        loop.exec()
        timer.stop()
        signal.disconnect(tick)
        assert window.result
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

    def longest_stall(self, busy: Callable[[], bool]) -> float:
        """Handle events while something is busy, and return the longest gap between two rounds."""
        ticks = [self._now()]
        while len(ticks) == 1 or busy():
            time.sleep(0.001)
            QApplication.processEvents()
            ticks.append(self._now())
        return float(np.diff(ticks).max())

    def drag(self, name: str) -> list[Timing]:
        """Drag a parameter's slider from end to end, and wait for the frame after each move."""
        return self._drag(self._slider(name), np.linspace(0, 1, MOVES + 1).tolist())

    def nudge(self, name: str) -> list[Timing]:
        """Drag it towards its middle, twice by a twentieth of its length or by one step."""
        slider = self._slider(name)
        share, step = slider.value() / slider.maximum(), max(0.05, 1 / slider.maximum())
        shares = (share + moves * (step if share < 0.5 else -step) for moves in range(3))
        return self._drag(slider, [each for each in shares if 0 <= each <= 1])

    def _slider(self, name: str) -> Slider:
        slider = self._window.inspector.page.editors[name].findChild(Slider)
        assert slider
        self._window.inspector.ensureWidgetVisible(slider)
        assert slider.isVisible()
        return slider

    def _drag(self, slider: Slider, shares: list[float]) -> list[Timing]:
        window, left, length = self._window, Qt.MouseButton.LeftButton, slider.width() - 12
        start, *stops = (
            slider.mapTo(window, QPoint(round(6 + share * length), slider.height() // 2))
            for share in shares
        )
        handle = window.windowHandle()
        QTest.mousePress(handle, left, pos=start)
        runs = [self.time(partial(QTest.mouseMove, handle, stop)) for stop in stops]
        QTest.mouseRelease(handle, left, pos=stops[-1])
        return runs


def measure_grids(window: MainWindow) -> None:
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


def measure_gallery(window: MainWindow) -> None:
    """As after a start: show an example, rest, and then open each and drag all its sliders."""
    watch, preloader = Stopwatch(window), Preloader(window)
    watch.time(partial(window.files.open_example, FIRST_EXAMPLE))
    began, stall = time.perf_counter(), watch.longest_stall(lambda: preloader.busy)
    print(
        f"Preloading takes {time.perf_counter() - began:.1f} s; longest stall {stall * 1e3:.0f} ms"
    )
    print("In ms, without rasterising; the stalls are the longest")
    print("example       to open  stall  sliders  to frame: median  slowest  stall")
    for example in all_examples():
        opening = watch.time(partial(window.files.open_example, example))
        editors = window.inspector.page.editors
        names = [name for name, editor in editors.items() if editor.findChild(Slider)]
        runs = [run for name in names for run in watch.nudge(name)]
        window.session.history.setClean()
        totals = [run.total * 1e3 for run in runs]
        print(
            f"{example.stem:<14}{opening.total * 1e3:>7.0f}{opening.stall * 1e3:>7.0f}"
            f"{len(names):>9}{np.median(totals):>18.0f}{max(totals):>9.0f}"
            f"{max(run.stall for run in runs) * 1e3:>7.0f}"
        )
    for title in ("Histogram", "Timing", "UV"):
        panel = window.docks[title].widget()
        assert isinstance(panel, LivePanel)
        window.docks[title].raise_()
        stall = watch.longest_stall(partial(lambda panel: not panel.settled, panel))
        print(f"Showing the {title} panel stalls for {stall * 1e3:.0f} ms")


def main(measure: Callable[[MainWindow], None]) -> None:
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
    # Each in a process of its own, so that both begin with nothing loaded.
    for part in (measure_grids, measure_gallery):
        process = get_context("spawn").Process(target=main, args=(part,))
        process.start()
        process.join()
        if process.exitcode:
            raise SystemExit(process.exitcode)
