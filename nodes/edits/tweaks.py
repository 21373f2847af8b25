"""Collect tweaks: a first one as a Transform, and those that follow it in one Edit node.

`tweaks_of` and `with_tweak` also take a Transform, as a list of one tweak.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh.attributes import Domain
from geomcore.mesh.domain_conversion import convert
from geomcore.ops.deform.tweak import Tweak as Tweak
from geomcore.ops.deform.tweak import tweak_frame
from geomcore.runtime.array_types import Array, Flags
from nodes import Expr, Graph, Link
from nodes.declare.tweak_list import TweakList, read_tweak, write_tweak
from nodes.document.graph import Node, free_id, picked_ids, upstream_first
from nodes.document.scope import Scope
from nodes.edits.append import append_node
from nodes.edits.follow import frame_of, repicked_inputs
from nodes.edits.names import rename_nodes
from nodes.picks.value import is_pick

if TYPE_CHECKING:
    from nodes.evaluation.evaluator import WatchedSelection
    from nodes.evaluation.probes.picking import Pickable

#: The values of a tweak that a Transform has as inputs.
_OF_TRANSFORM = ("translate", "rotate", "scale", "pivot", "domain", "rest_axes", "rest_mirrored")
#: The keys of a pick that say only where its elements were.
_PLACES = ("was", "bounds")


def add_tweak(
    graph: Graph, source: Link, selection: Any, tweak: Tweak, last_axes: Array | None = None
) -> tuple[Graph, str, int]:
    """Tweak the mesh at `source`. Returns the graph, and the tweak's node and index.

    `selection` is a pick, a `Link` or True. A move may be merged into the move before it, so a drag
    calls this for each frame on the graph from before, and does not go on with `with_tweak`.
    `last_axes` are the present axes of the tweak before. Without them, moves are merged only where
    the selection's orientation is as it was.
    """
    if _is_of_copies(graph, selection):
        tweak = tweak._replace(domain="instance")
    node_id, node = source.node, graph.nodes[source.node]
    if (tweaks := _open_tweaks(graph, source, selection)) is None:
        if tweak.is_plain:
            given = {} if selection is True else {"selection": selection}
            return *append_node(graph, source, "transform", given | _transform_inputs(tweak)), 0
        return _append_edit(graph, source, selection, tweak)
    is_again = tweaks and _is_same(node.inputs.get(tweaks[-1].selection), selection)
    if is_again and (merged := _merged(tweaks[-1], tweak, last_axes)):
        return with_tweak(graph, node_id, len(tweaks) - 1, merged), node_id, len(tweaks) - 1
    if node.type == "transform":
        if node_id in picked_ids(graph.with_input(node_id, "", selection)):  # They know its type.
            return _append_edit(graph, source, selection, tweak)
        graph = _as_edit(graph, node_id)
        if re.fullmatch(r"transform_\d+", node_id):
            node_id = free_id(graph, "edit")
            graph = rename_nodes(graph, {source.node: node_id})
    node = graph.nodes[node_id]
    # Tweaks share a wire, so that the node does not grow a socket for each.
    shared = (name for name, link in node.links() if link == selection and name != "mesh")
    name = next(shared, None) or _free_input(node, tweaks)
    entries = [*node.inputs.get("tweaks", ()), write_tweak(tweak._replace(selection=name))]
    graph = _with_entries(graph.with_input(node_id, name, selection), node_id, entries)
    return graph, node_id, len(tweaks)


def with_tweak(graph: Graph, node_id: str, index: int, tweak: Tweak) -> Graph:
    """Replace a tweak's values, and keep its selection. A Transform becomes an Edit if it must."""
    node = graph.nodes[node_id]
    if node.type == "transform" and tweak.is_plain:
        kept = {name: node.inputs[name] for name in ("mesh", "selection") if name in node.inputs}
        return _with_node(graph, node_id, replace(node, inputs=kept | _transform_inputs(tweak)))
    if node.type == "transform":
        graph = _as_edit(graph, node_id)
    entries = [*graph.nodes[node_id].inputs["tweaks"]]
    entries[index] = write_tweak(tweak._replace(selection=read_tweak(entries[index]).selection))
    return _with_entries(graph, node_id, entries)


