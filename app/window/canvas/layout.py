"""A node's measures on the canvas, and places for nodes that have none. Free of Qt."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from nodes import Graph
from nodes.graph.document import Position, upstream_first
from nodes.graph.scope import Scope
from nodes.graph.sockets import Geometry, Select

WIDTH = 144
HEADER = 38
ROW = 20
_GAP_X, _GAP_Y = 44, 28


class Ports(NamedTuple):
    """The sockets that a node shows, each with whether it carries a mesh."""

    inputs: dict[str, bool]
    outputs: dict[str, bool]

    @property
    def height(self) -> int:
        return HEADER + ROW * max(len(self.inputs), len(self.outputs)) + 8


def ports_of(graph: Graph) -> dict[str, Ports]:
    """The sockets that usually take a wire, and any other that has one, even on an unknown node."""
    ports, scope = {}, Scope(graph)
    for node_id, node in graph.nodes.items():
        ports[node_id] = own = Ports({}, {})
        wired = dict(node.links())
        if declared := scope.known_type(node_id):
            for name in declared.input_names(wired):
                socket = declared.input(name).socket
                usual = isinstance(socket, Geometry | Select) or (declared.is_field and socket.per)
                if usual or name in wired:
                    own.inputs[name] = isinstance(socket, Geometry)
            own.outputs.update({n: isinstance(s, Geometry) for n, s in declared.outputs.items()})
        for name, link in wired.items():
            own.inputs.setdefault(name, scope.carries_mesh(link))
    links = [link for node in graph.nodes.values() for _, link in node.links()]
    for link in [*links, *graph.exports.values()]:
        ports[link.node].outputs.setdefault(link.socket, link.socket == "mesh")
    return ports


def laid_out(graph: Graph) -> Graph:
    """Place the nodes that have no position, in columns from left to right, below any that do."""
    order = [key for key in upstream_first(graph, graph.nodes) if key not in graph.positions]
    if not order:
        return graph
    loose = set(order)
    feeds = {
        key: [link.node for _, link in sorted(graph.nodes[key].links()) if link.node in loose]
        for key in order
    }
    # Each node stands just left of its leftmost reader, so side branches stay short.
    columns: dict[str, int] = {}
    for key in reversed(order):
        column = columns.setdefault(key, 0)
        for feed in feeds[key]:
            columns[feed] = min(columns.get(feed, 0), column - 1)

    ports = ports_of(graph)
    top = max(
        (y + ports[key].height + _GAP_Y for key, (_, y) in graph.positions.items()), default=0
    )
    left = min((x for x, _ in graph.positions.values()), default=0)
    first = min(columns.values())
    free: dict[int, float] = defaultdict(lambda: top)
    places: dict[str, Position] = {}
    for key in order:
        column = columns[key] - first
        y = max(free[column], min((places[feed][1] for feed in feeds[key]), default=top))
        places[key] = left + column * (WIDTH + _GAP_X), y
        free[column] = y + ports[key].height + _GAP_Y
    return graph.with_positions(places)
