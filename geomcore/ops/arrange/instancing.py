"""Place copies of meshes as instances: on points, in a row, or round an axis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN, INHERITED, Attribute, Domain
from geomcore.mesh.domain_conversion import convert
from geomcore.numeric.arrays import all_set, each, gather, indices, where
from geomcore.numeric.vec3 import Triple, cross
from geomcore.numeric.vectors import UP, checked_axis, directions_or
from geomcore.ops.arrange._placements import posed, revolved
from geomcore.ops.arrange.part_pieces import with_distinct_parts
from geomcore.runtime.array_types import Amount, Array, FloatRows, Selection, Vectors
from geomcore.runtime.limits import MAX_ELEMENTS
from geomcore.scene.instance_measure import bounds_of
from geomcore.scene.instances import (
    Attributes,
    InstanceGroup,
    attribute_names,
    from_groups,
    join_models,
)
from geomcore.scene.parts import OF_SURFACE

_MATRIX_SIZE = 12


def check_copies(count: float) -> None:
    """Refuse more matrices than the size limit allows. Call this before allocating."""
    if not count <= (limit := MAX_ELEMENTS.value // _MATRIX_SIZE):
        raise MeshloomError(
            f"the result would have {count:,.10g} copies, over the limit of {limit:,} "
            f"(set {MAX_ELEMENTS.variable} to raise it)"
        )


def place_instances(mesh: Mesh, matrices: Array, inherited: Attributes | None = None) -> Mesh:
    """Instance a mesh at each of (n, 3, 4) matrices.

    `inherited` has a row for each copy, on any domain. The mesh's own attributes win over those,
    except that an inherited colour replaces its colour.
    """
    own, taken = {}, attribute_names(mesh) if inherited else []
    for name, item in (inherited or {}).items():
        if name == "part" and item.labels and inherited and OF_SURFACE in inherited:
            codes = np.where(inherited[OF_SURFACE].values, 0, item.values).astype(np.int32)
            if not codes.any():
                continue
            item = Attribute("instance", codes, item.labels)
        if _is_selection(name):
            name = name.removesuffix(INHERITED) + INHERITED
        elif name == "color" and name in taken:
            mesh = mesh.without_attributes(name)
        elif name in taken or name == "material" or name.startswith(HIDDEN):
            continue
        # Whole numbers called `part` would name parts, which they did not where they came from.
        numbered = name == "part" and item.labels is None and item.values.dtype.kind == "i"
        own[name] = Attribute(
            "instance", item.values * 1.0 if numbered else item.values, item.labels
        )
    return from_groups([InstanceGroup(mesh, matrices, own)])


def rows_on(mesh: Mesh, domain: Domain, rows: Array) -> dict[str, Attribute]:
    """The values that some elements of a domain have, for `place_instances`.

    Selections are converted from whichever domain they are on.
    """
    return {
        name: Attribute(domain, convert(mesh, item.values, item.domain, domain)[rows], item.labels)
        for name, item in mesh.attributes.items()
        if item.domain == domain or _is_selection(name)
    }


def _is_selection(name: str) -> bool:
    """Whether an attribute holds a node's output. Those are hidden, and start with a number."""
    return name.startswith(HIDDEN) and name.removeprefix(HIDDEN)[:1].isdecimal()


def copy_to_points(
    variants: Sequence[Mesh],
    points: Mesh,
    selection: Selection = True,
    *,
    rotate: Vectors = (0, 0, 0),
    scale: Vectors = (1, 1, 1),
    align: Vectors = UP,
    facing: Vectors = (0, 0, 0),
    variant: Amount = 0,
    inherit: bool = False,
) -> Mesh:
    """Scale, rotate, aim and move a copy to each selected point, variant by variant.

    A variant's number is rounded down, and wraps round. A copy whose scale is zero is left out.
    With `inherit`, each takes the attributes of the point it is on.
    """
    chosen = points_by_variant(len(variants), points.point_count, selection, scale, variant)
    results = []
    for mesh, own in zip(with_distinct_parts(variants), chosen, strict=True):
        pose = (_at(rows, own) for rows in (points.positions, rotate, scale, align, facing))
        inherited = rows_on(points, "point", own) if inherit else None
        results.append(place_instances(mesh, posed(*pose), inherited))
    return results[0] if len(results) == 1 else join_models(results)


def points_by_variant(
    variants: int, count: int, selection: Selection, scale: Vectors, variant: Amount
) -> list[Array]:
    """The points on which `copy_to_points` puts each variant, of `count` in all."""
    shown, sizes = each(selection, count), np.asarray(scale).reshape(-1, 3)
    if not all_set(sized := sizes != 0):
        shown = shown & (sized[:, 0] | sized[:, 1] | sized[:, 2])
    chosen = indices(count) if all_set(shown) else where(shown)
    check_copies(len(chosen))
    if variants == 1:
        return [chosen]
    numbers = np.floor(each(variant, count)[chosen]) % max(variants, 1)
    return [chosen[numbers == number] for number in range(variants)]


def _at(vectors: Vectors, chosen: Array) -> FloatRows:
    """Some rows, in ascending order, or the one that all share."""
    rows = np.asarray(vectors, np.float64).reshape(-1, 3)
    return rows[: len(chosen)] if len(rows) in (1, len(chosen)) else gather(rows, chosen)


def linear_array(
    mesh: Mesh,
    count: int,
    offset: Triple,
    relative: Triple = (0, 0, 0),
    rotate: Triple = (0, 0, 0),
    scale: Triple = (1, 1, 1),
    centred: bool = False,
) -> Mesh:
    """Copy `i` is scaled by `scale ** i`, turned by `i * rotate`, and moved by `i` steps.

    A step is `offset`, and `relative` times the mesh's size.
    """
    check_copies(count)
    step = np.array(offset, np.float64)
    if any(relative):
        low, high = bounds_of(mesh)
        step += (high - low) * relative
    numbers = np.arange(count, dtype=np.float64)
    places = _multiples(numbers - (count - 1) / 2 if centred else numbers, step)
    angles = _multiples(numbers, rotate) if any(rotate) else rotate
    sizes = scale if tuple(scale) == (1, 1, 1) else np.power(scale, numbers[:, None])
    return place_instances(mesh, posed(places, angles, sizes))


def _multiples(numbers: Array, vector: Vectors) -> FloatRows:
    """An outer product. As a matrix product it is several times faster than by broadcasting."""
    return np.asarray(np.dot(numbers[:, None], np.array([vector], np.float64)))


def radial_array(
    mesh: Mesh,
    count: int,
    angle: float = 360,
    radius: float = 0,
    rise: float = 0,
    axis: Triple = UP,
    centre: Triple = (0, 0, 0),
    to_end: bool = False,
) -> Mesh:
    """Copies that share an angle about an axis, each `rise` further along it than the last.

    First the mesh moves out by `radius`: towards +X, or +Y if that is the axis's own direction.
    """
    check_copies(count)
    pole = checked_axis(axis)
    outward = directions_or(cross(cross(tuple(pole), (1, 0, 0)), tuple(pole)), UP)[0]
    degrees = np.arange(count, dtype=np.float64) * angle / max(count - to_end, 1)
    return place_instances(mesh, revolved(degrees, pole, centre, radius * outward - centre, rise))
