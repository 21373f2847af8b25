"""Look nodes that make UVs, by projection or by unwrapping."""

from typing import Annotated

from geomcore import Mesh, MeshloomError
from geomcore.numeric.vec3 import Triple
from geomcore.ops.uv.project import METHODS, project_uvs
from geomcore.ops.uv.quick_unwrap import unwrap_by_projection
from geomcore.ops.uv.unwrap import unwrap_uvs
from geomcore.runtime.array_types import Selection
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Number, Select, Toggle, Vector

_Faces = Annotated[Selection, Select("The faces to change", per="face")]


@node("Look")
def project_uv(
    mesh: Mesh,
    selection: _Faces = True,
    method: Annotated[str, Choice("The shape of the projector", choices=METHODS)] = "box",
    axis: Annotated[Triple, Vector("The plane's normal, or the way to the top")] = (0, 1, 0),
    size: Annotated[
        float, Number("Length of one copy of the image; 0 fits it to the selection", min=0)
    ] = 0.0,
    offset: Annotated[Triple, Vector("Moves the projector off the selection's middle")] = (0, 0, 0),
) -> Mesh:
    """Cast UVs onto faces from a plane, a box, a cylinder or a sphere.

    A face across the seam of a cylinder or sphere runs on past the edge of the image, which should
    therefore repeat. A cylinder's caps, and faces that cover a pole, are projected flat.
    """
    return project_uvs(mesh, selection, method, axis, size, offset)


@node("Look")
def unwrap_uv(
    mesh: Mesh,
    selection: _Faces = True,
    margin: Annotated[
        float, Number("Gap between charts, as a share of the image", min=0, max=0.1, step=0.001)
    ] = 0.005,
    seams: Annotated[
        bool, Toggle("Also cut along the edges whose `seam` attribute is set", starter=True)
    ] = False,
    method: Annotated[
        str, Choice("How charts are found and flattened", choices=("conformal", "quick"))
    ] = "conformal",
) -> Mesh:
    """Cut faces into flat charts and lay them out in the UV square, without overlaps.

    Seams are chosen automatically, besides any that are marked, and never cross a face. All charts
    get the same texture density. `conformal` unrolls curved charts, which stretches them least, but
    is slow on dense meshes. `quick` groups faces by the way they look, and projects each chart.
    """
    marks = mesh.attributes.get("seam") if seams else None
    if marks and (
        marks.domain != "edge" or marks.values.ndim > 1 or marks.decoded().dtype.kind in "UO"
    ):
        raise MeshloomError("the attribute 'seam' must be one flag for each edge")
    unwrap = unwrap_by_projection if method == "quick" else unwrap_uvs
    return unwrap(mesh, selection, margin, marks.values >= 0.5 if marks else None)
