"""The time from a move of the pointer to the new frame, while G drags a part of a cage.

The cage has 5,000 faces and UVs, and is shown mirrored and subdivided twice. As in
`benchmarks.window`, the time that a software rasteriser takes is measured and left out.
"""

from __future__ import annotations

import time
from functools import partial

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.window.main_window import MainWindow
from app.window.tools.tool_context import ToolContext
from benchmarks.window import Stopwatch, Timing, main
from geomcore.query import measure as mesh_measure
from nodes import Graph, Link
from nodes.document.graph import Expr

MOVES, WARM_UP = 15, 3
TARGET = 0.033


def cage_under_modifiers() -> Graph:
    """A wavy sheet of 50 by 100 quads, with one border on the mirror's plane."""
    lift = Expr("0.1 * cos(5 * position.x) * cos(4 * position.z)")
    return (
        Graph()
        .with_node("grid", "grid", width=1, depth=2, columns=50, rows=100)
        .with_node("half", "transform", mesh=Link("grid"), translate=(0.5, 0, 0))
        .with_node("waves", "displace", mesh=Link("half"), distance=lift)
        .with_node("mirror", "mirror", mesh=Link("waves"))
        .with_node("smooth", "subdivide", mesh=Link("mirror"), levels=2)
        .with_output(Link("smooth"))
    )


def settle(window: MainWindow) -> None:
    context = window.findChild(ToolContext)
    assert context
    QApplication.processEvents()
    while window.worker.busy or window.viewport.busy or context.queue.busy:
        QTest.qWait(5)


def timed_move(window: MainWindow, watch: Stopwatch, place: QPoint) -> Timing:
    """The stopwatch stands still during drawing, but the worker does not: count all its time."""
    finished: list[float] = []

    def note(*_: object) -> None:
        finished.append(time.perf_counter())

    window.worker._finished.connect(note, Qt.ConnectionType.DirectConnection)
    began = time.perf_counter()
    run = watch.time(partial(QTest.mouseMove, window.windowHandle(), place), stalls=False)
    window.worker._finished.disconnect(note)
    worker = max(run.worker, finished[-1] - began)
    return run._replace(total=run.total - run.worker + worker, worker=worker)


def drag(window: MainWindow, watch: Stopwatch, count: int) -> list[Timing]:
    """Pick the faces nearest the cage's middle, press G, and time each move. Then cancel."""
    viewport, handle, picked = window.viewport, window.windowHandle(), window.picked
    centres = mesh_measure.centres(picked.mesh, "face")
    picked.set("face", np.linalg.norm(centres - centres.mean(axis=0), axis=1).argsort()[:count])
    start = viewport.mapTo(window, viewport.rect().center())
    viewport.setFocus()
    QTest.mouseMove(handle, start)
    settle(window)
    QTest.keyClick(handle, Qt.Key.Key_G)
    settle(window)
    stops = [start + QPoint(step, -2 * step) for step in range(3, 3 + WARM_UP + MOVES)]
    runs = [timed_move(window, watch, stop) for stop in stops]
    QTest.keyClick(handle, Qt.Key.Key_Escape)
    settle(window)
    return runs[WARM_UP:]


def measure(window: MainWindow) -> None:
    watch = Stopwatch(window)
    window.activateWindow()
    watch.time(partial(window.session.open, cage_under_modifiers()))
    assert window.viewport.drawable
    cage, shown = window.picked.mesh.face_count, window.viewport.drawable.mesh.face_count
    print(f"G on a cage of {cage:,} faces, shown as {shown:,}; {MOVES} moves, in ms")
    print("  picked faces  to frame: median  slowest   worker  MB sent (indices)  drawing")
    worst = 0.0
    for count in (1, 100, 2500):
        runs = drag(window, watch, count)
        row = Timing(*np.median(runs, axis=0))
        worst = max(worst, row.total)
        print(
            f"{count:>14,}{row.total * 1e3:>18.1f}{max(run.total for run in runs) * 1e3:>9.1f}"
            f"{row.worker * 1e3:>9.1f}{(row.vertex_bytes + row.index_bytes) / 1e6:>12.1f}"
            f" ({row.index_bytes / 1e6:4.1f}){row.drawing * 1e3:>9.0f}"
        )
    print(f"The target of {TARGET * 1e3:.0f} ms is {'met' if worst <= TARGET else 'MISSED'}")


if __name__ == "__main__":
    main(measure)
