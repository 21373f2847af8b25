"""The Select nodes. Each gives a selection field, computed on the mesh of the node that uses it."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np

from geomcore import Mesh
from geomcore.errors import suggest, warn
from geomcore.mesh.attributes import Domain
from geomcore.mesh.curve_attributes import has_only_curves
from geomcore.numeric import noise
from geomcore.numeric.arrays import flags_at
from geomcore.numeric.vectors import dots, unit
from geomcore.query import edge_loops, measure, selection_queries
from geomcore.runtime.array_types import Array
from geomcore.runtime.parallel import in_chunks
from nodes.declare.registry import field_node
from nodes.declare.sockets import ELEMENT, Choice, Integer, Number, Select, Text, Vector
from nodes.fields.fields import Elements, normals, pointwise, reads_only
from nodes.fields.index_ranges import parse_ranges

_SELECTED = Select("The selected elements", per=ELEMENT)
_DOMAINS = ("point", "edge", "face", "curve")
_Given = Annotated[Any, Select("The selection to start from", per=ELEMENT)]
_GivenEdges = Annotated[Any, Select("The edges to start from", per=ELEMENT)]
_Steps = Annotated[int, Integer("How many rows of neighbours", min=0)]


@field_node("Select", selection=_SELECTED)
def select_direction(
    on: Elements,
    direction: Annotated[Any, Vector("The way to face", per=ELEMENT)] = (0, 1, 0),
    angle: Annotated[float, Number("The most degrees off", min=0, max=180, step=1)] = 30,
) -> Array:
    """Select the elements that face a direction."""
    cosines = dots(normals(on), unit(direction))
    return np.asarray(cosines >= math.cos(math.radians(angle)) - 1e-9)


@field_node("Select", selection=_SELECTED)
def select_box(
    on: Elements,
    centre: Annotated[Any, Vector("The middle of the box")] = (0, 0, 0),
    size: Annotated[Any, Vector("Its length along X, Y and Z", min=0)] = (1, 1, 1),
) -> Array:
    """Select the elements whose middle lies in a box, or on it."""
    places, within = measure.centres(*on), np.empty(on.size, np.bool_)
    reach = [length / 2 + 1e-9 * max(size) for length in size]

    def test(start: int, stop: int) -> None:
        x, y, z = (np.abs(places[start:stop, i] - centre[i]) <= reach[i] for i in range(3))
        within[start:stop] = x & y & z

    in_chunks(on.size, test)
    return within


@field_node("Select", selection=Select("The edges", per="edge"))
def select_angle(
    on: Elements,
    minimum: Annotated[float, Number("The least degrees of bend", min=0, max=180, step=1)] = 30,
    maximum: Annotated[float, Number("The most degrees of bend", min=0, max=180, step=1)] = 180,
    bend: Annotated[str, Choice("Which way", choices=("either", "ridge", "valley"))] = "either",
) -> Array:
    """Select the edges between two faces that meet at an angle."""
    signed = selection_queries.edge_angles(on.mesh)
    angles = signed if bend == "ridge" else -signed if bend == "valley" else np.abs(signed)
    within = (angles >= minimum - 1e-6) & (angles <= maximum + 1e-6)
    return np.asarray(within & (on.mesh.topology.edge_uses == 2))


def _flag_material(mesh: Mesh, key: str, name: str) -> Mesh | None:
    from geomcore.ops.arrange.prototype_flags import flag_material

    return flag_material(mesh, key, name)


@field_node("Select", selection=Select("The faces", per="face"))
@reads_only(lambda name: partial(_flag_material, name=name))
def select_material(
    on: Elements, name: Annotated[str, Text("Empty for faces without one")] = ""
) -> Array:
    """Select the faces that have a material."""
    found = on.mesh.attributes.get("material")
    if found and found.domain == "face" and found.labels:
        names, codes = np.array(found.labels), found.values
    elif found and found.domain == "face":
        names, codes = found.values.astype(str), np.arange(on.size)
    else:
        names, codes = np.array([""]), np.zeros(on.size, np.int32)
    chosen = (names == name).take(codes)
    if name and on.size and not chosen.any():
        known = filter(None, np.unique(names[codes]).tolist())
        warn(f"no face has the material {name!r}{suggest(name, known)}")
    if has_only_curves(on.mesh):
        warn(f"there are no faces to select; for curves, use the expression material == {name!r}")
    return np.asarray(chosen)


@field_node("Select", selection=_SELECTED)
def select_random(
    on: Elements,
    share: Annotated[Any, Number("Each element's chance", per=ELEMENT, min=0, max=1)] = 0.5,
    seed: Annotated[int, Integer("Another seed picks others")] = 0,
) -> Array:
    """Select a random share of the elements. Raising the share only adds to them."""
    return np.asarray(noise.uniform(seed, np.arange(on.size), 4) < share)


@dataclass(frozen=True)
class Ranges(Text):
    """The socket for ranges of element numbers, such as "0-5, 9"."""

    def accept(self, value: Any) -> str:
        parse_ranges(text := super().accept(value))
        return text


@field_node("Select", selection=_SELECTED)
def select_range(
    on: Elements, ranges: Annotated[str, Ranges('Such as "0-5, 9", "10-" or "0-20:2"')] = "0"
) -> Array:
    """Select elements by their numbers. Both ends count, and a number after a colon is a step."""
    flags = np.zeros(on.size, np.bool_)
    for span in parse_ranges(ranges):
        if max(span.start, (span.stop or 0) - 1) >= on.size:
            warn(f"{ranges!r} goes past the last {on.domain}; there are {on.size:,}")
        flags[span] = True
    return flags


@field_node("Select", selection=Select("The loops", per="edge"))
def select_loop(on: Elements, selection: _GivenEdges = False) -> Array:
    """Extend edges end to end, through points with four edges and along borders."""
    return edge_loops.edge_loops(on.mesh, on.each(selection))


@field_node("Select", selection=Select("The rings", per="edge"))
def select_ring(on: Elements, selection: _GivenEdges = False) -> Array:
    """Extend edges side by side, across quads."""
    return edge_loops.edge_rings(on.mesh, on.each(selection))


@field_node("Select", selection=_SELECTED)
def select_grow(on: Elements, selection: _Given = False, steps: _Steps = 1) -> Array:
    """Add the neighbours: points along an edge, and edges or faces that share a point."""
    return selection_queries.grow_flags(on.mesh, on.each(selection), on.domain, steps)


@field_node("Select", selection=_SELECTED)
def select_shrink(on: Elements, selection: _Given = True, steps: _Steps = 1) -> Array:
    """Remove the elements that have a neighbour outside the selection."""
    return ~selection_queries.grow_flags(on.mesh, ~on.each(selection), on.domain, steps)


@field_node("Select", selection=_SELECTED)
def select_linked(on: Elements, selection: _Given = False) -> Array:
    """Select every island that the selection touches."""
    labels, count = selection_queries.islands(on.mesh)
    points = selection_queries.touching(on.mesh, on.each(selection), on.domain, "point")
    return selection_queries.touching(
        on.mesh, flags_at(labels[points], count).take(labels), "point", on.domain
    )


_LOGIC: dict[str, Any] = {
    "and": np.logical_and,
    "or": np.logical_or,
    "not": lambda a, _: ~a,
    "but_not": lambda a, b: a & ~b,
    "either": np.logical_xor,
}


@field_node("Select", selection=_SELECTED)
@pointwise
def combine_selections(
    operation: Annotated[str, Choice("How to combine them", choices=tuple(_LOGIC))] = "and",
    a: Annotated[Any, Select("The first selection", per=ELEMENT)] = True,
    b: Annotated[Any, Select("The second selection", per=ELEMENT)] = True,
) -> Array:
    """Combine two selections, or with `not` invert the first. `either` is one but not both."""
    return np.asarray(_LOGIC[operation](a, b))


@field_node("Select", selection=Select("The result", per="target"))
def convert_selection(
    on: Elements,
    selection: Annotated[Any, Select("The selection to convert", per="source")] = True,
    source: Annotated[Domain, Choice("What to read it on", choices=_DOMAINS)] = "face",
    target: Annotated[Domain, Choice("What to select", choices=_DOMAINS)] = "edge",
    rule: Annotated[
        str, Choice("Of the elements that it touches", choices=("any", "all", "some"))
    ] = "any",
) -> Array:
    """Select the elements that touch any, all, or some but not all of the selected ones.

    From faces to edges, `some` gives a region's outline and `all` its inside.
    """
    flags = Elements(on.mesh, source).each(selection)
    selected = selection_queries.touching(on.mesh, flags, source, target)
    if rule == "any":
        return selected
    other = selection_queries.touching(on.mesh, ~flags, source, target)
    if source == "face" != target:  # Beyond a border there is no selected face.
        other |= selection_queries.touching(
            on.mesh, on.mesh.topology.edge_uses == 1, "edge", target
        )
    return np.asarray(selected & (other if rule == "some" else ~other))
