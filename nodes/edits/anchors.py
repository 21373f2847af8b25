"""Keep Create Face's new points where they are when it comes to hold other points."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from geomcore import MeshloomError
from nodes.declare.sockets import IndexList, VectorList
from nodes.document.graph import Node
from nodes.evaluation.probes.picking import Pickable
from nodes.picks.held import corners_of, followed_positions
from nodes.picks.value import has_history


def anchored_inputs(node: Node, source: Pickable, points: dict[str, Any]) -> dict[str, Any]:
    """The `anchors` and `positions` that go with a new ordered pick for a node's `points`.

    If it has as many points as there are anchors, each takes the place of an old one, and the new
    points go with them. Otherwise those stay where they are now, and follow from there.
    """
    if node.type != "create_face":
        return {}
    mesh = source.subject("point")
    try:
        positions, anchors = (
            VectorList().accept(node.inputs.get(name, ())) for name in ("positions", "anchors")
        )
    except MeshloomError:  # A wire or an expression gives them.
        return {}
    new = corners_of(_held(points, source))
    if not positions or len(anchors) == len(new):
        return {}
    old = _held(node.inputs.get("points", ()), source)
    moved = followed_positions(mesh, old, positions, anchors)
    inputs = {"anchors": mesh.positions[[*new]].tolist()}
    if np.array_equal(moved, positions):
        return inputs
    return inputs | {"positions": moved.round(12).tolist()}


def _held(value: Any, source: Pickable) -> tuple[int, ...]:
    """The points of a list or of an ordered pick. Any other value has none."""
    from nodes.picks import ordered, stored

    with suppress(MeshloomError):
        if not has_history(value):
            return IndexList().accept(value)
        if (pick := stored.read_pick(value)).ordered:
            return ordered.find_in_order(pick, source.subject("point"), source.site).held
    return ()
