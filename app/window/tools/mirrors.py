"""The Mirror nodes that follow the edited one, and what they do to a pick. Free of Qt."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from app.window.model.elements import Pick, mesh_for
from geomcore import Mesh, MeshloomError
from geomcore.ops.deform.symmetry import plane_tolerance
from nodes import Graph, Link
from nodes.declare.registry import NODE_TYPES

#: The nodes that may stand between the edited one and a Mirror, as they leave a seam on its plane.
_KEEP_SEAMS = ("mirror", "subdivide", "crease_edges", "set_normals", "set_material", "use_material")


class MirrorPlane(NamedTuple):
    """A Mirror's plane that is square to an axis."""

    node_id: str
    axis: int
    level: float
    #: The side that `trim` keeps, as 1 or -1. It is 0 without `trim`.
    kept: int

    def cuts(self, mesh: Mesh) -> bool:
        heights = mesh.positions[:, self.axis] - self.level
        return bool(self.kept and min(heights.max(), -heights.min()) > plane_tolerance(mesh))


def mirror_planes(graph: Graph, link: Link) -> Iterator[MirrorPlane]:
    """The plane of each Mirror that follows a link, and welds there."""
    sockets = NODE_TYPES["mirror"].inputs
    for node_id, node in graph.nodes.items():
        if node.inputs.get("mesh") != link or not (node.bypassed or node.type in _KEEP_SEAMS):
            continue
        if node.type == "mirror" and not node.bypassed:
            with suppress(MeshloomError):  # A wire or an expression gives no fixed plane.
                point, normal, trim, weld = (
                    sockets[name].socket.accept(node.inputs.get(name, sockets[name].default))
                    for name in ("point", "normal", "trim", "weld")
                )
                if weld and np.count_nonzero(normal) == 1:
                    axis = int(np.abs(normal).argmax())
                    yield MirrorPlane(node_id, axis, point[axis], trim * int(np.sign(normal[axis])))
        yield from mirror_planes(graph, Link(node_id))


def trimmed_note(graph: Graph, edited: Link, pick: Pick) -> str:
    """What to tell the user if a Mirror cuts all of the pick away; otherwise nothing."""
    if pick.domain == "instance" or not len(pick.elements):
        return ""
    for plane in mirror_planes(graph, edited):
        mesh = mesh_for(pick.model, "point")
        heights = mesh.positions[pick.flags("point"), plane.axis] - plane.level
        if plane.cuts(mesh) and (heights * plane.kept).max() < -plane_tolerance(mesh):
            side = f"{'+' if plane.kept > 0 else '-'}{'XYZ'[plane.axis]}"
            return f"{plane.node_id} cuts this half away. Work on the {side} side, which it keeps"
    return ""
