"""Read the copies that a PointInstancer lists, and gather copies into instance groups."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from geomcore.io.usd._read_primvars import AttributeNames, Primvar, Values, take_numbers, to_colors
from geomcore.io.usd._read_values import Notes, as_array, check_indices, prim_error
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, make_attribute
from geomcore.numeric.vectors import unit
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size
from geomcore.scene.instances import InstanceGroup


class Copies(NamedTuple):
    """Some copies of a prototype, all in one part."""

    mesh: Mesh
    matrices: Array
    part: str
    #: A row for each copy, by the name for the attribute. None is the key of the colours.
    values: Mapping[str | None, Array]


def read_instancer(prim: Any, notes: Notes, target_count: int) -> tuple[Array, Array, Array]:
    """For each copy, its prototype's index, its (3, 4) matrix, and whether it is shown."""
    targets = notes.integers(prim, "protoIndices")
    check_indices(prim, "protoIndices", targets, target_count)
    check_size(12 * (count := len(targets)), 0)

    def column(name: str, *default: float) -> Array:
        values = notes.vectors(prim, name, len(default))
        if len(values) != count and (len(values) or name == "positions"):
            raise prim_error(prim, f"{name} has {len(values):,} values for {count:,} instances")
        return values if len(values) else np.tile(default, (count, 1))

    fine = len(as_array(notes.value(prim, "orientationsf", ())))
    x, y, z, w = unit(column("orientationsf" if fine else "orientations", 0.0, 0, 0, 1)).T
    rotations = np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
    ).transpose(2, 0, 1)
    linear = rotations * column("scales", 1.0, 1, 1)[:, None]
    matrices = np.concatenate([linear, column("positions", 0.0, 0, 0)[..., None]], axis=2)

    if not len(ids := notes.integers(prim, "ids")):
        ids = np.arange(count)
    elif len(ids) != count:
        raise prim_error(prim, f"ids has {len(ids):,} values for {count:,} instances")
    inactive = prim.GetMetadata("inactiveIds")
    hidden = [
        *notes.integers(prim, "invisibleIds"),
        *(inactive.ApplyOperations([]) if inactive else ()),
    ]
    if not (shown := ~np.isin(ids, hidden)).all():
        notes.leave_out("instances that are invisible or inactive", prim)
    return targets, matrices, shown


def copy_values(
    found: dict[str, Values], primvars: Mapping[str, Primvar], colored_by: Collection[str]
) -> dict[str | None, Array]:
    """The `values` of `Copies`. Their colours come from the first primvar in `colored_by`."""
    rgb = next((c for name in colored_by if (c := take_numbers(found, name, (3,), (4,)))), None)
    alpha = take_numbers(found, "displayOpacity", ()) if "displayColor" in colored_by else None
    values: dict[str | None, Array] = {primvars[n].title: item.values for n, item in found.items()}
    if rgb or alpha:
        values[None] = to_colors(rgb.values if rgb else None, alpha.values if alpha else None)
    return values


def group_copies(copies: Iterable[Copies], names: AttributeNames) -> Iterator[InstanceGroup]:
    """One group for all the copies that share a prototype and have the same attributes."""
    alike: dict[object, list[Copies]] = {}
    for each in copies:
        kinds = frozenset((key, v.shape[1:], v.dtype.kind) for key, v in each.values.items())
        alike.setdefault((id(each.mesh), kinds), []).append(each)
    for run in alike.values():
        matrices = np.concatenate([each.matrices for each in run])
        attributes: dict[str, Attribute] = {}
        for title in run[0].values:
            values = np.concatenate([each.values[title] for each in run])
            if title is None:
                attributes["color"] = Attribute("instance", values)
            else:
                names.add(attributes, title, "instance", values)
        if any(parts := [each.part for each in run]):
            rows = np.arange(len(run)).repeat([len(each.matrices) for each in run])
            attributes["part"] = make_attribute("part", "instance", parts, len(run)).take(rows)
        yield InstanceGroup(run[0].mesh, matrices, attributes)
