"""How one side of a row is timed, at both its sizes, and what it reports."""

from __future__ import annotations

import gc
import json
import resource
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple


class Task(NamedTuple):
    """`work` is timed. `tidy` comes before each run of it, and `measure` after the last."""

    work: Callable[[], object]
    tidy: Callable[[], object]
    measure: Callable[[], dict[str, Any]]


def best_time(task: Task, seconds: float) -> float:
    """The best of three runs, or of as many as fit in `seconds`. Of slow ones, there are fewer."""
    times: list[float] = []
    while sum(times) < seconds or (len(times) < 3 and sum(times) < 2):
        task.tidy()
        if not times or times[-1] > 0.05:
            gc.collect()
        began = time.perf_counter()
        task.work()
        times.append(time.perf_counter() - began)
    return min(times)


def _peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def report(task_of: Callable[[int], Task], sizes: tuple[int, int]) -> None:
    """Print each size's figures. Idle is the process after the small one, with its code loaded."""
    figures = []
    for size, seconds in zip(sizes, (0.1, 0.4), strict=True):
        idle, task = _peak_megabytes(), task_of(size)
        task.work()  # It warms up, and has the peak that no earlier run's freed memory adds to.
        used = _peak_megabytes() - idle
        figures.append({"seconds": best_time(task, seconds), "megabytes": used, **task.measure()})
        task.tidy()
    print("\nfigures", json.dumps(figures), flush=True)
