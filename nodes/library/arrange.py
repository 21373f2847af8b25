"""The Arrange nodes: transform, join and separate."""

from typing import Annotated, Any

import numpy as np

from geomcore import Mesh, MeshloomError
from geomcore.mesh.attributes import Domain
from geomcore.numeric.vec3 import Triple
from geomcore.ops.arrange import separate as separating
from geomcore.ops.arrange.part_pieces import share_parts
from geomcore.ops.deform.transform import transform_points
from geomcore.ops.deform.transform_copies import transform_copies
from geomcore.runtime.array_types import Selection, Vectors
from geomcore.scene.instances import join_models
from nodes.declare.naming import naming
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Geometry, Select, Toggle, Vector, VectorList


@node("Arrange")
@naming(reads=lambda inputs: bool(inputs.get("follow") and inputs.get("rest_axes")))
def transform(
    mesh: Annotated[Mesh, Geometry("The mesh to work on", instances=True)],
    selection: Annotated[Selection, Select("The points or copies to move", per="domain")] = True,
    translate: Annotated[Vectors, Vector("How far to move", per="domain")] = (0, 0, 0),
    rotate: Annotated[Vectors, Vector("Degrees about X, then Y, then Z", per="domain", step=1)] = (
        0,
        0,
        0,
    ),
    scale: Annotated[
        Vectors, Vector("Factors along X, Y and Z; a negative one mirrors", per="domain")
    ] = (1, 1, 1),
    pivot: Annotated[Vectors, Vector("The centre of scaling and rotation", per="domain")] = (
        0,
        0,
        0,
    ),
    domain: Annotated[Domain, Choice("What moves", choices=("point", "instance"))] = "point",
    local: Annotated[bool, Toggle("For instances: use each copy's own origin and axes")] = False,
    follow: Annotated[bool, Toggle("Measure the pivot from the selection's centre")] = False,
    rest_axes: Annotated[
        tuple[Triple, ...],
        VectorList("With `follow`: how the selection lay when it was picked. Empty, nothing turns"),
    ] = (),
    rest_mirrored: Annotated[bool, Toggle("Whether it was a mirror image then")] = False,
) -> Mesh:
    """Scale, then rotate, then move.

    A mirrored solid stays outside out. Instances stay instances, unless only some points are
    selected. On the domain `instance`, the values may differ from copy to copy.

    With `follow`, the pivot goes where the selection goes, and X, Y and Z turn as it has turned
    from `rest_axes`, which picking fills in. `local` overrides `follow`.
    """
    axes = None
    if follow and not local:
        from geomcore.ops.deform.transform_frame import followed_frame

        origin, axes = followed_frame(mesh, domain, selection, rest_axes, rest_mirrored)
        translate, pivot = np.dot(translate, axes.T), origin + np.dot(pivot, axes.T)
    if domain == "instance":
        return transform_copies(mesh, translate, rotate, scale, selection, pivot, local, axes)
    if local:
        raise MeshloomError("input 'local' is for copies; set the domain to 'instance'")
    values: list[Any] = []
    given = {"translate": translate, "rotate": rotate, "scale": scale, "pivot": pivot}
    for name, value in given.items():
        if not isinstance(value, tuple) and np.size(value) != 3:
            raise MeshloomError(
                f"input {name!r} must be one value, not one for each point; "
                "use Set Position, or the domain 'instance'"
            )
        values.append(value if isinstance(value, tuple) else tuple(np.ravel(value)))
    moved = transform_points(mesh, values[0], values[1], values[2], selection, values[3], axes)
    if follow and np.ndim(selection):
        from geomcore.ops.deform.folds import warn_of_folds

        warn_of_folds(mesh, moved)
    return moved


@node("Arrange")
def join(
    *mesh: Annotated[Mesh, Geometry("The meshes: mesh, mesh_2, mesh_3 and so on", instances=True)],
) -> Mesh:
    """Put meshes together as one, in order, without merging points.

    Where a mesh lacks an attribute that another has, it gets zeros, or white for `color`.
    Instances stay instances. Materials or parts that share only a name are renamed, as `name_2`.
    """
    return join_models(mesh)


@node("Arrange", rest=Geometry("All that was not selected"))
def separate(
    mesh: Mesh,
    selection: Annotated[Selection, Select("What to take", per="domain")] = True,
    domain: Annotated[
        Domain,
        Choice("What the selection is of", choices=("point", "edge", "face", "curve", "instance")),
    ] = "face",
) -> tuple[Mesh, Mesh]:
    """Part a mesh into the selected faces, curves or instances, and the rest.

    By points or edges, a face is taken if all of its own are selected. A part that is taken whole
    takes its pivot and user data along.
    """
    return share_parts(*separating.separate(mesh, selection, domain))
