"""Store a motion of the whole mesh, or of some copies, in a Transform node. Free of Qt."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from app.window.model.elements import Pick, mesh_for
from app.window.tools.gizmos.transform_gizmo import euler_angles
from app.window.tools.tool_nodes import Plan, append_node
from app.window.tools.transform.motion import Motion
from app.window.tools.transform.options import Options
from app.window.tools.transform.subjects import Subject, as_numbers
from geomcore import MeshloomError
from geomcore.numeric.rotations import nearest_axes
from geomcore.ops.deform.transform import rotation
from geomcore.ops.deform.transform_frame import WORLD, Frame, followed_frame
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import outer_groups
from nodes import Graph, Link
from nodes.declare.registry import NODE_TYPES
from nodes.document.graph import Expr, Node
from nodes.edits.follow import frame_of
from nodes.evaluation.probes.picking import Pickable
from nodes.picks.value import is_pick

_REST = {"translate": (0, 0, 0), "rotate": (0, 0, 0), "scale": (1, 1, 1), "pivot": (0, 0, 0)}


def reusable_source(node: Node, *, copies: bool) -> Link | None:
    """The input of a node that is a Transform of plain values, of copies or of the whole mesh."""
    inputs = {name: value for name, value in node.inputs.items() if name != "mesh"}
    if node.type != "transform" or node.bypassed or inputs.get("local"):
        return None
    if any(isinstance(value, Link | Expr) for value in inputs.values()):
        return None
    selection, source = inputs.get("selection", True), node.inputs.get("mesh")
    fits = inputs.get("domain") == "instance" if copies else selection is True
    return source if fits and isinstance(source, Link) else None


class Whole(Subject):
    """The picked copies, or with nothing picked the whole mesh.

    If the edited node is a Transform of just that, it takes the motion too, unless the two
    together would shear. `earlier` gives that node's input, and `plan` is a new Transform's.
    """

    def __init__(
        self,
        graph: Graph,
        edited: Link,
        pick: Pick,
        plan: Plan,
        earlier: Callable[[], Pickable] | None,
    ) -> None:
        self._graph, self._edited = graph, edited
        model, self.mesh = pick.model, mesh_for(pick.model, "point")
        self._inputs = plan.inputs
        self._reused = self._reusable(pick, earlier()) if earlier else None
        if len(pick.elements):
            chosen = pick.flags("instance")
            self.wire = plan.output if isinstance(plan.output, Link) else None
            self._centre = followed_frame(model, "instance", chosen).origin
            groups = [group.matrices for group in outer_groups(model) if group.matrices is not None]
            matrices = np.concatenate(groups)[chosen]
            self.own_axes = _right_handed(nearest_axes(matrices[:1, :, :3])[0])
            self.moving, self.sources = pick.flags("point"), matrices[:, :, 3]
        else:
            self._centre = followed_frame(model, "point", True).origin
        self.pivot = self._centre
        if self._reused:
            frame, values = self._reused
            self.pivot = frame.origin + frame.axes @ (values["pivot"] + values["translate"])
            if not len(pick.elements):
                self.own_axes = _right_handed(frame.axes @ rotation(tuple(values["rotate"])))
        if not len(pick.elements):
            self.sources = self.pivot[None]

    def stored(self, motion: Motion, options: Options) -> tuple[Graph, str]:
        if self._reused and (values := _composed(*self._reused, motion)):
            return _with_values(self._graph, self._edited.node, values), self._edited.node
        graph, node_id = self._added
        frame = Frame(self._centre, motion.axes if (motion.scale != 1).any() else WORLD.axes)
        if not np.array_equal(frame.axes, WORLD.axes):
            if not (rows := self._inputs.get("rest_axes")):
                raise MeshloomError("the model cannot be scaled along these axes")
            graph = graph.with_input(node_id, "rest_axes", [*map(as_numbers, rows @ frame.axes)])
        rest = {name: np.array(value, float) for name, value in _REST.items()}
        rest["pivot"] = (self.pivot - self._centre).round(12) @ frame.axes
        return _with_values(graph, node_id, _composed(frame, rest, motion) or {}), node_id

    @cached_property
    def _added(self) -> tuple[Graph, str]:
        return append_node(self._graph, self._edited, "transform", self._inputs)

    def _reusable(self, pick: Pick, source: Pickable) -> tuple[Frame, dict[str, Array]] | None:
        inputs, sockets = (
            self._graph.nodes[self._edited.node].inputs,
            NODE_TYPES["transform"].inputs,
        )
        if len(pick.elements):
            selection = inputs.get("selection", True)
            taken = source.resolve(selection).flags if is_pick(selection) else selection
            if np.shape(taken) not in ((), (pick.model.count("instance"),)):
                return None
            if not (pick.flags("instance") == taken).all():
                return None
        elif inputs.get("domain") == "instance":
            return None
        frame = frame_of(source, inputs) if inputs.get("follow") else WORLD
        values = {
            name: np.array(sockets[name].socket.accept(inputs.get(name, rest)), float)
            for name, rest in _REST.items()
        }
        return (frame, values) if frame else None


def _right_handed(axes: Array) -> Array:
    return np.asarray(axes * (np.sign(np.linalg.det(axes)), 1, 1))


def _composed(frame: Frame, values: dict[str, Array], motion: Motion) -> dict[str, Array] | None:
    """A Transform's values with a motion about its gizmo added; None if none can do both."""
    axes, turn = frame.axes, rotation(tuple(values["rotate"]))
    values = values | {"translate": values["translate"] + motion.translate @ axes}
    if motion.spin.any():
        near = values["rotate"] + motion.spin @ axes * np.sign(np.linalg.det(axes))
        values["rotate"] = np.array(
            euler_angles(axes.T @ motion.turn @ axes @ turn, near, digits=9)
        )
    elif (motion.scale != 1).any():
        stretch = (axes @ turn).T @ motion.linear @ axes @ turn
        factors = np.diag(stretch)
        if np.abs(stretch - np.diag(factors)).max() > 1e-5 * np.abs(motion.scale).max():
            return None
        # Each is one of the motion's own factors, but for rounding.
        exact = motion.scale[np.abs(factors[:, None] - motion.scale).argmin(axis=1)]
        values["scale"] = values["scale"] * exact
    return values


def _with_values(graph: Graph, node_id: str, values: dict[str, Array]) -> Graph:
    for name, value in values.items():
        if not np.array_equal(value, graph.nodes[node_id].inputs.get(name, _REST[name])):
            graph = graph.with_input(node_id, name, as_numbers(value))
    return graph
