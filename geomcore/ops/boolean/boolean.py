"""Boolean operations (CSG) on closed meshes: union, difference and intersection.

manifold3d does the cutting. It is given bare triangles, so polygons and attributes are put back
afterwards:

1. Check that each input is closed, and flip its faces to point out of the material.
2. Triangulate, and label each triangle with its number. Avoid what would make the next step slow:
   long slivers (`_presplit_slivers`), and fans in one plane (`_flat_fans`).
3. Unite the islands within each input, since they may overlap, and then combine the two inputs.
   Each triangle of the result is a *piece* of one input triangle, and has its label.
4. Merge the pieces of each face into polygons, and transfer attributes (`_rebuild_polygons`).

A quad that loses its right half:

      face         triangles      labels of      polygon
                                  the pieces
    +-------+      +-------+        +---+         +---+
    |       |      | 0   / |        | 0 |         |   |
    |       |  ->  |   /   |   ->   |   +    ->   |   |
    |       |      | /   1 |        | /1|         |   |
    +-------+      +-------+        +---+         +---+
"""

from __future__ import annotations

from functools import reduce
from typing import Any, Literal, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, counted, warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at, indices, where
from geomcore.numeric.grouping import number_sets, split_by_value, unite
from geomcore.numeric.vec3 import dot, offset
from geomcore.ops.boolean._flat_fans import (
    MIN_CROSSINGS,
    coarsen_flat_fans,
    most_spokes,
    restore_spokes,
)
from geomcore.ops.boolean._manifold3d import (
    FEW_TRIANGLES,
    Triangles,
    evaluate,
    from_manifold,
    run_in_context,
    to_island_manifolds,
    to_manifold,
    unite_manifolds,
)
from geomcore.ops.boolean._presplit_slivers import presplit_slivers
from geomcore.ops.boolean._rebuild_polygons import rebuild_polygons
from geomcore.ops.common.curve_passthrough import with_curves_of, without_curves
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.ops.remesh.triangulate import surface_corners
from geomcore.query import measure
from geomcore.query.measure import area_vector
from geomcore.query.orientation import flipped_edges, orientation
from geomcore.query.tessellate import triangle_corners
from geomcore.query.validation import describe_elements
from geomcore.runtime.array_types import Flags, FloatRows, FloatsOut, Ints, IntsOut
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import kernel
from geomcore.scene.instances import join_models

Operation = Literal["union", "difference", "intersection"]


class Combined(NamedTuple):
    """The result of a boolean. `from_b` flags the faces that came from the second input."""

    mesh: Mesh
    from_b: Flags
    #: The edges between a face of `a` and a face of `b`.
    intersection_edges: Flags


class _Solid(NamedTuple):
    """A closed mesh whose faces point out of the material."""

    mesh: Mesh
    #: One shell with two faces on each edge has no islands that could overlap.
    is_one_shell: bool
    has_cavities: bool = False


def combine_solids(a: Mesh, b: Mesh, operation: Operation = "union") -> Combined:
    """The boolean of two solids. Each face lies within one input face, and has its attributes.

    An input may be empty, inside out or inconsistently wound, and its islands may overlap. One that
    is not closed raises `MeshloomError`.
    """
    curved = [a, b] if operation == "union" else [a]
    if operation != "union" and a.curve_count:
        warn(f"did not cut {counted(a.curve_count, 'curve')} of 'a'; Cut Curves does that")
    if operation != "union" and b.curve_count:
        warn(f"dropped {counted(b.curve_count, 'curve')} of 'b'")
    first, second = _as_solid(without_curves(a), "a"), _as_solid(without_curves(b), "b")
    a, b = first.mesh, second.mesh
    both = join_models([a, b])
    triangles = surface_corners(both)
    points, labels = both.corner_points.take(triangles), indices(len(triangles))
    cut_at = a.corner_count - 2 * a.face_count
    of_a = Triangles(a.positions, points[:cut_at], labels[:cut_at])
    of_b = Triangles(b.positions, points[cut_at:] - a.point_count, labels[cut_at:])
    pieces = _combine_triangles((first, second), [of_a, of_b], operation)
    mesh, sources = rebuild_polygons(both, triangles, pieces)
    from_b = sources >= a.face_count
    edges, corners = mesh.topology.corner_edges, from_b.take(mesh.topology.corner_faces)
    if operation == "difference" and (stored := mesh.attributes.get("normal")):
        normals = np.where(corners[:, None], -stored.values, stored.values)
        mesh = mesh.with_attribute("normal", "corner", normals)
    meeting = flags_at(edges[corners], mesh.edge_count) & flags_at(edges[~corners], mesh.edge_count)
    return Combined(reduce(with_curves_of, curved, mesh), from_b, meeting)


