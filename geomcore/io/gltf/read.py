"""Read the scene of a glTF file as one model."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.io.gltf._materials import EMISSIVE_STRENGTH
from geomcore.io.gltf._meshes import Meshes
from geomcore.io.gltf._nodes import (
    INSTANCING,
    MeshUse,
    NodeTree,
    lists_copies,
    read_copies,
    read_tree,
)
from geomcore.io.gltf._parts import LIGHTS, NodeParts, read_node_parts
from geomcore.io.gltf._passthrough import json_text, leave_out_rest
from geomcore.io.gltf._repeats import Uses, collapse_repeats
from geomcore.io.gltf._textures import TRANSFORM, WEBP
from geomcore.io.gltf.document import COMPRESSIONS, Document, compression_message
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.numeric.vectors import compose_matrices
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint
from geomcore.runtime.limits import check_size
from geomcore.scene.colors import tint_each, to_srgb
from geomcore.scene.credits import Credits
from geomcore.scene.instances import InstanceGroup, from_groups, used_parts
from geomcore.scene.tables import with_credits, with_part_table

_READ = {INSTANCING, TRANSFORM, WEBP, LIGHTS, EMISSIVE_STRENGTH, "KHR_mesh_quantization"}
#: Extensions with these in their names do not affect geometry, so a file may require them.
_COSMETIC = ("_materials_", "_texture_", "_lights_", "_techniques_", "_animation_")


def read_gltf(data: bytes, path: Path) -> Mesh:
    """Read the default scene, with its nodes as parts. A mesh that nodes share stays instanced.

    Points are welded within each node's mesh.
    """
    document = Document(data, path)
    _check_required(document)
    try:
        with np.errstate(all="ignore"):  # Overflows are looked for in the results.
            model = with_credits(_scene_model(document), _credits(document))
    except MeshloomError as error:
        if str(error).startswith(str(path)):
            raise
        document.root.fail(str(error))
    except RecursionError:
        document.root.fail("the JSON is nested too deeply")
    _note_unread(document)
    document.report()
    return model


def _check_required(document: Document) -> None:
    root = document.root
    required: list[Any] = root.get("extensionsRequired", [])
    for name in map(str, required):
        if name in COMPRESSIONS:
            root.fail(compression_message(name))
        if name not in _READ and not any(word in name for word in _COSMETIC):
            root.fail(f"the file needs the extension {name!r}, which is not read")


def _note_unread(document: Document) -> None:
    root = document.root
    used: list[Any] = root.get("extensionsUsed", [])
    document.left_out |= set(map(str, used)) - _READ - COMPRESSIONS - document.passed
    document.left_out |= {key for key in ("animations", "skins") if root.fields.get(key)}
    leave_out_rest(document, root, "the file", LIGHTS)
    document.left_out |= root.child("asset").child("extensions").fields.keys()
    if root.fields.get("scenes"):
        leave_out_rest(document, document.at("scenes", root.integer("scene", 0), root), "the scene")
        document.left_out.update(["other scenes"] if root.fields["scenes"][1:] else [])
    for owner, table, text in (
        (root, "meshes", "meshes that are not in the scene"),
        (root, "materials", "materials that are not used"),
        (root, "cameras", "cameras that are not in the scene"),
        (root.extension(LIGHTS), "lights", "lights that are not in the scene"),
    ):
        entries = owner.fields.get(table)
        if isinstance(entries, list) and len(document.visited[table]) < len(entries):
            document.left_out.add(text)


def _credits(document: Document) -> Credits:
    asset = document.root.child("asset")
    extras = json_text(document, asset.fields.get("extras"), asset)
    if isinstance(asset.fields.get("copyright") or "", str):
        return Credits(asset.text("copyright") if asset.fields.get("copyright") else "", extras)
    document.left_out.add("a copyright that is not text")
    return Credits("", extras)


def _scene_model(document: Document) -> Mesh:
    tree, meshes = read_tree(document), Meshes(document)
    uses = [meshes.use_of(node) if "mesh" in node else None for node in tree.nodes]
    return _tree_model(document, meshes, tree, uses)


def _tree_model(document: Document, meshes: Meshes, tree: NodeTree, uses: Uses) -> Mesh:
    def add_source(subtree: NodeTree, own: Uses) -> int:
        return meshes.add_source(_tree_model(document, meshes, subtree, own), subtree.nodes[0])

    if document.is_own:
        tree, uses = collapse_repeats(tree, uses, add_source)
    found = read_node_parts(document, tree, uses)
    single = [
        (use.source, tree.frames[place], found.parts[place])
        for place, use in enumerate(uses)
        if use and not found.copied[place]
    ]
    model = from_groups([InstanceGroup(meshes.joined(single)), *_copies(meshes, tree, uses, found)])
    filled = {*used_parts(model), *(part.parent for part in found.table.values())}
    table = {
        name: part if name in filled else part._replace(locator=True)
        for name, part in found.table.items()
    }
    return with_part_table(model, table)


def _copies(meshes: Meshes, tree: NodeTree, uses: Uses, found: NodeParts) -> list[InstanceGroup]:
    """A group for each prototype that nodes share, and one for each node that lists copies."""
    members: dict[tuple[int, str, int], dict[int, MeshUse]] = {}
    for place, use in enumerate(uses):
        if use and found.copied[place]:
            listing = place if lists_copies(tree.nodes[place]) else -1
            members.setdefault((use.source, found.labels[place], listing), {})[place] = use
    groups, total = [], 0
    for (source, label, listing), placed in members.items():
        checkpoint()
        matrices = tree.frames[[*placed]]
        attributes = _node_attributes(
            [found.parts[place] for place in placed], [use.tint for use in placed.values()]
        )
        if listing >= 0:
            local, own = read_copies(meshes.accessors, tree.nodes[listing])
            matrices = compose_matrices(matrices[0], local)
            if "color" in own and "color" in attributes:
                tinted = tint_each(own["color"].values, attributes["color"].values)
                own["color"] = Attribute("instance", tinted)
            first = np.zeros(len(matrices), int)
            attributes = {name: item.take(first) for name, item in attributes.items()} | own
        check_size(12 * (total := total + len(matrices)), 0)
        groups.append(
            InstanceGroup(meshes.prototype(source, label, matrices), matrices, attributes)
        )
    return groups


def _node_attributes(parts: list[str], tints: list[tuple[float, ...]]) -> dict[str, Attribute]:
    """The instance attributes `part` and `color`, where any of some nodes has one."""
    attributes = {}
    if any(parts):
        codes = {name: code for code, name in enumerate(dict.fromkeys(["", *parts]))}
        values: Array = np.array([codes[name] for name in parts], np.int32)
        attributes["part"] = Attribute("instance", values, tuple(codes))
    if width := max(map(len, tints)):
        values = np.array([(*tint, 1, 1, 1, 1)[:width] for tint in tints])
        attributes["color"] = Attribute("instance", to_srgb(values).astype(np.float32))
    return attributes
