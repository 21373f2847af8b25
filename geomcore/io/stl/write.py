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
from geomcore.numeric.arrays import gather
from geomcore.numeric.vec3 import cross, normalised, offset
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Array, FloatRows, IntRows, SingleRowsOut
from geomcore.runtime.kernel import kernel
from geomcore.scene.instances import realised

_FACET = "facet normal {} {} {}\n outer loop\n" + "  vertex {} {} {}\n" * 3 + " endloop\nendfacet\n"


def write_stl(mesh: Mesh, output: Output) -> None:
    if output.encoding == "big_endian":
        raise MeshloomError(f"{output.path}: STL is 'binary' or 'text'; 'big_endian' is for PLY")
    mesh = realised(mesh)
    reach = max(mesh.positions.max(initial=0), -mesh.positions.min(initial=0))
    if reach > np.finfo(np.float32).max:
        raise MeshloomError(f"{output.path}: cannot be written: a point is too far out for STL")
    attributes = exported_attributes(mesh)
    triangles = gather(mesh.corner_points, triangle_corners(mesh))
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


def _facets(mesh: Mesh, triangles: Array) -> Array:
    """A row for each triangle: its normal, and then its corners."""
    out = np.empty((len(triangles), 12), np.float32)
    _lay_facets.spread(len(out), mesh.positions, triangles, out)
    return out


@kernel(cost=6)
def _lay_facets(
    start: int, stop: int, positions: FloatRows, triangles: IntRows, out: SingleRowsOut
) -> None:
    for facet in range(start, stop):
        a, b, c = triangles[facet, 0], triangles[facet, 1], triangles[facet, 2]
        normal = normalised(cross(offset(positions, a, b), offset(positions, a, c)))
        for axis in range(3):
            out[facet, axis], out[facet, 3 + axis] = normal[axis], positions[a, axis]
            out[facet, 6 + axis], out[facet, 9 + axis] = positions[b, axis], positions[c, axis]


def _write_binary(mesh: Mesh, triangles: Array, output: Output) -> None:
    output.stream.write(b"Meshloom".ljust(80) + len(triangles).to_bytes(4, "little"))
    for start in range(0, len(triangles), ROWS_AT_A_TIME):
        chunk = triangles[start : start + ROWS_AT_A_TIME]
        facets = np.zeros((len(chunk), FACET.itemsize), np.uint8)
        facets[:, :-2] = _facets(mesh, chunk).astype("<f4", copy=False).view(np.uint8)
        output.stream.write(facets.ravel().data)


def _write_solid(mesh: Mesh, triangles: Array, name: str, output: Output) -> None:
    output.stream.write(b"solid %s\n" % encode_name(name))
    for start in range(0, len(triangles), ROWS_AT_A_TIME):
        chunk = triangles[start : start + ROWS_AT_A_TIME]
        corners = mesh.positions.take(chunk, axis=0).reshape(-1, 9)
        write_rows(output, [_facets(mesh, chunk)[:, :3], corners], _FACET)
    output.stream.write(b"endsolid %s\n" % encode_name(name))
