"""Find and rewrite the expressions in a node's input, those in a size list too."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from geomcore.errors import MeshloomError
from nodes.declare.registry import find_type
from nodes.declare.size_list import SizeEntry, Sizes, parse_sizes
from nodes.document.graph import Expr, Node


def expressions_in(node: Node, name: str) -> list[Expr]:
    """The expression that an input is, or those in its sizes."""
    value = node.inputs[name]
    return (
        [value] if isinstance(value, Expr) else [Expr(p.formula) for p in _size_entries(node, name)]
    )


def with_expressions(node: Node, name: str, change: Callable[[Expr], Expr]) -> Any:
    """An input's value, with each of those expressions changed."""
    value = node.inputs[name]
    for part in reversed(_size_entries(node, name)):
        stop = part.start + len(part.formula)
        value = value[: part.start] + change(Expr(part.formula)).text + value[stop:]
    return change(value) if isinstance(value, Expr) else value


def _size_entries(node: Node, name: str) -> tuple[SizeEntry, ...]:
    """An input's sizes; none if it holds something else, or cannot be read."""
    if isinstance(text := node.inputs[name], str) and (known := find_type(node.type)):
        with suppress(MeshloomError):
            return parse_sizes(text) if isinstance(known.input(name).socket, Sizes) else ()
    return ()
