"""Read the scene of a glTF file as one mesh."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.io.gltf._accessors import Accessors
from geomcore.io.gltf._materials import Materials
from geomcore.io.gltf._primitives import DRACO, label_all_faces, read_primitive, weld_points
from geomcore.io.gltf.document import Document, JsonObject, compression_message
from geomcore.mesh import Mesh
from geomcore.mesh.join import join_meshes
from geomcore.numeric.vectors import compose_matrices, unit
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size
from geomcore.scene.instances import InstanceGroup, from_groups, realised

_INSTANCING = "EXT_mesh_gpu_instancing"
_COMPRESSIONS = {DRACO, "EXT_meshopt_compression", "KHR_meshopt_compression"}
_READ = {_INSTANCING, "KHR_mesh_quantization", "KHR_texture_transform", "EXT_texture_webp"}
#: Extensions with these in their names do not affect geometry, so they can be ignored.
_COSMETIC = ("_materials_", "_texture_", "_lights_", "_techniques_", "_animation_")
_IDENTITY = np.eye(3, 4)
_TRS = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}


def read_gltf(data: bytes, path: Path) -> Mesh:
    """Read the default scene. A mesh that is placed several times under one name stays instanced.

    All else is joined and welded. The name of a node, or else of its mesh, becomes a part name.
    """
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
            root.fail(compression_message(name))
        if name not in _READ and not any(word in name for word in _COSMETIC):
            root.fail(f"the file needs the extension {name!r}, which is not read")
    used: list[Any] = root.get("extensionsUsed", [])
    document.left_out |= set(map(str, used)) - _READ - _COMPRESSIONS
    document.left_out |= {key for key in ("animations", "cameras", "skins") if root.fields.get(key)}


def _scene_mesh(document: Document) -> Mesh:
    accessors, materials = Accessors(document), Materials(document)
    placed = _placed_meshes(document, accessors)
    sources: dict[int, Mesh] = {}
    single, instanced = [], []
    points = corners = 0
    for (index, node_name), matrices in placed.items():
        item = document.at("meshes", index, document.root)
        if index not in sources:
            primitives = []
            for primitive in item.children("primitives"):
                primitive_mesh = read_primitive(
                    document, accessors, primitive, materials.use_of(primitive)
                )
                check_size(
                    points := points + primitive_mesh.point_count,
                    corners := corners + primitive_mesh.corner_count,
                )
                primitives.append(primitive_mesh)
            mesh = sources[index] = join_meshes(primitives)
        else:
            mesh = sources[index]
            check_size(points := points + mesh.point_count, corners := corners + mesh.corner_count)
        if (name := node_name or item.name) and mesh.face_count:
            named = {**mesh.attributes, "part": label_all_faces(name, mesh.face_count)}
            mesh = Mesh(mesh.positions, mesh.topology, named)
        reach = np.abs(matrices).max(initial=0) * np.abs(mesh.positions).max(initial=1)
        uv = mesh.attributes.get("uv")
        if not reach < 1e100 or (uv and not np.isfinite(uv.values).all()):
            item.fail("its transform makes numbers that are too large")
        if len(matrices) == 1:
            single.append(InstanceGroup(mesh, None if (matrices == _IDENTITY).all() else matrices))
        else:
            instanced.append(InstanceGroup(mesh, matrices))
    if len(sources) < len(document.root.get("meshes", [])):
        document.left_out.add("meshes that are not in the scene")
    joined = join_meshes([realised(from_groups([group])) for group in single])
    groups = [InstanceGroup(joined), *instanced]
    return from_groups(
        InstanceGroup(materials.add_definitions(weld_points(each.mesh)), each.matrices)
        for each in groups
    )


def _placed_meshes(document: Document, accessors: Accessors) -> dict[tuple[int, str], Array]:
    """The world matrices at which each mesh is placed, by its index and the node's name."""
    root = document.root
    nodes = list(root.children("nodes"))
    if not nodes and not root.fields.get("scenes"):
        return {(index, ""): _IDENTITY[None] for index, _ in enumerate(root.children("meshes"))}
    children = [_node_indices(document, node, "children") for node in nodes]
    roots = _root_nodes(nodes, children)
    if root.fields.get("scenes"):
        roots = _node_indices(
            document, document.at("scenes", root.integer("scene", 0), root), "nodes"
        )
    local = _local_matrices(nodes)
    found: dict[tuple[int, str], list[Array]] = {}
    waiting = [(node_index, local[node_index]) for node_index in reversed(roots)]
    visits = instance_count = 0
    while waiting:
        index, matrix = waiting.pop()
        node = nodes[index]
        # Some programs give a node several parents, which can double the scene at each level.
        if (visits := visits + 1) > 16 * len(nodes) + 10_000:
            node.fail("it has too many parents; a node may have only one")
        waiting += [
            (child, compose_matrices(matrix, local[child])) for child in reversed(children[index])
        ]
        if "mesh" in node:
            document.follow(node, "mesh", "meshes")
            matrices = matrix[None]
            if (
                "extensions" in node
                and (item := node.extension(_INSTANCING).child("attributes")).fields
            ):
                matrices = compose_matrices(matrix, _instances(document, accessors, item))
            check_size(12 * (instance_count := instance_count + len(matrices)), 0)
            found.setdefault((node.integer("mesh"), node.name), []).append(matrices)
    return {key: np.concatenate(matrices) for key, matrices in found.items()}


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


def _instances(document: Document, accessors: Accessors, item: JsonObject) -> Array:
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
