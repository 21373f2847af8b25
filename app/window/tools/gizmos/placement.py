"""Where the handle of a modelling node stands, and which way it runs. Free of Qt."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.window.tools.projection import Projection, direction_of
from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import where
from geomcore.numeric.vectors import unit
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags, Ints


class Anchor(NamedTuple):
    """A value of `v` puts the handle at `origin + v * direction`."""

    origin: Array
    direction: Array


def _most_facing(view: Projection, places: Array, normals: Array) -> int:
    return int(np.einsum("ij,ij->i", unit(view.towards_eye(places)), normals).argmax())


def _outwards(mesh: Mesh, domain: Domain, selection: Flags, view: Projection) -> Anchor:
    places = measure.centres(mesh, domain)[selection]
    normals = measure.normals(mesh, domain)
    if domain == "edge":  # A border grows on in the plane of its face.
        border = where(selection & (mesh.topology.edge_uses == 1))
        normals[border] = -_into_faces(mesh, mesh.topology.edge_corner[border])
    normals = normals[selection]
    normals[~normals.any(axis=1)] = 0, 1, 0
    if np.linalg.norm(mean := normals.mean(axis=0)) > 0.9:
        return Anchor(places.mean(axis=0), direction_of(mean))
    best = _most_facing(view, places, normals)
    return Anchor(places[best], normals[best])


def _sides(mesh: Mesh, corners: Ints) -> tuple[Array, Array]:
    points, following = mesh.corner_points, mesh.topology.corner_next[corners]
    return mesh.positions[points[corners]], mesh.positions[points[following]]


def _normals_at(mesh: Mesh, corners: Ints) -> Array:
    return measure.face_normals(mesh)[mesh.topology.corner_faces[corners]]


def _into_faces(mesh: Mesh, corners: Ints) -> Array:
    starts, ends = _sides(mesh, corners)
    return unit(np.cross(_normals_at(mesh, corners), ends - starts))


def _best_side(mesh: Mesh, corners: Ints, view: Projection) -> Ints:
    """A long side of a face that is turned to the viewer."""
    starts, ends = _sides(mesh, corners)
    normals = _normals_at(mesh, corners) * np.linalg.norm(ends - starts, axis=1, keepdims=True)
    return corners[[_most_facing(view, (starts + ends) / 2, normals)]]


def _inwards(mesh: Mesh, domain: Domain, selection: Flags, view: Projection) -> Anchor | None:
    """From the rim of some faces, or from an edge, into a face; from a point, along an edge."""
    topology = mesh.topology
    corners = where(selection[getattr(topology, f"corner_{domain}s")])
    if domain == "face":
        edges = topology.corner_edges[corners]
        rim = corners[np.bincount(edges)[edges] == 1]
        corners = rim if len(rim) else corners
    if not len(corners):
        return None
    side = _best_side(mesh, corners, view)
    (start,), (end,) = _sides(mesh, side)
    if domain == "point":
        return Anchor(start, direction_of(end - start))
    return Anchor((start + end) / 2, _into_faces(mesh, side)[0])


def _along(mesh: Mesh, _: Domain, selection: Flags, view: Projection) -> Anchor:
    edges = mesh.topology.corner_edges
    (edge,) = edges[_best_side(mesh, where(selection[edges]), view)]
    start, end = mesh.positions[mesh.edge_points[edge]]
    return Anchor(start, end - start)


def _off_centre(mesh: Mesh, _: Domain, selection: Flags, __: Projection) -> Anchor:
    """A loop slides along its first edge, towards the axis that the edge follows most."""
    start, end = mesh.positions[mesh.edge_points[selection.argmax()]]
    half = (end - start) / 2
    return Anchor(start + half, half * np.sign(half[np.abs(half).argmax()]))


#: For each node type, the input that its handle drags, and where the handle goes.
HANDLES: dict[str, tuple[str, Callable[[Mesh, Domain, Flags, Projection], Anchor | None]]] = {
    "extrude": ("distance", _outwards),
    "extrude_edges": ("distance", _outwards),
    "extrude_points": ("distance", _outwards),
    "poke": ("offset", _outwards),
    "inset": ("thickness", _inwards),
    "bevel": ("width", _inwards),
    "split_edge": ("factor", _along),
    "loop_cut": ("slide", _off_centre),
}


def anchor_of(
    node_type: str, mesh: Mesh, domain: Domain, selection: Flags, view: Projection
) -> Anchor | None:
    anchor = HANDLES[node_type][1](mesh, domain, selection, view) if selection.any() else None
    return anchor if anchor and anchor.direction.any() else None
