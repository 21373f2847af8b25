"""What runs inside a Dask worker. It keeps one process for each batch that it serves."""

from __future__ import annotations

import threading
from importlib.metadata import version
from pathlib import Path

from app.batch.process import Process
from app.batch.work import BatchSpec, Result, Task
from geomcore import MeshloomError

#: A batch that was killed never says that it has ended.
_IDLE_SECONDS = 600

_processes: dict[str, Process] = {}
_timers: dict[str, threading.Timer] = {}


def run_task(
    batch: str, opening: tuple[str, BatchSpec] | None, task: Task, copies: dict[Path, bytes]
) -> Result:
    """Run one task. A batch's first brings `opening`: Meshloom's version and the `BatchSpec`."""
    from distributed import get_worker

    if timer := _timers.pop(batch, None):
        timer.cancel()
    if opening:
        if opening[0] != (own := version("meshloom")):
            raise MeshloomError(f"it has Meshloom {own}, but this is {opening[0]}")
        end(batch)
        _processes[batch] = Process(opening[1], remote=True, folder=get_worker().local_directory)
    process = _processes.get(batch)
    result = process.run(task, copies) if process else Result(died=True)
    if result.died:
        end(batch)
    else:
        _timers[batch] = timer = threading.Timer(_IDLE_SECONDS, end, [batch])
        timer.daemon = True
        timer.start()
    return result


def end(batch: str) -> None:
    """Close a batch's process, if it has one here."""
    if timer := _timers.pop(batch, None):
        timer.cancel()
    if process := _processes.pop(batch, None):
        process.close()
