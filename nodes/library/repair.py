"""The Repair nodes: delete, dissolve, weld, flip and orient faces, clean up, and fill holes."""

from typing import Annotated

from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.ops.arrange.part_pieces import drop_orphans
from geomcore.ops.edit import delete as deleting
from geomcore.ops.edit import dissolve as dissolving
from geomcore.ops.edit import flip_faces as flipping
from geomcore.ops.repair import clean_up as cleaning
from geomcore.ops.repair import fill_holes as filling
from geomcore.ops.repair import orient_faces as orienting
from geomcore.ops.repair.weld import weld_points
from geomcore.ops.results import NewFaces, NewPoints
from geomcore.runtime.array_types import Selection
from nodes.declare.naming import naming
from nodes.declare.registry import node
from nodes.declare.sockets import Choice, Integer, Number, Select, Toggle
from nodes.library._merged_regions import marked_regions

_Domain = Annotated[Domain, Choice("What the selection is of", choices=("point", "edge", "face"))]


@node("Repair")
def delete(
    mesh: Mesh,
    selection: Annotated[Selection, Select("What to delete", per="domain")] = True,
    domain: Annotated[
        Domain,
        Choice("What the selection is of", choices=("point", "edge", "face", "curve", "instance")),
    ] = "point",
) -> Mesh:
    """Delete points, edges or faces, and every face that uses them; or curves or instances.

    Points that are left without a face go too, and so do the empty parts that hang from a part
    that is deleted whole.
    """
    return drop_orphans(mesh, deleting.delete(mesh, selection, domain))


@node("Repair", new_faces=Select("The faces that came of several", per="face"))
@naming(made=marked_regions, flush=True)
def dissolve(
    mesh: Mesh,
    selection: Annotated[Selection, Select("What to dissolve", per="domain")] = True,
    domain: _Domain = "edge",
    keep_points: Annotated[bool, Toggle("Keep points that are left along a straight edge")] = False,
) -> NewFaces:
    """Remove points or edges without leaving a hole, or make neighbouring faces one.

    A face cannot have a hole, so a ring keeps a few of its edges, with a warning.
    """
    return dissolving.dissolve(mesh, selection, domain, keep_points=keep_points)


@node("Repair", new_points=Select("The points that came of several", per="point"))
def weld(
    mesh: Mesh,
    selection: Annotated[Selection, Select("The points that may merge", per="point")] = True,
    distance: Annotated[float, Number("How close they must be", min=0, step=0.0001)] = 0.001,
) -> NewPoints:
    """Merge points that lie close together, at their mean.

    UV seams stay. Faces that shrink to nothing go, and of two that come to coincide, one stays.
    """
    return weld_points(mesh, distance, selection)


@node("Repair")
def flip_faces(
    mesh: Mesh, selection: Annotated[Selection, Select("The faces to turn over", per="face")] = True
) -> Mesh:
    """Swap the front and the back of faces."""
    return flipping.flip_faces(mesh, selection)


@node("Repair", flipped=Select("The faces that were turned over", per="face"))
def orient_faces(
    mesh: Mesh, inward: Annotated[bool, Toggle("Make the faces look inward")] = False
) -> orienting.Oriented:
    """Flip faces until neighbours agree, and each island looks outward.

    An open sheet follows most of its area. A Möbius strip is left as it is, with a warning.
    """
    return orienting.orient_faces(mesh, inward=inward)


@node("Repair")
def clean_up(
    mesh: Mesh,
    degenerate: Annotated[
        bool, Toggle("Remove edges without length and faces without area")
    ] = True,
    doubled: Annotated[bool, Toggle("Remove faces that repeat another")] = True,
    loose: Annotated[bool, Toggle("Remove points that have no face")] = True,
) -> Mesh:
    """Remove what adds nothing to the surface, without opening cracks."""
    return cleaning.clean_up(mesh, degenerate=degenerate, doubled=doubled, loose=loose)


@node("Repair", new_faces=Select("The faces that were added", per="face"))
@naming(made=lambda _, outputs: {"cap": outputs["new_faces"]})
def fill_holes(
    mesh: Mesh,
    selection: Annotated[Selection, Select("An edge of each hole to fill", per="edge")] = True,
    max_sides: Annotated[int, Integer("Leave holes with more sides; 0 fills any", min=0)] = 0,
) -> NewFaces:
    """Close each hole with one face.

    Holes that touch at a point are filled one by one. The outer border of a sheet is a hole too;
    `max_sides` can leave it open.
    """
    return filling.fill_holes(mesh, selection, max_sides)
