"""Picks made from a pick: linked, grown, shrunk, a path, flat, similar, a border. Free of Qt.

Each function takes a pick that is not empty and returns elements of the same domain, unless it says
otherwise. It raises `MeshloomError` where it has no meaning.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from app.window.model.elements import Pick, mesh_for
from geomcore import Mesh, MeshloomError
from geomcore.mesh.attributes import Domain
from geomcore.mesh.domain_conversion import convert
from geomcore.numeric.arrays import flags_at, where
from geomcore.numeric.grouping import components
from geomcore.numeric.vectors import unit
from geomcore.query import measure
from geomcore.query.selection_queries import edge_angles, grow_flags, islands, touching
from geomcore.query.shortest_path import shortest_path
from geomcore.runtime.array_types import Array, Flags, Ints
from geomcore.scene.instance_domain import groups_with_rows

#: The sharpest fold, in degrees, that a flat region runs over.
_FLAT = 1.0
#: By what share similar sizes may differ.
_SIZE_SLACK = 0.01
#: Directions are compared on a grid with so many cells to a unit, which allows about a degree.
_CELLS = 100


def _opened(pick: Pick) -> tuple[Mesh, Flags]:
    if pick.domain == "instance":
        raise MeshloomError("copies have no neighbours; press 1, 2 or 3 to pick their elements")
    return mesh_for(pick.model, pick.domain), pick.flags(pick.domain)


def linked(pick: Pick) -> Ints:
    """Every island that the pick touches; for copies, every group."""
    if pick.domain == "instance":
        return similar("Group", pick)
    mesh, flags = _opened(pick)
    labels, count = islands(mesh)
    reached = flags_at(labels[touching(mesh, flags, pick.domain, "point")], count)
    return where(touching(mesh, reached[labels], "point", pick.domain))


def grown(pick: Pick) -> Ints:
    mesh, flags = _opened(pick)
    return where(grow_flags(mesh, flags, pick.domain, 1))


def shrunk(pick: Pick) -> Ints:
    mesh, flags = _opened(pick)
    return where(~grow_flags(mesh, ~flags, pick.domain, 1))


def with_path(pick: Pick, end: int, last: int | None) -> Ints:
    """The pick with the shortest path to `end`: from `last` if that is in it, or else from any."""
    mesh, flags = _opened(pick)
    goals = flags_at(np.array([last]), len(flags)) if last in pick.elements else flags
    if not (path := shortest_path(mesh, pick.domain, end, goals)).any():
        raise MeshloomError(f"no path of {pick.domain}s leads there from the pick")
    return where(flags | path)


def flat_region(pick: Pick) -> Ints:
    """All that can be reached from the pick's faces without crossing a fold."""
    (mesh, flags), faces = _opened(pick), pick.flags("face")
    if not faces.any():
        faces = touching(mesh, flags, pick.domain, "face")
    topology = mesh.topology
    flat = (np.abs(edge_angles(mesh)) <= _FLAT) & (topology.edge_uses == 2)
    sides, others = topology.later_sides(flat[topology.corner_edges])
    owners = topology.corner_faces
    labels, count = components(mesh.face_count, owners[sides], owners[others])
    return where(flags | convert(mesh, flags_at(labels[faces], count)[labels], "face", pick.domain))


def border(pick: Pick) -> Ints:
    """The *edges* round the pick's faces."""
    (mesh, _), faces = _opened(pick), pick.flags("face")
    topology = mesh.topology
    uses = np.bincount(
        topology.corner_edges[faces[topology.corner_faces]], minlength=mesh.edge_count
    )
    if not len(edges := where((uses == 1) | ((uses > 0) & (uses < topology.edge_uses)))):
        raise MeshloomError(
            "the picked faces have no border" if faces.any() else "the pick holds no whole face"
        )
    return edges


