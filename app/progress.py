"""A progress bar on a terminal. A pipe gets none, and neither does work that ends quickly."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from geomcore.runtime.kernel import Compiler

_PATIENCE_SECONDS = 0.4


@dataclass
class Bar:
    """The state of a progress bar, which the work updates and another thread draws."""

    total: float
    title: str
    done: float = 0

    def advance(self, steps: float = 1) -> None:
        self.done += steps

    def say(self, line: str) -> None:
        """Print to standard error, above the bar."""
        print(line, file=sys.stderr)


@contextmanager
def progress_bar(
    total: float, title: str, poll: Callable[[Bar], None] | None = None
) -> Iterator[Bar]:
    """Show a bar while the block runs. `poll` may update it before each redraw."""
    bar, finished = Bar(total, title), threading.Event()
    if not (sys.stderr and sys.stderr.isatty()):
        yield bar
        return
    drawing = threading.Thread(target=_draw, args=(bar, poll, finished), name="progress")
    drawing.start()
    try:
        yield bar
    finally:
        finished.set()
        drawing.join()


def _draw(bar: Bar, poll: Callable[[Bar], None] | None, finished: threading.Event) -> None:
    if finished.wait(_PATIENCE_SECONDS):
        return
    from rich import console, progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    screen = console.Console(stderr=True)
    with progress.Progress(
        *columns, console=screen, transient=True, auto_refresh=False, redirect_stdout=False
    ) as view:
        task = view.add_task(bar.title)
        while not finished.is_set():
            if poll:
                poll(bar)
            title = "".join(char if char.isprintable() else " " for char in bar.title)
            title += " (compiling, this once)" if Compiler.busy else ""
            view.update(task, total=bar.total, completed=bar.done, description=title, refresh=True)
            finished.wait(0.1)
