"""Run a node's steps in order, from the last whose result is still in the cache."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from geomcore.errors import MeshloomError, collect_warnings, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.runtime.array_types import Selection
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.instances import realised
from nodes.declare.sockets import Select
from nodes.evaluation.cache import ResultCache
from nodes.evaluation.prepare import KeyedValue, PreparedNode, prefix_input_errors
from nodes.fields.fields import Constant, Field, compute
from nodes.hashing import digest

_Step = TypeVar("_Step")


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

    def run(
        self,
        noun: str,
        mesh: Mesh,
        steps: Sequence[tuple[str, _Step]],
        apply: Callable[[Mesh, _Step], Mesh],
    ) -> Mesh:
        """Apply steps, each of which comes with the name of the only selection that it reads.

        Errors and warnings are prefixed with `noun` and the step's number. The results that lie 0,
        1, 2, 4... steps from the end are cached, so a change redoes few of the steps before it.
        """
        keys = [digest("steps", self.key)]
        for name, step in steps if self.cache.budget else ():
            keys.append(digest(keys[-1], self.selections.get(name, (None, None))[1], step))
        done, said = 0, list[str]()
        for count in range(len(keys) - 1, 0, -1):
            if hit := self.cache.get(keys[count]):
                done, mesh = count, cast(Mesh, hit["mesh"])
                said = cast(Constant, hit["warnings"]).value.tolist()
                break
        for count, (_, step) in enumerate(steps[done:], done + 1):
            checkpoint()
            with collect_warnings() as warnings:
                try:
                    mesh = apply(mesh, step)
                except MeshloomError as error:
                    raise MeshloomError(f"{noun} {count}: {error}") from None
            said += [f"{noun} {count}: {warning}" for warning in warnings]
            if self.cache.budget and (len(steps) - count).bit_count() <= 1:
                self.cache.put(keys[count], {"mesh": mesh, "warnings": Constant(np.array(said))})
        for warning in said:
            warn(warning)
        return mesh


def with_steps(
    prepared: PreparedNode, given: Mapping[str, KeyedValue], cache: ResultCache
) -> dict[str, Any]:
    """A node's arguments, with all its selections as one `Steps`."""
    selections = {name: each for name, each in given.items() if prepared.type.repeat_number(name)}
    arguments = {name: each.value for name, each in given.items() if name not in selections}
    key = prepared.type.name, given["mesh"].key, prepared.node_id, prepared.tracking
    return arguments | {str(prepared.type.repeated): Steps(selections, key, cache)}
