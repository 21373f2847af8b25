"""Parse expressions, such as `normal.y > 0.5`, into fields.

Python's `ast` reads the text, and only the syntax that `_check` allows is accepted. Nothing is
passed to `eval`.
"""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, counted, suggest
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import frozen
from geomcore.numeric.periodic import modulo
from geomcore.runtime.limits import Limit
from nodes.fields import functions as fn
from nodes.fields.fields import BUILT_IN, Field, apply, attribute, constant
from nodes.walk import post_order

MAX_DEPTH = Limit("MESHLOOM_MAX_EXPRESSION_DEPTH", 500)

CONSTANTS = {"pi": math.pi, "tau": math.tau, "e": math.e, "true": True, "false": False}

_COMPONENTS = {name: index for names in ("xyzw", "rgba", "uv") for index, name in enumerate(names)}
_OPERATORS: dict[type[ast.AST], fn.Function] = {
    ast.Add: fn.elementwise(np.add),
    ast.Sub: fn.elementwise(np.subtract),
    ast.Mult: fn.elementwise(np.multiply),
    ast.Div: fn.elementwise(np.divide),
    ast.FloorDiv: fn.elementwise(np.floor_divide),
    ast.Mod: fn.elementwise(modulo),
    ast.Pow: fn.elementwise(np.power),
    ast.UAdd: fn.elementwise(np.positive),
    ast.USub: fn.elementwise(np.negative),
    ast.Not: lambda a: ~fn.truth(a),
    ast.And: fn.both,
    ast.Or: fn.either,
    ast.Lt: fn.comparison(np.less),
    ast.LtE: fn.comparison(np.less_equal),
    ast.Gt: fn.comparison(np.greater),
    ast.GtE: fn.comparison(np.greater_equal),
    ast.Eq: fn.equal,
    ast.NotEq: lambda a, b: ~fn.equal(a, b),
    ast.In: fn.among,
    ast.NotIn: lambda a, b: ~fn.among(a, b),
}
#: Operators from other languages, and what to write instead.
_SUGGESTED_OPERATORS = {"&": "and", "|": "or", "^": "**", "!": "not", "=": "=="}


#: A name, a finished term, or a function and the places in the program of its arguments.
_Instruction = str | Field | tuple[fn.Function, tuple[int, ...]]


class Expression(NamedTuple):
    """A checked syntax tree: its AST nodes in post-order, so the root last, and its names."""

    #: On one line, as it was parsed.
    text: str
    ast_nodes: tuple[ast.expr, ...]
    names: frozenset[str]
    #: What builds its field, with the root last.
    program: tuple[_Instruction, ...]

    def bind(self, parameters: Mapping[str, Any]) -> Field:
        """Build the field. Without per-element names, it is a `Constant`.

        A name is a parameter, or else a constant, a built-in field or an attribute, in that order.
        """
        terms: list[Field] = []
        for instruction in self.program:
            if isinstance(instruction, tuple):
                function, places = instruction
                terms.append(apply(function, *[terms[at] for at in places], pointwise=True))
            elif isinstance(instruction, str):
                terms.append(_named(instruction, parameters))
            else:
                terms.append(instruction)
        return terms[-1]


def _named(name: str, parameters: Mapping[str, Any]) -> Field:
    if isinstance(value := parameters.get(name, CONSTANTS.get(name)), Mesh):
        raise MeshloomError(f"{name!r} is a mesh; wire it in from a Parameter node")
    if value is not None:
        return value if isinstance(value, Field) else constant(value)
    return BUILT_IN.get(name) or attribute(name, [*parameters, *BUILT_IN])


def parse(text: str) -> Expression:
    """Check an expression's form. Raises `MeshloomError` for anything that is not allowed."""
    return _parse(text, MAX_DEPTH.value)


@lru_cache(maxsize=1 << 14)
def _parse(text: str, max_depth: int) -> Expression:
    source = " ".join(text.splitlines()).strip()
    too_deep = f"the expression is nested more than {max_depth} deep"
    if not source:
        raise MeshloomError("the expression is empty")
    try:
        root = ast.parse(source, mode="eval").body
    except SyntaxError as error:
        raise MeshloomError(_explain(source, error)) from None
    except (RecursionError, MemoryError):
        raise MeshloomError("the expression is nested more deeply than Python can parse") from None
    except ValueError:
        raise MeshloomError("the expression holds a character that is not text") from None

    depths: dict[ast.expr, int] = {}
    for ast_node in post_order([root], _operands):
        _check(ast_node, source)
        depths[ast_node] = 1 + max((depths[operand] for operand in _operands(ast_node)), default=0)
        if depths[ast_node] > max_depth:
            raise MeshloomError(f"{too_deep} (set {MAX_DEPTH.variable} to raise the limit)")
    names = frozenset(p.id for p in depths if isinstance(p, ast.Name))
    return Expression(source, tuple(depths), names, _compile(tuple(depths)))