def _near(values: Array, seeds: Ints, share: float = 0.0, slack: float = 0.0) -> Flags:
    wanted = np.unique(values[seeds])
    after = wanted.searchsorted(values).clip(max=len(wanted) - 1)
    above, below = wanted[after], wanted[(after - 1).clip(min=0)]
    return np.asarray(
        (np.abs(values - above) <= slack + share * above)
        | (np.abs(values - below) <= slack + share * below)
    )


def _aligned(directions: Array, seeds: Ints, *, either_way: bool = False) -> Flags:
    side = 2 * _CELLS + 3
    strides = np.array([side * side, side, 1])
    cells = np.rint(np.nan_to_num(directions) * _CELLS).astype(np.int64) @ strides
    wanted, middle = np.unique(cells[seeds]), side**3 // 2
    marked = np.zeros(side**3, np.bool_)
    for step in np.array([*product((-1, 0, 1), repeat=3)]) @ strides:
        marked[middle + wanted + step] = True
    return np.asarray(marked[middle + cells] | (either_way and marked[middle - cells]))


def _same_attribute(name: str, domain: Domain, mesh: Mesh, seeds: Ints) -> Flags:
    found = mesh.attributes.get(name)
    if not found or found.domain != domain or found.values.ndim > 1:
        return np.ones(mesh.count(domain), np.bool_)
    return _near(found.values.astype(np.float64), seeds, slack=1e-3)


def _perimeters(mesh: Mesh) -> Array:
    topology = mesh.topology
    return np.bincount(topology.corner_faces, measure.edge_lengths(mesh)[topology.corner_edges])


def _groups(model: Mesh) -> Array:
    sizes = [rows.stop - rows.start for _, rows in groups_with_rows(model)]
    return np.arange(len(sizes)).repeat(sizes)


#: For each mode, what elements can be alike in: a function that flags those like some seeds.
TRAITS: dict[Domain, dict[str, Callable[[Mesh, Ints], Flags]]] = {
    "point": {
        "Normal": lambda mesh, seeds: _aligned(measure.normals(mesh, "point"), seeds),
        "Valence": lambda mesh, seeds: _near(measure.valences(mesh), seeds),
    },
    "edge": {
        "Length": lambda mesh, seeds: _near(measure.edge_lengths(mesh), seeds, _SIZE_SLACK),
        "Direction": lambda mesh, seeds: _aligned(
            unit(measure.edge_vectors(mesh)), seeds, either_way=True
        ),
        "Angle": lambda mesh, seeds: _near(np.abs(edge_angles(mesh)), seeds, slack=_FLAT),
        "Faces Around": lambda mesh, seeds: _near(mesh.topology.edge_uses, seeds),
        "Crease": partial(_same_attribute, "crease", "edge"),
        "Seam": partial(_same_attribute, "seam", "edge"),
        "Sharpness": partial(_same_attribute, "sharp", "edge"),
    },
    "face": {
        "Normal": lambda mesh, seeds: _aligned(measure.face_normals(mesh), seeds),
        "Area": lambda mesh, seeds: _near(measure.face_areas(mesh), seeds, _SIZE_SLACK),
        "Perimeter": lambda mesh, seeds: _near(_perimeters(mesh), seeds, _SIZE_SLACK),
        "Sides": lambda mesh, seeds: _near(mesh.topology.face_sizes, seeds),
        "Material": partial(_same_attribute, "material", "face"),
        "Part": partial(_same_attribute, "part", "face"),
    },
    "instance": {"Group": lambda model, seeds: _near(_groups(model), seeds)},
}


def similar(trait: str, pick: Pick) -> Ints:
    """All that are like any of the pick in one of the `TRAITS`."""
    if not (alike := TRAITS[pick.domain].get(trait)):
        known = ", ".join(TRAITS[pick.domain]).lower()
        raise MeshloomError(f"{pick.domain}s cannot be alike in {trait.lower()}, only in {known}")
    return where(alike(mesh_for(pick.model, pick.domain), pick.elements))
