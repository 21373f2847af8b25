"""Make picks, and see how those in a graph fare."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, counted
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import flags_at
from geomcore.runtime.array_types import Array, Flags
from geomcore.scene.instance_domain import instance_points
from geomcore.scene.instances import realised
from nodes.document.graph import Graph, Link, find_node
from nodes.evaluation.evaluator import Evaluator, checked_output
from nodes.picks.value import EVERYTHING, Site, has_history

if TYPE_CHECKING:
    from nodes.picks.resolve import Resolved


def make_pick(
    graph: Graph, link: Link, domain: str, elements: Sequence[int] | Array
) -> dict[str, Any]:
    """The value for a selection input that takes some elements of the mesh at `link`.

    `domain` is "point", "edge", "face" or "instance", and `elements` has their numbers. The pick
    follows them through later changes to the graph, and its node warns where it cannot.
    """
    return pickable(Evaluator(), graph, link).pick(domain, elements)


class Pickable(NamedTuple):
    """A mesh with all its history, and the place in a graph where it is."""

    model: Mesh
    site: Site

    def subject(self, domain: Domain) -> Mesh:
        """The mesh whose elements a pick of a domain numbers."""
        return instance_points(self.model) if domain == "instance" else realised(self.model)

    def pick(self, domain: str, elements: Sequence[int] | Array) -> dict[str, Any]:
        """See `make_pick`."""
        from nodes.picks.describe import describe
        from nodes.picks.stored import DOMAINS, write_pick

        if (own := next((each for each in DOMAINS if each == domain), None)) is None:
            raise MeshloomError(f"a pick is of points, edges, faces or instances, not {domain!r}")
        chosen = _checked_elements(elements, self.model.count(own), own)
        return write_pick(describe(self.subject(own), own, chosen, self.site))

    def resolve(self, value: dict[str, Any]) -> Resolved:
        """What a pick of either form takes here. Raises `MeshloomError` if it is damaged."""
        from nodes.picks import resolve, stored, version_1

        if has_history(value):
            pick = stored.read_pick(value)
            return resolve.resolve(pick, self.subject(pick.domain), self.site)
        flags, sure = version_1.resolve(value, self.subject(version_1.domain_of(value)))
        return resolve.Resolved(flags, "" if sure else "the mesh has changed")


def pickable(
    evaluator: Evaluator,
    root: Graph,
    link: Link,
    inside: Sequence[str] = (),
    parameters: Mapping[str, Any] | None = None,
) -> Pickable:
    """Evaluate the mesh at a link with all its history. The rest is as for `Evaluator.run`.

    What the evaluator caches for this does not depend on any node after the link.
    """
    run = evaluator.start_run(root, parameters or {}, inside, {}, history=EVERYTHING)
    if not isinstance(link, Link):
        raise MeshloomError(f"a pick needs a Link to a mesh, not {link!r}")
    find_node(run.scope.graph, link.node)
    return Pickable(run.pull({"mesh": checked_output(run.scope, link)})["mesh"].value, run.site)


def _checked_elements(elements: Sequence[int] | Array, count: int, domain: Domain) -> Flags:
    try:
        numbers = np.array(elements if isinstance(elements, np.ndarray) else [*elements])
    except (TypeError, ValueError):
        numbers = np.array(None)
    if numbers.ndim != 1 or (numbers.size and numbers.dtype.kind not in "iu"):
        raise MeshloomError(f"the picked {domain}s must be a list of their numbers")
    if len(stray := numbers[(numbers < 0) | (numbers >= count)]):
        raise MeshloomError(
            f"there is no {domain} {stray[0]}: the mesh has {counted(count, domain)}"
        )
    return flags_at(numbers.astype(np.intp), count)
