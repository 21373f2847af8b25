"""Which pick a warning is about, what it takes, and the outline of what was meant. Free of Qt."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from geomcore import Mesh, MeshloomError
from geomcore.mesh.attributes import Domain, check_domain
from geomcore.numeric.arrays import where
from geomcore.runtime.array_types import Array, Flags, Ints
from nodes import Link
from nodes.document.scope import Scope
from nodes.evaluation.probes.picking import Pickable
from nodes.evaluation.reports import Report
from nodes.picks.value import has_history, is_pick
from nodes.walk import post_order

#: Of an outline with more lines than this, only some are drawn.
_MOST_LINES = 4000
#: For each corner of a box, whether it is at the upper end of each axis; and the corners of edges.
_CORNERS = np.array([[corner >> axis & 1 for axis in range(3)] for corner in range(8)])
_EDGES = [[corner, corner | bit] for corner in range(8) for bit in (1, 2, 4) if not corner & bit]


class Suspect(NamedTuple):
    """A pick that a node's warning may be about."""

    node_id: str
    name: str
    value: dict[str, Any]
    #: The mesh that enters the node which warned.
    source: Link
    now: Callable[[], Pickable]
    #: That mesh in the last evaluation without the warning, if the window saw one.
    before: Callable[[], Pickable] | None


class Doubt(NamedTuple):
    """A pick that may not take what was meant."""

    suspect: Suspect
    reason: str
    domain: Domain
    taken: Ints
    #: The (n, 2, 3) ends of the lines that outline what was meant. A point is both ends of one.
    meant: Array


def doubt_in(report: Report) -> str:
    """A node's first message about a doubtful pick. A node that needs what is gone fails."""
    messages = (*report.warnings, report.error or "")
    return next(
        (text for text in messages if "pick again" in text and "is damaged" not in text), ""
    )


def nodes_in_doubt(reports: Mapping[str, Report]) -> list[str]:
    return [node_id for node_id, report in reports.items() if doubt_in(report)]


def picks_read_by(scope: Scope, node_id: str) -> list[tuple[str, str]]:
    """The node and the input of each pick that a node holds, or is given by way of field nodes."""
    nodes = scope.graph.nodes

    def feeds(key: str) -> list[str]:
        sources = [link.node for _, link in nodes[key].links() if not scope.carries_mesh(link)]
        types = {source: scope.known_type(source) for source in sources}
        return [
            key for key, known in types.items() if known and (known.is_field or known.passes_fields)
        ]

    return [
        (key, name)
        for key in post_order([node_id], feeds)
        for name, value in nodes[key].inputs.items()
        if is_pick(value) and "strokes" not in value["pick"]
    ]


def first_doubt(suspects: list[Suspect]) -> Doubt | None:
    for suspect in suspects:
        with suppress(MeshloomError):  # The node reports a damaged pick itself.
            found = suspect.now().resolve(suspect.value)
            if found.doubt:
                domain = check_domain(suspect.value["pick"]["domain"])
                lines = _meant_lines(suspect, domain)
                lines = lines[:: 1 + len(lines) // _MOST_LINES]
                return Doubt(suspect, found.doubt, domain, where(found.flags), lines)
    return None


def _meant_lines(suspect: Suspect, domain: Domain) -> Array:
    """The pick's outline when it was last sure, or else what it stores of its place."""
    from nodes.picks.by_place import meant_boxes  # They are slow to import.
    from nodes.picks.stored import read_pick

    with suppress(MeshloomError):
        if (
            suspect.before
            and not (found := (then := suspect.before()).resolve(suspect.value)).doubt
        ):
            return _outline(then.subject(domain), domain, found.flags)
    if has_history(suspect.value):
        corners = meant_boxes(read_pick(suspect.value))[:, _CORNERS, np.arange(3)]
        lines = corners[:, _EDGES].reshape(-1, 2, 3)
        # A flat box has edges of no length, which would be drawn as points.
        is_point = (corners[:, 0] == corners[:, -1]).all(axis=1).repeat(len(_EDGES))
        return np.unique(lines[is_point | (lines[:, 0] != lines[:, 1]).any(axis=1)], axis=0)
    with suppress(LookupError, TypeError, ValueError):
        return np.concatenate([_stored_place(part) for part in suspect.value["pick"]["parts"]])
    return np.empty((0, 2, 3))


def _outline(mesh: Mesh, domain: Domain, flags: Flags) -> Array:
    if domain == "face":
        topology = mesh.topology
        sides = topology.corner_edges[flags[topology.corner_faces]]
        uses = np.bincount(sides, minlength=mesh.edge_count)
        flags = uses == 1 if (uses == 1).any() else uses > 0  # A closed surface has no border.
    ends = mesh.edge_points[flags] if domain in ("edge", "face") else where(flags).repeat(2)
    return np.asarray(mesh.positions[ends].reshape(-1, 2, 3))


def _stored_place(part: dict[str, Any]) -> Array:
    """The lines of one part of a pick that has no history."""
    place, (low, high) = part["place"], np.reshape(part["bounds"], (2, 3))
    if "markers" in place:
        return np.reshape(place["markers"], (-1, 1, 3)).astype(np.float64).repeat(2, axis=1)
    points = low + np.reshape(place["points"], (-1, 3)) * (high - low)
    if place.get("triangles"):
        triangles = np.reshape(place["triangles"], (-1, 3))[: place["chosen"]]
        sides = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
        sides, uses = np.unique(sides, axis=0, return_counts=True)
        return np.asarray(points[sides[uses == 1] if (uses == 1).any() else sides])
    if place.get("edges"):
        return np.asarray(points[np.reshape(place["edges"], (-1, 2))])
    return np.asarray(points[: place.get("chosen"), None].repeat(2, axis=1))
