"""Evaluation and export, off the UI thread."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from app.render.cage import Cage, build_cage
from app.render.display import Display
from app.render.drawable import GPU_BUDGET, Drawable, build_drawable
from geomcore import Mesh, MeshloomError, write_mesh
from geomcore.errors import collect_warnings
from geomcore.runtime.cancel import Cancelled, cancellable, checkpoint
from geomcore.scene.instances import is_heavy, realised
from nodes import Graph, Link
from nodes.evaluation.cache import CACHE_MEGABYTES
from nodes.evaluation.evaluator import Evaluator, Outcome
from nodes.evaluation.exports import run_exports
from nodes.evaluation.probes.face_provenance import find_face_origin
from nodes.evaluation.reports import describe_error

_LONGEST_PAINT = 0.2


@dataclass(frozen=True)
class Request:
    """What to evaluate."""

    graph: Graph
    #: The group nodes to look into. The result is then that of the innermost group.
    inside: tuple[str, ...] = ()
    #: What to show in place of the output.
    shown: Link | None = None
    #: The node whose selection to report.
    watch: str | None = None
    #: The selection output that the pick follows. It alone is no reason to evaluate again.
    follow: Link | None = field(default=None, compare=False)
    #: The output whose mesh is picked, if that is not the shown one.
    edited: Link | None = None
    #: Whether `shown` is a tool's `Workspace.preview`, and not the user's choice.
    preview: bool = False
    #: Whether it is one frame of a drag, whose results the next frame makes useless.
    dragged: bool = field(default=False, compare=False)
    #: Which tweak of a watched Edit node to report.
    step: int = -1


@dataclass(frozen=True)
class Result:
    """A request's outcome, with its mesh prepared for drawing and picking."""

    request: Request
    outcome: Outcome
    drawable: Drawable | None = None
    #: The edited mesh, with its instances realised. None if those are heavy.
    real: Mesh | None = None
    #: `real` as it is drawn over the shown mesh, if that is another.
    cage: Cage | None = None


@dataclass(frozen=True)
class Export:
    """The outcome of an export: the files written, any warnings, and the error if it failed."""

    paths: list[Path]
    warnings: list[str]
    error: str | None


class Worker(QObject):
    """The evaluation thread, which owns the evaluator and its cache.

    It runs one job at a time. A newer graph cancels the evaluation of an older one; exports always
    finish.
    """

    started = Signal()
    evaluated = Signal(Result)
    exported = Signal(Export)
    #: A node's id, or None.
    origin_found = Signal(object)
    #: The thread is about to end, and will wait for what has been given to `submit`.
    stopping = Signal()
    _finished = Signal(Event, Result)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._evaluator = Evaluator(CACHE_MEGABYTES.value << 20)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="evaluation")
        #: The last drawable, whose unchanged buffers the next result reuses.
        self.drawn: Drawable | None = None
        self._cage: Cage | None = None
        #: The shading and overlays that the next result's buffers are prepared for.
        self.display = Display()
        self.budget = GPU_BUDGET
        self._job: Event | None = None
        self._next: Request | None = None
        self._stopping = Event()
        self.exports_pending = 0
        self.exported.connect(self._count_export, Qt.ConnectionType.QueuedConnection)
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._job is not None

    @property
    def progress(self) -> tuple[str, float]:
        """The node that is running, and the fraction of the nodes that are done."""
        return self._evaluator.progress

    def evaluate(self, request: Request, *, interrupt: bool = True) -> None:
        """Evaluate a graph. Without `interrupt`, a running evaluation is shown first, so that the
        model keeps moving during a drag."""
        if self._job and not interrupt:
            self._next = request
            return
        if self._job:
            self._job.set()
        self._job, self._next = Event(), None
        self._thread.submit(self._evaluate, request, self._job)
        self.started.emit()

    def wait_for_paint(self) -> None:
        """Start no further job until the UI thread has painted. Sharing the GIL with an evaluation
        makes a large repaint take twice as long."""
        painted = Event()
        self._thread.submit(painted.wait, _LONGEST_PAINT)
        QTimer.singleShot(1, self, lambda: painted.set())

    def export(self, graph: Graph, path: Path | None, **options: Any) -> None:
        """Write the output to a path or, with none, the files of the Export Mesh nodes."""
        self.exports_pending += 1
        self._thread.submit(self._export, graph, path, options)

    def find_origin(self, request: Request, face: int) -> None:
        """Ask which node made a face of a request's edited mesh. `origin_found` answers."""
        self._thread.submit(self._find_origin, request, face)

    def submit(self, work: Callable[[Evaluator], object]) -> None:
        """Call a function with the evaluator, on its thread. `SideJob` does so."""
        if not self._stopping.is_set():
            self._thread.submit(work, self._evaluator)

    def cancel(self) -> None:
        if self._job:
            self._job.set()
        self._job = self._next = None

    def stop(self) -> None:
        """Cancel the evaluation, and wait for the thread to end."""
        self.cancel()
        self._stopping.set()
        self.stopping.emit()
        self._thread.shutdown()

    def _count_export(self) -> None:
        self.exports_pending -= 1

    def _deliver(self, job: Event, result: Result) -> None:
        if job is self._job:
            self._job = None
            self.evaluated.emit(result)
            if self._next:
                self.evaluate(self._next)

    def _evaluate(self, request: Request, job: Event) -> None:
        frame = self._evaluator.cache.frame_of_drag(request.dragged)
        with suppress(Cancelled), cancellable(job), frame:
            checkpoint()
            try:
                outcome = self._evaluator.run(
                    request.graph,
                    inside=request.inside,
                    shown=request.shown,
                    watch=request.watch,
                    step=request.step,
                    follow=request.follow,
                    edited=request.edited,
                )
                mesh, edited = outcome.mesh, outcome.edited
                real = realised(edited) if edited and not is_heavy(edited) else None
                self._cage = build_cage(real, self._cage) if real and request.edited else None
                drawable = self._drawable(mesh) if mesh else None
                result = Result(request, outcome, drawable, real, self._cage)
            except Exception as error:
                result = Result(request, Outcome(error=MeshloomError(describe_error(error))))
            self._finished.emit(job, result)

    def _drawable(self, mesh: Mesh) -> Drawable:
        self.drawn = build_drawable(mesh, self.display, self.drawn, self.budget)
        return self.drawn

    def _find_origin(self, request: Request, face: int) -> None:
        found = None
        with suppress(MeshloomError, Cancelled), collect_warnings(), cancellable(self._stopping):
            graph_run = self._evaluator.start_run(request.graph, {}, request.inside, {})
            if link := request.edited or request.shown or graph_run.scope.graph.output:
                found = find_face_origin(graph_run, link, face)
        self.origin_found.emit(found)

    def _export(self, graph: Graph, path: Path | None, options: dict[str, Any]) -> None:
        written, failure = [], None
        with collect_warnings() as warnings:
            try:
                if path:
                    written = write_mesh(self._evaluator.run(graph).result(), path, **options)
                else:
                    written = run_exports(self._evaluator, graph, {})
            except Exception as error:
                failure = describe_error(error)
        self.exported.emit(Export(written, warnings, failure))
