"""Read nodes for a mesh's own values: measures as fields, named attributes, and statistics."""

from typing import Annotated, Any

import numpy as np

from geomcore import Mesh, MeshloomError
from geomcore.errors import warn
from geomcore.mesh.attributes import DOMAINS, HIDDEN, Domain
from geomcore.mesh.curve_attributes import ASIDE
from geomcore.mesh.domain_conversion import convert
from geomcore.numeric.arrays import all_set, each
from geomcore.numeric.rotations import decompose, signed_scales
from geomcore.ops.attributes.store_attribute import store_values
from geomcore.ops.common.chosen_copies import chosen_copies
from geomcore.query import measure, selection_queries
from geomcore.runtime.array_types import Array, Selection
from geomcore.scene.instance_domain import cloud_matrices
from nodes.declare.registry import field_node, node
from nodes.declare.sockets import (
    ELEMENT,
    Choice,
    Geometry,
    Integer,
    Number,
    Select,
    Text,
    Toggle,
    Value,
    Vector,
)
from nodes.document.graph import Expr
from nodes.fields import fields
from nodes.fields.fields import Elements
from nodes.fields.functions import numbers

_PerPrototype = Annotated[Mesh, Geometry("The mesh to work on", by_part=True)]
_NAME = "The attribute's name"


@field_node("Read", value=Vector("Where the element is", per=ELEMENT))
def position(on: Elements) -> Array:
    """A point's place, or the mean of an edge's or a face's points."""
    return measure.centres(*on)


@field_node("Read", value=Vector("Of length 1", per=ELEMENT))
def normal(on: Elements) -> Array:
    """The direction that an element faces. For an instance, that is its +Y."""
    return fields.normals(on)


@field_node(
    "Read",
    position=Vector("Where its origin is", per="instance"),
    rotation=Vector("Degrees about X, then Y, then Z", per="instance"),
    scale=Vector("Along its own axes; one is negative if it is mirrored", per="instance"),
)
def instance_transform(on: Elements) -> tuple[Any, ...]:
    """Where a copy stands, how it is turned, and its size. Read it on the domain `instance`."""
    matrices = cloud_matrices(on.mesh)
    assert matrices is not None
    linear = matrices[..., :3]
    return matrices[..., 3], lambda: decompose(linear)[0], lambda: signed_scales(matrices)


@field_node(
    "Read", value=Integer("From 0", per=ELEMENT), count=Integer("How many there are", per=ELEMENT)
)
def index(on: Elements) -> tuple[Array, Array]:
    """An element's number."""
    return np.arange(on.size, dtype=np.float64), np.array([on.size])


@field_node("Read", value=Number("The area", per="face"))
def face_area(on: Elements) -> Array:
    """The area of a face."""
    return measure.face_areas(on.mesh)


@field_node("Read", value=Number("The length", per="edge"))
def edge_length(on: Elements) -> Array:
    """The length of an edge."""
    return measure.edge_lengths(on.mesh)


@field_node(
    "Read",
    value=Number("Degrees, from 0 where it is flat", per="edge"),
    signed=Number("Positive on a ridge and negative in a valley", per="edge"),
)
def edge_angle(on: Elements) -> tuple[Array, Array]:
    """How sharply the surface bends at an edge. It is 0 unless the edge has two faces."""
    angles = selection_queries.edge_angles(on.mesh)
    return np.abs(angles), angles


@field_node("Read", selection=Select("The elements at a border", per=ELEMENT))
def border(on: Elements) -> Array:
    """Edges that have only one face, and the points and faces that touch them."""
    return selection_queries.touching(on.mesh, on.mesh.topology.edge_uses == 1, "edge", on.domain)


@field_node(
    "Read",
    value=Integer("The island's number, from 0", per="point"),
    count=Integer("How many there are", per="point"),
)
def island(on: Elements) -> tuple[Array, Array]:
    """Which connected piece of the mesh an element is in."""
    labels, count = selection_queries.islands(on.mesh)
    return labels, np.array([count])


