"""What the commands print: facts for `--json`, and the same as text."""

from __future__ import annotations

import json
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from geomcore import Attribute, Mesh
from geomcore.errors import counted
from geomcore.mesh.attributes import HIDDEN
from geomcore.mesh.join import join_meshes
from geomcore.scene.instance_measure import (
    bounds_of,
    problems_of,
    total_area,
    total_curve_length,
    total_volume,
)
from geomcore.scene.instances import instance_count, instance_groups
from geomcore.scene.materials import (
    MAPS,
    Material,
    used_materials,
    without_material_properties,
)
from geomcore.scene.tables import PartSize, credits_of, material_table, part_sizes, part_tree
from nodes import Graph
from nodes.evaluation.evaluator import Outcome
from nodes.reference import default_in_words, describe_socket, kind_in_words

_MOST_PARTS = 40


def table(rows: Sequence[Sequence[str]], indent: str = "") -> str:
    """Format rows of text as aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join((indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows)


def mesh_figures(mesh: Mesh) -> dict[str, Any]:
    """A mesh's counts, bounds, area, volume, attributes and materials, ready for JSON.

    Instances are counted without being realised.
    """
    low, high = bounds_of(mesh)
    groups = instance_groups(mesh)
    uses = [(group.mesh.topology.edge_uses, group.copies) for group in groups]
    # Only a closed surface has an inside.
    closed = not any((counts % 2).any() for counts, _ in uses)
    sample = join_meshes([_bare(group.mesh) for group in groups])
    of_copies = {name: item for group in groups for name, item in group.attributes.items()}
    attributes = of_copies | dict(without_material_properties(sample).attributes)
    materials, sizes = material_table(mesh), part_sizes(mesh)
    faces: Counter[str] = Counter()
    for group in groups:
        faces.update({name: n * group.copies for name, n in used_materials(group.mesh).items()})
    return {
        "points": mesh.point_count,
        "edges": mesh.edge_count,
        "faces": mesh.face_count,
        "corners": mesh.corner_count,
        "triangles": mesh.corner_count - 2 * mesh.face_count,
        "curves": mesh.curve_count,
        "curve_length": total_curve_length(mesh),
        "instances": instance_count(mesh),
        "border_edges": sum(int((counts == 1).sum()) * copies for counts, copies in uses),
        "non_manifold_edges": sum(int((counts > 2).sum()) * copies for counts, copies in uses),
        "area": total_area(mesh),
        "volume": total_volume(mesh) if closed else None,
        "bbox_min": low.tolist(),
        "bbox_max": high.tolist(),
        "attributes": {
            name: {"domain": attribute.domain, "type": _type_of(attribute)}
            for name, attribute in attributes.items()
            if not name.startswith(HIDDEN)
        },
        "materials": {
            name: {"faces": count}
            | (_material_facts(found) if (found := materials.get(name)) else {})
            for name, count in faces.items()
        },
        "parts": {
            name: sizes.get(name, PartSize(0, 0))._asdict()
            | {"parent": part.parent, "pivot": part.matrix[:, 3].tolist()}
            | ({"data": json.loads(part.data)} if part.data else {})
            for name, part in part_tree(mesh).items()
        },
        "copyright": credits_of(mesh).copyright,
        "problems": [
            {
                "kind": problem.kind,
                "domain": problem.domain,
                "count": len(problem.elements) * copies,
                "first": problem.elements[:100].tolist(),
                "message": problem.message,
            }
            for problem, copies in problems_of(mesh)
        ],
    }


def _material_facts(material: Material) -> dict[str, Any]:
    facts = {name: value for name, value in material._asdict().items() if "passthrough" not in name}
    maps = {name: texture._asdict() for name in MAPS if (texture := facts.pop(name))}
    return facts | {"image": material.image, "maps": maps}


def _bare(mesh: Mesh) -> Mesh:
    """An empty mesh with the same attribute names and types."""
    empty = Mesh.empty()
    attributes = {
        name: item if item.domain == "mesh" else replace(item, values=item.values[:0])
        for name, item in mesh.attributes.items()
    }
    return Mesh(empty.positions, empty.topology, attributes)


def _type_of(attribute: Attribute) -> str:
    if attribute.labels is not None:
        return "text"
    return str(attribute.values.dtype) + "".join(f"[{n}]" for n in attribute.values.shape[1:])


def mesh_text(mesh: Mesh) -> str:
    figures = mesh_figures(mesh)
    attributes, problems = figures.pop("attributes"), figures.pop("problems")
    materials, parts = figures.pop("materials"), figures.pop("parts")
    figures["copyright"] = "; ".join(figures["copyright"].splitlines())
    for name in ("curves", "curve_length", "instances", "copyright"):
        if not figures[name]:
            del figures[name]
    rows = [(name.replace("_", " "), _figure(value)) for name, value in figures.items()]
    rows += [
        ("attribute", f"{name}: {entry['type']} per {entry['domain']}")
        for name, entry in attributes.items()
    ]
    rows += [("material", f"{name}: {_material_text(entry)}") for name, entry in materials.items()]
    rows += [("part", f"{name}: {_part_text(parts[name])}") for name in [*parts][:_MOST_PARTS]]
    if len(parts) > _MOST_PARTS:
        rows.append(("part", f"and {len(parts) - _MOST_PARTS:,} more; --json lists all"))
    return table(rows + ([("problem", p["message"]) for p in problems] or [("problems", "none")]))


def _material_text(entry: dict[str, Any]) -> str:
    facts = [counted(entry["faces"], "face")]
    if "base_color" in entry:
        facts.append("base colour " + " ".join(f"{channel:.3g}" for channel in entry["base_color"]))
        facts += [f"{name} {entry[name]:.3g}" for name in ("roughness", "metallic")]
    if entry.get("image"):
        facts.append(f"image {entry['image']}")
    facts += [name.replace("_", " ") for name in entry.get("maps", ()) if name != "base_color_map"]
    facts += (
        [f"alpha {entry['alpha_mode']}"] if entry.get("alpha_mode", "opaque") != "opaque" else []
    )
    return ", ".join(facts)


def _part_text(entry: dict[str, Any]) -> str:
    facts = [counted(entry[f"{noun}s"], noun) for noun in ("face", "instance") if entry[f"{noun}s"]]
    facts += [f"in {entry['parent']}"] if entry["parent"] else []
    facts += ["pivot " + " ".join(map(_figure, entry["pivot"]))] if any(entry["pivot"]) else []
    return ", ".join(facts) or "empty"


def _figure(value: Any) -> str:
    if isinstance(value, list):
        return "  ".join(map(_figure, value))
    if isinstance(value, str):
        return value
    if value is None:
        return "none: the surface is open"
    return f"{value:,}" if isinstance(value, int) else f"{value + 0.0:.6g}"


def node_reports(outcome: Outcome) -> dict[str, Any]:
    return {
        node_id: {
            "seconds": report.seconds,
            "warnings": report.warnings,
            "realised": report.realised,
        }
        for node_id, report in outcome.reports.items()
        if not report.error
    }


def graph_facts(graph: Graph) -> dict[str, Any]:
    return {
        "description": graph.description,
        "nodes": len(graph.nodes),
        "output": str(graph.output) if graph.output else None,
        "parameters": {
            name: describe_socket(name, parameter.socket) | {"default": parameter.default}
            for name, parameter in graph.parameters.items()
        },
    }


def graph_text(graph: Graph) -> str:
    facts = graph_facts(graph)
    lines = [graph.description] if graph.description else []
    lines.append(table([("nodes", _figure(facts["nodes"])), ("output", facts["output"] or "none")]))
    rows = [
        (name, kind_in_words(p), json.dumps(p["default"], ensure_ascii=False), p["description"])
        for name, p in facts["parameters"].items()
    ]
    return "\n".join([*lines, "parameters\n" + table(rows, "  ") if rows else "no parameters"])


def nodes_text(entries: list[dict[str, Any]]) -> str:
    blocks = []
    for entry in entries:
        rows = [
            (s["name"], kind_in_words(s), default_in_words(s), s["description"])
            for s in entry["inputs"]
        ]
        rows += [
            (f"-> {s['name']}", kind_in_words(s), "", s["description"]) for s in entry["outputs"]
        ]
        about = textwrap.fill(entry["description"].replace("\n\n", " "), 96)
        lines = [f"{entry['type']} ({entry['category']})", textwrap.indent(about, "  ")]
        blocks.append("\n".join([*lines, table(rows, "    ")]))
    return "\n\n".join(blocks)
