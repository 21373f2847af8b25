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
from geomcore.mesh.attributes import DOMAINS, Domain, check_domain
from geomcore.numeric.arrays import where
from geomcore.query import measure
from geomcore.runtime.array_types import Flags, Ints
from nodes import Link
from nodes.declare.registry import NODE_TYPES, NodeType
from nodes.declare.sockets import Choice, Select
from nodes.document.scope import Scope
from nodes.edits.append import append_node as append_node
from nodes.edits.follow import following_inputs
from nodes.evaluation.probes.picking import Pickable

_MOVERS = ("transform", "edit")
#: What does a tool's work on a curve.
_FOR_CURVES = {
    "extrude": "add Fill or Sweep with Tab, or click a spline's end to go on from it",
    "inset": "add Fill with Tab first",
    "bevel": "add Fillet with Tab to round its corners",
}


@dataclass(frozen=True)
class Recipe:
    """The node that a tool adds in one selection mode, and its first inputs."""

    node_type: str
    #: The output that becomes the pick.
    made: str | None = None
    inputs: Mapping[str, Any] = field(default_factory=dict)
    #: Inputs that start as a fraction of the length of the pick's edges.
    lengths: Mapping[str, float] = field(default_factory=dict)
    #: Whether the node leaves the connectivity alone, so that the pick stays.
    keeps: bool = False


def _for_all(recipe: Recipe) -> dict[Domain, Recipe]:
    return dict.fromkeys(("point", "edge", "face"), recipe)


TOOLS: dict[str, dict[Domain, Recipe]] = {
    "extrude": {
        "point": Recipe("extrude_points", "top", lengths={"width": 0.25}),
        "edge": Recipe("extrude_edges", "top"),
        "face": Recipe("extrude", "top"),
    },
    "inset": _for_all(Recipe("inset", "inner", {"clamp": True})),
    "bevel": _for_all(Recipe("bevel", "new_faces"))
    | {"point": Recipe("bevel", "new_faces", {"domain": "point"})},
    "split": {
        "point": Recipe("split_face", "new_edges"),
        "edge": Recipe("split_edge", "new_points"),
        "face": Recipe("poke", "new_points"),
    },
    "crease": _for_all(Recipe("crease_edges", keeps=True)),
    "displace": _for_all(Recipe("displace", keeps=True)),
    "loop cut": _for_all(Recipe("loop_cut", "new_edges")),
    "collapse": _for_all(Recipe("collapse_edge", "new_points")),
    "delete": {
        mode: Recipe("delete", None, {"domain": mode})
        for mode in ("point", "edge", "face", "instance")
    },
    "transform": _for_all(Recipe("transform", keeps=True))
    | {"instance": Recipe("transform", None, {"domain": "instance"}, keeps=True)},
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
    """The selection outputs of the node that is edited, or of the last before some tweaks.

    Those of a source such as Box are left out: a pick survives swapping it, and a wire does not.
    """
    link: object = edited
    while isinstance(link, Link) and (node := scope.graph.nodes[link.node]).type in _MOVERS:
        link = node.inputs.get("mesh")
    if not (isinstance(link, Link) and (declared := scope.known_type(link.node))):
        return []
    outputs = declared.outputs if "mesh" in declared.inputs else {}
    return [Link(link.node, name) for name, each in outputs.items() if isinstance(each, Select)]


def plan_node(tool: str, pick: Pick, wire: Link | None, history: Callable[[], Pickable]) -> Plan:
    """Work out a tool's node for a pick. Raises `MeshloomError` if it would do nothing.

    `tool` is one of `TOOLS`, or the type of any node that has a `selection`.
    `wire` is the selection output that the pick is known to be. Otherwise `history` gives the
    outputs that it may be, and the names to store it by if it is none of them.
    """
    if tool == "extrude" and pick.domain == "point" and (spanned := _spanned(pick)):
        pick, wire = spanned, None
    mesh, domain, elements = mesh_for(pick.model, pick.domain), pick.domain, pick.elements
    history = cache(history)
    if not (recipe := TOOLS[tool].get(domain) if tool in TOOLS else _recipe_for(tool, domain)):
        raise MeshloomError(
            f"{tool} works on points, edges or faces, not on whole copies; press 1, 2 or 3"
        )
    if tool in _FOR_CURVES and mesh.curve_count and not mesh.face_count:
        raise MeshloomError(f"{tool} needs faces, and this is a curve; {_FOR_CURVES[tool]}")
    declared, inputs = NODE_TYPES[recipe.node_type], dict(recipe.inputs)
    wanted = selection_domain(declared, inputs)
    selection = convert_pick(mesh, elements, domain, wanted)
    if not selection.any():
        raise MeshloomError(f"{tool} works on {wanted}s, and the pick holds no whole {wanted}")
    if recipe.lengths:
        length = _edge_length(mesh, domain, elements)
        inputs |= {
            name: _round_to_two_digits(fraction * length)
            for name, fraction in recipe.lengths.items()
        }
    made = elements if recipe.keeps else elements[:0]
    wire = wire or _output_that_is(history(), domain, pick.flags(domain))
    stored = {"selection": wire or history().pick(domain, elements)}
    if tool == "transform":
        inputs |= following_inputs(history(), domain, pick.flags(domain))
    if recipe.made:
        # Run the node here: an evaluation keeps only the selection outputs that are wired.
        if tool in TOOLS:  # Other nodes may need the evaluator; their pick follows the output.
            with np.errstate(all="ignore"):
                outputs = declared.function(mesh=mesh, selection=selection, **inputs)
            made = where(outputs[list(declared.outputs).index(recipe.made)])
        domain = check_domain(str(declared.outputs[recipe.made].per))
    output = wire if recipe.keeps else recipe.made
    return Plan(recipe.node_type, stored | inputs, domain, made, output)


def _spanned(points: Pick) -> Pick | None:
    """The whole faces, or else the border edges, that picked points make up with none left over."""
    mesh = mesh_for(points.model, "point")
    borders = points.flags("edge") & (mesh.topology.edge_uses == 1)
    options: dict[Domain, Flags] = {"face": points.flags("face"), "edge": borders}
    for domain, chosen in options.items():
        pick = Pick(points.model, domain, where(chosen))
        if chosen.any() and np.array_equal(pick.flags("point"), points.flags("point")):
            return pick
    return None


def selection_domain(declared: NodeType, inputs: Mapping[str, Any]) -> Domain:
    """The domain of the `selection` of a node with these inputs."""
    per = str(declared.inputs["selection"].socket.per or "face")
    return check_domain(
        inputs.get(per, declared.inputs[per].default) if per in declared.inputs else per
    )


def _recipe_for(node_type: str, domain: Domain) -> Recipe | None:
    """A recipe from a node's sockets alone. Its first selection output becomes the pick."""
    declared = NODE_TYPES[node_type]
    per = str(declared.inputs["selection"].socket.per)
    choice = declared.inputs[per].socket if per in declared.inputs else None
    inputs = {per: domain} if isinstance(choice, Choice) and domain in choice.choices else {}
    if domain == "instance" and not inputs:
        return None
    outputs = declared.outputs.items()
    made = next((name for name, x in outputs if isinstance(x, Select) and x.per in DOMAINS), None)
    return Recipe(node_type, made, inputs, keeps=not made and declared.category == "Deform")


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
