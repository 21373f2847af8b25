"""Run an Edit node's tweaks in order, from the last whose result is still in the cache."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from geomcore.errors import MeshloomError, collect_warnings, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import each
from geomcore.ops.deform.transform_frame import WORLD, Frame
from geomcore.ops.deform.tweak import Tweak, apply_tweak, tweak_frame
from geomcore.runtime.array_types import Array, Flags, Selection
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.instances import is_heavy, realised
from nodes.declare.sockets import Select
from nodes.declare.tweak_list import Tweaks
from nodes.evaluation.cache import ResultCache
from nodes.evaluation.prepare import KeyedValue, PreparedNode, prefix_input_errors
from nodes.fields.fields import Constant, Field, compute
from nodes.hashing import digest


class Steps(NamedTuple):
    """What a node receives for its `StepSelect` input."""

    #: The selections that are set, by the names of their inputs. Fields are not yet computed.
    selections: Mapping[str, KeyedValue]
    #: Identifies the mesh that enters the node.
    key: Any
    cache: ResultCache

    def select(self, name: str, mesh: Mesh, domain: Domain) -> Selection:
        """Compute one of the selections."""
        if not isinstance(value := self.selections[name].value, Field):
            return bool(value)
        with prefix_input_errors(name):
            subject = mesh if domain == "instance" else realised(mesh)
            return Select().accept_each(compute(value, subject, domain))

    def run(self, mesh: Mesh, tweaks: Tweaks) -> Mesh:
        """Apply tweaks. Errors and warnings start with the number of theirs.

        The results that lie 0, 1, 2, 4... tweaks from the end are cached, so that a change redoes
        few of those before it.
        """
        keys = self.keys(tweaks)
        done, said = 0, list[str]()
        for count in range(len(tweaks), 0, -1):
            if hit := self.cache.get(keys[count]):
                done, mesh, said = count, cast(Mesh, hit["mesh"]), _value(hit, "said").tolist()
                break
        for count, tweak in enumerate(tweaks[done:], done + 1):
            checkpoint()
            with collect_warnings() as warnings:
                try:
                    mesh = self._apply(mesh, tweak, keys[count - 1], is_last=count == len(tweaks))
                except MeshloomError as error:
                    raise MeshloomError(f"tweak {count}: {error}") from None
            said += [f"tweak {count}: {warning}" for warning in warnings]
            if self.cache.budget and (len(tweaks) - count).bit_count() <= 1:
                self.cache.put(keys[count], {"mesh": mesh, "said": Constant(np.array(said))})
        for warning in said:
            warn(warning)
        return mesh

    def grip(self, mesh: Mesh, tweak: Tweak, key: bytes) -> tuple[Selection, Frame]:
        """A tweak's selection and frame, which stay in the cache while its values are dragged.

        `key` identifies the mesh.
        """
        framing = tweak.domain, tweak.needs_frame, tweak.rest_axes, tweak.rest_mirrored
        key = digest("grip", key, self.selections[tweak.selection].key, framing)
        if not (hit := self.cache.get(key)):
            with collect_warnings() as said:
                chosen = self.select(tweak.selection, mesh, tweak.domain)
            origin, axes = tweak_frame(mesh, chosen, tweak) if tweak.needs_frame else WORLD
            values = {"bits": np.packbits(np.atleast_1d(chosen)), "count": np.size(chosen)}
            values |= {"origin": origin, "axes": axes, "said": said}
            hit = {name: Constant(np.array(value)) for name, value in values.items()}
            if self.cache.budget:
                self.cache.put(key, hit)
        for warning in _value(hit, "said").tolist():
            warn(warning)
        flags = np.unpackbits(_value(hit, "bits"), count=int(_value(hit, "count"))).view(np.bool_)
        return flags, Frame(_value(hit, "origin"), _value(hit, "axes"))

    def keys(self, tweaks: Tweaks) -> list[bytes]:
        """The cache key of the mesh before each tweak, and after the last."""
        keys = [digest("steps", self.key)]
        for tweak, own in zip(tweaks, tweaks.keys, strict=True):
            held = self.selections.get(tweak.selection)
            keys.append(digest(keys[-1].hex(), held and held.key, own))
        return keys

    def _apply(self, mesh: Mesh, tweak: Tweak, key: bytes, *, is_last: bool) -> Mesh:
        if tweak.selection not in self.selections:
            if not tweak.is_idle:
                warn(f"input {tweak.selection!r} is not set, so nothing moves; pick, or wire it")
            return mesh
        if not is_last:
            return apply_tweak(mesh, self.select(tweak.selection, mesh, tweak.domain), tweak)
        chosen, frame = self.grip(mesh, tweak, key)
        return apply_tweak(mesh, chosen, tweak, frame)


def _value(entry: Mapping[str, Mesh | Field], name: str) -> Array:
    return cast(Constant, entry[name]).value


def with_steps(
    prepared: PreparedNode, given: Mapping[str, KeyedValue], cache: ResultCache
) -> dict[str, Any]:
    """A node's arguments, with all its selections as one `Steps`."""
    selections = {name: value for name, value in given.items() if prepared.type.repeat_number(name)}
    arguments = {name: held.value for name, held in given.items() if name not in selections}
    key = prepared.type.name, given["mesh"].key, prepared.node_id, prepared.tracking
    return arguments | {str(prepared.type.repeated): Steps(selections, key, cache)}


def watch_step(
    prepared: PreparedNode, given: Mapping[str, KeyedValue], cache: ResultCache, index: int
) -> tuple[Mesh, Domain, Flags] | None:
    """The mesh that one of an Edit node's tweaks works on, and what it selects there."""
    arguments = with_steps(prepared, given, cache)
    steps, tweaks = arguments["selection"], arguments["tweaks"]
    if not -len(tweaks) <= index < len(tweaks) or tweaks[index].selection not in steps.selections:
        return None
    mesh = steps.run(arguments["mesh"], before := tweaks.first(index))
    if (domain := tweaks[index].domain) != "instance" and is_heavy(mesh):
        return None
    chosen, _ = steps.grip(mesh, tweaks[index], steps.keys(before)[-1])
    mesh = mesh if domain == "instance" else realised(mesh)
    return mesh, domain, each(chosen, mesh.count(domain))
