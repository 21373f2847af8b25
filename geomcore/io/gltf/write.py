"""Write a model as glTF: its tree of parts and copies, with their meshes and its credits."""

from __future__ import annotations

from geomcore.io.common.scenes import SceneExport
from geomcore.io.common.tints import Tint, choose_palette, multiply_tints
from geomcore.io.gltf._builder import LIGHTS, Builder, Json
from geomcore.io.gltf._write_meshes import MeshWriter
from geomcore.io.gltf._write_nodes import Node, NodePlanner
from geomcore.io.output import Output
from geomcore.mesh import Mesh
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.tables import credits_of

_INSTANCING = "EXT_mesh_gpu_instancing"
_MOST_TINTS = 4096


def write_gltf(mesh: Mesh, output: Output) -> None:
    _build(mesh, output).write_text(output)


def write_glb(mesh: Mesh, output: Output) -> None:
    _build(mesh, output).write_binary(output)


def _build(model: Mesh, output: Output) -> Builder:
    builder, export = Builder(), SceneExport(model, output.path, "glTF")
    credits = credits_of(model)
    if credits.copyright:
        builder.asset["copyright"] = credits.copyright
    if (extras := export.parse_json(credits.extras, "the model's credits")) is not None:
        builder.asset["extras"] = extras
    roots = NodePlanner(export, output.gpu_instancing).roots(model)
    builder.add("scenes", {"nodes": list(range(len(roots)))})
    _write_nodes(roots, builder, export)
    export.report()
    return builder


def _write_nodes(roots: list[Node], builder: Builder, export: SceneExport) -> None:
    """Nodes are numbered breadth first, so a node's children are consecutive."""
    nodes, tints = list(roots), list[Tint]([()] * len(roots))
    for index, node in enumerate(nodes):
        if node.children:
            nodes += node.children
            tints += [multiply_tints(tints[index], node.children_tint)] * len(node.children)
        tints[index] = multiply_tints(tints[index], node.tint) if node.pieces else ()
    advice = "--gpu-instancing keeps them exact, except on sheared copies"
    palette = choose_palette(dict.fromkeys(filter(None, tints)), _MOST_TINTS, export, advice)

    meshes, first_child = MeshWriter(builder, export), len(roots)
    records: dict[tuple[int, int], Json] = {}
    for index, (node, tint) in enumerate(zip(nodes, tints, strict=True)):
        if not index % 4096:
            checkpoint()
        entry: Json = {"name": node.name} if node.name else {}
        if node.pieces:
            entry["mesh"] = meshes.index(node.pieces, node.mesh_name, palette.get(tint, tint))
        if node.children:
            entry["children"] = [*range(first_child, first_child + len(node.children))]
            first_child += len(node.children)
        if node.part or node.instancing:
            if (key := (id(node.part), id(node.instancing))) not in records:
                records[key] = _node_record(node, builder, export)
            entry |= records[key]
        builder.add_node(entry, node.transform)


def _node_record(node: Node, builder: Builder, export: SceneExport) -> Json:
    """A node's `extras`, `camera` and `extensions`."""
    record: Json = {}
    extensions: Json = {}
    if node.part:
        owner = f"the part {node.name!r}"
        if (data := export.parse_json(node.part.data, owner)) is not None:
            record["extras"] = data
        kept = export.parse_json(node.part.passthrough, owner) or {}
        extensions |= kept.get("extensions", {})
        if "camera" in kept:
            builder.use_extensions_in(kept["camera"])
            record["camera"] = builder.add_once("cameras", kept["camera"])
        if "light" in kept:
            builder.use_extensions_in(kept["light"])
            extensions[LIGHTS] = {"light": builder.add_once(LIGHTS, kept["light"])}
    if node.instancing:
        attributes = {key: builder.accessor(values) for key, values in node.instancing.items()}
        extensions[_INSTANCING] = {"attributes": attributes}
        # Without it, a reader would show one copy and say nothing.
        builder.required_extensions.add(_INSTANCING)
    if extensions:
        record["extensions"] = extensions
        builder.use_extensions_in(record)
    return record
