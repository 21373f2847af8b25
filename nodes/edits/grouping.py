"""Turn some nodes into a group, and work out its inputs and outputs."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from geomcore import MeshloomError
from nodes import Expr, Graph, Link
from nodes.declare.sockets import Socket, Text, Value
from nodes.document.annotations import Inlet
from nodes.document.graph import Node, free_id, upstream_first
from nodes.document.scope import Scope
from nodes.edits import wiring
from nodes.edits.layout import GAP_Y, HEADER, PITCH, ROW, Box
from nodes.edits.names import free_name, group_of, names_read, rename_parameter_reads, replace_links
from nodes.edits.references import move_references, seen_from_caller

#: For each loop, the parameter by which it counts, and what that is.
_COUNTERS = {
    "repeat": ("iteration", "The round, from 0"),
    "for_each": ("piece", "The piece's number, from 0"),
}
_TYPES = {
    **{kind: kind for kind in ("mesh", "selection", "bool", "int", "float", "vector", "string")},
    "color": "vector",
    "choice": "string",
}


def parameter_type(socket: Socket | None) -> str | None:
    """The type of a parameter that can hold all that a socket can."""
    if socket is None or (isinstance(socket, Text) and socket.per):
        return None
    return _TYPES.get(socket.kind)


def group_nodes(
    root: Graph, node_ids: Collection[str], node_type: str, group: str | None = None
) -> tuple[Graph, str]:
    """Put a `group`, `repeat` or `for_each` node in the place of some nodes, and give its id.

    The nodes are in the root, or in `group`. A group, and a repeat with its one round, leave the
    model as it is.
    """
    graph = root if group is None else root.opened(group)
    # A Parameter node means a parameter of this graph, so it stays, and feeds the group.
    chosen = {key for key in node_ids if graph.nodes[key].type != "parameter"}
    if not chosen:
        raise MeshloomError("select the nodes that are to go into it")
    around = (wiring.downstream(graph, chosen) & {*upstream_first(graph, chosen)}) - chosen
    if around:
        raise MeshloomError(f"{min(around)} lies between the selected nodes; select it too")

    node_id = free_id(graph, node_type)
    root = move_references(root, group, {key: (node_id, key) for key in chosen})
    graph = root if group is None else root.opened(group)
    scope = Scope(graph)
    members = _with_untyped_sources(scope, chosen)
    builder = _GroupBuilder(scope, members, node_type)
    builder.add_outer_parameters()
    builder.add_wire_inputs()
    exports = builder.add_outputs(chosen)
    builder.check()

    name = free_name(node_id, graph.groups)
    inputs = {"group": name, **builder.inputs} | (
        {"iterations": 1} if node_type == "repeat" else {}
    )
    links = {link: Link(node_id, output) for output, link in exports.items()}
    nodes = {
        key: replace_links(node, links) for key, node in graph.nodes.items() if key not in chosen
    }
    places = {key: place for key, place in graph.positions.items() if key not in chosen}
    outer = replace(
        graph,
        nodes=nodes | {node_id: Node(node_type, inputs)},
        output=graph.output and links.get(graph.output, graph.output),
        outputs={key: links.get(link, link) for key, link in graph.outputs.items()},
        positions=places | {node_id: min(graph.positions[key] for key in chosen)},
    )
    unread = members - chosen
    while unread := unread - {link.node for link in outer.exports.values()}:
        idle = unread - {source.node for source, _ in wiring.wires(outer)}
        outer, unread = outer.without_nodes(idle), unread - idle if idle else set()
    outer = outer.without_idle_reroutes().with_group(name, builder.body.without_idle_reroutes())
    return outer if group is None else root.with_group(group, outer), node_id


def set_input_on_callers(root: Graph, group: str, parameter: str, value: Any) -> Graph:
    """Set a group's new input to an expression or a pick, on every node that uses the group.

    `value` is what the input replaces inside the group. A node where the expression's names would
    mean something else is left with the default.
    """
    own = root.groups[group].parameters
    read = names_read([Node("", {parameter: value})])

    def given(graph: Graph) -> Graph:
        for key, node in graph.nodes.items():
            if group_of(node) == group and all(
                node.inputs.get(name) == Expr(name) if name in own else name not in graph.parameters
                for name in read
            ):
                graph = graph.with_input(key, parameter, seen_from_caller(value, key))
        return graph

    return replace(given(root), groups={name: given(body) for name, body in root.groups.items()})


def _wire_type(scope: Scope, source: Link, target: Inlet) -> str | None:
    """The type of parameter that could carry a wire into a group; None if none could."""
    output = wiring.socket_of(scope, source)
    if output is None:  # The node is unknown, and fails wherever it is.
        return "mesh" if source.socket == "mesh" else "float"
    if isinstance(output, Value):
        kind = parameter_type(wiring.socket_of(scope, target))
        return "float" if kind == "int" else kind
    return parameter_type(output)


def _with_untyped_sources(scope: Scope, chosen: set[str]) -> set[str]:
    """Add the upstream nodes whose wires no parameter could carry, to be copied into the group.

    Such a wire may hold either a number or a vector, for example.
    """
    members, waiting = set(chosen), list(chosen)
    while waiting:
        node_id = waiting.pop()
        for name, link in scope.graph.nodes[node_id].links():
            if link.node not in members and not _wire_type(scope, link, Inlet(node_id, name)):
                members.add(link.node)
                waiting.append(link.node)
    return members


class _GroupBuilder:
    """Builds a new group's `body`, and the `inputs` of the node that will use it."""

    def __init__(self, scope: Scope, members: set[str], node_type: str) -> None:
        self._scope, self._type, graph = scope, node_type, scope.graph
        self._order = [key for key in upstream_first(graph, graph.nodes) if key in members]
        self.body = Graph(
            nodes={key: node for key, node in graph.nodes.items() if key in members},
            positions={key: graph.positions[key] for key in self._order},
            marks={
                key: annotation for key, annotation in graph.marks.items() if key.kind == "reroute"
            },
            folder=graph.folder,
        )
        self.inputs: dict[str, Any] = {}
        #: For each parameter that a wire fills, the name of the socket that the wire comes from.
        self._sockets: dict[str, str] = {}

    def add_outer_parameters(self) -> None:
        """Give the group a parameter for each outer one that its expressions read."""
        read, names = names_read(self.body.nodes.values()), {}
        for name, parameter in self._scope.graph.parameters.items():
            if name in read and parameter.default is not None:
                clashes = name == "mesh" or name in wiring.reserved_names()
                names[name] = wiring.free_parameter(self.body, f"outer_{name}") if clashes else name
                # The outer parameter's range already holds, and may be widened later.
                entry = {k: v for k, v in parameter.entry.items() if k not in ("min", "max")}
                self.body = self.body.with_parameter(names[name], **entry)
                self.inputs[names[name]] = Expr(name)
        nodes = {key: rename_parameter_reads(node, names) for key, node in self.body.nodes.items()}
        self.body = replace(self.body, nodes=nodes)

    def add_wire_inputs(self) -> None:
        """Give each wire that enters a parameter, and a Parameter node on the left."""
        corner = Box.around([Box(*place) for place in self.body.positions.values()])
        added: dict[tuple[Link, str], Link] = {}
        graph, members = self._scope.graph, set(self._order)
        for key in self._order:
            node, declared = graph.nodes[key], self._scope.known_type(key)
            ranks = declared.input_names(node.inputs) if declared else []
            links = dict(node.links())
            for name in [*(n for n in ranks if n in links), *(n for n in links if n not in ranks)]:
                if (source := links[name]).node in members:
                    continue
                kind = _wire_type(self._scope, source, Inlet(key, name)) or "float"
                if (source, kind) not in added:
                    y = corner.y + len(added) * (HEADER + ROW + GAP_Y)
                    added[source, kind] = self._add_input(source, kind, name, corner.x - PITCH, y)
                inner = self.body.nodes[key]
                inner = replace(inner, inputs={**inner.inputs, name: added[source, kind]})
                self.body = replace(self.body, nodes={**self.body.nodes, key: inner})
        if self._type in _COUNTERS:
            name, about = _COUNTERS[self._type]
            self.body = self.body.with_parameter(name, "int", description=about)

    def _add_input(self, source: Link, kind: str, target: str, x: float, y: float) -> Link:
        """Add the parameter and the Parameter node for one wire. Returns that node's output."""
        if kind == "mesh" and "mesh" not in self.body.parameters:
            name = "mesh"
        else:
            wanted = source.socket if kind in ("mesh", "selection") else target
            name = wiring.free_parameter(self.body, wanted, ["mesh"])
        self.inputs[name], self._sockets[name] = source, source.socket
        node_id = free_name(f"{name}_in", self.body.nodes)
        body = self.body.with_parameter(name, kind).with_node(node_id, "parameter", name=name)
        self.body = body.with_positions({node_id: (x, y)})
        return Link(node_id, "mesh" if kind == "mesh" else "value")

    def add_outputs(self, chosen: set[str]) -> dict[str, Link]:
        """Make an output of each socket that is read outside, or else of the last node's."""
        graph, scope = self._scope.graph, self._scope
        read = [source for source, target in wiring.wires(graph) if target.node not in chosen]
        leaving = {link for link in [*read, *graph.exports.values()] if link.node in chosen}
        if not leaving and (declared := scope.known_type(last := self._order[-1])):
            names = ["mesh"] if "mesh" in declared.outputs else declared.outputs
            leaving = {Link(last, name) for name in names}
        exports: dict[str, Link] = {}
        # The furthest downstream come first, so the last mesh becomes the output `mesh`.
        for link in sorted(leaving, key=lambda link: (-self._order.index(link.node), link)):
            exports[self._output_name(link, exports)] = link
        outputs = {name: link for name, link in exports.items() if name != "mesh"}
        self.body = replace(self.body, output=exports.get("mesh"), outputs=outputs)
        return exports

    def _output_name(self, link: Link, taken: Collection[str]) -> str:
        if self._scope.carries_mesh(link) and "mesh" not in taken:
            return "mesh"
        # A repeat feeds an output to the parameter of its name: right for `top` in and `top` out.
        kind = getattr(wiring.socket_of(self._scope, link), "kind", "")
        feeds_back = kind == "selection" and self._sockets.get(link.socket) == link.socket
        others = () if feeds_back else self.body.parameters
        wanted = link.socket if link.socket.isidentifier() else "value"
        return free_name(wanted, {"mesh", *taken, *others})

    def check(self) -> None:
        """Raise `MeshloomError` if the body cannot serve as that of a loop."""
        if self._type == "group":
            return
        if "mesh" not in self.body.parameters or self.body.output is None:
            raise MeshloomError("a mesh must enter the selected nodes, and a mesh must leave them")
        for link in self.body.outputs.values() if self._type == "for_each" else ():
            socket = wiring.socket_of(self._scope, link)
            if socket and socket.kind not in ("mesh", "selection"):
                raise MeshloomError(
                    f"only meshes and selections can leave it, and {link} is used further on"
                )
