"""Read nodes that query another mesh through its BVH: nearest point, and ray cast."""

from functools import partial
from typing import Annotated, Any

import numpy as np

from geomcore import Mesh, MeshloomError
from geomcore.numeric.arrays import gather
from geomcore.query import measure
from geomcore.query.bvh import TriangleBVH
from geomcore.runtime.array_types import Array
from nodes.declare.registry import field_node
from nodes.declare.sockets import ELEMENT, Geometry, Integer, Number, Select, Vector
from nodes.document.graph import Expr
from nodes.evaluation.call_node import LARGEST_COORDINATE
from nodes.fields.fields import pointwise

_POSITION = Expr("position")
_FACE = Integer("The target's face there", per=ELEMENT)
_NORMAL = Vector("That face's normal", per=ELEMENT)


def _place(text: str) -> Vector:
    return Vector(text, per=ELEMENT, min=-LARGEST_COORDINATE, max=LARGEST_COORDINATE)


def _normals_of(target: Mesh, faces: Array) -> Array:
    return gather(measure.face_normals(target), faces)


@field_node(
    "Read",
    distance=Number("To the nearest place on the target", per=ELEMENT),
    position=Vector("That place", per=ELEMENT),
    normal=_NORMAL,
    face=_FACE,
)
@pointwise
def distance_to_mesh(
    target: Annotated[Mesh, Geometry("The surface to measure to")],
    position: Annotated[Any, _place("Where to measure from")] = _POSITION,
) -> tuple[Any, ...]:
    """Find the nearest place on another mesh's faces."""
    if not target.face_count:
        raise MeshloomError("the target has no faces to measure to")
    hits = TriangleBVH(target).nearest(position)
    return hits.distances, hits.positions, partial(_normals_of, target, hits.faces), hits.faces


@field_node(
    "Read",
    hit=Select("Whether the ray meets the target", per=ELEMENT),
    distance=Number("How far it went; 0 for a miss", per=ELEMENT),
    position=Vector("Where it ends; its start for a miss", per=ELEMENT),
    normal=_NORMAL,
    face=_FACE,
)
@pointwise
def ray_cast(
    target: Annotated[Mesh, Geometry("The surface to aim at")],
    position: Annotated[Any, _place("Where the ray starts")] = _POSITION,
    direction: Annotated[Any, Vector("Which way it goes", per=ELEMENT)] = (0, -1, 0),
    reach: Annotated[float, Number("The farthest that it may go", min=0)] = 1000,
) -> tuple[Any, ...]:
    """Follow a ray to where it first meets another mesh, from either side."""
    origins = np.broadcast_arrays(position, direction)[0]
    hits = TriangleBVH(target).ray_cast(origins, direction, reach)
    met = hits.faces >= 0
    normals = partial(_normals_of, target, hits.faces)
    return met, np.where(met, hits.distances, 0), hits.positions, normals, hits.faces
