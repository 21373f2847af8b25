"""The Remesh nodes: subdivide, decimate, isotropic remesh, dual, and triangles to quads."""

from typing import Annotated

from geomcore import Mesh
from geomcore.ops.remesh.decimate import decimate_faces
from geomcore.ops.remesh.dual import dual_mesh
from geomcore.ops.remesh.isotropic import Remeshed, remesh_faces
from geomcore.ops.remesh.subdivide import SCHEMES, subdivide_faces
from geomcore.ops.remesh.tris_to_quads import pair_triangles
from geomcore.ops.results import NewFaces
from geomcore.runtime.array_types import Amount, Selection
from nodes.declare.naming import naming
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Integer, Number, Select, Toggle
from nodes.library._merged_regions import marked_regions, resized_regions


@node("Remesh")
def subdivide(
    mesh: Mesh,
    levels: Annotated[int, Integer("Each level makes four times the faces", min=0)] = 1,
    scheme: Annotated[str, Choice("How points are placed", choices=SCHEMES)] = "catmull_clark",
    crease: Annotated[Amount, Number("How sharp each edge stays", per="edge", min=0, max=1)] = 0.0,
    pin_corners: Annotated[bool, Toggle("Hold border points that have only one face")] = False,
) -> Mesh:
    """Cut faces and curves into smaller pieces, and round them off.

    `catmull_clark` makes quads, `loop` makes triangles, and `linear` makes quads without rounding.
    An edge takes the larger of the `crease` input and its `crease` attribute. Edges with more than
    two faces stay sharp, and borders become smooth curves.
    """
    return subdivide_faces(mesh, levels, scheme, crease, pin_corners=pin_corners)


@node("Remesh")
@naming(made=resized_regions, flush=True)
def decimate(
    mesh: Mesh,
    ratio: Annotated[float, Number("The share of triangles to keep", min=0, max=1)] = 0.5,
) -> Mesh:
    """Remove the triangles that matter least to the shape.

    The result is all triangles, unless the ratio is 1. Borders, UV seams and the lines between
    materials lose points but stay in place. If they or the shape need more triangles than the
    ratio allows, more are kept, with a warning.
    """
    return decimate_faces(mesh, ratio)


@node("Remesh", features=Select("The edges along the lines that were kept", per="edge"))
@naming(made=resized_regions, flush=True)
def remesh(
    mesh: Mesh,
    edge_length: Annotated[float, Number("The length that edges should have", min=0)] = 0.1,
    sharp_angle: Annotated[
        float, Number("Keep edges and corners that bend by more", min=0, max=180, step=1)
    ] = 40.0,
    iterations: Annotated[int, Integer("More give more even triangles", min=1, max=100)] = 5,
) -> Remeshed:
    """Cover the surface with new triangles of even size.

    Borders, UV seams, the lines between materials, and edges that are sharp by their angle or by
    their `sharp` or `crease` attribute all stay as lines of edges. Every point lies on the old
    surface and takes its attributes from there.
    """
    return remesh_faces(mesh, edge_length, sharp_angle, iterations)


@node("Remesh")
@naming(made=lambda _inputs, _outputs: {"cell": slice(None)})
def dual(
    mesh: Mesh,
    keep_borders: Annotated[bool, Toggle("Carry the faces on out to the old borders")] = False,
) -> Mesh:
    """Make a point of each face and a face of each point, which turns triangles into hexagons.

    The points lie at the means of the faces. A point on a border gets no face, unless borders are
    kept. A face across a UV seam continues the UVs of one side.
    """
    return dual_mesh(mesh, keep_borders)


@node("Remesh", new_faces=Select("The quads that were made", per="face"))
@naming(made=marked_regions, flush=True)
def triangles_to_quads(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The triangles that may join", per="face")] = True,
    max_fold: Annotated[
        float, Number("Degrees that a pair may fold by", min=0, max=180, step=1)
    ] = 40.0,
    max_skew: Annotated[
        float, Number("Degrees that a corner may be from square", min=0, max=90, step=1)
    ] = 40.0,
) -> NewFaces:
    """Join pairs of triangles into quads, the flattest and squarest first.

    It never joins across a UV seam, a change of material or colour, a sharp edge or a crease.
    """
    return pair_triangles(mesh, selection, max_fold, max_skew)
