"""Convert between an input's value and the text in its field. Free of Qt."""

from __future__ import annotations

import ast
import json
import re
from collections.abc import Sequence
from typing import Any

from geomcore import MeshloomError
from nodes import Expr
from nodes.declare.sockets import IndexList, Select, Socket, Text
from nodes.fields.expressions import parse
from nodes.fields.index_ranges import ranges_as_expression


def format_value(socket: Socket, value: Any) -> str:
    """The text that a field shows for a value. `parse_value` is the reverse."""
    if isinstance(value, Expr):
        return value.text
    if isinstance(socket, Text) and isinstance(value, str):
        return "=" + value if value.startswith("=") else value
    if value is None:
        return ""
    if isinstance(socket, Select) and value is True:
        return ""
    text = json.dumps(value, ensure_ascii=False)
    if isinstance(socket, IndexList) and isinstance(value, list | tuple):
        return text[1:-1]
    return text.removesuffix(".0")


def parse_value(socket: Socket, text: str) -> Any:
    """The value that was typed: a checked literal, or else an expression.

    Text is taken as it is, unless it starts with "="; "==" stands for that sign itself.
    Raises `MeshloomError` if it is neither.
    """
    if text.startswith("=") and not text.startswith("=="):
        return Expr(parse(text[1:]).text)
    if isinstance(socket, Text):
        return socket.accept(text.removeprefix("="))
    text = text.strip()
    if isinstance(socket, IndexList) and re.fullmatch(r"\[?[-\d\s,;]*\]?", text):
        return list(socket.accept([socket.item.parse(word) for word in _numbers(text)]))
    if isinstance(socket, Select) and text.lower() in ("", "true", "false"):
        return text.lower() != "false"
    if isinstance(socket, Select) and re.fullmatch(r"[-\d,;:\s]+", text):
        return Expr(ranges_as_expression(text))
    try:
        literal = socket.parse(text)
    except MeshloomError:
        if re.fullmatch(r"-?[\d,.]*", text):
            raise
        literal = text
    if not isinstance(literal, str):
        socket.accept(literal)
        return literal
    parse(text)
    return Expr(text)


def as_expression(value: Any) -> Expr:
    """The same value as one expression. Round brackets keep a vector in one field."""
    text = value.text if isinstance(value, Expr) else json.dumps(value, ensure_ascii=False)
    if len(items_of(value) or ()) > 1:
        return Expr(f"({text.strip()[1:-1]})")
    return Expr(text)


def _numbers(text: str) -> list[str]:
    return re.findall(r"[-\d]+", text)


def items_of(value: Any) -> list[Any] | None:
    """The items of a list, or of an expression that is one; None for anything else."""
    if not isinstance(value, Expr):
        return list(value) if isinstance(value, list | tuple) else None
    try:
        root = parse(value.text).ast_nodes[-1]
    except MeshloomError:
        return None
    if not isinstance(root, ast.List):
        return None
    source = " ".join(value.text.splitlines()).strip()
    return [_item(ast.get_source_segment(source, part) or "") for part in root.elts]


def _item(text: str) -> Any:
    try:
        return json.loads(text) if re.fullmatch(r"[-+\d.eE\s,\[\]]+", text) else Expr(text)
    except ValueError:
        return Expr(text)


def list_of(items: Sequence[Any]) -> Any:
    """The reverse of `items_of`. One expression among the items makes the whole list one."""
    if not any(isinstance(item, Expr) for item in items):
        return list(items)
    texts = (item.text if isinstance(item, Expr) else json.dumps(item) for item in items)
    return Expr(f"[{', '.join(texts)}]")
