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
        [value] if isinstance(value, Expr) else [Expr(e.formula) for e in _size_entries(node, name)]
    )


def map_expressions(node: Node, name: str, change: Callable[[Expr], Expr]) -> Any:
    """An input's value, with `change` applied to each expression in it."""
    value = node.inputs[name]
    for entry in reversed(_size_entries(node, name)):
        stop = entry.start + len(entry.formula)
        value = value[: entry.start] + change(Expr(entry.formula)).text + value[stop:]
    return change(value) if isinstance(value, Expr) else value


def _size_entries(node: Node, name: str) -> tuple[SizeEntry, ...]:
    """An input's sizes; none if it holds something else, or cannot be read."""
    if isinstance(text := node.inputs[name], str) and (known := find_type(node.type)):
        with suppress(MeshloomError):
            return parse_sizes(text) if isinstance(known.input(name).socket, Sizes) else ()
    return ()
