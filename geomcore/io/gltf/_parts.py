"""Turn a glTF scene's nodes into parts, with unique names.

Every node becomes a part, except those that say nothing a part would keep:

- A *plain copy* is a node whose mesh is shared, and whose name is missing or is shared along with
  the mesh. It is only an instance in its parent's part, so that 100,000 of them stay cheap.
- A nameless node that only groups others is folded into them.
- A nameless node with a nameless mesh, which does not move it, is how Meshloom writes faces that
  are in no part. It is read so in Meshloom's files, and in those that have no other node.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, warn
from geomcore.io.common.scenes import UniqueNames
from geomcore.io.gltf._nodes import INSTANCING, NodeTree, lists_copies
from geomcore.io.gltf._passthrough import json_text, passed_extensions
from geomcore.io.gltf.document import Document, JsonObject
from geomcore.runtime.array_types import Array
from geomcore.scene.parts import Part

LIGHTS = "KHR_lights_punctual"


class MeshUse(NamedTuple):
    """What a node's `mesh` stands for."""

    #: The same for all that share a prototype.
    source: int
    name: str
    #: A copy's linear colour, if it has one.
    tint: tuple[float, ...] = ()


class NodeParts(NamedTuple):
    """The part table, and three lists with an entry for each node of a `NodeTree`."""

    table: dict[str, Part]
    #: The part that its mesh is in: its own, or the nearest above it.
    parts: list[str]
    #: For a plain copy, the part name of its prototype's faces.
    labels: list[str]
    #: Whether its mesh stays instanced.
    copied: list[bool]


def read_node_parts(
    document: Document, tree: NodeTree, uses: Sequence[MeshUse | None]
) -> NodeParts:
    names = [node.name for node in tree.nodes]
    users = Counter(use.source for use in uses if use)
    copied = [
        bool(use and (users[use.source] > 1 or use.tint or lists_copies(node)))
        for node, use in zip(tree.nodes, uses, strict=True)
    ]
    contents = [_contents(document, node) for node in tree.nodes]
    kept = _kept_nodes(tree, uses, names, copied, [any(each) for each in contents])
    if document.is_own or len(kept) == 1:
        for place in _partless_nodes(tree, uses, kept):
            kept[place] = bool(names[place]) or copied[place] or any(contents[place])

    # All the file's own names are taken first, so that no made-up name displaces one.
    namer, unclaimed = UniqueNames("_"), set(names)
    for name in unclaimed:
        namer.unique(name)
    in_parts = {use.source for use, keep in zip(uses, kept, strict=True) if use and keep}
    mesh_labels: dict[str, str] = {}
    result = NodeParts({}, [], [], copied)
    frames = (tree.frames + 0.0).reshape(-1, 12)
    room = 64 * document.size + 2**24
    for place, (node, use, name) in enumerate(zip(tree.nodes, uses, names, strict=True)):
        above = tree.parents[place]
        part = parent = result.parts[above] if above >= 0 else ""
        label = ""
        if kept[place]:
            wanted = name or (use and use.name) or node.json_path.replace("s[", "_")[:-1]
            part = name if name and name in unclaimed else namer.unique(wanted)
            unclaimed.discard(name)
            data, passthrough = contents[place]
            frame = tuple(frames[place].tolist())
            result.table[part] = Part(
                parent, frame, data, not use and bool(passthrough), passthrough
            )
            if (room := room - len(part) - len(parent) - len(data) - len(passthrough)) < 0:
                node.fail("the nodes repeat far more text than the file holds")
        elif use:
            label = name
            if not name and use.name and use.source not in in_parts:
                if use.name not in mesh_labels:
                    mesh_labels[use.name] = namer.unique(use.name)
                label = mesh_labels[use.name]
            if above >= 0 and uses[above] and not kept[above]:
                document.left_out.add("the nesting of nodes that repeat")
        result.parts.append(part)
        result.labels.append(label)
    return result


def _kept_nodes(
    tree: NodeTree,
    uses: Sequence[MeshUse | None],
    names: list[str],
    copied: list[bool],
    has_contents: list[bool],
) -> list[bool]:
    """Flag the nodes that become parts."""
    alike = Counter((use.source, name) for use, name in zip(uses, names, strict=True) if use)
    inner = set(tree.parents)
    kept, above_part = list(has_contents), set()
    for place in reversed(range(len(kept))):
        use, name = uses[place], names[place]
        if use:
            plain = alike[use.source, name] > 1 if name else copied[place]
            kept[place] |= not plain or place in above_part
        elif name or place not in inner:
            kept[place] = True
        elif place in above_part:
            # Folding an uneven scale would shear the frames beneath it.
            kept[place] |= _is_stretched(tree.frames[place])
        if kept[place] or place in above_part:
            above_part.add(tree.parents[place])
    return kept


def _partless_nodes(tree: NodeTree, uses: Sequence[MeshUse | None], kept: list[bool]) -> list[int]:
    """Those of the kept nodes that are leaves with a nameless mesh, in their parent's frame."""
    inner = set(tree.parents)
    return [
        place
        for place, (use, parent) in enumerate(zip(uses, tree.parents, strict=True))
        if kept[place] and use and not use.name and place not in inner
        if (tree.frames[place] == (tree.frames[parent] if parent >= 0 else np.eye(3, 4))).all()
    ]


def _is_stretched(frame: Array) -> bool:
    products = frame[:, :3].T @ frame[:, :3]
    return bool(np.abs(products - products[0, 0] * np.eye(3)).max() > 1e-6 * products.max())


def _contents(document: Document, node: JsonObject) -> tuple[str, str]:
    """A node's `Part.data` and `Part.passthrough`."""
    data = json_text(document, node.fields["extras"], node) if "extras" in node else ""
    if "camera" not in node and "extensions" not in node:
        return data, ""
    found: dict[str, Any] = {}
    try:
        if "camera" in node:
            found["camera"] = _inlined(document, document.follow(node, "camera", "cameras"))
        if (light := node.extension(LIGHTS)).fields:
            home = document.root.extension(LIGHTS)
            light = document.at("lights", light.integer("light"), light, home)
            found["light"] = _inlined(document, light)
    except MeshloomError as error:
        warn(f"{error}; the camera or light is left out")
    if extensions := passed_extensions(document, node, INSTANCING, LIGHTS):
        found["extensions"] = extensions
    return data, json_text(document, found, node)


def _inlined(document: Document, item: JsonObject) -> dict[str, Any]:
    if not item.get("type", ""):
        item.fail("type is missing")
    fields = {key: value for key, value in item.fields.items() if key != "extensions"}
    extensions = passed_extensions(document, item)
    return fields | ({"extensions": extensions} if extensions else {})