def _excerpt(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _explain(source: str, error: SyntaxError) -> str:
    column = error.offset or len(source)
    suggestion = _SUGGESTED_OPERATORS.get(source[column - 1 : column])
    reason = f"write {suggestion!r} here" if suggestion else error.msg.split(". ")[0]
    return f"cannot read {_excerpt(source)} at character {column}: {reason}"


def _operands(ast_node: ast.expr) -> list[ast.expr]:
    if isinstance(ast_node, ast.Call):
        return ast_node.args
    return [child for child in ast.iter_child_nodes(ast_node) if isinstance(child, ast.expr)]


def _check(ast_node: ast.expr, source: str) -> None:
    hint = ""
    match ast_node:
        case ast.Constant(value=bool() | float() | str()) | ast.Name() | ast.IfExp():
            return None
        case ast.Constant(value=int() as value) if value < 1e308:
            return None
        case ast.List() | ast.Tuple() | ast.Subscript() | ast.BoolOp():
            return None
        case ast.BinOp(op=operator) | ast.UnaryOp(op=operator):
            if type(operator) in _OPERATORS:
                return None
            hint = "; use and, or, not for logic and ** for powers"
        case ast.Compare(ops=operators) if all(type(op) in _OPERATORS for op in operators):
            return None
        case ast.Attribute(attr=name):
            if name in _COMPONENTS:
                return None
            hint = "; the parts of a vector are .x, .y and .z"
        case ast.Call(func=ast.Name(id="attribute"), args=args, keywords=[]):
            if len(args) == 1 and isinstance(getattr(args[0], "value", None), str):
                return None
            hint = '; give it one name in quotes, as in attribute("part")'
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
            return _check_call(name, len(args))
    quoted = _excerpt(source.encode()[ast_node.col_offset : ast_node.end_col_offset].decode())
    raise MeshloomError(f"{quoted} is not allowed in an expression{hint}")


def _check_call(name: str, count: int) -> None:
    if name not in fn.FUNCTIONS:
        raise MeshloomError(f"there is no function {name!r}{suggest(name, fn.FUNCTIONS)}")
    _, least, most = fn.FUNCTIONS[name]
    if count < least:
        raise MeshloomError(f"{name}() needs at least {counted(least, 'value')}, not {count}")
    if most is not None and count > most:
        raise MeshloomError(f"{name}() takes at most {counted(most, 'value')}, not {count}")


def _compile(ast_nodes: tuple[ast.expr, ...]) -> tuple[_Instruction, ...]:
    """The program for nodes in post-order. Equal subexpressions share an instruction."""
    program: dict[_Instruction, int] = {}
    places: dict[ast.expr, int] = {}

    def add(instruction: _Instruction) -> int:
        return program.setdefault(instruction, len(program))

    for ast_node in ast_nodes:
        places[ast_node] = _emit(ast_node, tuple(map(places.__getitem__, _operands(ast_node))), add)
    return tuple(program)


def _emit(ast_node: ast.expr, operands: tuple[int, ...], add: Callable[[_Instruction], int]) -> int:
    """Add the instructions for one node, and return the place of its value."""
    match ast_node:
        case ast.Name(id=name):
            return add(name)
        case ast.Constant(value=value):
            return add(_literal(float(value) if type(value) is int else value))
        case ast.BinOp(op=operator) | ast.UnaryOp(op=operator):
            return add((_OPERATORS[type(operator)], operands))
        case ast.BoolOp(op=joint):
            return reduce(lambda a, b: add((_OPERATORS[type(joint)], (a, b))), operands)
        case ast.Compare(ops=operators):
            pairs = zip(operators, operands, operands[1:], strict=False)
            tests = (add((_OPERATORS[type(operator)], (a, b))) for operator, a, b in pairs)
            return reduce(lambda a, b: add((fn.both, (a, b))), tests)
        case ast.IfExp():
            return add((fn.choose, operands))
        case ast.Attribute(attr=name):
            return add((fn.component_of, (*operands, add(_literal(float(_COMPONENTS[name]))))))
        case ast.Subscript():
            return add((fn.component_of, operands))
        case ast.Call(func=ast.Name(id="attribute"), args=[ast.Constant(value=str() as name)]):
            return add(attribute(name))
        case ast.Call(func=ast.Name(id=name)):
            return add((fn.FUNCTIONS[name].function, operands))
    return add((fn.stack, operands))


@lru_cache(maxsize=1024, typed=True)
def _literal(value: Any) -> Field:
    frozen((term := constant(value)).value)
    return term
