"""What a release promises, in forms that can be frozen and compared."""

import argparse
import inspect
import json
from importlib import import_module

import numpy as np

from app.cli import _command_parser
from geomcore.mesh.mesh import visible_attributes
from nodes.declare.sockets import Socket
from nodes.reference import by_category, describe_node
from tests import oracle

PACKAGES = ("geomcore", "geomcore.exact", "nodes")


def figures(mesh):
    """`shape` does not depend on how a surface is cut into faces. `detail` tells order apart."""

    def moment(values):
        values = np.asarray(values, float).ravel()
        return float(values @ np.cos(np.arange(len(values))))

    attributes = visible_attributes(mesh)
    return {
        "attributes": {name: item.domain for name, item in attributes.items()},
        "shape": [oracle.area(mesh), *mesh.positions.min(axis=0), *mesh.positions.max(axis=0)],
        "counts": [mesh.point_count, mesh.face_count, mesh.corner_count, mesh.curve_count],
        "detail": {
            "position": moment(mesh.positions),
            "faces": moment(mesh.corner_points),
            "curves": moment([point for curve in mesh.curves() for point in curve]),
            **{
                name: moment([*map(len, item.decoded())] if item.labels else item.values)
                for name, item in attributes.items()
            },
        },
    }


def surface():
    """A line for each thing that a program may rely on."""
    return sorted([*_python(), *_nodes(), *_commands()])


def _python():
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            item = getattr(package, name)
            members = {} if inspect.isfunction(item) else _own_members(item)
            for path, member in {"": item, **members}.items():
                yield (title := f"python {package.__name__}.{name}{path}")
                if inspect.isfunction(member):
                    for place, given in enumerate(inspect.signature(member).parameters.values()):
                        position = "" if given.kind is given.KEYWORD_ONLY else f" at {place}"
                        yield f"{title}({given.name}{position})"


def _own_members(kind):
    return {
        f".{name}": member
        for base in reversed(getattr(kind, "__mro__", ()))
        if base.__module__.startswith(PACKAGES)
        for name, member in vars(base).items()
        if _is_public(kind, name, member)
    }


def _is_public(kind, name, member):
    if name == "__init__":
        return issubclass(kind, Socket) or kind.__module__.startswith("geomcore.exact")
    hidden = name.startswith("_") or issubclass(kind, Socket)
    return not (hidden or "Internal" in (member.__doc__ or ""))


def _nodes():
    for entry in (describe_node(item) for items in by_category().values() for item in items):
        for socket in entry["inputs"]:
            title = f"node {entry['type']} {socket['name']}"
            yield f"{title}: {socket['type']} = {json.dumps(socket.get('default'))}"
            yield from (f"{title} may be {choice}" for choice in socket.get("choices", ()))
        yield from (f"node {entry['type']} -> {s['name']}: {s['type']}" for s in entry["outputs"])


def _commands():
    (group,) = (a for a in _command_parser()[0]._actions if type(a) is argparse._SubParsersAction)
    for name, parser in group.choices.items():
        yield from (f"command {name} {flag}" for flag in parser._option_string_actions)
