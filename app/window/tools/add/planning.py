"""Plan any node for a pick, from its declared sockets alone. Free of Qt."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from app.window.model.elements import Pick, mesh_for
from app.window.model.roles import is_modifier
from app.window.tools.add.wiring import add_loose, end_of_shape, insert_after, place_beside
from geomcore import MeshloomError
from geomcore.mesh.attributes import Domain, check_domain
from geomcore.mesh.curve_attributes import has_only_curves
from geomcore.numeric.arrays import indices, where
from geomcore.runtime.array_types import Ints
from geomcore.scene.instance_queries import instance_centres
from geomcore.scene.instances import Instanced
from nodes import Graph, Link
from nodes.declare.registry import NODE_TYPES, REQUIRED, NodeType
from nodes.declare.sockets import ELEMENT, Choice, FacesOrCurves, FilePath, Geometry, Select
from nodes.document.scope import Scope
from nodes.edits.follow import following_inputs
from nodes.evaluation.probes.picking import Pickable
from nodes.evaluation.reports import Report

#: Gives the mesh at a link of a graph, with some selection outputs, and fills in the reports.
Evaluate = Callable[[Graph, Link, Collection[Link], dict[str, Report]], Pickable]


class Spot(NamedTuple):
    """Where a node is to be added, and what is picked there."""

    graph: Graph
    edited: Link | None
    shown: Link | None
    pick: Pick
    evaluate: Evaluate
    #: The selection output that the pick is known to be.
    wire: Link | None = None
    #: Otherwise, those that it may be.
    outputs: Collection[Link] = ()

    def history(self) -> Pickable:
        assert self.edited
        return self.evaluate(self.graph, self.edited, self.outputs, {})

    def held(self) -> Link | dict[str, Any]:
        """The pick as the value of a selection input: a wire if it is an output."""
        if self.wire:
            return self.wire
        source, (_, domain, elements) = self.history(), self.pick
        for link, output in source.selections.items():
            if output.domain == domain and np.array_equal(where(output.values), elements):
                return link
        return source.pick(domain, elements)


class Addition(NamedTuple):
    """A graph with new nodes, and what to select and pick in it."""

    graph: Graph
    node_id: str
    #: What to pick on that node's result. None if the edited place and its pick stay.
    made: tuple[Domain, Ints] | None = None
    #: The selection output that has those elements.
    output: Link | None = None
    #: What to tell the user.
    note: str = ""
    #: The node to select in place of `node_id`, as it is the one to set up.
    selected: str | None = None
    #: Where to edit next, if not at the new node: at a cutter, so that G moves it.
    edited: Link | None = None


def plan_addition(
    spot: Spot, node_type: str, given: Mapping[str, Any] | None = None, *, strict: bool = False
) -> Addition:
    """Plan a node. Raises `MeshloomError` if it would fail, or the pick gives it nothing.

    With `strict`, so does a node that would make nothing.
    """
    sockets = NODE_TYPES[node_type].inputs.items()
    starters = {name: i.socket.starter for name, i in sockets if i.socket.starter is not None}
    inputs = starters | dict(given or {})
    if "points" in (given or ()) and node_type == "create_face":
        inputs = dict(given or {})
    if node_type == "set_material":
        inputs = _new_material(spot.graph) | inputs
    alone, new = add_loose(spot.graph, node_type, inputs)
    if not (declared := Scope(alone).known_type(new.node)) or (
        declared.group_input and declared.group_input not in inputs
    ):
        note = f"Added {new.node}; choose what it stands for in the inspector, and wire it in"
        return Addition(place_beside(alone, new.node, spot.edited), new.node, note=note)
    meshes = [name for name, each in declared.inputs.items() if isinstance(each.socket, Geometry)]
    if not isinstance(declared.outputs.get("mesh"), Geometry):
        return _plan_reader(spot, node_type, declared, inputs, meshes)
    if not (meshes and spot.edited):
        if any(declared.inputs[name].default is REQUIRED for name in meshes):
            raise MeshloomError(f"{declared.title} needs a mesh; add a source such as Box first")
        return _plan_source(spot, alone, new, _missing(declared, inputs))
    return _plan_step(spot, node_type, declared, inputs, meshes, strict)


def _new_material(graph: Graph) -> dict[str, str]:
    """A name of its own, so that setting the material up does not change an earlier one."""
    nodes = [node for node in graph.nodes.values() if node.type == "set_material"]
    taken = [node.inputs.get("name", "material") for node in nodes]
    names = (f"material_{number}" for number in count(2))
    return {"name": next(x for x in names if x not in taken)} if "material" in taken else {}


def _missing(declared: NodeType, inputs: Mapping[str, Any]) -> str:
    """What the user has yet to fill in, if anything."""
    required = (
        name
        for name, (socket, default) in declared.inputs.items()
        if default is REQUIRED
        or (isinstance(socket, FilePath) and not (default or socket.optional))
    )
    names = " and ".join(name for name in required if name not in inputs)
    return names and f"{declared.title} needs its {names}; see the inspector"


def _selection_input(declared: NodeType) -> str | None:
    names = [name for name, each in declared.inputs.items() if isinstance(each.socket, Select)]
    return "selection" if "selection" in names else next(iter(names), None)


def _holding(spot: Spot, declared: NodeType, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """The inputs that make a node's selection hold the pick, on a domain that suits both."""
    pick, name = spot.pick, _selection_input(declared)
    if not (name and len(pick.elements)) or name in inputs:
        return {}
    socket = declared.inputs[name].socket
    per, chooser = str(socket.per), declared.inputs.get(str(socket.per))
    if socket.per in (None, ELEMENT):
        return {name: spot.held()}
    wanted = [inputs.get(per, chooser.default) if chooser else per]
    if chooser and per not in inputs and isinstance(chooser.socket, Choice):
        choices = chooser.socket.choices
        # A Transform moves points, which any elements stand for.
        own = pick.domain in choices and (declared.name != "transform" or pick.domain == "instance")
        wanted = [*[pick.domain] * own, *wanted, *(d for d in ("edge", "point") if d in choices)]
    if isinstance(socket, FacesOrCurves) and has_only_curves(mesh_for(pick.model, "point")):
        wanted = ["curve"]
    if not (domain := next((d for d in wanted if pick.flags(check_domain(d)).any()), None)):
        kind = wanted[0]
        raise MeshloomError(
            f"{declared.title} works on {kind}s, and the pick holds no whole {kind}"
        )
    if (pick.domain == "instance") != (domain == "instance"):  # No node converts between those.
        own_domain = "point" if domain in ("curve", "corner") else check_domain(domain)
        spot = spot._replace(
            pick=Pick(pick.model, own_domain, where(pick.flags(own_domain))), wire=None
        )
    return {name: spot.held()} | ({per: domain} if chooser and domain != chooser.default else {})