def with_selection(graph: Graph, node_id: str, index: int, selection: Any) -> Graph:
    """Give one tweak of an Edit node another selection, or with None none. Others keep theirs."""
    node = graph.nodes[node_id]
    tweaks, entries = tweaks_of(node), [*node.inputs["tweaks"]]
    name = tweaks[index].selection
    if sum(tweak.selection == name for tweak in tweaks) > 1:
        name = _free_input(node, tweaks)
        entries[index] = write_tweak(tweaks[index]._replace(selection=name))
    return _with_entries(graph.with_input(node_id, name, selection), node_id, entries)


def repicked_tweak(
    graph: Graph,
    node_id: str,
    index: int,
    pickable: Pickable,
    domain: Domain,
    chosen: Flags,
    watched: WatchedSelection | None = None,
) -> Graph:
    """Give a tweak a new pick, of the mesh that `before_tweak` gives. See `repicked_inputs`."""
    node = graph.nodes[node_id]
    if not chosen.any():
        return with_selection(graph, node_id, index, False)
    tweak, inputs = tweaks_of(node)[index], as_transform(node, index).inputs
    watched = None if is_pick(inputs["selection"]) else watched
    if rest := repicked_inputs(pickable, inputs, domain, chosen, watched):
        tweak = tweak._replace(
            rest_axes=rest["rest_axes"], rest_mirrored=bool(rest["rest_mirrored"])
        )
    tweak = tweak._replace(domain="instance" if domain == "instance" else "point")
    graph = with_tweak(graph, node_id, index, tweak)
    return with_selection(graph, node_id, index, pickable.pick(domain, np.flatnonzero(chosen)))


def axes_of(pickable: Pickable, transform: Node) -> Array | None:
    """A Transform's axes on a mesh, if its selection is a pick or among the mesh's `selections`."""
    inputs, selection = transform.inputs, transform.inputs.get("selection")
    with suppress(MeshloomError):
        if isinstance(selection, Link) and (held := pickable.selections.get(selection)):
            flags = convert(pickable.subject("point"), held.values, held.domain, "point")
            return tweak_frame(pickable.model, flags, tweaks_of(transform)[0]).axes
        return frame.axes if (frame := frame_of(pickable, inputs)) else None
    return None


def as_transform(node: Node, index: int) -> Node:
    """The Transform that has the selection and the plain values of one of an Edit node's tweaks."""
    tweak = tweaks_of(node)[index]
    given = {"mesh": node.inputs.get("mesh"), "selection": node.inputs.get(tweak.selection, False)}
    return Node("transform", given | _transform_inputs(tweak))


def without_tweak(graph: Graph, node_id: str, index: int) -> Graph:
    """Remove a tweak from an Edit node, and its selection unless another tweak shares that."""
    node = graph.nodes[node_id]
    names = [tweak.selection for tweak in tweaks_of(node)]
    if names.count(names[index]) == 1:
        graph = graph.with_input(node_id, names[index], None)
    entries = [entry for place, entry in enumerate(node.inputs["tweaks"]) if place != index]
    return _with_entries(graph, node_id, entries)


def before_tweak(graph: Graph, node_id: str, index: int) -> Graph:
    """The graph in which an Edit node gives the mesh that one of its tweaks works on."""
    return _with_entries(graph, node_id, graph.nodes[node_id].inputs["tweaks"][:index])


def tweaks_of(node: Node) -> tuple[Tweak, ...]:
    """An Edit node's tweaks, or the one of a Transform. None if any is damaged or computed."""
    with suppress(MeshloomError):
        if node.type == "edit":
            return TweakList().accept(node.inputs.get("tweaks", ()))
        if node.type == "transform" and node.inputs.get("local", False) is False:
            values = {
                k: v for k, v in node.inputs.items() if k not in ("mesh", "selection", "local")
            }
            if not isinstance(node.inputs.get("selection"), Expr):
                return (read_tweak({"follow": False} | values),)
    return ()


def _append_edit(
    graph: Graph, source: Link, selection: Any, tweak: Tweak
) -> tuple[Graph, str, int]:
    entry = write_tweak(tweak._replace(selection="selection"))
    return *append_node(graph, source, "edit", {"selection": selection, "tweaks": [entry]}), 0


