"""The graph as an immutable value.

Every edit returns a new graph that shares what it left alone. So an undo step is the graph from
before, and another thread can evaluate one while the artist goes on editing.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, suggest
from nodes.declare.registry import NODE_TYPES, find_type
from nodes.document.annotations import Annotation, AnnotationId
from nodes.document.annotations import Position as Position
from nodes.document.parameters import Parameter, find_parameter
from nodes.picks.value import has_history
from nodes.walk import CycleError, post_order


class Link(NamedTuple):
    """One output of one node."""

    node: str
    socket: str = "mesh"

    def __str__(self) -> str:
        return f"{self.node}.{self.socket}"


@dataclass(frozen=True)
class Expr:
    """An input that is computed from an expression."""

    text: str


@dataclass(frozen=True)
class Node:
    """One node of a graph: the name of its type, and the inputs that have been set."""

    type: str
    #: Each is a `Link`, an `Expr` or a JSON value. An input that is absent has its default.
    inputs: Mapping[str, Any] = field(default_factory=dict)
    #: Keys in the file that this version does not know, kept for saving.
    extras: Mapping[str, Any] = field(default_factory=dict)

    #: Whether the node is muted, and passes its input through.
    bypassed: bool = False

    def links(self) -> list[tuple[str, Link]]:
        """The wired inputs, each as its name and the output that feeds it."""
        return [(name, value) for name, value in self.inputs.items() if isinstance(value, Link)]


@dataclass(frozen=True, kw_only=True)
class Graph:
    """Nodes, their links and the graph's parameters. `Graph()` is an empty one.

    Links always lead to a node and never form a cycle. Node types and sockets are checked only on
    evaluation, so a graph can hold nodes that this version does not know.
    """

    description: str = ""
    nodes: Mapping[str, Node] = field(default_factory=dict)
    output: Link | None = None
    #: What the graph offers beside its mesh, when it is used as a group.
    outputs: Mapping[str, Link] = field(default_factory=dict)
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    groups: Mapping[str, Graph] = field(default_factory=dict)
    positions: Mapping[str, Position] = field(default_factory=dict)
    #: The annotations: frames, notes and reroutes.
    marks: Mapping[AnnotationId, Annotation] = field(default_factory=dict)
    extras: Mapping[str, Any] = field(default_factory=dict)
    #: What relative paths start from.
    folder: Path = field(default_factory=Path.cwd, compare=False)
    #: Internal: the root graph's nodes, while this is a group that has been `opened`.
    root_nodes: Mapping[str, Node] = field(default_factory=dict, compare=False, repr=False)

    @property
    def exports(self) -> dict[str, Link]:
        """Every output, by name."""
        return ({"mesh": self.output} if self.output else {}) | dict(self.outputs)

    def with_node(self, node_id: str, node_type: str, /, **inputs: Any) -> Graph:
        """Add a node. If the graph has no output, the first node that makes a mesh becomes it."""
        if not node_id or node_id in self.nodes:
            raise MeshloomError(f"{node_id!r} is not free as the id of a node")
        node = Node(node_type, {name: _as_loaded(value) for name, value in inputs.items()})
        for _, link in node.links():
            find_node(self, link.node)
        declared = NODE_TYPES.get(node_type)
        meshless = declared and "mesh" not in declared.outputs
        output = self.output or (None if meshless else Link(node_id))
        return replace(self, nodes={**self.nodes, node_id: node}, output=output)

    def with_input(self, node_id: str, name: str, value: Any) -> Graph:
        """Set an input to a literal, a `Link` or an `Expr`, or with None back to its default."""
        node = find_node(self, node_id)
        inputs = {**node.inputs, name: _as_loaded(value)}
        if value is None:
            del inputs[name]
        graph = replace(self, nodes={**self.nodes, node_id: replace(node, inputs=inputs)})
        if isinstance(value, Link):
            find_node(self, value.node)
            upstream_first(graph, [node_id])
        return graph

    def without_nodes(self, node_ids: Iterable[str]) -> Graph:
        """Remove nodes and the links to them. A removed output passes to the mesh that fed it."""
        gone = set(node_ids)
        output = self.output
        while output and output.node in gone:
            feeds = (link for _, link in self.nodes[output.node].links() if link.socket == "mesh")
            output = next(feeds, None)
        nodes = {}
        for node_id, node in self.nodes.items():
            if node_id not in gone:
                cut = {name for name, link in node.links() if link.node in gone}
                kept = {name: value for name, value in node.inputs.items() if name not in cut}
                nodes[node_id] = replace(node, inputs=kept) if cut else node
        positions = {key: place for key, place in self.positions.items() if key not in gone}
        outputs = {name: link for name, link in self.outputs.items() if link.node not in gone}
        return replace(self, nodes=nodes, output=output, outputs=outputs, positions=positions)

    def with_output(self, link: Link, name: str = "mesh") -> Graph:
        """Set the graph's mesh or, by another name, a further output for use as a group."""
        find_node(self, link.node)
        if name == "mesh":
            return replace(self, output=link)
        return replace(self, outputs={**self.outputs, check_output_name(name): link})

    def with_parameter(self, name: str, type: str, **entry: Any) -> Graph:
        """Declare a parameter, with the keys that the file format has."""
        stored = {"type": type, **{key: _as_loaded(value) for key, value in entry.items()}}
        return replace(
            self, parameters={**self.parameters, name: Parameter.from_entry(name, stored)}
        )

    def with_group(self, name: str, body: Graph) -> Graph:
        """Add or replace a group. Its own groups join this graph's, where all can use them."""
        groups = {**self.groups, **body.groups, name: replace(body, groups={}, root_nodes={})}
        return replace(self, groups=groups)

    def opened(self, name: str) -> Graph:
        """Internal: a group as a graph to edit, which `with_group` takes back."""
        body = self.groups[name]
        return replace(body, groups=self.groups, folder=self.folder, root_nodes=self.nodes)

    def with_positions(self, positions: Mapping[str, Position]) -> Graph:
        """Place nodes on the canvas."""
        return replace(self, positions={**self.positions, **positions})

    def with_annotations(self, marks: Mapping[AnnotationId, Annotation]) -> Graph:
        """Internal: add or replace frames, notes and reroutes."""
        return replace(self, marks={**self.marks, **marks})

    def without_idle_reroutes(self) -> Graph:
        """Internal: drop the reroutes whose wires are gone.

        A reroute that stays keeps only the wires that share its first wire's source.
        """
        kept = {}
        for key, annotation in self.marks.items():
            values = {
                i: self.nodes[i.node].inputs.get(i.name)
                for i in annotation.inputs
                if i.node in self.nodes
            }
            source = next((value for value in values.values() if isinstance(value, Link)), None)
            inputs = tuple(inlet for inlet, value in values.items() if source and value == source)
            if inputs or key.kind != "reroute":
                kept[key] = (
                    annotation
                    if inputs == annotation.inputs
                    else replace(annotation, inputs=inputs)
                )
        return self if kept == self.marks else replace(self, marks=kept)

    def without_canvas(self) -> Graph:
        """Internal: drop positions, annotations and `extras`, which do not affect the result."""
        groups = {name: body.without_canvas() for name, body in self.groups.items()}
        return replace(self, positions={}, marks={}, extras={}, groups=groups)

    def with_default(self, name: str, value: Any) -> Graph:
        """Change a parameter's default."""
        parameter = find_parameter(self.parameters, name).with_default(_as_loaded(value))
        return replace(self, parameters={**self.parameters, name: parameter})