def _plan_reader(
    spot: Spot, node_type: str, declared: NodeType, inputs: dict[str, Any], meshes: list[str]
) -> Addition:
    """A node that gives values. It stands beside the chain, and reads the model if it reads any."""
    if meshes and spot.edited:
        inputs[meshes[0]] = spot.edited
    held = _holding(spot, declared, inputs)
    graph, new = add_loose(spot.graph, node_type, inputs | held)
    holds = ", which holds the pick" if held else ""
    note = f"Added {new.node}{holds}. It changes nothing until you wire it into a later node"
    return Addition(place_beside(graph, new.node, spot.edited, 1), new.node, note=note)


def _plan_source(spot: Spot, graph: Graph, source: Link, missing: str) -> Addition:
    if not spot.edited:
        graph = place_beside(graph, source.node, None).with_output(source)
        return Addition(graph, source.node, (spot.pick.domain, indices(0)), note=missing)
    return join_to_model(spot, graph, source, missing)


def join_to_model(spot: Spot, graph: Graph, part: Link, missing: str = "") -> Addition:
    """Join a loose node's mesh to the edited one, and pick it."""
    assert spot.edited
    graph, join = insert_after(graph, spot.edited, "join", {"mesh": spot.edited, "mesh_2": part})
    old, domain, made = spot.pick.model, spot.pick.domain, indices(0)
    if not missing:
        model = spot.evaluate(graph, Link(join), (), {}).model
        if not isinstance(model, Instanced):
            points = Pick(model, "point", indices(model.point_count)[old.point_count :])
            domain = domain if points.flags(domain).any() else "point"
            made = where(points.flags(domain))
    note = missing or f"Joined {part.node} to the model"
    return Addition(graph, join, (domain, made), note=note, selected=part.node)


