"""Write STL: triangles only. As text, each part is a solid."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.io.common.losses import exported_attributes, report_losses
from geomcore.io.common.text_write import ROWS_AT_A_TIME, encode_name, write_rows
from geomcore.io.output import Output
from geomcore.io.stl.read import FACET
from geomcore.mesh import Mesh
from geomcore.numeric.vectors import unit
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import realised

_FACET = "facet normal {} {} {}\n outer loop\n" + "  vertex {} {} {}\n" * 3 + " endloop\nendfacet\n"


def write_stl(mesh: Mesh, output: Output) -> None:
    if output.encoding == "big_endian":
        raise MeshloomError(f"{output.path}: STL is 'binary' or 'text'; 'big_endian' is for PLY")
    mesh = realised(mesh)
    if np.abs(mesh.positions).max(initial=0) > np.finfo(np.float32).max:
        raise MeshloomError(f"{output.path}: cannot be written: a point is too far out for STL")
    attributes = exported_attributes(mesh)
    triangles = mesh.corner_points[triangle_corners(mesh)]
    part = attributes.get("part")
    if output.encoding == "binary":
        _write_binary(mesh, triangles, output)
    elif part and part.domain == "face" and part.labels is not None:
        del attributes["part"]
        codes = part.values.repeat(np.diff(mesh.face_offsets) - 2)
        _, firsts, groups = np.unique(codes, return_index=True, return_inverse=True)
        order = np.argsort(firsts[groups], kind="stable")
        cuts = np.flatnonzero(np.diff(codes[order], prepend=-1, append=-1))
        for start, stop in pairwise(cuts.tolist()):
            name = part.labels[codes[order[start]]]
            _write_solid(mesh, triangles[order[start:stop]], name, output)
    else:
        _write_solid(mesh, triangles, "", output)
    title = f"{output.encoding} STL"
    report_losses(mesh, output, title, attributes, materials=True, curves=True, loose=True)


def _facets(mesh: Mesh, triangles: Array) -> tuple[Array, Array]:
    corners = mesh.positions.take(triangles, axis=0)
    normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    return normals.astype(np.float32), corners


def _write_binary(mesh: Mesh, triangles: Array, output: Output) -> None:
    output.stream.write(b"Meshloom".ljust(80) + len(triangles).to_bytes(4, "little"))
    for start in range(0, len(triangles), ROWS_AT_A_TIME):
        chunk = triangles[start : start + ROWS_AT_A_TIME]
        facets = np.zeros(len(chunk), FACET)
        facets["normal"], facets["corners"] = _facets(mesh, chunk)
        output.stream.write(facets.tobytes())


def _write_solid(mesh: Mesh, triangles: Array, name: str, output: Output) -> None:
    output.stream.write(b"solid %s\n" % encode_name(name))
    for start in range(0, len(triangles), ROWS_AT_A_TIME):
        normals, corners = _facets(mesh, triangles[start : start + ROWS_AT_A_TIME])
        write_rows(output, [normals, corners.reshape(-1, 9)], _FACET)
    output.stream.write(b"endsolid %s\n" % encode_name(name))
