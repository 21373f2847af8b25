"""Read the scene of a glTF file as one mesh."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.io.gltf.accessors import Accessors
from geomcore.io.gltf.document import Document, Item, compressed
from geomcore.io.gltf.materials import Materials
from geomcore.io.gltf.primitives import DRACO, naming, read_primitive, welded
from geomcore.mesh import Mesh
from geomcore.mesh.join import join_meshes
from geomcore.numeric.vectors import unit
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size
from geomcore.scene.instances import InstanceGroup, composed, from_groups, realised

_INSTANCING = "EXT_mesh_gpu_instancing"
_COMPRESSIONS = {DRACO, "EXT_meshopt_compression", "KHR_meshopt_compression"}
_READ = {_INSTANCING, "KHR_mesh_quantization", "KHR_texture_transform", "EXT_texture_webp"}
#: Extensions with these in their names change the look alone, so the shape is right without them.
_COSMETIC = ("_materials_", "_texture_", "_lights_", "_techniques_", "_animation_")
_IDENTITY = np.eye(3, 4)
_TRS = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}


def read_gltf(data: bytes, path: Path) -> Mesh:
    """Nodes that share a mesh and a name stay instances. All else is joined and welded."""
    document = Document(data, path)
    _check_features(document)
    try:
        with np.errstate(all="ignore"):  # Overflows are looked for in the results.
            mesh = _scene_mesh(document)
    except MeshloomError as error:
        if str(error).startswith(str(path)):
            raise
        document.root.fail(str(error))
    document.report()
    return mesh


def _check_features(document: Document) -> None:
    root = document.root
    required: list[Any] = root.get("extensionsRequired", [])
    for name in map(str, required):
        if name in _COMPRESSIONS:
            root.fail(compressed(name))
        if name not in _READ and not any(word in name for word in _COSMETIC):
            root.fail(f"the file needs the extension {name!r}, which is not read")
    used: list[Any] = root.get("extensionsUsed", [])
    document.left_out |= set(map(str, used)) - _READ - _COMPRESSIONS
    document.left_out |= {key for key in ("animations", "cameras", "skins") if root.fields.get(key)}


def _scene_mesh(document: Document) -> Mesh:
    accessors, materials = Accessors(document), Materials(document)
    placed = _placed_meshes(document, accessors)
    sources: dict[int, Mesh] = {}
    single, copied = [], []
    points = corners = 0
    for (index, node_name), matrices in placed.items():
        item = document.at("meshes", index, document.root)
        if index not in sources:
            pieces = []
            for primitive in item.children("primitives"):
                piece = read_primitive(document, accessors, primitive, materials.look_of(primitive))
                check_size(
                    points := points + piece.point_count, corners := corners + piece.corner_count
                )
                pieces.append(piece)
            mesh = sources[index] = join_meshes(pieces)
        else:
            mesh = sources[index]
            check_size(points := points + mesh.point_count, corners := corners + mesh.corner_count)
        if (name := node_name or item.name) and mesh.face_count:
            named = {**mesh.attributes, "part": naming(name, mesh.face_count)}
            mesh = Mesh(mesh.positions, mesh.topology, named)
        reach = np.abs(matrices).max(initial=0) * np.abs(mesh.positions).max(initial=1)
        uv = mesh.attributes.get("uv")
        if not reach < 1e100 or (uv and not np.isfinite(uv.values).all()):
            item.fail("its transform makes numbers that are too large")
        if len(matrices) == 1:
            single.append(InstanceGroup(mesh, None if (matrices == _IDENTITY).all() else matrices))
        else:
            copied.append(InstanceGroup(mesh, matrices))
    if len(sources) < len(document.root.get("meshes", [])):
        document.left_out.add("meshes that are not in the scene")
    joined = join_meshes([realised(from_groups([part])) for part in single])
    parts = [InstanceGroup(joined), *copied]
    return from_groups(
        InstanceGroup(materials.defined_on(welded(p.mesh)), p.matrices) for p in parts
    )


def _placed_meshes(document: Document, accessors: Accessors) -> dict[tuple[int, str], Array]:
    """The matrices under which each mesh is shown, by its index and the name of the node."""
    root = document.root
    nodes = list(root.children("nodes"))
    if not nodes and not root.fields.get("scenes"):
        return {(index, ""): _IDENTITY[None] for index, _ in enumerate(root.children("meshes"))}
    children = [_listed(document, node, "children") for node in nodes]
    tops = _tops(nodes, children)
    if root.fields.get("scenes"):
        tops = _listed(document, document.at("scenes", root.whole("scene", 0), root), "nodes")
    local = _local_matrices(nodes)
    found: dict[tuple[int, str], list[Array]] = {}
    waiting = [(top, local[top]) for top in reversed(tops)]
    visits = copies = 0
    while waiting:
        index, matrix = waiting.pop()
        node = nodes[index]
        # Some programs give a node several parents, which can double the scene at each level.
        if (visits := visits + 1) > 16 * len(nodes) + 10_000:
            node.fail("it has too many parents; a node may have only one")
        waiting += [(child, composed(matrix, local[child])) for child in reversed(children[index])]
        if "mesh" in node:
            document.follow(node, "mesh", "meshes")
            matrices = matrix[None]
            if (
                "extensions" in node
                and (item := node.extension(_INSTANCING).child("attributes")).fields
            ):
                matrices = composed(matrix, _instances(document, accessors, item))
            check_size(12 * (copies := copies + len(matrices)), 0)
            found.setdefault((node.whole("mesh"), node.name), []).append(matrices)
    return {key: np.concatenate(matrices) for key, matrices in found.items()}


def _listed(document: Document, owner: Item, key: str) -> list[int]:
    values: list[Any] = owner.get(key, [])
    for value in values:
        document.at("nodes", value, owner)
    return list(dict.fromkeys(map(int, values)))


def _tops(nodes: list[Item], children: list[list[int]]) -> list[int]:
    """The nodes without a parent. Refuses a cycle."""
    parents = [0] * len(nodes)
    for row in children:
        for child in row:
            parents[child] += 1
    tops = [index for index, count in enumerate(parents) if not count]
    reached = list(tops)
    for index in reached:
        for child in children[index]:
            parents[child] -= 1
            if not parents[child]:
                reached.append(child)
    if len(reached) < len(nodes):
        nodes[parents.index(max(parents))].fail("the nodes above it form a cycle")
    return tops


def _local_matrices(nodes: list[Item]) -> Array:
    columns = (
        np.array([node.numbers(key, *default) for node in nodes], float).reshape(-1, len(default))
        for key, default in _TRS.items()
    )
    matrices = _from_trs(*columns)
    for index, node in enumerate(nodes):
        if "matrix" in node:
            matrices[index] = np.reshape(node.numbers("matrix", *[0] * 16), (4, 4)).T[:3]
    return matrices


def _instances(document: Document, accessors: Accessors, item: Item) -> Array:
    given = {
        key: accessors.rows(item, key.upper(), len(default)).astype(np.float64)
        for key, default in _TRS.items()
        if key.upper() in item
    }
    document.left_out |= {f"{key} of instances" for key in item.fields if key.lower() not in _TRS}
    count, *others = {len(rows) for rows in given.values()} or {1}
    if others:
        item.fail("they differ in length")
    return _from_trs(*(given.get(key, np.tile(row, (count, 1))) for key, row in _TRS.items()))


def _from_trs(translations: Array, quaternions: Array, scales: Array) -> Array:
    x, y, z, w = unit(quaternions).T
    turns = np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
    ).transpose(2, 0, 1)
    return np.concatenate([turns * scales[:, None], translations[..., None]], axis=2)
