"""What is worked out about a graph before it runs. A loop keeps one plan for all its rounds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping

from geomcore.errors import MeshloomError
from nodes.document.graph import Link, upstream_first
from nodes.document.scope import Scope
from nodes.evaluation._anonymous_attributes import find_live_selections
from nodes.evaluation._history_needs import Tracking, track_history
from nodes.evaluation.call_node import Outputs
from nodes.evaluation.prepare import KeyedValue, PreparedNode, prepare
from nodes.picks.value import Site
from nodes.walk import post_order


class Plan:
    """A graph's nodes in order, each prepared for the parameters of the latest run.

    The selection outputs in `kept` stay on the meshes, though no node may read them.
    """

    def __init__(self, scope: Scope, floor: int, kept: Collection[Link] = ()) -> None:
        self.scope = scope
        self.upstream = {
            key: [link.node for _, link in sorted(node.links())]
            for key, node in scope.graph.nodes.items()
        }
        order = upstream_first(scope.graph, self.upstream)
        self._has_switches = False
        self._selections = find_live_selections(scope, order, kept)
        self._tracked = track_history(scope, order, floor)
        self._parameters: Mapping[str, KeyedValue] = {}
        self._schedules: dict[tuple[str, ...], tuple[list[str], Counter[str]]] = {}
        #: Every node after its inputs, with the reason if it cannot run.
        self.nodes: dict[str, PreparedNode | MeshloomError] = {}
        #: The nodes that have the same inputs as in the run before, and the results of some.
        self.unchanged: set[str] = set()
        self.results: dict[str, Outputs] = {}

    def update(self, parameters: Mapping[str, KeyedValue], site: Site) -> None:
        """Prepare the nodes for a run: all at first, and then those that read what has changed."""
        last, self._parameters = self._parameters, parameters
        changed = {name for name, value in parameters.items() if value is not last.get(name)}
        untracked, self.unchanged = Tracking(site), set()
        for node_id, selections in self._selections.items():
            old, needs = self.nodes.get(node_id), self._tracked.get(node_id)
            reads = old.reads if isinstance(old, PreparedNode) and not needs else None
            if reads is None or not changed.isdisjoint(reads):
                tracking = Tracking(site, *needs) if needs else untracked
                try:
                    new = prepare(self.scope, node_id, parameters, selections, tracking)
                    self.nodes[node_id] = new
                    self._has_switches |= bool(new.type.conditions or new.is_bypassed)
                except MeshloomError as error:
                    self.nodes[node_id] = error.with_traceback(None)
            elif self.unchanged.issuperset(self.upstream[node_id]):
                self.unchanged.add(node_id)
        self.results = {key: kept for key, kept in self.results.items() if key in self.unchanged}

    def schedule(self, roots: tuple[str, ...]) -> tuple[list[str], Counter[str]]:
        """The nodes that some roots are sure to need, and how often each result may be read."""
        if roots not in self._schedules:
            reachable = list(post_order(roots, self.upstream.__getitem__))
            readers = Counter([*roots, *(feed for key in reachable for feed in self.upstream[key])])
            if self._has_switches:
                reachable = list(post_order(roots, self._sure_upstream))
            self._schedules[roots] = reachable, readers
        return self._schedules[roots]

    def _sure_upstream(self, node_id: str) -> list[str]:
        """The nodes that feed this one, leaving out conditional inputs (`Socket.when`)."""
        node = self.nodes[node_id]
        if isinstance(node, MeshloomError):
            return self.upstream[node_id]
        return [link.node for name, link in node.links.items() if name not in node.type.conditions]
