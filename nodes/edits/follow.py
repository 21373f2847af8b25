"""The inputs that make a Transform follow its selection through changes to earlier nodes."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh.attributes import Domain
from geomcore.mesh.domain_conversion import convert
from geomcore.ops.deform.transform_frame import WORLD, Frame, followed_frame, orientation_of
from geomcore.runtime.array_types import Array, Flags
from nodes.declare.sockets import VectorList
from nodes.picks.value import is_pick

if TYPE_CHECKING:
    from nodes.evaluation.evaluator import WatchedSelection
    from nodes.evaluation.probes.picking import Pickable


def following_inputs(pickable: Pickable, domain: Domain, chosen: Flags | None) -> dict[str, Any]:
    """The inputs, other than `selection`, of a new Transform of some elements of a domain.

    With nothing chosen it moves the whole model. Only its pivot then follows, so that a model
    stays where it was put, and needs no history.
    """
    if chosen is None or not chosen.any():
        return {"follow": True}
    inputs = {"follow": True, **_rest_inputs(pickable, domain, chosen, WORLD.axes)}
    return ({"domain": domain} if domain == "instance" else {}) | inputs


def repicked_inputs(
    pickable: Pickable,
    inputs: Mapping[str, Any],
    domain: Domain,
    chosen: Flags,
    watched: WatchedSelection | None = None,
) -> dict[str, Any]:
    """What else changes when a Transform with these inputs gets a new pick. None unsets an input.

    Its axes go on pointing as they do, and follow the new pick from here on. `watched` is the
    node's present selection, which is needed if a wire or an expression gives it.
    """
    if inputs.get("follow") is not True or not chosen.any():
        return {}
    if not isinstance(inputs.get("rest_axes", ()), list | tuple):
        return {}
    frame = None
    with suppress(MeshloomError):  # A damaged pick has no axes to keep.
        frame = watched_frame(watched, inputs) if watched else frame_of(pickable, inputs)
    return {"rest_mirrored": None} | _rest_inputs(pickable, domain, chosen, (frame or WORLD).axes)


def frame_of(pickable: Pickable, inputs: Mapping[str, Any]) -> Frame | None:
    """The frame of a following Transform with these inputs; None if its selection is computed."""
    selection, rest = inputs.get("selection", True), _rest(inputs)
    if isinstance(selection, bool):
        domain: Domain = "instance" if inputs.get("domain") == "instance" else "point"
        return followed_frame(pickable.model, domain, selection, *rest)
    if not is_pick(selection):
        return None
    flags = pickable.resolve(selection).flags
    moved = _moved(pickable, selection["pick"]["domain"], flags)
    return followed_frame(pickable.model, *moved, *rest)


def watched_frame(watched: WatchedSelection, inputs: Mapping[str, Any]) -> Frame:
    """The frame of a following Transform with these inputs, whose selection has been computed."""
    return followed_frame(watched.mesh, watched.domain, watched.selection, *_rest(inputs))


def _rest(inputs: Mapping[str, Any]) -> tuple[tuple[Any, ...], bool]:
    return VectorList().accept(inputs.get("rest_axes", ())), inputs.get("rest_mirrored") is True


def _moved(pickable: Pickable, domain: Domain, chosen: Flags) -> tuple[Domain, Flags]:
    """A pick as a Transform reads it: as points, or as copies."""
    if domain == "instance":
        return domain, chosen
    return "point", convert(pickable.subject(domain), chosen, domain, "point")


def _rest_inputs(pickable: Pickable, domain: Domain, chosen: Flags, axes: Array) -> dict[str, Any]:
    """The rest orientation that gives a Transform of some elements these axes."""
    now = orientation_of(pickable.model, *_moved(pickable, domain, chosen))
    rows = ((now.axes @ axes).round(6) + 0.0).tolist()
    while len(rows) > 3 and not any(rows[-1]):
        rows.pop()
    inputs: dict[str, Any] = {"rest_axes": rows}
    return inputs | ({"rest_mirrored": True} if now.mirrored != (np.linalg.det(axes) < 0) else {})
