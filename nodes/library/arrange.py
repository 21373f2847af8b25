"""The Arrange nodes: transform, join and separate."""

from typing import Annotated

from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.vec3 import Triple
from geomcore.ops.arrange import separate as separating
from geomcore.ops.deform.transform import transform_points
from geomcore.runtime.array_types import Selection
from geomcore.scene.instances import join_models
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Geometry, Select, Vector


@node("Arrange")
def transform(
    mesh: Annotated[Mesh, Geometry("The mesh to work on", instances=True)],
    selection: Annotated[Selection, Select("The points to move", per="point")] = True,
    translate: Annotated[Triple, Vector("How far to move")] = (0, 0, 0),
    rotate: Annotated[Triple, Vector("Degrees about X, then Y, then Z", step=1)] = (0, 0, 0),
    scale: Annotated[Triple, Vector("Factors along X, Y and Z; a negative one mirrors")] = (
        1,
        1,
        1,
    ),
    pivot: Annotated[Triple, Vector("The centre of scaling and rotation")] = (0, 0, 0),
) -> Mesh:
    """Scale, then rotate, then move.

    A mirrored solid stays outside out. Instances stay instances, unless there is a selection.
    """
    return transform_points(mesh, translate, rotate, scale, selection, pivot)


@node("Arrange")
def join(
    *mesh: Annotated[Mesh, Geometry("The meshes: mesh, mesh_2, mesh_3 and so on", instances=True)],
) -> Mesh:
    """Put meshes together as one, in order, without merging points.

    Where a mesh lacks an attribute that another has, it gets zeros, or white for `color`.
    Instances stay instances.
    """
    return join_models(mesh)


@node("Arrange", rest=Geometry("All that was not selected"))
def separate(
    mesh: Mesh,
    selection: Annotated[Selection, Select("What to take", per="domain")] = True,
    domain: Annotated[
        Domain, Choice("What the selection is of", choices=("point", "edge", "face"))
    ] = "face",
) -> tuple[Mesh, Mesh]:
    """Part a mesh into the selected faces and the rest.

    By points or edges, a face is taken if all of its own are selected.
    """
    return separating.separate(mesh, selection, domain)
