"""Immutable polygon meshes with attributes on every domain.

The names in `__all__` are the public interface. Submodules are internal.
"""

from geomcore.attributes import Attribute
from geomcore.draw import DrawBuffers
from geomcore.editing.compact import IdMaps
from geomcore.editing.editor import Editor
from geomcore.editing.wings import Wing
from geomcore.errors import MeshloomError, MeshloomWarning
from geomcore.io import read_mesh, write_mesh
from geomcore.mesh import Mesh
from geomcore.validation import Problem
from geomcore.views.half_edges import HalfEdges
from geomcore.views.polygons import Polygons
from geomcore.views.radial_edges import RadialEdges
from geomcore.views.split_points import SplitPoints

__all__ = [
    "Attribute",
    "DrawBuffers",
    "Editor",
    "HalfEdges",
    "IdMaps",
    "Mesh",
    "MeshloomError",
    "MeshloomWarning",
    "Polygons",
    "Problem",
    "RadialEdges",
    "SplitPoints",
    "Wing",
    "read_mesh",
    "write_mesh",
]
