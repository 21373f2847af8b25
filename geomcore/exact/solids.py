"""Solids bounded by patches, and the meshing of patches that share edges."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from geomcore.errors import MeshloomError
from geomcore.exact._meshing import mesh_within_border
from geomcore.exact.analytic import intersect_line
from geomcore.exact.edges import Edge
from geomcore.exact.patches import Patch
from geomcore.exact.point_location import Place, as_points, places_from_flags
from geomcore.mesh import Mesh
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices, offsets_of
from geomcore.numeric.vectors import lengths, unit
from geomcore.runtime.array_types import Array, Ints

#: Directions for rays, none of them along an axis or a diagonal.
_RAYS = unit(np.sin(np.arange(1.0, 25.0).reshape(8, 3) ** 2))


class Solid:
    """The space that patches enclose. Every edge must border exactly two of them."""

    def __init__(self, patches: Iterable[Patch]) -> None:
        self.patches = _check_patches(patches)
        edges, uses = _shared_edges(self.patches)
        for number, count in Counter(number for used in uses for number, _ in used).items():
            if count != 2:
                sides = "only one patch" if count == 1 else f"{count} patches"
                raise MeshloomError(f"the solid is not closed: {edges[number]!r} borders {sides}")

    def classify(self, points: ArrayLike, tolerance: float | None = None) -> Array:
        """The `Place` of each point. The patches and their edges are the boundary."""
        given = as_points(points)
        rows = given.reshape(-1, 3)
        boundary = np.any([p.classify(rows, tolerance) <= 0 for p in self.patches], axis=0)
        inside, waiting = np.zeros(len(rows), np.bool_), np.flatnonzero(~boundary)
        # Ray parity. A ray that meets an edge cannot be counted, and is cast again another way.
        for ray in _RAYS:
            origins = rows[waiting]
            odd, unsure = np.zeros((2, len(waiting)), np.bool_)
            for patch in self.patches:
                for hits in intersect_line(patch.surface, origins, ray):
                    ahead = np.flatnonzero(hits > 0)
                    met = origins[ahead] + hits[ahead, None] * ray
                    found = patch.classify(patch.surface.project(met))
                    odd[ahead] ^= found == Place.INSIDE
                    unsure[ahead] |= found == Place.BOUNDARY
            inside[waiting] = odd
            if not len(waiting := waiting[unsure]):
                break
        return places_from_flags(inside, boundary).reshape(given.shape[:-1])


def mesh_patches(patches: Iterable[Patch], segments: int = 32) -> Mesh:
    """One mesh with UVs, in which a whole circle has `segments` sides.

    Each edge is sampled once, and the patches along it use the same points, so no gap opens. The
    face attribute `patch` says which patch a face is from.
    """
    patches = _check_patches(patches)
    edges, uses = _shared_edges(patches)
    if not isinstance(segments, int | np.integer) or segments < 3:
        raise MeshloomError(f"segments must be a whole number of 3 or more, not {segments!r}")
    ends = np.array([[edge.start, edge.end] for edge in edges]).reshape(-1, 3)
    tolerance = max(patch._tolerance for patch in patches)
    same = [int(np.argmax(lengths(ends - end) <= tolerance)) for end in ends]
    kept, corners = np.unique(np.array(same, np.int32), return_inverse=True)
    blocks, chains = [ends[kept]], []
    for edge, (start, end) in zip(edges, corners.reshape(-1, 2), strict=True):
        inner = edge.sample(segments)[1:-1]
        chain = np.concatenate([[start], sum(map(len, blocks)) + indices(len(inner)), [end]])
        chains.append(np.stack([chain[:-1], chain[1:]], axis=1))
        blocks.append(inner)

    border, patch_meshes, faces = np.concatenate(blocks), [], []
    for patch, used in zip(patches, uses, strict=True):
        sides = [chains[number][:, ::way] for number, way in used]
        points, links = np.unique(np.concatenate([*sides, _NO_SIDES]), return_inverse=True)
        meshed = mesh_within_border(
            patch.surface, border[points], links.reshape(-1, 2), segments, flip=patch.flip
        )
        inner = meshed.positions[len(points) :]
        numbers = np.concatenate([points, sum(map(len, blocks)) + indices(len(inner))])
        blocks.append(inner)
        patch_meshes.append(meshed)
        faces.append(numbers[meshed.corner_points])
    positions = np.concatenate(blocks)
    offsets = offsets_of(np.concatenate([meshed.sizes for meshed in patch_meshes]))
    mesh = Mesh(positions, Topology(len(positions), offsets, np.concatenate(faces)))
    owners = np.repeat(indices(len(patch_meshes)), [len(meshed.sizes) for meshed in patch_meshes])
    mesh = mesh.with_attribute(
        "uv", "corner", np.concatenate([meshed.uv for meshed in patch_meshes])
    )
    return mesh.with_attribute("patch", "face", owners)


_NO_SIDES: Ints = np.empty((0, 2), np.int32)


def _check_patches(patches: Iterable[Patch]) -> tuple[Patch, ...]:
    given = tuple(patches) if isinstance(patches, Iterable) else ()
    if not given or not all(isinstance(patch, Patch) for patch in given):
        raise MeshloomError("expected a list of one or more patches")
    return given


def _shared_edges(patches: Sequence[Patch]) -> tuple[list[Edge], list[list[tuple[int, int]]]]:
    """The distinct edges, and for each patch its edges' numbers, with 1 or -1 for direction."""
    edges: list[Edge] = []
    known = np.empty((sum(len(patch._edges) for patch in patches), 5, 3))
    uses: list[list[tuple[int, int]]] = [[] for _ in patches]
    for patch, used in zip(patches, uses, strict=True):
        for edge in patch._edges:
            samples = edge._at(np.linspace(0, 1, 5))
            for way in (1, -1):
                gaps = lengths(known[: len(edges)] - samples[::way]).max(axis=1)
                if len(matches := np.flatnonzero(gaps <= 2 * patch._tolerance)):
                    used.append((int(matches[0]), way))
                    break
            else:
                used.append((len(edges), 1))
                known[len(edges)] = samples
                edges.append(edge)
    return edges, uses
