"""The node reference (docs/nodes.md and its JSON form), generated from the declarations."""

from __future__ import annotations

import json
from typing import Any

from nodes.declare.registry import NODE_TYPES, REQUIRED, NodeType, load_packages
from nodes.declare.sockets import Socket
from nodes.document.save import input_as_json

#: In the order that menus show. Any other category comes after these.
CATEGORIES = (
    "Create", "Faces", "Edges", "Solids", "Remesh", "Deform", "Arrange", "Curves", "Surfaces",
    "Instances", "Parts", "Building", "Repair", "Look", "Files", "Select", "Read", "Maths",
    "Texture", "Flow",
)  # fmt: skip


def by_category() -> dict[str, list[NodeType]]:
    """Every node type, those of installed packages too, by category in menu order."""
    load_packages()
    groups: dict[str, list[NodeType]] = {category: [] for category in CATEGORIES}
    for _, declared in sorted(NODE_TYPES.items()):
        groups.setdefault(declared.category, []).append(declared)
    return {category: members for category, members in groups.items() if members}


def describe_node(declared: NodeType) -> dict[str, Any]:
    """A node type as a JSON object: its names, description, inputs and outputs."""
    inputs = []
    for name, (socket, default) in declared.inputs.items():
        entry = describe_socket(name, socket)
        entry |= {"required": True} if default is REQUIRED else {"default": input_as_json(default)}
        inputs.append(entry | ({"repeated": True} if name == declared.repeated else {}))
    return {
        "type": declared.name,
        "title": declared.title,
        "category": declared.category,
        "description": declared.description,
        "inputs": inputs,
        "outputs": [describe_socket(name, socket) for name, socket in declared.outputs.items()],
    }


def describe_socket(name: str, socket: Socket) -> dict[str, Any]:
    """A socket as a JSON object, which `kind_in_words` reads."""
    return {"name": name, "type": socket.kind, **socket.details(), "description": socket.help}


def kind_in_words(entry: dict[str, Any]) -> str:
    """A described socket's kind and range, such as "float per edge, 0 to 1"."""
    words = " | ".join(entry["choices"]) if "choices" in entry else str(entry["type"])
    if "per" in entry:
        words += f" per {entry['per']}"
    if "min" in entry and "max" in entry:
        words += f", {entry['min']} to {entry['max']}"
    elif "min" in entry or "max" in entry:
        words += f", at least {entry['min']}" if "min" in entry else f", at most {entry['max']}"
    return words + (", repeatable" if entry.get("repeated") else "")


def default_in_words(entry: dict[str, Any]) -> str:
    """The default of an input from `describe_node`, such as "required" or "0.5"."""
    if entry.get("required"):
        return "required"
    if isinstance(entry["default"], dict):
        return f"`{entry['default']['expr']}`"
    if entry["type"] == "selection":
        return "everything" if entry["default"] else "nothing"
    return "empty" if entry["default"] is None else json.dumps(entry["default"], ensure_ascii=False)


def as_markdown() -> str:
    """The text of docs/nodes.md."""
    lines = [
        "# Node reference",
        "",
        "`make docs` writes this page from the nodes' declarations. An input marked *per* a domain",
        "takes an [expression](expressions.md) or a [field](language.md) that differs from",
        "element to element. Every node that makes a mesh has the output `mesh`.",
    ]
    for category, members in by_category().items():
        lines += ["", f"## {category}"]
        for entry in map(describe_node, members):
            lines += ["", f"### {entry['title']} (`{entry['type']}`)", "", entry["description"], ""]
            lines += ["| Socket | Kind | Default | Meaning |", "|---|---|---|---|"]
            rows = [(f"`{s['name']}`", s, default_in_words(s)) for s in entry["inputs"]]
            rows += [
                (f"output `{s['name']}`", s, "") for s in entry["outputs"] if s["name"] != "mesh"
            ]
            for label, socket, default in rows:
                kind = kind_in_words(socket).replace("|", "\\|")
                lines.append(f"| {label} | {kind} | {default} | {socket['description']} |")
    return "\n".join(lines) + "\n"
