"""Join pairs of triangles into quads, by greedy matching on flatness and squareness."""

from __future__ import annotations

import math

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import is_uv_set
from geomcore.numeric.arrays import as_rows, each, flags_at, gather, indices, where
from geomcore.numeric.chains import match_greedily
from geomcore.numeric.vec3 import cross, dot, offset, row
from geomcore.ops.common.fans import two_sided
from geomcore.ops.common.merge_faces import merge_across
from geomcore.ops.results import NewFaces
from geomcore.query import measure
from geomcore.runtime.array_types import (
    Array,
    Flags,
    FloatRows,
    FloatRowsOut,
    IntRows,
    Ints,
    Selection,
)
from geomcore.runtime.kernel import kernel

#: Degrees. A quad with a corner this close to straight is in effect a triangle.
_MARGIN = 1e-4


def pair_triangles(
    mesh: Mesh, selection: Selection = True, max_fold: float = 40, max_skew: float = 40
) -> NewFaces:
    """Make convex quads of pairs of selected triangles, the flattest and squarest first.

    The triangles' normals may differ by `max_fold` degrees, and each corner of the quad may be
    `max_skew` from a right angle. No seam in UVs, colour or material, sharp edge or crease is lost.
    """
    topology = mesh.topology
    faces, pairs = topology.corner_faces, topology.corner_pairs
    chosen = (each(selection, mesh.face_count) & (topology.face_sizes == 3))[faces]
    sides = where(two_sided(mesh) & chosen & chosen[pairs] & (indices(len(pairs)) < pairs))
    sides = sides[~_on_seam_or_crease(mesh, sides)]
    others = pairs[sides]

    corners = sides, topology.corner_prev[others], others, topology.corner_prev[sides]
    quads = gather(mesh.corner_points, np.stack(corners, axis=1))
    normals, angles = measure.face_normals(mesh), np.empty((len(sides), 3))
    _measure_quads.spread(
        len(sides), mesh.positions, quads, normals, faces[sides], faces[others], angles
    )
    folds, worst_skews, mean_skews = angles.T
    good = (folds <= max_fold + _MARGIN) & (worst_skews <= min(max_skew + _MARGIN, 90 - _MARGIN))
    # Rounding lets equally good pairs go in their order, which keeps a regular pattern regular.
    costs = np.round(folds + mean_skews, 6)[good]
    sides = sides[good]
    sides = sides[match_greedily(mesh.face_count, faces[sides], faces[pairs[sides]], costs)]
    if not len(sides):
        return NewFaces(mesh, np.zeros(mesh.face_count, np.bool_))
    edges = flags_at(topology.corner_edges[sides], mesh.edge_count)
    return NewFaces(*merge_across(mesh, edges, mark=True)[:2])


@kernel(cost=15)
def _measure_quads(
    start: int,
    stop: int,
    positions: FloatRows,
    quads: IntRows,
    normals: FloatRows,
    firsts: Ints,
    seconds: Ints,
    angles: FloatRowsOut,
) -> None:
    """Each quad's fold, and the largest and the mean skew of its corners, in degrees.

    A corner's skew is how far it is from a right angle: 90 or more unless it is convex.
    """
    for quad in range(start, stop):
        here, there = row(normals, firsts[quad]), row(normals, seconds[quad])
        hinge = cross(here, there)
        angles[quad, 0] = math.degrees(math.atan2(math.sqrt(dot(hinge, hinge)), dot(here, there)))
        arriving, worst, total = offset(positions, quads[quad, 3], quads[quad, 0]), 0.0, 0.0
        for corner in range(4):
            leaving = offset(positions, quads[quad, corner], quads[quad, (corner + 1) % 4])
            turn = cross(arriving, leaving)
            facing = dot(turn, here) + dot(turn, there)
            sine = math.copysign(math.sqrt(dot(turn, turn)), facing) if facing != 0 else 0.0
            skew = abs(math.degrees(math.atan2(sine, dot(arriving, leaving))) - 90)
            arriving, worst, total = leaving, max(worst, skew), total + skew
        angles[quad, 1], angles[quad, 2] = worst, total / 4


def _on_seam_or_crease(mesh: Mesh, sides: Array) -> Flags:
    """Which half-edges are sharp, creased, or on a seam in UVs, colour, material or part."""
    topology = mesh.topology
    others, after = topology.corner_pairs[sides], topology.corner_next
    marked = np.zeros(len(sides), np.bool_)
    for name, item in mesh.attributes.items():
        if not (
            name in ("color", "material", "part", "sharp", "crease", "seam")
            or is_uv_set(name, item)
        ):
            continue
        domain, values = item.domain, as_rows(item.values)
        if domain == "edge":
            marked |= values[topology.corner_edges[sides], 0] != 0
        elif domain == "face":
            faces = topology.corner_faces
            marked |= (values[faces[sides]] != values[faces[others]]).any(axis=1)
        elif domain == "corner":
            for a, b in ((sides, after[others]), (after[sides], others)):
                for column in (gather(values, a) - gather(values, b)).T:
                    marked |= np.abs(column) > 1e-6
    return marked
