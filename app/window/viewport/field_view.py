"""While a field node is selected, show its values on the mesh."""

from __future__ import annotations

from PySide6.QtCore import QObject

from app.render.drawable import Drawable
from app.window.model.roles import feeds
from app.window.shell.workspace import Workspace
from app.window.tasks.side_job import SideJob
from app.window.viewport.field_colors import build_field_drawable
from geomcore import Mesh
from geomcore.errors import counted
from geomcore.mesh.topology_cache import same_faces
from geomcore.scene.instances import Instanced
from nodes import Link
from nodes.evaluation.graph_run import GraphRun
from nodes.evaluation.probes.field_probe import (
    Probe,
    is_field_node,
    probe_field,
    route_to_reader,
    selections_before,
)

_SETTING = "view/field_colours"


class FieldView(QObject):
    """Puts a coloured mesh in place of the viewport's model, or a highlight over it."""

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._window = window
        self.job = SideJob(window.worker)
        #: What is shown.
        self.probe: Probe | None = None
        self._node_id: str | None = None
        tip = "Colour the mesh with the values of the selected field node"
        self._action = window.add_action("View", "Field &Colours", self._toggle, tip=tip)
        self._action.setCheckable(True)
        self._action.setChecked(bool(window.settings.value(_SETTING, True, bool)))
        self.job.failed.connect(self._fail)
        window.node_selected.connect(self._clear)
        window.session.opened.connect(self._clear)
        window.session.entered.connect(self._clear)
        window.worker.started.connect(self._give_way)
        window.result_shown.connect(self._follow)

    def _toggle(self) -> None:
        self._window.settings.setValue(_SETTING, self._action.isChecked())
        self._clear()
        self._follow()

    def _give_way(self) -> None:
        if not self._window.dragging:  # In a drag, the colours keep pace with the model.
            self.job.cancel()

    def _follow(self) -> None:
        window, session, result = self._window, self._window.session, self._window.result
        node_id = window.selected_node
        if not (
            self._action.isChecked()
            and result
            and not result.request.preview
            and result.request.inside == session.inside
            and node_id is not None
            and node_id in session.graph.nodes
            and is_field_node(session.scope, node_id)
        ):
            self._clear()
            return
        self._node_id, viewport, scope = node_id, window.viewport, session.scope
        route = route_to_reader(scope, node_id, session.shown)
        edited, mode, model = session.edited, window.picked.domain, result.outcome.mesh
        if route and not feeds(session.graph, Link(route[-1][1]), session.shown):
            model = None
        previous, budget = viewport.drawn, viewport.budget

        def work(graph_run: GraphRun) -> tuple[Probe | None, Drawable | None]:
            probe = probe_field(graph_run, node_id, route, edited, mode)
            if probe is None:
                return None, None
            mesh = _where_shown(probe.mesh, model)
            probe = probe._replace(mesh=mesh)
            if _is_selection(probe) or not len(probe.values):
                return probe, None
            look = _title(probe), probe.is_color, previous, budget
            return probe, build_field_drawable(mesh, probe.domain, probe.values, *look)

        if result.request.graph.without_canvas() == session.root.without_canvas() or (
            window.dragging and route
        ):
            kept = [] if route else selections_before(scope, node_id)
            self.job.start(result.request, work, lambda found: self._show(*found), kept)

    def _show(self, probe: Probe | None, drawable: Drawable | None) -> None:
        viewport, note = self._window.viewport, ""
        self.probe = probe
        viewport.show_stand_in(drawable)
        viewport.clear_highlight("field")
        if probe and not drawable:
            mesh, domain, values = probe.mesh, probe.domain, probe.values
            note = f"{_title(probe)}: the mesh has no {domain}s"
            if len(values):
                note = f"{_title(probe)}: {int(values.sum()):,} of {counted(len(values), domain)}"
                viewport.set_highlight("field", mesh, domain, values, "field", through=True)
        viewport.set_notes("field", [note] if note else [], color="text")

    def _fail(self, reason: str) -> None:
        self._show(None, None)
        self._window.viewport.set_notes("field", [f"cannot show {self._node_id!r}: {reason}"])

    def _clear(self) -> None:
        if self._node_id is not None:
            self._node_id = None
            self.job.cancel()
            self._show(None, None)


def _is_selection(probe: Probe) -> bool:
    return bool(probe.values.dtype.kind == "b" and probe.values.ndim == 1)


def _title(probe: Probe) -> str:
    node_id, socket = probe.output
    name = node_id if socket in ("value", "selection") else f"{node_id}.{socket}"
    return f"{name} in {probe.reader}" if probe.reader else name


def _where_shown(mesh: Mesh, model: Mesh | None) -> Mesh:
    """The model, if it has the mesh's elements and they have only moved since; else the mesh."""
    if model is None or isinstance(model, Instanced) or isinstance(mesh, Instanced):
        return mesh
    return model if same_faces(mesh.topology, model.topology) else mesh
