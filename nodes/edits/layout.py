"""The sizes of nodes on the canvas, and a layered layout in columns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from nodes import Graph
from nodes.declare.sockets import Geometry, Select, StepSelect
from nodes.document.graph import Position, upstream_first
from nodes.document.scope import Scope

#: A node's width, and the heights of its header and of each row of sockets.
WIDTH = 144
HEADER = 38
ROW = 20
GAP_X, GAP_Y = 44, 28
#: From one node of a chain to the next.
PITCH = WIDTH + GAP_X

_Key = TypeVar("_Key", bound=Hashable)


class Box(NamedTuple):
    """A rectangle on the canvas, from its top left corner. Without a size it is a point."""

    x: float
    y: float
    width: float = 0
    height: float = 0

    @classmethod
    def around(cls, boxes: Collection[Box]) -> Box:
        x, y = min(box.x for box in boxes), min(box.y for box in boxes)
        right = max(box.x + box.width for box in boxes)
        return cls(x, y, right - x, max(box.y + box.height for box in boxes) - y)

    @property
    def middle(self) -> Box:
        return Box(self.x + self.width / 2, self.y + self.height / 2)

    def holds(self, other: Box) -> bool:
        return (
            self.x <= other.x <= self.x + self.width - other.width
            and self.y <= other.y <= self.y + self.height - other.height
        )


class Ports(NamedTuple):
    """The sockets that a node shows, each with its kind, such as "mesh" or "float"."""

    inputs: dict[str, str]
    outputs: dict[str, str]

    @property
    def height(self) -> int:
        return HEADER + ROW * max(len(self.inputs), len(self.outputs)) + 8


def node_box(graph: Graph, node_id: str, ports: Mapping[str, Ports]) -> Box:
    return Box(*graph.positions[node_id], WIDTH, ports[node_id].height)


def node_ports(scope: Scope, node_id: str) -> Ports:
    """The sockets that usually take a wire, and any other input that has one."""
    own, wired = Ports({}, {}), dict(scope.graph.nodes[node_id].links())
    if declared := scope.known_type(node_id):
        for name in declared.input_names(wired):
            socket = declared.input(name).socket
            usual = isinstance(socket, Geometry | Select) or (declared.is_field and socket.per)
            if name in wired or (usual and not isinstance(socket, StepSelect)):
                own.inputs[name] = socket.kind
        own.outputs.update({name: socket.kind for name, socket in declared.outputs.items()})
    for name, link in wired.items():
        if name not in own.inputs:
            own.inputs[name] = "mesh" if scope.carries_mesh(link) else "value"
    return own


def ports_of(graph: Graph, known: Mapping[str, Ports] | None = None) -> dict[str, Ports]:
    """Each node's sockets, with every output that has a wire, even on an unknown node."""
    scope, known = Scope(graph), known or {}
    ports = {key: known.get(key) or node_ports(scope, key) for key in graph.nodes}
    links = [link for node in graph.nodes.values() for _, link in node.links()]
    for node_id, socket in [*links, *graph.exports.values()]:
        if socket not in (own := ports[node_id]).outputs:
            kind = "mesh" if socket == "mesh" else "value"
            ports[node_id] = Ports(own.inputs, own.outputs | {socket: kind})
    return ports


def place_in_columns(
    feeds: Mapping[_Key, Sequence[_Key]], sizes: Mapping[_Key, Position], corner: Position
) -> dict[_Key, Position]:
    """Place items in columns from left to right, starting at `corner`.

    `feeds` maps each item to those that feed it, and lists it after them.
    """
    # Each stands just left of its leftmost reader, so side branches stay short.
    columns: dict[_Key, int] = {}
    widths: dict[int, float] = defaultdict(float)
    for key in reversed(list(feeds)):
        column = columns.setdefault(key, 0)
        widths[column] = max(widths[column], sizes[key][0])
        for feed in feeds[key]:
            columns[feed] = min(columns.get(feed, 0), column - 1)
    (x, top), lefts = corner, {}
    for column in sorted(widths):
        lefts[column] = x
        x += widths[column] + GAP_X
    free: dict[int, float] = defaultdict(lambda: top)
    places: dict[_Key, Position] = {}
    for key, column in ((key, columns[key]) for key in feeds):
        y = max(free[column], min((places[feed][1] for feed in feeds[key]), default=top))
        places[key] = lefts[column], y
        free[column] = y + sizes[key][1] + GAP_Y
    return places


def place_unplaced_nodes(graph: Graph) -> Graph:
    """Place the nodes that have no position, in columns from left to right, below any that do."""
    if not (loose := graph.nodes.keys() - graph.positions.keys()):
        return graph
    feeds = {
        key: [link.node for _, link in sorted(graph.nodes[key].links()) if link.node in loose]
        for key in upstream_first(graph, graph.nodes)
        if key in loose
    }
    ports = ports_of(graph)
    boxes = [node_box(graph, key, ports) for key in graph.nodes if key not in loose]
    boxes += [Box(*annotation.position, *annotation.size) for annotation in graph.marks.values()]
    taken = Box.around(boxes or [Box(0, -GAP_Y)])
    sizes = {key: (WIDTH, ports[key].height) for key in loose}
    return graph.with_positions(
        place_in_columns(feeds, sizes, (taken.x, taken.y + taken.height + GAP_Y))
    )
