"""Which node each tool adds for a pick, and where it goes in the graph. Free of Qt."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from app.window.model.elements import Pick, convert_pick, mesh_for
from geomcore import Mesh, MeshloomError
from geomcore.mesh.attributes import Domain, check_domain
from geomcore.numeric.arrays import where
from geomcore.query import measure
from geomcore.runtime.array_types import Flags, Ints
from nodes import Graph, Link
from nodes.declare.registry import NODE_TYPES
from nodes.declare.sockets import Select
from nodes.document.graph import free_id, upstream_first
from nodes.document.scope import Scope
from nodes.edits.follow import following_inputs
from nodes.edits.layout import WIDTH, ports_of
from nodes.evaluation.picking import Pickable

_COLUMN, _GAP = WIDTH + 44, 28


@dataclass(frozen=True)
class Recipe:
    """The node that a tool adds in one selection mode, and its first inputs."""

    node_type: str
    #: The output that becomes the pick.
    made: str | None = None
    inputs: Mapping[str, Any] = field(default_factory=dict)
    #: Inputs that start as a fraction of the length of the pick's edges.
    lengths: Mapping[str, float] = field(default_factory=dict)


def _for_all(recipe: Recipe) -> dict[Domain, Recipe]:
    return dict.fromkeys(("point", "edge", "face"), recipe)


TOOLS: dict[str, dict[Domain, Recipe]] = {
    "extrude": {
        "point": Recipe("extrude_points", "top", lengths={"distance": 0.5, "width": 0.25}),
        "edge": Recipe("extrude_edges", "top", lengths={"distance": 0.5}),
        "face": Recipe("extrude", "top", lengths={"distance": 0.5}),
    },
    "inset": _for_all(Recipe("inset", "inner", lengths={"thickness": 0.2})),
    "bevel": _for_all(Recipe("bevel", "new_faces", lengths={"width": 0.1}))
    | {"point": Recipe("bevel", "new_faces", {"domain": "point"}, {"width": 0.2})},
    "split": {
        "point": Recipe("split_face", "new_edges"),
        "edge": Recipe("split_edge", "new_points"),
        "face": Recipe("poke", "new_points"),
    },
    "loop cut": _for_all(Recipe("loop_cut", "new_edges")),
    "collapse": _for_all(Recipe("collapse_edge", "new_points")),
    "delete": {
        mode: Recipe("delete", None, {"domain": mode})
        for mode in ("point", "edge", "face", "instance")
    },
    "transform": _for_all(Recipe("transform"))
    | {"instance": Recipe("transform", None, {"domain": "instance"})},
}


class Plan(NamedTuple):
    """A node that is ready to be added."""

    node_type: str
    #: All but the mesh.
    inputs: dict[str, Any]
    #: What to pick on the node's result.
    domain: Domain
    made: Ints
    #: The selection output that has those elements: one of the node's, or an earlier node's.
    output: str | Link | None = None


def selection_outputs(scope: Scope, edited: Link | None) -> list[Link]:
    """The selection outputs of the node that is edited, or of the last before some Transforms.

    Those of a source such as Box are left out: a pick survives swapping it, and a wire does not.
    """
    link: object = edited
    while isinstance(link, Link) and (node := scope.graph.nodes[link.node]).type == "transform":
        link = node.inputs.get("mesh")
    if not (isinstance(link, Link) and (declared := scope.known_type(link.node))):
        return []
    outputs = declared.outputs if "mesh" in declared.inputs else {}
    return [Link(link.node, name) for name, each in outputs.items() if isinstance(each, Select)]


def plan_node(tool: str, pick: Pick, wire: Link | None, history: Callable[[], Pickable]) -> Plan:
    """Work out a tool's node for a pick. Raises `MeshloomError` if it would do nothing.

    `wire` is the selection output that the pick is known to be. Otherwise `history` gives the
    outputs that it may be, and the names to store it by if it is none of them.
    """
    mesh, domain, elements = mesh_for(pick.model, pick.domain), pick.domain, pick.elements
    history = cache(history)
    if not (recipe := TOOLS[tool].get(domain)):
        raise MeshloomError(
            f"{tool} works on points, edges or faces, not on whole copies; press 1, 2 or 3"
        )
    declared, inputs = NODE_TYPES[recipe.node_type], dict(recipe.inputs)
    per = str(declared.inputs["selection"].socket.per)
    wanted = check_domain(per if per != "domain" else inputs.get(per, declared.inputs[per].default))
    selection = convert_pick(mesh, elements, domain, wanted)
    if not selection.any():
        raise MeshloomError(f"{tool} works on {wanted}s, and the pick holds no whole {wanted}")
    if recipe.lengths:
        length = _edge_length(mesh, domain, elements)
        inputs |= {
            name: _round_to_two_digits(fraction * length)
            for name, fraction in recipe.lengths.items()
        }
    made = elements if tool == "transform" else elements[:0]
    wire = wire or _output_that_is(history(), domain, pick.flags(domain))
    stored = {"selection": wire or history().pick(domain, elements)}
    if tool == "transform":
        inputs |= following_inputs(history(), domain, pick.flags(domain))
    if recipe.made:
        # Run the node here: an evaluation keeps only the selection outputs that are wired.
        with np.errstate(all="ignore"):
            outputs = declared.function(mesh=mesh, selection=selection, **inputs)
        made = where(outputs[list(declared.outputs).index(recipe.made)])
        domain = check_domain(str(declared.outputs[recipe.made].per))
    output = wire if tool == "transform" else recipe.made
    return Plan(recipe.node_type, stored | inputs, domain, made, output)


def _output_that_is(source: Pickable, domain: Domain, chosen: Flags) -> Link | None:
    # In another domain it would differ once counts change: a face's edges gain inner ones.
    for link, output in source.selections.items():
        if output.domain == domain and np.array_equal(output.values, chosen):
            return link
    return None


def _edge_length(mesh: Mesh, domain: Domain, elements: Ints) -> float:
    """The lower quartile of the lengths of the pick's edges, or of the edges at its points."""
    ends = convert_pick(mesh, elements, domain, "point")[mesh.edge_points]
    edges = ends.any(axis=1) if domain == "point" else convert_pick(mesh, elements, domain, "edge")
    lengths = measure.edge_lengths(mesh)[edges]
    return float(np.quantile(lengths[lengths > 0], 0.25, method="lower")) if lengths.any() else 1.0