def _combine_triangles(
    solids: tuple[_Solid, _Solid], surfaces: list[Triangles], operation: Operation
) -> Triangles:
    """The pieces that are left of the two solids' triangles."""
    of_a, of_b = surfaces
    if most_spokes(of_a) * most_spokes(of_b) >= MIN_CROSSINGS and _coincide(of_a, of_b):
        # Each triangle of a fan would be compared with all of its twin's. The first solid's stay.
        nothing = Triangles(of_b.positions, of_b.points[:0], of_b.labels[:0])
        if operation == "difference":
            return nothing._replace(positions=np.zeros((0, 3)))
        surfaces, operation = [of_a, nothing], "union"
    coarse, fans = coarsen_flat_fans(surfaces)
    pieces = _cut(solids, coarse, operation)
    for fan in fans:
        if (restored := restore_spokes(pieces, fan)) is None:
            return _cut(solids, surfaces, operation)
        pieces = restored
    return pieces


def _coincide(a: Triangles, b: Triangles) -> bool:
    """Whether two surfaces have triangles in the same places, in any order."""
    if len(a.points) != len(b.points):
        return False
    positions = np.concatenate([a.positions, b.positions])
    places = split_by_value(np.zeros(len(positions), np.int32), 1, positions)[0]
    ours, theirs = (np.sort(places[own]) for own in (a.points, b.points + len(a.positions)))
    return np.array_equal(ours[np.lexsort(ours.T)], theirs[np.lexsort(theirs.T)])


def _cut(
    solids: tuple[_Solid, _Solid], surfaces: list[Triangles], operation: Operation
) -> Triangles:
    of_a, of_b = presplit_slivers(*surfaces)
    # Pieces with one label would be merged again by manifold3d, which is slow at a fan's tip.
    labels = np.append(of_a.labels, of_b.labels)
    numbers = indices(len(of_a.labels)), len(of_a.labels) + indices(len(of_b.labels))

    def cut(context: Any) -> Triangles:
        from concurrent.futures import ThreadPoolExecutor

        from manifold3d import Manifold, OpType

        def solid(given: _Solid, own: Triangles, names: Ints) -> Any:
            surface = own.positions, own.points, names
            if given.is_one_shell:
                return evaluate(context, to_manifold(context, *surface))
            return unite_manifolds(
                context, to_island_manifolds(context, *surface, nested=given.has_cavities)
            )

        if len(labels) <= FEW_TRIANGLES:
            made = list(map(solid, solids, (of_a, of_b), numbers))
        else:
            with ThreadPoolExecutor(2, thread_name_prefix="manifold") as pool:
                made = list(pool.map(solid, solids, (of_a, of_b), numbers))
        kind = {
            "union": OpType.Add,
            "difference": OpType.Subtract,
            "intersection": OpType.Intersect,
        }
        result = Manifold.batch_boolean(made, kind[operation])
        made.clear()  # They are freed as soon as the result no longer needs them.
        pieces = from_manifold(evaluate(context, result))
        return pieces._replace(labels=labels.take(pieces.labels))

    return run_in_context(cut, len(labels))


