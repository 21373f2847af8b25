"""Fit a mesh to what OBJ, PLY, STL or OFF can hold, and warn of what is left out."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from geomcore.errors import counted, warn
from geomcore.io.common.scenes import loose_points
from geomcore.io.common.text_write import check_finite
from geomcore.io.output import Output
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, blank_value, is_seams
from geomcore.mesh.mesh import visible_attributes
from geomcore.numeric.arrays import gather
from geomcore.numeric.grouping import first_members
from geomcore.query.measure import normals
from geomcore.runtime.array_types import Array
from geomcore.scene.materials import material_named, used_materials, without_material_properties
from geomcore.scene.parts import Part
from geomcore.scene.tables import credits_of, part_table, part_tree


def exported_attributes(mesh: Mesh) -> dict[str, Attribute]:
    """The visible, non-empty attributes, without seams and materials' properties, as a new dict.

    A writer pops those that it writes, and passes the rest to `report_losses`.
    """
    found = visible_attributes(without_material_properties(mesh))
    return {
        name: item for name, item in found.items() if len(item.values) and not is_seams(name, item)
    }


def report_losses(
    mesh: Mesh,
    output: Output,
    title: str,
    attributes: Collection[str],
    *,
    materials: bool = False,
    curves: bool = False,
    loose: bool = False,
    copyright: bool = True,
    others: Collection[str] = (),
) -> None:
    """Give one warning that lists everything the format `title` left out.

    `attributes` names those not written, and `others` describes further losses. Set `materials`,
    `curves`, `loose` (points) or `copyright` if the format cannot hold them. None of these formats
    holds more of a part than its name.
    """
    lost = list(others)
    if attributes:
        noun = "attribute" if len(attributes) == 1 else "attributes"
        lost.append(f"the {noun} {', '.join(map(repr, attributes))}")
    if materials and (count := sum(bool(material_named(mesh, n)) for n in used_materials(mesh))):
        lost.append(f"the settings of {counted(count, 'material')}")
    if curves and mesh.curve_count:
        lost.append(counted(mesh.curve_count, "curve"))
    if loose and (count := int(np.count_nonzero(loose_points(mesh)))):
        lost.append(counted(count, "loose point"))
    parts = part_tree(mesh).values() if part_table(mesh) else ()
    features = {
        "pivots": any(part.frame != Part().frame for part in parts),
        "hierarchy": any(part.parent or part.locator for part in parts),
        "user data": any(part.data or part.passthrough for part in parts),
    }
    if any(features.values()):
        lost.append(f"the parts' {', '.join(name for name, has in features.items() if has)}")
    credits = credits_of(mesh)
    if (copyright and credits.copyright) or credits.extras:
        lost.append("the model's credits")
    if lost:
        warn(f"{output.path}: {title} has no place for {'; '.join(lost)}")


def values_at_points(mesh: Mesh, name: str, attribute: Attribute) -> Array | None:
    """An attribute's value at each point; None if the faces around some point disagree."""
    values = attribute.values
    if attribute.domain == "point":
        return values
    if attribute.domain == "curve":
        on_curves = mesh.topology.curves
        values = values.repeat(np.diff(on_curves.offsets), axis=0)
        return _shared_values(mesh, name, on_curves.points, values)
    if attribute.domain == "face":
        values = values.take(mesh.topology.corner_faces, axis=0)
    return _shared_values(mesh, name, mesh.corner_points, values)


def _shared_values(mesh: Mesh, name: str, points: Array, values: Array) -> Array | None:
    shared = gather(values, first_members(points, mesh.point_count), blank_value(name))
    return shared if np.array_equal(shared.take(points, axis=0), values) else None


def explicit_normals(mesh: Mesh, normal: Attribute) -> Attribute:
    """Replace zero normals, which mean "automatic" only to Meshloom, with computed ones."""
    unset = ~normal.values.any(axis=1, keepdims=True)
    if not unset.any():
        return normal
    values = np.where(unset, normals(mesh, "corner"), normal.values)
    return Attribute("corner", values.astype(np.float32))


def color_bytes(output: Output, colors: Array) -> Array:
    """Colours as bytes. Warns if any is clipped, and raises if any is not finite."""
    check_finite(output, "a colour", colors)
    if colors.min(initial=0) < -0.002 or colors.max(initial=0) > 1.002:
        warn(f"{output.path}: colours outside 0 to 1 were clipped")
    return np.asarray((colors.clip(0, 1) * 255).round(), np.uint8)
