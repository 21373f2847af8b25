"""Store a motion of picked points, edges or faces as a tweak. Free of Qt."""

from __future__ import annotations

from typing import Any

import numpy as np

from app.window.model.elements import Pick, mesh_for
from app.window.tools.gizmos.transform_gizmo import euler_angles
from app.window.tools.mirrors import mirror_planes
from app.window.tools.projection import direction_of
from app.window.tools.tool_nodes import Plan
from app.window.tools.transform.motion import Motion
from app.window.tools.transform.options import Options
from app.window.tools.transform.subjects import Subject, as_numbers
from geomcore import Mesh
from geomcore.numeric.arrays import indices, where
from geomcore.ops.deform.soft import soft_weights
from geomcore.ops.deform.symmetry import mirror_partners, plane_tolerance
from geomcore.ops.deform.transform_frame import followed_frame
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Floats, Ints
from nodes import Graph, Link
from nodes.edits.tweaks import Tweak, add_tweak, tweaks_of, with_tweak


class Tweaked(Subject):
    """The points of a pick. `plan` is that of a Transform of them."""

    def __init__(
        self, graph: Graph, edited: Link, pick: Pick, plan: Plan, last_axes: Array | None = None
    ) -> None:
        self._last_axes = last_axes
        self._graph, self._edited, self._inputs = graph, edited, plan.inputs
        #: By `Tweak.is_plain`, the graph with a new node, which later moves need not lay out again.
        self._appended: dict[bool, tuple[Graph, str]] = {}
        self.wire = plan.output if isinstance(plan.output, Link) else None
        self.mesh, self.moving = mesh, chosen = mesh_for(pick.model, "point"), pick.flags("point")
        self.chosen, self.sources = chosen, mesh.positions[chosen]
        self.pivot = followed_frame(pick.model, "point", chosen).origin
        self.own_axes = own_axes(mesh, pick)
        self._seams = {
            plane.axis: plane.level
            for plane in mirror_planes(graph, edited)
            if np.abs(mesh.positions[:, plane.axis] - plane.level).min() <= plane_tolerance(mesh)
            and not plane.cuts(mesh)
        }

    def weights(self, options: Options) -> Floats:
        mesh = self.mesh
        weights = soft_weights(mesh, self.chosen, options.reach, options.falloff, options.connected)
        if options.symmetric:
            points = where(weights > 0)
            partners = mirror_partners(mesh, "xyz".index(options.axis), points)
            np.maximum.at(weights, partners[partners >= 0], weights[points[partners >= 0]])
        return weights

    def stored(self, motion: Motion, options: Options) -> tuple[Graph, str]:
        values: dict[str, Any] = {
            "translate": as_numbers(motion.translate),
            "scale": as_numbers(motion.scale),
            "rotate": _angles(motion),
            "rest_axes": self._inputs.get("rest_axes", ()),
            "rest_mirrored": self._inputs.get("rest_mirrored", False),
            "symmetry": options.symmetry,
        }
        if np.ptp(motion.scale):
            values["axes"] = euler_angles(motion.axes, np.zeros(3), digits=9)
        if motion.slide:
            values |= {"slide": motion.slide, "side": motion.side}
        elif options.soft:
            values |= {x: getattr(options, x) for x in ("radius", "falloff", "connected")}
        if options.clip and self._seams:
            values["clip"] = "".join("xyz"[axis] for axis in sorted(self._seams))
            values["clip_at"] = [self._seams.get(axis, 0.0) for axis in range(3)]
        tweak = Tweak(**{name: _as_tuples(value) for name, value in values.items()})
        if known := self._appended.get(tweak.is_plain):
            graph, node_id = known
            domain = tweaks_of(graph.nodes[node_id])[0].domain
            return with_tweak(graph, node_id, 0, tweak._replace(domain=domain)), node_id
        graph, node_id, _ = add_tweak(
            self._graph, self._edited, self._inputs["selection"], tweak, self._last_axes
        )
        # After a Transform, it depends on the values whether the tweak is merged or gets a node.
        is_new = self._graph.nodes[self._edited.node].type != "transform"
        if is_new and len(graph.nodes) > len(self._graph.nodes) and tweaks_of(graph.nodes[node_id]):
            self._appended[tweak.is_plain] = graph, node_id
        return graph, node_id


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def _angles(motion: Motion) -> list[float]:
    """A rotation's Euler angles. About X, Y or Z it keeps whole turns, which a soft one shares."""
    spin = as_numbers(motion.spin)
    return spin if np.count_nonzero(spin) < 2 else euler_angles(motion.turn, np.zeros(3), digits=9)


def own_axes(mesh: Mesh, pick: Pick) -> Array:
    """A pick's own axes, as columns: Z is its mean normal, and Y lies along its longest edge.

    Where the normals cancel, as round a loop, Z is the direction in which the pick is thinnest.
    """
    normal = measure.normals(mesh, pick.domain)[pick.elements].mean(axis=0)
    if np.linalg.norm(normal) < 0.1:
        places = mesh.positions[pick.flags("point")]
        places = places - places.mean(axis=0)
        spreads, ways = np.linalg.eigh(places.T @ places)
        normal = ways[:, 0] if spreads[1] - spreads[0] > 1e-6 * spreads[2] else np.eye(3)[2]
        normal = normal * np.sign(normal[np.abs(normal).argmax()])
    z = direction_of(normal)
    tails, heads = mesh.positions[mesh.edge_points[pick.flags("edge")].T]
    ways = np.vstack([heads - tails, np.eye(3)[[1, 2, 0]] * 1e-4 * (np.ptp(mesh.positions) or 1)])
    ways -= np.outer(ways @ z, z)
    lengths = np.linalg.norm(ways, axis=1)
    y = direction_of(ways[(lengths >= lengths.max() * (1 - 1e-6)).argmax()])
    y = y * np.sign(y[np.abs(y).argmax()])
    return np.column_stack([np.cross(y, z), y, z])


def same_elements(pick: Pick, model: Mesh) -> Ints:
    """A pick's elements on a model that differs only in its positions and its faces' winding."""
    old, new = mesh_for(pick.model, pick.domain), mesh_for(model, pick.domain)
    if old.count(pick.domain) != new.count(pick.domain):
        return indices(0)
    if pick.domain != "edge":
        return pick.elements
    keys = [
        np.sort(x.edge_points, axis=1).astype(np.int64) @ (x.point_count, 1) for x in (old, new)
    ]
    return where(np.isin(keys[1], keys[0][pick.elements]))
