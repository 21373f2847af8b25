"""Walk the nodes of a glTF scene, and read the copies that a node lists."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from geomcore.io.gltf._accessors import Accessors
from geomcore.io.gltf._primitives import custom_attribute
from geomcore.io.gltf.document import Document, JsonObject
from geomcore.mesh.attributes import Attribute
from geomcore.numeric.vectors import compose_matrices, unit
from geomcore.runtime.array_types import Array
from geomcore.scene.colors import to_srgb

INSTANCING = "EXT_mesh_gpu_instancing"
_IDENTITY = np.eye(3, 4)
_TRS = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}


class MeshUse(NamedTuple):
    """What a node's `mesh` stands for."""

    #: The same for all that share a prototype.
    source: int
    name: str
    #: A copy's linear colour, if it has one.
    tint: tuple[float, ...] = ()
    #: Whether the source is a whole subtree (see `_repeats`), which can only be instanced.
    is_subtree: bool = False


class NodeTree(NamedTuple):
    """A scene's nodes, depth first. A node with several parents is there once for each."""

    nodes: list[JsonObject]
    #: The place of each one's parent in `nodes`; -1 for a root.
    parents: list[int]
    #: (n, 3, 4): from each one's space to its parent's, and to the world.
    matrices: Array
    frames: Array


def read_tree(document: Document) -> NodeTree:
    """The default scene. A file without nodes shows each of its meshes."""
    root = document.root
    nodes = list(root.children("nodes"))
    if not nodes and not root.fields.get("scenes"):
        meshes = enumerate(root.children("meshes"))
        nodes = [JsonObject({"mesh": index}, root.path, item.json_path) for index, item in meshes]
    children = [_node_indices(document, node, "children") for node in nodes]
    roots = _root_nodes(nodes, children)
    if root.fields.get("scenes"):
        scene = document.at("scenes", root.integer("scene", 0), root)
        roots = _node_indices(document, scene, "nodes")
    order: list[int] = []
    parents: list[int] = []
    waiting = [(index, -1) for index in reversed(roots)]
    while waiting:
        index, parent = waiting.pop()
        # Some programs give a node several parents, which can double the scene at each level.
        if (place := len(order)) >= 16 * len(nodes) + 10_000:
            nodes[index].fail("it has too many parents; a node may have only one")
        order.append(index)
        parents.append(parent)
        waiting += [(child, place) for child in reversed(children[index])]
    if len(set(order)) < len(nodes):
        document.left_out.add("nodes that are not in the scene")
    return make_tree([nodes[index] for index in order], parents, _local_matrices(nodes)[order])


def make_tree(nodes: list[JsonObject], parents: list[int], matrices: Array) -> NodeTree:
    """Work out the frames, one level at a time."""
    depths: list[int] = []
    levels: dict[int, list[int]] = {}
    for place, parent in enumerate(parents):
        depths.append(depths[parent] + 1 if parent >= 0 else 0)
        levels.setdefault(depths[-1], []).append(place)
    frames, above = matrices.copy(), np.array(parents, int)
    for rows in [*levels.values()][1:]:
        frames[rows] = compose_matrices(frames[above[rows]], frames[rows])
    for place in np.flatnonzero(~(np.abs(frames) < 1e100).all(axis=(1, 2))).tolist():
        nodes[place].fail("its transform makes numbers that are too large")
    return NodeTree(nodes, parents, matrices, frames)


def is_moved(matrix: Array) -> bool:
    """Whether a (3, 4) matrix is not the identity."""
    return bool((matrix != _IDENTITY).any())


def is_stretched(frame: Array) -> bool:
    """Whether a (3, 4) matrix scales some directions more than others."""
    products = frame[:, :3].T @ frame[:, :3]
    return bool(np.abs(products - products[0, 0] * np.eye(3)).max() > 1e-6 * products.max())


def lists_copies(node: JsonObject) -> bool:
    """Whether a node uses EXT_mesh_gpu_instancing."""
    return "extensions" in node and bool(node.extension(INSTANCING).child("attributes").fields)


def read_copies(accessors: Accessors, node: JsonObject) -> tuple[Array, dict[str, Attribute]]:
    """The matrices, in the node's space, and the attributes of the copies that a node lists."""
    item = node.extension(INSTANCING).child("attributes")
    given, attributes = {}, {}
    for key in item.fields:
        if key.isupper() and (default := _TRS.get(key.lower())):
            given[key.lower()] = accessors.rows(item, key, len(default)).astype(np.float64)
        elif key == "_COLOR_0":
            colors = to_srgb(accessors.rows(item, key, 3, 4)).astype(np.float32)
            attributes["color"] = Attribute("instance", colors)
        elif accessors.is_custom(item, key):
            name, values = custom_attribute(key, accessors.rows(item, key, 1, 2, 3, 4))
            attributes[name] = Attribute("instance", values)
        else:
            accessors.document.left_out.add(f"{key} of instances")
    columns = [*given.values(), *(each.values for each in attributes.values())]
    count, *others = set(map(len, columns)) or {1}
    if others:
        item.fail("they differ in length")
    steps = (given.get(key, np.tile(row, (count, 1))) for key, row in _TRS.items())
    return _from_trs(*steps), attributes


def _node_indices(document: Document, owner: JsonObject, key: str) -> list[int]:
    values: list[Any] = owner.get(key, [])
    for value in values:
        document.at("nodes", value, owner)
    return list(dict.fromkeys(map(int, values)))


def _root_nodes(nodes: list[JsonObject], children: list[list[int]]) -> list[int]:
    """The nodes without a parent. Raises `MeshloomError` if the hierarchy has a cycle."""
    parents = [0] * len(nodes)
    for row in children:
        for child in row:
            parents[child] += 1
    roots = [index for index, count in enumerate(parents) if not count]
    reached = list(roots)
    for index in reached:
        for child in children[index]:
            parents[child] -= 1
            if not parents[child]:
                reached.append(child)
    if len(reached) < len(nodes):
        nodes[parents.index(max(parents))].fail("the nodes above it form a cycle")
    return roots


def _local_matrices(nodes: list[JsonObject]) -> Array:
    columns = (
        np.array([node.numbers(key, *default) for node in nodes], float).reshape(-1, len(default))
        for key, default in _TRS.items()
    )
    matrices = _from_trs(*columns)
    for index, node in enumerate(nodes):
        if "matrix" in node:
            matrices[index] = np.reshape(node.numbers("matrix", *[0] * 16), (4, 4)).T[:3]
    return matrices


def _from_trs(translations: Array, quaternions: Array, scales: Array) -> Array:
    """Compose (n, 3, 4) matrices from translations, rotations and scales."""
    x, y, z, w = unit(quaternions).T
    rotations = np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
    ).transpose(2, 0, 1)
    return np.concatenate([rotations * scales[:, None], translations[..., None]], axis=2)
