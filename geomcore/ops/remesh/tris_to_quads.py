"""Join pairs of triangles into quads, by greedy matching on flatness and squareness."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import is_uv_set
from geomcore.numeric.arrays import as_rows, each, flags_at, gather, indices, where
from geomcore.numeric.chains import match_greedily
from geomcore.numeric.vectors import cross, dots, lengths, unit
from geomcore.ops.common.fans import two_sided
from geomcore.ops.common.merge_faces import merge_across
from geomcore.ops.results import NewFaces
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags, Selection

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

    normals = measure.face_normals(mesh)
    here, there = gather(normals, faces[sides]), gather(normals, faces[others])
    folds = _degrees(lengths(cross(here, there)), here, there)
    corners = sides, topology.corner_prev[others], others, topology.corner_prev[sides]
    skews = _skews([mesh.corner_points[c] for c in corners], mesh.positions, unit(here + there))
    good = (folds <= max_fold + _MARGIN) & (
        skews.max(axis=0) <= min(max_skew + _MARGIN, 90 - _MARGIN)
    )
    # Rounding lets equally good pairs go in their order, which keeps a regular pattern regular.
    costs = np.round(folds + skews.mean(axis=0), 6)[good]
    sides = sides[good]
    sides = sides[match_greedily(mesh.face_count, faces[sides], faces[pairs[sides]], costs)]
    if not len(sides):
        return NewFaces(mesh, np.zeros(mesh.face_count, np.bool_))
    edges = flags_at(topology.corner_edges[sides], mesh.edge_count)
    return NewFaces(*merge_across(mesh, edges, mark=True)[:2])


def _degrees(sines: Array, firsts: Array, seconds: Array) -> Array:
    return np.asarray(np.degrees(np.arctan2(sines, dots(firsts, seconds))))


def _skews(quads: list[Array], positions: Array, normals: Array) -> Array:
    """How far each of the four corners is from a right angle; 90 or more unless it is convex."""
    places = [gather(positions, points) for points in quads]
    steps = [places[(k + 1) % 4] - places[k] for k in range(4)]
    skews = []
    for k in range(4):
        turns = cross(steps[k - 1], steps[k])
        sines = lengths(turns) * np.sign(dots(turns, normals))
        skews.append(np.abs(_degrees(sines, steps[k - 1], steps[k]) - 90))
    return np.array(skews)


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
