"""Where a handle that stands on a mesh, such as that of Extrude or Inset, is. Free of Qt."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.window.model.elements import convert_pick
from app.window.tools.projection import Pixel, Projection, direction_of
from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import where
from geomcore.numeric.vectors import unit
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags, Ints
from nodes.declare.registry import NodeType

#: Within this many pixels of the selection's middle, the pointer counts as above it.
_NEAR = 10


class Placement(NamedTuple):
    """A value of `v` puts the handle at `origin + v * direction`."""

    origin: Array
    direction: Array
    #: Whether every selected element moves this same way.
    uniform: bool = False


def _most_facing(projection: Projection, positions: Array, normals: Array) -> int:
    return int(np.einsum("ij,ij->i", unit(projection.towards_eye(positions)), normals).argmax())


def outwards(
    mesh: Mesh,
    domain: Domain,
    selection: Flags,
    projection: Projection,
    pointer: Pixel | None = None,
) -> Placement:
    """Along the selection's mean normal or, if the normals differ, the one facing the viewer.

    Given a `pointer`, it is the one that points most towards that from the selection's middle.
    """
    positions = measure.centres(mesh, domain)[selection]
    normals = measure.normals(mesh, domain)
    if domain == "edge":  # A boundary edge grows in the plane of its face.
        boundary = where(selection & (mesh.topology.edge_uses == 1))
        normals[boundary] = -_into_faces(mesh, mesh.topology.edge_corner[boundary])
    normals = normals[selection]
    normals[~normals.any(axis=1)] = 0, 1, 0
    if np.linalg.norm(mean := normals.mean(axis=0)) > 0.9:
        uniform = bool(np.ptp(normals, axis=0).max() < 1e-9)
        return Placement(positions.mean(axis=0), direction_of(mean), uniform)
    best = _most_facing(projection, positions, normals)
    if pointer:
        across = np.subtract(pointer, projection.pixels(positions.mean(axis=0))[0]) * (1, -1)
        way = direction_of(across) if np.linalg.norm(across) > _NEAR else (0, 1)
        best = int((normals @ (way @ projection.camera.axes[:2])).argmax())
    return Placement(positions[best], normals[best])


def _half_edge_ends(mesh: Mesh, corners: Ints) -> tuple[Array, Array]:
    points, following = mesh.corner_points, mesh.topology.corner_next[corners]
    return mesh.positions[points[corners]], mesh.positions[points[following]]


def _normals_at(mesh: Mesh, corners: Ints) -> Array:
    return measure.face_normals(mesh)[mesh.topology.corner_faces[corners]]


def _into_faces(mesh: Mesh, corners: Ints) -> Array:
    """For each corner's half-edge, the perpendicular direction that points into its face."""
    starts, ends = _half_edge_ends(mesh, corners)
    return unit(np.cross(_normals_at(mesh, corners), ends - starts))


def _best_half_edge(mesh: Mesh, corners: Ints, projection: Projection) -> Ints:
    """The corner whose half-edge scores best for being long and on a face towards the viewer."""
    starts, ends = _half_edge_ends(mesh, corners)
    normals = _normals_at(mesh, corners) * np.linalg.norm(ends - starts, axis=1, keepdims=True)
    return corners[[_most_facing(projection, (starts + ends) / 2, normals)]]


def _inwards(
    mesh: Mesh, domain: Domain, selection: Flags, projection: Projection
) -> Placement | None:
    """From the faces' boundary, or from an edge, into a face; from a point, along an edge."""
    topology = mesh.topology
    corners = where(selection[getattr(topology, f"corner_{domain}s")])
    if domain == "face":
        edges = topology.corner_edges[corners]
        boundary = corners[np.bincount(edges)[edges] == 1]
        corners = boundary if len(boundary) else corners
    if not len(corners):
        return None
    half_edge = _best_half_edge(mesh, corners, projection)
    (start,), (end,) = _half_edge_ends(mesh, half_edge)
    if domain == "point":
        return Placement(start, direction_of(end - start))
    return Placement((start + end) / 2, _into_faces(mesh, half_edge)[0])


def _along(mesh: Mesh, _: Domain, selection: Flags, projection: Projection) -> Placement:
    edges = mesh.topology.corner_edges
    (edge,) = edges[_best_half_edge(mesh, where(selection[edges]), projection)]
    start, end = mesh.positions[mesh.edge_points[edge]]
    return Placement(start, end - start)


def _off_centre(mesh: Mesh, _: Domain, selection: Flags, __: Projection) -> Placement:
    """A loop slides along its first edge, towards the axis that the edge follows most."""
    start, end = mesh.positions[mesh.edge_points[selection.argmax()]]
    half = (end - start) / 2
    return Placement(start + half, half * np.sign(half[np.abs(half).argmax()]))


_PLACERS: dict[str, Callable[[Mesh, Domain, Flags, Projection], Placement | None]] = {
    "outward": outwards,
    "inward": _inwards,
    "along": _along,
    "slide": _off_centre,
}


def find_placements(
    declared: NodeType, mesh: Mesh, domain: Domain, selection: Flags, projection: Projection
) -> dict[str, Placement]:
    """By input, the place of each handle that stands on a node's mesh and has one."""
    found = {}
    usable = domain in ("point", "edge", "face") and selection.any()
    for name, kind in declared.handles.items() if usable else ():
        if isinstance(kind, str) and kind in _PLACERS:
            on = "edge" if kind in ("along", "slide") else domain
            chosen = convert_pick(mesh, where(selection), domain, on)
            placement = _PLACERS[kind](mesh, on, chosen, projection) if chosen.any() else None
            if placement and placement.direction.any():
                found[name] = placement
    return found
