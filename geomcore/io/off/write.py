"""Write OFF, as text."""

from __future__ import annotations

import numpy as np

from geomcore.io.common.losses import (
    color_bytes,
    explicit_normals,
    exported_attributes,
    report_losses,
    values_at_points,
)
from geomcore.io.common.text_write import write_counted_faces, write_rows
from geomcore.io.output import Output
from geomcore.mesh import Mesh
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import realised


def write_off(mesh: Mesh, output: Output) -> None:
    mesh = realised(mesh)
    attributes = exported_attributes(mesh)
    if normal := attributes.get("normal"):
        attributes["normal"] = explicit_normals(mesh, normal)
    face_columns = []
    for name in ("color", "face_color"):
        item = attributes.get(name)
        if item and item.domain == "face" and item.values.shape[1:] in ((3,), (4,)):
            face_columns.append(_rgba(output, attributes.pop(name).values))
            break

    keyword, columns = "OFF", [mesh.positions]
    for letters, name, width in (("N", "normal", 3), ("C", "color", 0), ("ST", "uv", 2)):
        spare = attributes.get(f"point_{name}")
        if name not in attributes and spare and spare.domain == "point":
            name = f"point_{name}" if spare.values.shape[1:] == (width,) else name
        if (
            name in attributes
            and (values := values_at_points(mesh, name, attributes[name])) is not None
        ):
            del attributes[name]
            keyword = letters + keyword
            columns.append(_rgba(output, values) if name == "color" else values)
    output.stream.write(f"{keyword}\n{mesh.point_count} {mesh.face_count} 0\n".encode())
    write_rows(output, columns)
    write_counted_faces(output, mesh.topology, face_columns)
    seamed = [name for name in ("uv", "normal", "color") if attributes.pop(name, None)]
    others = [f"{name!r} that differs around a point" for name in seamed]
    report_losses(mesh, output, "OFF", attributes, materials=True, curves=True, others=others)


def _rgba(output: Output, colors: Array) -> Array:
    """Always with alpha: the format asks for it, and its 255 shows readers the scale."""
    alpha = np.ones((len(colors), 4 - colors.shape[1]), np.float32)
    return color_bytes(output, np.hstack([colors, alpha]))
