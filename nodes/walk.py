"""Topological order by depth-first search, without recursion, so that any depth is safe."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, TypeVar

_T = TypeVar("_T", bound=Hashable)


class CycleError(Exception):
    """`path` starts and ends with the same item; each item on it depends on the next."""

    def __init__(self, path: list[Any]) -> None:
        super().__init__(path)
        self.path = path


def post_order(roots: Iterable[_T], children: Callable[[_T], Iterable[_T]]) -> Iterator[_T]:
    """Yield each reachable item once, after all of its children. Raises `CycleError`.

    `children` is consumed lazily: a child is yielded before the next one is asked for.
    """
    done: set[_T] = set()
    for root in roots:
        if root in done:
            continue
        path = {root: iter(children(root))}
        while path:
            item = next(reversed(path))
            for child in path[item]:
                if child in path:
                    trail = list(path)
                    raise CycleError([*trail[trail.index(child) :], child])
                if child not in done:
                    path[child] = iter(children(child))
                    break
            else:
                path.popitem()
                done.add(item)
                yield item
