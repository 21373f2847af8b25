"""Make picks, and see how those in a graph fare."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, counted
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, Domain
from geomcore.numeric.arrays import flags_at
from geomcore.runtime.array_types import Array, Flags
from geomcore.scene.instance_domain import instance_points
from geomcore.scene.instances import realised
from nodes.declare.sockets import VectorList
from nodes.document.graph import Graph, Link, find_node
from nodes.evaluation._anonymous_attributes import read_selection
from nodes.evaluation.evaluator import Evaluator, checked_output
from nodes.evaluation.reports import Report
from nodes.picks.value import EVERYTHING, Site, has_history

if TYPE_CHECKING:
    from nodes.picks.resolve import Resolved


def make_pick(
    graph: Graph, link: Link, domain: str, elements: Sequence[int] | Array, *, ordered: bool = False
) -> dict[str, Any]:
    """The value for a selection input that takes some elements of the mesh at `link`.

    `domain` is "point", "edge", "face" or "instance", and `elements` has their numbers. The pick
    follows them through later changes to the graph, and its node warns where it cannot.
    An `ordered` pick, of points only, keeps their order, for Create Face's `points`.
    The domain "place" takes positions on the surface instead, for Knife's `path`.
    """
    if domain == "place":
        places = VectorList().accept(_listed(elements))
        return pickable(Evaluator(), graph, link).pick_places(places)
    if ordered and domain != "point":
        raise MeshloomError(f"an ordered pick is of points, not {domain!r}")
    source = pickable(Evaluator(), graph, link)
    return source.pick_in_order(elements) if ordered else source.pick(domain, elements)


class Pickable(NamedTuple):
    """A mesh with all its history, and the place in a graph where it is."""

    model: Mesh
    site: Site
    #: Those of the selection outputs that were asked for which reach the mesh.
    selections: Mapping[Link, Attribute] = {}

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

    def pick_in_order(
        self, points: Sequence[int] | Array, *, closed: bool = True
    ) -> dict[str, Any]:
        """A pick that keeps the order of some points. If `closed`, the last leads to the first."""
        from geomcore.query.edge_paths import are_joined
        from nodes.picks.ordered import describe_in_order
        from nodes.picks.stored import write_pick

        mesh, points = self.subject("point"), _listed(points)
        if _checked_elements(points, mesh.point_count, "point").sum() < len(points):
            raise MeshloomError("an ordered pick cannot list a point more than once")
        order = [int(point) for point in points]
        joined = are_joined(mesh, order)
        if order and not (closed and len(order) > 2):
            joined[-1] = False
        return write_pick(describe_in_order(mesh, order, self.site, joined))

    def pick_places(self, places: Sequence[Any], ends: Collection[int] = ()) -> dict[str, Any]:
        """A pick of places on the surface, in order. They are `Spot`s, or positions near it."""
        from geomcore.query.surface.spots import as_spots
        from nodes.picks.stored import write_pick
        from nodes.picks.surface.places import describe_spots

        mesh = self.subject("face")
        return write_pick(describe_spots(mesh, as_spots(mesh, places), self.site, ends))

    def places(self, value: dict[str, Any]) -> Sequence[Any]:
        """The `Spot`s that a pick of places means here, whether in doubt or not."""
        from nodes.picks.stored import read_pick
        from nodes.picks.surface.places import find_spots

        return find_spots(read_pick(value), self.subject("face"), self.site)[0]

    def accepted(self, value: dict[str, Any]) -> dict[str, Any]:
        """A pick of what another takes here, which is then in no doubt. It keeps any order."""
        from nodes.picks import ordered, stored, version_1

        if not has_history(value):
            domain = version_1.domain_of(value)
        elif (pick := stored.read_pick(value)).surface:
            return self.pick_places(self.places(value))
        elif pick.ordered:
            return stored.write_pick(ordered.accept(pick, self.subject("point"), self.site))
        else:
            domain = pick.domain
        return self.pick(domain, np.flatnonzero(self.resolve(value).flags))

    def resolve(self, value: dict[str, Any]) -> Resolved:
        """What a pick of either form takes here. Raises `MeshloomError` if it is damaged."""
        from nodes.picks import resolve, selection, stored, version_1

        if has_history(value):
            pick = stored.read_pick(value)
            return selection.selected_by(pick, self.subject(pick.domain), self.site)
        flags, sure = version_1.resolve(value, self.subject(version_1.domain_of(value)))
        return resolve.Resolved(flags, "" if sure else "the mesh has changed")


def pickable(
    evaluator: Evaluator,
    root: Graph,
    link: Link,
    inside: Sequence[str] = (),
    parameters: Mapping[str, Any] | None = None,
    selections: Collection[Link] = (),
    reports: dict[str, Report] | None = None,
) -> Pickable:
    """Evaluate the mesh at a link with all its history. The rest is as for `Evaluator.run`.

    What the evaluator caches for this does not depend on any node after the link.
    """
    reports = {} if reports is None else reports
    run = evaluator.start_run(root, parameters or {}, inside, reports, EVERYTHING, selections)
    if not isinstance(link, Link):
        raise MeshloomError(f"a pick needs a Link to a mesh, not {link!r}")
    find_node(run.scope.graph, link.node)
    mesh = run.pull({"mesh": checked_output(run.scope, link)})["mesh"].value
    found = {each: read_selection(run.scope, mesh, each) for each in selections}
    return Pickable(mesh, run.site, {each: flags for each, flags in found.items() if flags})


def _listed(elements: Any) -> Any:
    """An iterator's items, which can then be read twice."""
    return [*elements] if isinstance(elements, Iterator) else elements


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
