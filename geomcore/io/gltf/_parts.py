"""Turn a glTF scene's nodes into parts, with unique names.

Every node becomes a part, except those that say nothing a part would keep:

- A *plain copy* is a node whose mesh is shared, and whose name is missing or is shared along with
  the mesh. It is only an instance in its parent's part, so that 100,000 of them stay cheap.
- A nameless node that only groups others is folded into them.
- In Meshloom's own files every part has a name. A nameless node there is a copy or, if it does not
  move its mesh, faces that are in no part. So is the only node of any file, if it does not move it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from geomcore.errors import MeshloomError, warn
from geomcore.io.common.scenes import UniqueNames
from geomcore.io.gltf._nodes import (
    INSTANCING,
    MeshUse,
    NodeTree,
    is_moved,
    is_stretched,
    lists_copies,
)
from geomcore.io.gltf._passthrough import json_text, passed_extensions
from geomcore.io.gltf.document import Document, JsonObject
from geomcore.scene.parts import Part

LIGHTS = "KHR_lights_punctual"


class NodeParts(NamedTuple):
    """The part table, and three lists with an entry for each node of a `NodeTree`."""

    table: dict[str, Part]
    #: The part that its mesh is in: its own, or the nearest above it.
    parts: list[str]
    #: For a copy, the part name of its prototype's faces.
    labels: list[str]
    #: Whether its mesh stays instanced.
    copied: list[bool]


def read_node_parts(
    document: Document, tree: NodeTree, uses: Sequence[MeshUse | None]
) -> NodeParts:
    names = [node.name for node in tree.nodes]
    users = Counter(use.source for use in uses if use)
    copied = [
        bool(use and (users[use.source] > 1 or use.tint or use.is_subtree or lists_copies(node)))
        for node, use in zip(tree.nodes, uses, strict=True)
    ]
    contents = [_contents(document, node) for node in tree.nodes]
    kept = _kept_nodes(tree, uses, names, copied, [any(each) for each in contents])
    if document.is_own or len(kept) == 1:
        inner = set(tree.parents)
        for place, use in enumerate(uses):
            if use and kept[place] and place not in inner and not any(contents[place]):
                moved = is_moved(tree.matrices[place])
                if not names[place] and (document.is_own or not (moved or use.name)):
                    kept[place], copied[place] = False, bool(moved or use.name)
                elif document.is_own and names[place] == use.name and not moved:
                    # A list of copies is named after their prototype's part.
                    kept[place] = not lists_copies(tree.nodes[place])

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
            if use and document.is_own and lists_copies(node):
                label = use.name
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
            kept[place] |= is_stretched(tree.frames[place])
        if kept[place] or place in above_part:
            above_part.add(tree.parents[place])
    return kept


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