def _plan_step(
    spot: Spot,
    node_type: str,
    declared: NodeType,
    inputs: dict[str, Any],
    meshes: list[str],
    strict: bool,
) -> Addition:
    """A node that takes the model: after the edited node, or at the end if it has no selection."""
    assert spot.edited
    graph, pick = spot.graph, spot.pick
    required = [name for name in meshes if declared.inputs[name].default is REQUIRED]
    main = (required or meshes)[0]
    is_local = _selection_input(declared) or declared.repeated or node_type == "create_face"
    if node_type == "set_normals" and len(pick.elements) in (0, pick.model.count(pick.domain)):
        is_local = False
    source = spot.edited
    if is_local:
        inputs |= _holding(spot, declared, inputs)
    else:
        source = end_of_shape(graph, spot.edited, spot.shown or spot.edited, node_type)
    if node_type == "transform":
        follows = len(pick.elements) and following_inputs(
            spot.history(), pick.domain, pick.flags(pick.domain)
        )
        inputs |= follows or {"follow": True}
    inputs[main] = source
    # Without a mesh of its own, as a Switch is, it passes the model on whichever it takes.
    inputs |= dict.fromkeys(meshes if not required and main != "mesh" else (), source)
    note, selected = "", None
    for name in meshes:
        if name not in inputs and (name in required or name == "mesh"):
            graph, inputs[name], kind = _stand_in(graph, name, pick)
            note = f"a {kind} stands in as its input {name!r}; change it, or wire another mesh in"
            selected = inputs[name].node
    graph, node_id = insert_after(graph, source, node_type, inputs)
    addition = Addition(graph, node_id, note=note and f"{node_id}: {note}", selected=selected)
    if missing := _missing(declared, inputs):
        return addition._replace(note=missing)
    if source != spot.edited or is_modifier(graph.nodes[node_id]):
        return addition
    addition = _try_out(spot, declared, addition, strict)
    if selected and node_type == "boolean":
        return addition._replace(made=(pick.domain, indices(0)), output=None, edited=Link(selected))
    return addition


def _try_out(spot: Spot, declared: NodeType, addition: Addition, strict: bool) -> Addition:
    """Run the node, to find what it makes."""
    node_id, pick = addition.node_id, spot.pick
    names = [name for name, each in declared.outputs.items() if isinstance(each, Select)]
    outputs, reports = [Link(node_id, name) for name in names], dict[str, Report]()
    result = spot.evaluate(addition.graph, Link(node_id), outputs, reports)
    for link, flags in result.selections.items():
        if flags.values.any() and flags.domain in ("point", "edge", "face"):
            return addition._replace(made=(flags.domain, where(flags.values)), output=link)
    old, new = mesh_for(pick.model, pick.domain), mesh_for(result.model, pick.domain)
    same = old.count(pick.domain) == new.count(pick.domain) and (
        pick.domain == "instance" or np.array_equal(old.face_offsets, new.face_offsets)
    )
    warnings = reports[node_id].warnings if node_id in reports else ()
    if same and result.selections and (warnings or strict):
        reason = warnings[0] if warnings else "it finds nothing to work on here"
        raise MeshloomError(f"{declared.title} would do nothing: {reason}")
    if not same:
        return addition._replace(made=(pick.domain, indices(0)))
    if pick.domain == "edge" and not np.array_equal(old.edge_points, new.edge_points):
        points = Pick(result.model, "point", where(pick.flags("point")))
        return addition._replace(made=("edge", where(points.flags("edge"))))
    held = addition.graph.nodes[node_id].inputs.get("selection")
    wire = held if isinstance(held, Link) else None
    return addition._replace(made=(pick.domain, pick.elements), output=wire)


def _stand_in(graph: Graph, name: str, pick: Pick) -> tuple[Graph, Link, str]:
    """A simple mesh for an input that needs a second one, sized to suit the pick or the model."""
    mesh = mesh_for(pick.model, "point")
    places = mesh.positions if mesh.point_count else instance_centres(pick.model)
    picked = mesh.positions[pick.flags("point")]
    low, high = (places.min(axis=0), places.max(axis=0)) if len(places) else np.zeros((2, 3))
    size = float(f"{(high - low).max() or 1:.2g}")
    kind, shape, centre = "box", dict[str, Any](size=[size / 2] * 3), high
    if name in ("mesh", "module"):  # A prototype, which the node places.
        graph, link = add_loose(graph, kind, {"size": [size / 10] * 3})
        return graph, link, kind
    if name == "curve":
        kind, shape, centre = "circle", {"radius": size}, (low + high) / 2
    elif name == "target":
        kind, shape, centre = "icosphere", {"radius": size}, (low + high) / 2
    elif len(picked):
        centre = (picked.min(axis=0) + picked.max(axis=0)) / 2
    graph, link = add_loose(graph, kind, shape)
    move = {"mesh": link, "translate": (centre.round(6) + 0.0).tolist(), "follow": True}
    return *add_loose(graph, "transform", move), kind
