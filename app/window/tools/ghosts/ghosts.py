"""Show the ghosts in the 3D view, and go to one that is clicked."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, QPointF, Qt, QTimer
from PySide6.QtGui import QMouseEvent, QPainter

from app.window.tasks.side_job import SideJob
from app.window.tools.ghosts.choice import guides_of, mesh_output, unseen_meshes
from app.window.tools.ghosts.ghost import Ghost, Surface, evaluate_ghosts, ghost_at
from app.window.tools.overlay import draw_label
from app.window.tools.projection import Pixel, Projection
from app.window.tools.tool_context import ToolContext
from nodes import Link
from nodes.document.graph import upstream_first

_SETTING = "view/ghosts"
#: Ghosts are evaluated once the model has rested for so many milliseconds.
_REST = 60


class Ghosts(QObject):
    """The ghosts are view state: they are neither saved nor undone."""

    def __init__(self, context: ToolContext) -> None:
        super().__init__(context)
        self._context = context
        self._window = window = context.window
        self.shown: dict[Link, Ghost] = {}
        #: The ghost that a click would go to, and where the pointer is.
        self.hovered: tuple[Link, Pixel] | None = None
        #: The ids of the pinned nodes, by the names of the groups that lead to them.
        self._pinned: dict[tuple[str, ...], set[str]] = {}
        self._seen = window.session.group_names, window.session.graph
        self._model: list[Surface] = []
        self._pointer: Pixel | None = None
        self._asking = False
        self._job = SideJob(window.worker)
        self._resting = QTimer(self, singleShot=True, interval=_REST)

        tip = "Show cutters, targets, paths and the ends of other branches. Click one to edit it"
        self._all = window.add_action(
            "View", "&Ghosts", self._toggle, "Alt+G", icon="mdi6.ghost-outline", tip=tip
        )
        self._all.setCheckable(True)
        self._all.setChecked(bool(window.settings.value(_SETTING, False, bool)))
        tip = "Keep the selected nodes' meshes in the 3D view, whatever is shown"
        self._pin = window.add_action(
            "Node", "Pin as Ghost", self._toggle_pins, "G", tip=tip, on=window.canvas
        )
        self._pin.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self._pin.setCheckable(True)
        self._pin.setObjectName("Pin as Ghost")
        window.add_gestures("Picking", {"Click a ghost": "Select its node, and edit there"})

        self._resting.timeout.connect(self._evaluate)
        self._job.failed.connect(self._fail)
        window.worker.started.connect(self._job.cancel)
        window.worker.stopping.connect(self._resting.stop)
        window.result_shown.connect(self._refresh)
        window.canvas.graph_scene.selectionChanged.connect(self._show_pin)
        window.session.changed.connect(self._follow_edit)
        window.session.opened.connect(self._start_over)
        window.viewport.installEventFilter(self)
        context.overlay.layers.append(self._paint)

    @property
    def busy(self) -> bool:
        return self._job.busy or self._resting.isActive()

    @property
    def pinned(self) -> set[str]:
        """The pinned nodes of the graph that is being edited."""
        return self._pinned.setdefault(self._window.session.group_names, set())

    def click(self, pixel: Pixel, otherwise: Callable[[], object]) -> None:
        """Go to the ghost at a pixel or, if the click is not meant for one, do something else."""
        queue, projection = self._context.queue, self._context.projection

        def finish(link: Link | None) -> None:
            with queue.ahead():
                self._go_to(link) if link in self.shown and link else otherwise()

        if self.shown:
            queue.enqueue(lambda: queue.run_task(self._finder(projection, pixel), finish))
        else:
            otherwise()

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if not self.shown:
            return False
        if isinstance(event, QMouseEvent) or event.type() in (QEvent.Type.Leave, QEvent.Type.Wheel):
            self._pointer = None
            if isinstance(event, QMouseEvent) and not (
                event.buttons() or event.modifiers() or self._context.has_pointer
            ):
                self._pointer = event.position().x(), event.position().y()
            if not self._pointer:
                self._show_hovered(None)
            elif not self._asking:
                self._asking = True
                self._context.queue.enqueue(self._find_hovered)
        return False

    def _wanted(self) -> list[Link]:
        window, session = self._window, self._window.session
        selected, nodes = window.selected_node, session.graph.nodes
        if not (self._all.isChecked() or self.pinned or selected):
            return []
        scope = session.scope
        links = [mesh_output(scope, key) for key in sorted(self.pinned) if key in nodes]
        if selected is not None and selected in nodes:
            links += guides_of(scope, selected)
        if self._all.isChecked():
            links += unseen_meshes(scope, session.shown)
        drawn = session.shown, session.edited
        return [link for link in dict.fromkeys(links) if link and link not in drawn]

    def _refresh(self) -> None:
        """Drop the ghosts that are no longer wanted at once, and evaluate the others soon."""
        wanted = self._wanted()
        if not wanted or self.shown.keys() - set(wanted):
            self._job.cancel()
            self._show({link: ghost for link, ghost in self.shown.items() if link in wanted})
        if wanted:
            self._resting.start()

    def _evaluate(self) -> None:
        window, session, result = self._window, self._window.session, self._window.result
        if window.worker.busy or not result:
            return  # Its result starts the timer again.
        if result.request.graph.without_canvas() != session.root.without_canvas():
            return  # The evaluation was cancelled.
        links, known, budget = self._wanted(), dict(self.shown), window.viewport.budget
        waiting = {}
        if window.dragging:  # Only what the model needs is in the cache; the rest could be slow.
            cached = set(
                upstream_first(session.graph, [link.node for link in [session.shown] if link])
            )
            if later := [link for link in links if link.node not in cached]:
                self._resting.start()
                if self._job.busy:
                    return
            waiting = {link: known[link] for link in later if link in known}
            links = [link for link in links if link not in later]
        work = partial(evaluate_ghosts, links=links, known=known, budget=budget)
        self._job.start(result.request, work, lambda found: self._show({**waiting, **found}))

    def _show(self, found: dict[Link, Ghost | str]) -> None:
        viewport = self._window.viewport
        ghosts = {link: each for link, each in found.items() if isinstance(each, Ghost)}
        failures = {link: each for link, each in found.items() if isinstance(each, str)}
        viewport.set_notes(
            "ghosts", [f"no ghost of {link.node!r}: {why}" for link, why in failures.items()]
        )
        if [*map(id, ghosts.values())] != [*map(id, self.shown.values())]:
            self.shown, self._model = ghosts, self._model if ghosts else []
            marks = tuple(each for ghost in ghosts.values() for each in ghost.look.primitives)
            viewport.set_primitives("ghosts", marks)
            self._show_hovered(None)

    def _fail(self, reason: str) -> None:
        self._show({})
        self._window.viewport.set_notes("ghosts", [f"no ghosts: {reason}"])

    def _finder(self, projection: Projection, pixel: Pixel) -> Callable[[], Link | None]:
        """A function for a background task, which gives the ghost that a click would go to."""
        context, ghosts, drawable = self._context, self.shown, self._window.viewport.drawable
        meshes = [self._window.picked.model, *([drawable.mesh] if drawable else [])]
        old = {id(surface.mesh): surface for surface in self._model}
        model = list({id(mesh): old.get(id(mesh)) or Surface(mesh) for mesh in meshes}.values())
        self._model, tester, mode, xray = model, context.mode_tester, context.mode, context.xray

        def find() -> Link | None:
            # A point or an edge of the model is picked from some way off, and comes first.
            if mode in ("point", "edge") and len(tester.at(projection, pixel, mode, xray)):
                return None
            return ghost_at(ghosts, model, projection, pixel)

        return find

    def _go_to(self, link: Link) -> None:
        window = self._window
        window.picked.clear()
        window.session.edit(link)
        window.canvas.graph_scene.select({link.node})
        window.canvas.ensureVisible(window.canvas.graph_scene.nodes[link.node], 40, 20)
        window.say(f"Editing {link.node}")
        # The next click is for this mesh.
        self._context.queue.enqueue(lambda: None, after_evaluation=True)

    def _find_hovered(self) -> None:
        self._asking = False
        if pixel := self._pointer:

            def finish(link: Link | None) -> None:
                self._show_hovered((link, pixel) if link and self._pointer else None)

            self._context.queue.run_task(self._finder(self._context.projection, pixel), finish)

    def _show_hovered(self, hovered: tuple[Link, Pixel] | None) -> None:
        if hovered != self.hovered:
            self.hovered = hovered
            self._context.overlay.update()

    def _paint(self, painter: QPainter, _: Projection) -> None:
        if self.hovered and self.hovered[0] in self.shown and not self._context.has_pointer:
            draw_label(painter, QPointF(*self.hovered[1]), f"Edit {self.hovered[0].node}")

    def _toggle(self) -> None:
        self._window.settings.setValue(_SETTING, self._all.isChecked())
        self._refresh()
        if self._all.isChecked() and not self._wanted():
            self._window.say("Ghosts are on, but every mesh of the graph is part of what is shown")

    def _toggle_pins(self) -> None:
        window, scope = self._window, self._window.session.scope
        chosen = {
            key for key in window.canvas.graph_scene.selected_ids() if mesh_output(scope, key)
        }
        if not chosen:
            window.refuse("Select a node that makes a mesh, to pin it as a ghost")
        elif chosen <= self.pinned:
            self.pinned.difference_update(chosen)
        else:
            self.pinned.update(chosen)
        if chosen:
            window.say(f"Pinned as ghosts: {', '.join(sorted(self.pinned)) or 'none'}")
        self._show_pin()
        self._refresh()

    def _show_pin(self) -> None:
        chosen = self._window.canvas.graph_scene.selected_ids()
        self._pin.setChecked(bool(chosen) and chosen <= self.pinned)
        self._window.canvas.graph_scene.show_pins(self.pinned)

    def _follow_edit(self) -> None:
        """Let a pin follow its node to a new name, and end with it."""
        session = self._window.session
        (names, old), new = self._seen, session.graph
        self._seen = session.group_names, new
        if names != session.group_names:
            self._show({})
        elif self.pinned and (gone := self.pinned - new.nodes.keys()):
            added = new.nodes.keys() - old.nodes.keys()
            self.pinned.difference_update(gone)
            if len(added) == 1 and len(old.nodes) == len(new.nodes):
                self.pinned.update(added)
        self._window.canvas.graph_scene.show_pins(self.pinned)

    def _start_over(self) -> None:
        self._pinned.clear()
        self._show_pin()
        self._asking = False
        self._show({})
