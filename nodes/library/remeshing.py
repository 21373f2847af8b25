"""Nodes that refine, simplify and relax a surface."""

from typing import Annotated

from geomcore import Mesh
from geomcore.arrays import Amount, Selection
from geomcore.ops.decimate import decimate_faces
from geomcore.ops.remesh import Remeshed, remesh_faces
from geomcore.ops.shrinkwrap import METHODS, Wrapped, shrinkwrap_points
from geomcore.ops.smooth import smooth_points
from geomcore.ops.subdivide import SCHEMES, subdivide_faces
from nodes.graph.registry import node
from nodes.graph.sockets import Choice, Geometry, Integer, Number, Select, Toggle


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


@node("Deform")
def smooth(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The points that may move", per="point")] = True,
    iterations: Annotated[int, Integer("How often to smooth", min=0, max=1000)] = 5,
    factor: Annotated[
        Amount, Number("The strength of each iteration", per="point", min=0, max=1)
    ] = 0.5,
    keep_volume: Annotated[bool, Toggle("Remove bumps without shrinking")] = True,
    pin_borders: Annotated[bool, Toggle("Hold the points on open edges")] = True,
) -> Mesh:
    """Even out a surface or a curve by moving points towards their neighbours.

    With `keep_volume`, a closed part that is selected whole keeps its volume exactly, and anything
    else nearly. Without it, smoothing is much stronger. Borders that are not pinned are smoothed
    as curves.
    """
    return smooth_points(
        mesh, selection, iterations, factor, keep_volume=keep_volume, pin_borders=pin_borders
    )


@node("Deform", wrapped=Select("The points that reached the target", per="point"))
def shrinkwrap(
    mesh: Mesh,
    target: Annotated[Mesh, Geometry("The surface to wrap onto")],
    selection: Annotated[Selection, Select("The points to move", per="point")] = True,
    method: Annotated[str, Choice("Which way points travel", choices=METHODS)] = "nearest",
    offset: Annotated[Amount, Number("How far in front of the target to stop", per="point")] = 0.0,
) -> Wrapped:
    """Move points onto the surface of another mesh.

    `nearest` takes each to the closest place. `normal` looks both ways along its normal, and leaves
    it where it is, with a warning, if the target is not there.
    """
    return shrinkwrap_points(mesh, target, selection, method, offset)
