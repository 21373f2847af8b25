"""Keep the references in picks true when nodes get other ids, or move into a group.

See `nodes.picks.stored` for a reference's text. That module is slow to import, so a graph without
picks does not.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from nodes import Graph
from nodes.document.graph import group_of
from nodes.picks.value import Path, has_history

#: How many uses of a group are looked at. Nested groups can have any number.
_MOST_USES = 256
#: Stands for a graph in another file, and for its node that uses a graph of this one.
_ELSEWHERE = "\0"


def move_references(
    root: Graph,
    group: str | None,
    moves: Mapping[str, Path],
    seen_by: Callable[[str], Container[str]] | None = None,
) -> Graph:
    """Rewrite all picks for an edit that is about to be made in a group, or else in the root.

    `moves` has the new path of each node that changes, from that graph. `seen_by` may limit, for a
    node there, the moves that its own picks and those in its group follow.
    """
    mover = _Mover(root, group, moves, seen_by)
    groups = {name: mover.rewrite(name) for name in root.groups}
    return replace(mover.rewrite(None), groups=groups)


def seen_from_caller(value: Any, caller: str) -> Any:
    """An input's value inside a group, for the node that uses the group. Only a pick changes."""
    if not has_history(value):
        return value
    from nodes.picks.stored import UP, reference, rename_references

    inner, up = reference((caller,), ()), f"{UP}/"
    return rename_references(
        value, lambda text: text.removeprefix(up) if text.startswith(up) else f"{inner}/{text}"
    )


class _Mover:
    def __init__(
        self,
        root: Graph,
        group: str | None,
        moves: Mapping[str, Path],
        seen_by: Callable[[str], Container[str]] | None,
    ) -> None:
        self._graphs: dict[str | None, Graph] = {None: root}
        self._graphs.update(root.groups.items())
        self._edited, self._moves, self._seen_by = group, moves, seen_by
        self._callers: dict[str | None, list[tuple[str | None, str]]] = defaultdict(list)
        for name, graph in self._graphs.items():
            for node_id, node in graph.nodes.items():
                if (used := group_of(node)) in root.groups:
                    self._callers[used].append((name, node_id))

    def rewrite(self, name: str | None) -> Graph:
        graph, changed = self._graphs[name], {}
        for node_id, node in graph.nodes.items():
            if picks := {key: value for key, value in node.inputs.items() if has_history(value)}:
                from nodes.picks.stored import rename_references

                rename = partial(self._rename, name, node_id)
                new = {key: rename_references(value, rename) for key, value in picks.items()}
                changed[node_id] = replace(node, inputs={**node.inputs, **new})
        return replace(graph, nodes={**graph.nodes, **changed}) if changed else graph

    def _rename(self, name: str | None, holder: str, text: str) -> str:
        """A reference that leaves its group has a meaning for each use of that group.

        Those in which it leads to a node decide. If they disagree, it stays as it is.
        """
        from nodes.picks.stored import UP, path_of, reference

        target, levels = path_of(text, ()), text.split("/").count(UP)
        if not target or levels > _MOST_USES:
            return text
        results: dict[tuple[bool, bool], set[str]] = defaultdict(set)
        for top, way in islice(self._ways_to(name, (holder,), levels), _MOST_USES):
            seen = self._seen_by(way[0]) if self._seen_by and top == self._edited else None
            moved, exists = self._follow(top, target, seen)
            rank = reference(target, way[:-1]) == text, exists
            results[rank].add(reference(moved, self._follow(top, way, None)[0][:-1]))
        best = results[max(results)]
        return best.pop() if len(best) == 1 else text

    def _ways_to(
        self, name: str | None, way: Path, levels: int
    ) -> Iterator[tuple[str | None, Path]]:
        """Each graph that is some levels above a node, and the node's path from there."""
        if not levels:
            yield name, way
            return
        for outer, node_id in self._callers.get(name) or [(_ELSEWHERE, _ELSEWHERE)]:
            yield from self._ways_to(outer, (node_id, *way), levels - 1)

    def _follow(
        self, name: str | None, path: Path, seen: Container[str] | None
    ) -> tuple[Path, bool]:
        """A path from a graph after the edit, and whether it leads to a node."""
        moved: list[str] = []
        node = None
        for node_id in path:
            here = name == self._edited and (seen is None or node_id in seen)
            moved += self._moves.get(node_id, (node_id,)) if here else (node_id,)
            node = self._graphs[name].nodes.get(node_id) if name in self._graphs else None
            name = (node and group_of(node)) or _ELSEWHERE
        return tuple(moved), node is not None