def _as_solid(mesh: Mesh, name: str) -> _Solid:
    """Check that the input called `name` is closed, and orient its faces outward."""

    def refuse(edges: Flags, fault: str, remedy: str) -> None:
        if len(found := where(edges)):
            raise MeshloomError(
                f"input {name!r} {fault} along {counted(len(found), 'edge')}: "
                f"{describe_elements(mesh, 'edge', found)}; {remedy}"
            )

    if not _unbalanced_edges(mesh).any():
        return _orient_outward(mesh)
    uses = mesh.topology.edge_uses
    refuse(uses == 1, "is open", "close it with fill_holes, weld or solidify")
    refuse(uses % 2 == 1, "has an odd number of faces", "delete the walls inside it")
    if flipped_edges(mesh).any():
        islands, turned, _ = orientation(mesh)
        votes = np.bincount(islands, np.where(turned, -1, 1) * measure.face_areas(mesh))
        agreeing = flip_faces(mesh, turned ^ (votes < 0)[islands])
    else:
        agreeing = mesh
    if (unbalanced := _unbalanced_edges(agreeing)).any():
        mesh = agreeing
        refuse(unbalanced, "has faces that cannot agree on an inside", "part or flip them there")
    return _orient_outward(agreeing)


def _unbalanced_edges(mesh: Mesh) -> Flags:
    """The edges along which more half-edges run one way than the other."""
    points, topology = mesh.corner_points, mesh.topology
    ways = np.sign(points.take(topology.corner_next) - points)
    return np.asarray(np.bincount(topology.corner_edges, ways, mesh.edge_count) != 0)


def _orient_outward(mesh: Mesh) -> _Solid:
    """Flip the shells that face inward, except those that are a cavity in another.

    A shell is a set of faces connected by edges. It faces inward if its signed volume is negative,
    and is a cavity if all its triangles lie inside the outward shells, by their winding number.
    If the total volume is negative, the whole mesh is flipped first.
    """
    topology = mesh.topology
    shells, face_volumes = indices(mesh.face_count), np.empty(mesh.face_count)
    surface = mesh.positions, mesh.face_offsets, mesh.corner_points, topology.corner_edges
    count = _find_shells(*surface, mesh.edge_count, shells, face_volumes)
    volumes = np.bincount(shells, face_volumes, count)
    if volumes.sum() < 0:
        mesh, volumes = flip_faces(mesh), -volumes
    inward = (volumes < 0)[shells]
    if not inward.any():
        return _Solid(mesh, count == 1 and 2 * mesh.edge_count == mesh.corner_count)
    corners = triangle_corners(mesh)
    points, faces = mesh.corner_points[corners], mesh.topology.corner_faces[corners[:, 0]]
    inner = inward[faces]
    centres = mesh.positions[points[inner]].mean(axis=1)

    def windings(context: Any) -> Any:
        outer = to_manifold(context, mesh.positions, points[~inner], faces[~inner])
        return outer.winding_number(centres)

    exposed = np.array(run_in_context(windings, len(points))) == 0
    turned = flags_at(shells[faces[inner][exposed]], count)[shells]
    return _Solid(flip_faces(mesh, turned), False, bool((inward & ~turned).any()))


@kernel(cost=3)
def _find_shells(
    positions: FloatRows,
    face_offsets: Ints,
    points: Ints,
    edges: Ints,
    edge_count: int,
    shells: IntsOut,
    volumes: FloatsOut,
) -> int:
    """Label each face with its shell by union-find, and return the number of shells.

    `shells` must start as 0, 1, 2, ... Each face also gets its term of the shell's signed volume.
    """
    edge_faces = new_ints(edge_count, -1)
    for face in range(len(shells)):
        start, stop = face_offsets[face], face_offsets[face + 1]
        x = y = z = 0.0
        for corner in range(start, stop):
            if edge_faces[edges[corner]] < 0:
                edge_faces[edges[corner]] = face
            else:
                unite(shells, face, edge_faces[edges[corner]])
            dx, dy, dz = offset(positions, points[0], points[corner])
            x, y, z = x + dx, y + dy, z + dz
        area = area_vector(positions, points, start, stop)
        volumes[face] = dot((x, y, z), area) / (3 * (stop - start))
    return number_sets(shells)