def _as_loaded(value: Any) -> Any:
    """A private copy of a value, in the form that loading it from a file would give."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Path):
        return value.as_posix()
    if isinstance(value, list | tuple) and not isinstance(value, Link):
        return [_as_loaded(item) for item in value]
    return copy.deepcopy(value)


def check_output_name(name: str) -> str:
    if not name.isidentifier() or name == "mesh":
        raise MeshloomError(
            f"{name!r} cannot name an output: use letters, digits and underscores, and not 'mesh'"
        )
    return name


def find_node(graph: Graph, node_id: str) -> Node:
    """The node with an id. Raises `MeshloomError`, with a suggestion, if there is none."""
    if node_id not in graph.nodes:
        raise MeshloomError(f"there is no node {node_id!r}{suggest(node_id, graph.nodes)}")
    return graph.nodes[node_id]


def group_of(node: Node) -> str | None:
    """The group that a node refers to, as it is written; None if it is not a group's node."""
    declared = find_type(node.type)
    value = node.inputs.get(declared.group_input, "") if declared and declared.group_input else None
    return value if isinstance(value, str) else None


def free_id(graph: Graph, node_type: str) -> str:
    """An id that no node has and no pick refers to, such as "box_2"."""
    taken = {*graph.nodes, *picked_ids(graph)}
    return next(name for n in count(1) if (name := f"{node_type}_{n}") not in taken)


def picked_ids(graph: Graph) -> set[str]:
    """The ids that a file's picks refer to. They would follow a new node that took one."""
    ids: set[str] = set()
    for nodes in (graph.nodes, graph.root_nodes, *(body.nodes for body in graph.groups.values())):
        for value in (value for node in nodes.values() for value in node.inputs.values()):
            if has_history(value):
                from nodes.picks import stored  # It is slow to import.

                with suppress(MeshloomError):
                    pick = stored.read_pick(value)
                    for entry in (*pick.entries, *pick.otherwise):
                        ids.update(*(stored.path_of(text, ()) for text in entry.references()))
    return ids


def upstream_first(graph: Graph, node_ids: Iterable[str]) -> list[str]:
    """Sort the given nodes and all that they depend on topologically, inputs first.

    Raises `MeshloomError` if the links make a cycle.
    """
    try:
        return list(
            post_order(node_ids, lambda key: [link.node for _, link in graph.nodes[key].links()])
        )
    except CycleError as cycle:
        ids = [repr(node_id) for node_id in reversed(cycle.path)]
        shown = ids if len(ids) <= 9 else [*ids[:4], "...", *ids[-4:]]
        raise MeshloomError(f"the links make a cycle: {' -> '.join(shown)}") from None
