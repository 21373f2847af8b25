"""The Parts nodes: name the objects within a model, parent them, and place their pivots."""

from functools import partial
from typing import Annotated

from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.vec3 import Triple
from geomcore.ops.arrange.part_selection import select_parts
from geomcore.ops.arrange.part_tree import name_part, parent_parts, place_pivots, remove_parts
from geomcore.ops.arrange.prototype_flags import flag_parts
from geomcore.runtime.array_types import Array, Selection
from nodes.declare.registry import field_node, node
from nodes.declare.sockets import (
    ELEMENT,
    Choice,
    FacesOrCurves,
    Geometry,
    Select,
    Text,
    Toggle,
    Vector,
)
from nodes.fields.fields import Elements, reads_only

_Model = Annotated[Mesh, Geometry("The mesh to work on", instances=True)]
_Names = Annotated[str, Text('Such as "door, wheel*"; if empty, the whole model')]


@node("Parts")
def set_part(
    mesh: _Model,
    selection: Annotated[Selection, FacesOrCurves("What goes in the part", per="domain")] = True,
    name: Annotated[str, Text("What the part is called; if empty, they are in no part")] = "part",
    parent: Annotated[str, Text("The part that it hangs from, if any")] = "",
    data: Annotated[str, Text('User data: JSON, such as {"mass": 12}, or plain text')] = "",
    domain: Annotated[
        Domain, Choice("What the selection is of", choices=("face", "instance"))
    ] = "face",
    empty: Annotated[bool, Toggle("Keep the part even with nothing in it, as a socket")] = False,
) -> Mesh:
    """Make faces or instances a named part, which a file holds as an object of its own.

    Its pivot starts at the origin, and follows Transform when the whole part moves. A part that is
    there already keeps its pivot, and its parent and data unless they are given. On a mesh without
    faces it names curves, and the surfaces that are made from them are in the part.
    """
    return name_part(mesh, selection, name, parent, data, domain, empty)


@node("Parts")
def set_parent(
    mesh: _Model,
    name: _Names = "",
    parent: Annotated[str, Text("The part to hang them from; if empty, they become roots")] = "",
) -> Mesh:
    """Put parts beneath another. Nothing moves.

    A parent that is not there is made, with its pivot at the origin.
    """
    return parent_parts(mesh, name, parent)


@node("Parts")
def set_pivot(
    mesh: _Model,
    name: _Names = "",
    at: Annotated[
        str,
        Choice(
            "The middle or bottom of the bounds, or typed", choices=("centre", "base", "position")
        ),
    ] = "centre",
    position: Annotated[Triple, Vector("Where the pivot goes, if `at` is `position`")] = (0, 0, 0),
    rotate: Annotated[Triple, Vector("Turns its axes: degrees about X, then Y, then Z", step=1)] = (
        0,
        0,
        0,
    ),
    keep_axes: Annotated[bool, Toggle("Start from the part's axes, and not the model's")] = True,
) -> Mesh:
    """Place the origin that a part turns about in other programs. No face moves.

    The bounds are those of the part with all that is beneath it. Each part that fits the name gets
    a pivot of its own.
    """
    return place_pivots(mesh, name, at, position, rotate, keep_axes)


@node("Parts")
def remove_part(
    mesh: _Model,
    name: Annotated[str, Text('Such as "Camera, socket*"; if empty, all empty parts')] = "",
) -> Mesh:
    """Take parts out of the tree, with their pivots and user data. No face is deleted.

    What is in a part, and the parts beneath it, go to its parent.
    """
    return remove_parts(mesh, name)


@field_node("Parts", selection=Select("The elements or instances of those parts", per=ELEMENT))
@reads_only(lambda name, beneath: partial(flag_parts, patterns=name, beneath=beneath))
def select_part(
    on: Elements,
    name: Annotated[str, Text('Such as "door, wheel*"; if empty, what is in no part')] = "",
    beneath: Annotated[bool, Toggle("Also select the parts that are beneath them")] = True,
) -> Array:
    """Select what is in some parts."""
    return select_parts(*on, name, beneath)
