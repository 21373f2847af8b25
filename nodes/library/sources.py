"""Nodes that start a model."""

from pathlib import Path
from typing import Annotated

from geomcore import Mesh, read_mesh
from geomcore.ops import primitives
from geomcore.ops.primitives import Vector as Triple
from nodes.graph.registry import node
from nodes.graph.sockets import FilePath, Integer, Number, Vector


@node("Create")
def box(size: Annotated[Triple, Vector("Length along X, Y and Z", min=0)] = (1, 1, 1)) -> Mesh:
    """A box of six quads around the origin."""
    return primitives.box(size)


@node("Create")
def grid(
    width: Annotated[float, Number("Length along X", min=0)] = 2.0,
    depth: Annotated[float, Number("Length along Z", min=0)] = 2.0,
    columns: Annotated[int, Integer("Faces along X", min=1)] = 4,
    rows: Annotated[int, Integer("Faces along Z", min=1)] = 4,
) -> Mesh:
    """A flat sheet of quads on the ground, facing up."""
    return primitives.grid(width, depth, columns, rows)


@node("Create")
def polygon(
    radius: Annotated[float, Number("Distance from the centre to each point", min=0)] = 1.0,
    sides: Annotated[int, Integer("Number of edges", min=3)] = 6,
) -> Mesh:
    """One regular face on the ground, facing up."""
    return primitives.polygon(radius, sides)


@node("Create")
def import_mesh(
    path: Annotated[Path, FilePath("The file, relative to the graph")] = "",  # type: ignore[assignment]
) -> Mesh:
    """Read a mesh from a file.

    Polygons, points and their order stay as the file has them. A changed file is read again at
    the next evaluation.
    """
    return read_mesh(path)
