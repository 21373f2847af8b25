"""The commands whose node depends on the pick, such as Fill and Merge. Free of Qt."""

from __future__ import annotations

from typing import Any

import numpy as np

from app.window.model.elements import mesh_for
from app.window.model.roles import is_modifier
from app.window.tools.add.planning import Addition, Spot, join_to_model, plan_addition
from app.window.tools.add.wiring import add_loose
from app.window.tools.draw.sketch import Corner, face_inputs
from app.window.tools.projection import Projection
from geomcore import Mesh, MeshloomError
from geomcore.numeric.arrays import where
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Ints
from nodes import Link

#: A weld distance that no model outgrows.
_ANY_DISTANCE = 1e9
_MOST_CORNERS = 500


def plan_entry(spot: Spot, node_type: str, given: dict[str, Any], view: Projection) -> Addition:
    """Plan what was chosen in the node search."""
    if node_type == "bridge":
        return bridge(spot)
    if node_type == "create_face" and len(spot.pick.elements):
        return _face_through(spot, view)
    return plan_addition(spot, node_type, given)


def bridge(spot: Spot) -> Addition:
    """A Bridge. Between faces that look the same way, it arches out as a handle."""
    faces, inputs = spot.pick.flags("face"), dict[str, Any]()
    if faces.any():
        normals = measure.face_normals(mesh_for(spot.pick.model, "face"))[faces]
        arches = np.linalg.norm(normals.mean(axis=0)) > 0.3
        uses = mesh_for(spot.pick.model, "edge").topology.edge_uses[spot.pick.flags("edge")]
        if spot.pick.domain == "face" or (uses > 1).all():
            inputs = {"domain": "face"} | ({"segments": 8, "curve": 1.0} if arches else {})
    return plan_addition(spot, "bridge", inputs, strict=True)


def fill(spot: Spot, view: Projection) -> Addition:
    """Close a border, join two points, make a face through points, or make faces one."""
    pick = spot.pick
    if pick.domain in ("face", "instance"):
        if pick.domain == "instance" or len(pick.elements) < 2:
            raise MeshloomError("pick a border or some points to fill, or faces to make one")
        return plan_addition(spot, "dissolve", strict=True)
    mesh, edges, points = mesh_for(pick.model, "edge"), pick.flags("edge"), pick.flags("point")
    if (
        pick.flags("face").any()
        and points.sum() <= mesh.topology.face_sizes[pick.flags("face")].max()
    ):
        raise MeshloomError("those points have a face already")
    border = edges & (mesh.topology.edge_uses == 1)
    counts = np.bincount(mesh.edge_points[border].ravel(), minlength=mesh.point_count)[points]
    if (counts >= 2).all() or (points.sum() == 2 and border.any()):
        return plan_addition(spot, "fill_holes", strict=True)
    if points.sum() == 2 and not edges.any():
        return plan_addition(spot, "split_face", strict=True)
    return _face_through(spot, view)


def _face_through(spot: Spot, view: Projection) -> Addition:
    mesh, points = mesh_for(spot.pick.model, "point"), where(spot.pick.flags("point"))
    if not 3 <= len(points) <= _MOST_CORNERS:
        raise MeshloomError(
            f"pick an open border, two points of one face, or 3 to {_MOST_CORNERS} points"
        )
    order = _round_the_middle(mesh, points)
    order = _along_edges(mesh.edge_points[spot.pick.flags("edge")], len(points)) or order
    corners = [Corner(mesh.positions[point], point) for point in order]
    return plan_addition(spot, "create_face", face_inputs(mesh, corners, view, spot.history))


def _round_the_middle(mesh: Mesh, points: Ints) -> list[int]:
    """Points in the order of their angles about their middle, in the plane that fits them best."""
    arms = mesh.positions[points] - mesh.positions[points].mean(axis=0)
    flat, spreads, _ = np.linalg.svd(arms, full_matrices=False)
    if spreads[1] <= 1e-9 * spreads[0]:
        raise MeshloomError("those points lie in a line, so they make no face")
    return [int(point) for point in points[np.arctan2(flat[:, 1], flat[:, 0]).argsort()]]


def _along_edges(edges: Array, count: int) -> list[int]:
    """The points in order, if some edges make one run or loop through `count` of them."""
    neighbours: dict[int, list[int]] = {}
    for a, b in edges.tolist():
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    if len(neighbours) < count or max(map(len, neighbours.values())) > 2:
        return []
    order = [min(neighbours, key=lambda point: len(neighbours[point]))]
    while ahead := [point for point in neighbours[order[-1]] if point not in order]:
        order.append(ahead[0])
    return order if len(order) == count else []


def merge(spot: Spot) -> Addition:
    """Weld points into one, or collapse each run of edges or patch of faces."""
    if spot.pick.domain == "instance":
        raise MeshloomError("whole copies cannot be merged; press 1, 2 or 3")
    if spot.pick.domain != "point":
        return plan_addition(spot, "collapse_edge", strict=True)
    if len(spot.pick.elements) < 2:
        raise MeshloomError("pick at least 2 points to merge")
    return plan_addition(spot, "weld", {"distance": _ANY_DISTANCE}, strict=True)


def duplicate(spot: Spot) -> Addition:
    """Join a copy of the picked faces to the model."""
    if spot.pick.domain == "instance" or not spot.pick.flags("face").any():
        raise MeshloomError("only whole faces can be duplicated")
    graph, part = add_loose(spot.graph, "separate", {"mesh": spot.edited, "selection": spot.held()})
    return join_to_model(spot, graph, part)._replace(note="", selected=None)


def set_subdivision(levels: int, spot: Spot) -> Addition:
    """Set the levels of the Subdivide after the cage, adding one if there is none."""
    link: object = spot.shown
    while isinstance(link, Link) and link != spot.edited:
        node = spot.graph.nodes[link.node]
        if node.type == "subdivide" and is_modifier(node) and not node.bypassed:
            if not isinstance(node.inputs.get("levels", 1), int | float):
                raise MeshloomError(f"the levels of {link.node} come from a wire or an expression")
            return Addition(spot.graph.with_input(link.node, "levels", levels), link.node)
        link = node.inputs.get("mesh")
    if not levels:
        raise MeshloomError("there is no Subdivide after the edited node")
    return plan_addition(spot, "subdivide", {"levels": levels})