@field_node("Read", value=Integer("The count", per=ELEMENT))
def valence(on: Elements) -> Array:
    """The number of edges at a point, of faces on an edge, or of points of a face or a curve."""
    if on.domain == "curve":
        return np.diff(on.mesh.topology.curves.opened()[0])
    if on.domain == "edge":
        return on.mesh.topology.edge_uses
    if on.domain == "face":
        return on.mesh.topology.face_sizes
    return convert(on.mesh, measure.valences(on.mesh), "point", on.domain)


@field_node("Read", value=Value("Its value on the element", per=ELEMENT))
@fields.reads_only(lambda name: name)
def attribute(on: Elements, name: Annotated[str, Text(_NAME)] = "uv") -> Array:
    """Read an attribute by name."""
    return fields.attribute(name).read(on)


@field_node("Read", value=Value("The same", per=ELEMENT))
@fields.pointwise
def value(value: Annotated[Any, Value("A value or an expression", per=ELEMENT)] = 0) -> Array:
    """One value or expression, to wire to several inputs."""
    return np.asarray(value)


@node("Read")
@fields.reads_selected
def store_attribute(
    mesh: _PerPrototype,
    selection: Annotated[Selection, Select("The elements to change", per="domain")] = True,
    name: Annotated[str, Text(_NAME)] = "weight",
    value: Annotated[Any, Value("What to store", per="domain")] = 1,
    domain: Annotated[Domain, Choice("Where to store it", choices=DOMAINS)] = "point",
    whole: Annotated[bool, Toggle("Store whole numbers, which later nodes never blend")] = False,
) -> Mesh:
    """Store a value on each element, to follow it through later nodes.

    Elements outside the selection keep what they had, or else get zero.
    """
    if name.startswith(HIDDEN):
        raise MeshloomError(f"an attribute's name cannot start with {HIDDEN!r}")
    values = value if isinstance(value, np.ndarray) else np.array([value])
    if whole:
        values = np.rint(numbers(values)).clip(-(2**40), 2**40).astype(np.int64)
    return store_values(mesh, name, domain, Elements(mesh, domain).each(values), selection)


@node("Read")
def remove_attribute(
    mesh: Annotated[Mesh, Geometry("The mesh to work on", instances=True)],
    name: Annotated[str, Text(_NAME)] = "weight",
) -> Mesh:
    """Remove an attribute, if the mesh or its instances have it."""
    return mesh if name.startswith(HIDDEN) else mesh.without_attributes(name, ASIDE + name)


@node(
    "Read",
    mesh=None,
    count=Integer("How many elements are selected"),
    minimum=Value("The least"),
    maximum=Value("The greatest"),
    sum=Value("The total"),
    mean=Value("The average"),
    median=Value("The middle value"),
    deviation=Value("The standard deviation"),
)
@fields.reads_selected
def statistics(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The elements to count", per="domain")] = True,
    value: Annotated[Any, Value("A number or a vector", per="domain")] = Expr("position"),
    domain: Annotated[Domain, Choice("What to measure on", choices=DOMAINS)] = "point",
) -> tuple[Any, ...]:
    """Sum a field up as single values. Each part of a vector is taken on its own."""
    on = Elements(mesh, domain)
    values = on.each(numbers(value if isinstance(value, np.ndarray) else np.array([value])))
    chosen = chosen_copies(mesh, selection) if domain == "instance" else selection
    if not all_set(chosen):
        values = values.compress(each(chosen, on.size), axis=0)
    if not (count := len(values)):
        warn("no element is selected, so every figure is 0")
        values = np.zeros((1, *values.shape[1:]))
    return count, *_summaries(np.array(values.T, order="C"))


def _summaries(parts: Array) -> tuple[Array, ...]:
    """The figures of `statistics` along the last axis. It overwrites the array."""
    count = parts.shape[-1]
    least, greatest, total = parts.min(axis=-1), parts.max(axis=-1), parts.sum(axis=-1)
    parts.partition(middle := count // 2)
    median = parts[..., middle].copy()
    if count % 2 == 0:
        median = (parts[..., :middle].max(axis=-1) + median) / 2
    parts -= (total / count)[..., None]
    deviation = np.sqrt(np.square(parts, out=parts).sum(axis=-1) / count)
    return least, greatest, total, total / count, median, deviation
