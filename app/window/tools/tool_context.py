"""What the modelling tools share."""

from __future__ import annotations

from collections.abc import Callable, Collection
from threading import Lock

from PySide6.QtCore import Qt

from app.window.model.selection import TOO_HEAVY
from app.window.shell.workspace import Workspace
from app.window.tools.hit_test import HitTester
from app.window.tools.instance_hit_test import InstanceHitTester
from app.window.tools.modal import ModalRunner
from app.window.tools.transform.options import Options
from geomcore.mesh.attributes import Domain
from nodes import Graph, Link
from nodes.evaluation.cache import CACHE_MEGABYTES
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.probes.picking import Pickable, pickable
from nodes.evaluation.reports import Report

MODES: tuple[Domain, ...] = ("point", "edge", "face", "instance")
#: The size of the cache of meshes with history, as a share of the evaluation thread's cache.
_HISTORY_SHARE = 0.25


class ToolContext(ModalRunner):
    """The tools' shared state: what `ModalRunner` has, the hit testers, history and the toggles."""

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self.xray = False
        self.snap = False
        self.options = Options()
        self._hit_tester: HitTester | None = None
        self._instance_tester = InstanceHitTester(window.picked.model)
        self._evaluator = Evaluator(int(_HISTORY_SHARE * (CACHE_MEGABYTES.value << 20)))
        self._evaluating = Lock()
        window.picked.changed.connect(self._drop_old_hit_tester)

    @property
    def mode(self) -> Domain:
        """The selection mode: the domain that a click picks."""
        domain = self.window.picked.domain
        return domain if domain in MODES else "point"

    @property
    def hit_tester(self) -> HitTester:
        """The hit tester of the mesh in the viewport. Query it only in a background task."""
        self._hit_tester = self._hit_tester or HitTester(self.window.picked.mesh)
        return self._hit_tester

    @property
    def mode_tester(self) -> HitTester | InstanceHitTester:
        """The hit tester for the selection mode."""
        return self._instance_tester if self.mode == "instance" else self.hit_tester

    def history(
        self,
        link: Link,
        *,
        selections: Collection[Link] = (),
        root: Graph | None = None,
        reports: dict[str, Report] | None = None,
    ) -> Callable[[], Pickable]:
        """A function for a background task: it gives the mesh at a link, with all its history.

        It evaluates the graph as it is now, in the group that is being edited, and only those
        nodes that have changed since an earlier call. `selections` are the selection outputs to
        read too, and `root` is another state of the document to use in its place. It fills in
        any `reports`.
        """
        document, inside = root or self.window.session.root, self.window.session.inside

        def evaluate() -> Pickable:
            with self._evaluating:
                self._evaluator.cache.recount()
                return pickable(
                    self._evaluator, document, link, inside, selections=selections, reports=reports
                )

        return evaluate

    def snaps(self, keys: Qt.KeyboardModifier) -> bool:
        """Whether to snap. Ctrl inverts the Snap setting."""
        return self.snap != bool(keys & Qt.KeyboardModifier.ControlModifier)

    def obstacle(self, *, needs_elements: bool = True) -> str | None:
        """Why a tool cannot be applied to the mesh in the viewport, or None if it can."""
        session, result = self.window.session, self.window.result
        edited = result and (result.request.edited or result.request.shown or session.graph.output)
        if (
            result is None
            or result.request.inside != session.inside
            or not (result.request.preview or edited == session.edited)
            or result.request.graph.without_canvas() != session.root.without_canvas()
        ):
            return "The model is not up to date yet"
        if session.edited and not result.outcome.edited:
            return "The model is out of date, because a node has failed"
        return TOO_HEAVY if needs_elements and self.window.picked.heavy else None

    def _drop_old_hit_tester(self) -> None:
        if self._hit_tester and self._hit_tester.mesh is not self.window.picked.mesh:
            self._hit_tester = None
        if self._instance_tester.mesh is not self.window.picked.model:
            self._instance_tester = InstanceHitTester(self.window.picked.model)
