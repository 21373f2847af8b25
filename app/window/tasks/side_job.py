"""Work that reads the evaluator's cache between evaluations, such as finding ghosts."""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from threading import Event
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from app.window.tasks.evaluation import Request, Worker
from geomcore.errors import collect_warnings
from geomcore.runtime.cancel import Cancelled, cancellable, checkpoint
from nodes import Link
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.graph_run import GraphRun
from nodes.evaluation.reports import describe_error

_T = TypeVar("_T")


class SideJob(QObject):
    """Runs one job at a time on the evaluation thread. A new job cancels the one before."""

    #: Why a job failed.
    failed = Signal(str)
    #: A job's flag, and what to call on the UI thread.
    _finished = Signal(Event, object)

    def __init__(self, worker: Worker) -> None:
        super().__init__(worker)
        self._worker = worker
        self._job: Event | None = None
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        worker.stopping.connect(self.cancel)

    @property
    def busy(self) -> bool:
        return self._job is not None

    def start(
        self,
        request: Request,
        work: Callable[[GraphRun], _T],
        on_result: Callable[[_T], object],
        kept: Collection[Link] = (),
    ) -> None:
        """Give `work` a run of the request's graph, whose meshes keep the selections in `kept`."""
        self.cancel()
        self._job = job = Event()
        kept = [*kept, *filter(None, [request.follow])]  # With `follow`, the cache keys agree.

        def run(evaluator: Evaluator) -> None:
            with suppress(Cancelled), cancellable(job), collect_warnings():
                checkpoint()
                try:
                    graph_run = evaluator.start_run(
                        request.graph, {}, request.inside, {}, kept=kept
                    )
                    self._finished.emit(job, partial(on_result, work(graph_run)))
                except Exception as error:
                    self._finished.emit(job, partial(self.failed.emit, describe_error(error)))

        self._worker.submit(run)

    def cancel(self) -> None:
        if self._job:
            self._job.set()
        self._job = None

    def _deliver(self, job: Event, callback: Callable[[], Any]) -> None:
        if job is self._job:
            self._job = None
            callback()