def _open_tweaks(graph: Graph, source: Link, selection: Any) -> tuple[Tweak, ...] | None:
    """The tweaks of the node at `source`, if one more there does what a node after it would."""
    node = graph.nodes[source.node]
    if node.bypassed or source in graph.outputs.values():
        return None
    if node.type == "transform" and not _follows_a_selection(node):
        return None
    if isinstance(selection, Link) and source.node in upstream_first(graph, [selection.node]):
        return None
    return tweaks_of(node) or (
        () if node.type == "edit" and not node.inputs.get("tweaks") else None
    )


def _follows_a_selection(transform: Node) -> bool:
    """Whether a Transform is a tweak, and not one that places the model or that a user set up."""
    selection = transform.inputs.get("selection")
    is_held = is_pick(selection) or isinstance(selection, Link)
    return is_held and transform.inputs.get("follow") is True


def _free_input(node: Node, tweaks: Sequence[Tweak]) -> str:
    taken = {*node.inputs, *(tweak.selection for tweak in tweaks)}
    names = (f"selection_{number}" if number > 1 else "selection" for number in count(1))
    return next(name for name in names if name not in taken)


def _is_of_copies(graph: Graph, selection: Any) -> bool:
    if isinstance(selection, Link):
        declared = Scope(graph).known_type(selection.node)
        socket = declared.outputs.get(selection.socket) if declared else None
        return socket is not None and socket.per == "instance"
    return is_pick(selection) and selection["pick"].get("domain") == "instance"


def _is_same(a: Any, b: Any) -> bool:
    """Whether two selections take the same elements, however those have moved."""
    if is_pick(a) and is_pick(b) and "names" in a["pick"]:
        a, b = ({k: v for k, v in each["pick"].items() if k not in _PLACES} for each in (a, b))
    return bool(a == b)


def _merged(last: Tweak, new: Tweak, last_axes: Array | None) -> Tweak | None:
    """One tweak that does the same as two of one selection, if there is one.

    A first move changes the distances that a soft one reads, and what a plane holds on to.
    """
    if not (last.only_moves and new.only_moves and last.is_plain and new.is_plain):
        return None
    if new.is_idle or last.domain != new.domain or bool(last.rest_axes) != bool(new.rest_axes):
        return None
    move = np.array(new.translate, np.float64)
    if last.follow and last.rest_axes:
        if last_axes is not None:
            move = move @ last_axes
        elif not _rest_alike(last, new):
            return None
    x, y, z = (float(f"{value:.12g}") for value in (move + last.translate).round(14))
    return last._replace(translate=(x, y, z))


def _rest_alike(a: Tweak, b: Tweak) -> bool:
    if (len(a.rest_axes), a.rest_mirrored) != (len(b.rest_axes), b.rest_mirrored):
        return False
    return np.allclose(a.rest_axes, b.rest_axes, rtol=0, atol=3e-6)


def _transform_inputs(tweak: Tweak) -> dict[str, Any]:
    values = {name: value for name, value in write_tweak(tweak).items() if name in _OF_TRANSFORM}
    return values | ({"follow": True} if tweak.follow else {})


def _as_edit(graph: Graph, node_id: str) -> Graph:
    """Turn a Transform into an Edit node that does the same."""
    node = graph.nodes[node_id]
    if not (tweaks := tweaks_of(node)):
        raise MeshloomError(f"{node_id} has inputs that a tweak cannot hold")
    inputs = {name: value for name, value in node.inputs.items() if name == "mesh"}
    inputs |= {"selection": node.inputs.get("selection", True), "tweaks": [write_tweak(tweaks[0])]}
    return _with_node(graph, node_id, replace(node, type="edit", inputs=inputs))


def _with_entries(graph: Graph, node_id: str, entries: Sequence[Any]) -> Graph:
    """As `with_input`, which would copy every tweak."""
    node = graph.nodes[node_id]
    return _with_node(graph, node_id, replace(node, inputs={**node.inputs, "tweaks": [*entries]}))


def _with_node(graph: Graph, node_id: str, node: Node) -> Graph:
    return replace(graph, nodes={**graph.nodes, node_id: node})