def _round_to_two_digits(length: float) -> float:
    return round(length, 1 - math.floor(math.log10(length)))


def append_node(
    graph: Graph, source: Link | None, node_type: str, inputs: Mapping[str, Any]
) -> tuple[Graph, str]:
    """Add a node after an output, ahead of any that read it, the graph's own output included."""
    node_id = free_id(graph, node_type)
    readers = [
        (key, name) for key, node in graph.nodes.items() for name, x in node.links() if x == source
    ]
    graph = graph.with_node(node_id, node_type, **({"mesh": source} if source else {}), **inputs)
    for reader in readers:
        graph = graph.with_input(*reader, Link(node_id))
    x, y = graph.positions.get(source.node, (0, 0)) if source else (-_COLUMN, 0)
    graph = graph.with_output(Link(node_id)) if graph.output in (source, None) else graph
    return _place_node(graph, node_id, x + _COLUMN, y), node_id


def _place_node(graph: Graph, node_id: str, x: float, y: float) -> Graph:
    """Move the nodes that follow on by a column, and go down past any others."""
    following = {node_id}
    for key in upstream_first(graph, graph.nodes):
        if any(link.node in following for _, link in graph.nodes[key].links()):
            following.add(key)
    graph = graph.with_positions(
        {key: (a + _COLUMN, b) for key, (a, b) in graph.positions.items() if key in following}
    )
    ports = ports_of(graph)
    for key, (left, top) in sorted(graph.positions.items(), key=lambda item: item[1][1]):
        if key in ports and abs(left - x) < WIDTH + 8 and top < y + ports[node_id].height + _GAP:
            y = max(y, top + ports[key].height + _GAP)
    return graph.with_positions({node_id: (x, y)})
