"""Immutable polygon meshes with attributes on every domain.

The names in `__all__` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geomcore.attributes import Attribute
from geomcore.errors import MeshloomError, MeshloomWarning
from geomcore.io import read_mesh, write_mesh
from geomcore.mesh import Mesh

if TYPE_CHECKING:
    from geomcore.draw import DrawBuffers
    from geomcore.editing.compact import IdMaps
    from geomcore.editing.editor import Editor
    from geomcore.editing.wings import Wing
    from geomcore.validation import Problem
    from geomcore.views.half_edges import HalfEdges
    from geomcore.views.polygons import Polygons
    from geomcore.views.radial_edges import RadialEdges
    from geomcore.views.split_points import SplitPoints

#: Evaluating a graph needs none of these, so they are imported on first use.
_LATER = {
    "DrawBuffers": "draw",
    "Editor": "editing.editor",
    "HalfEdges": "views.half_edges",
    "IdMaps": "editing.compact",
    "Polygons": "views.polygons",
    "Problem": "validation",
    "RadialEdges": "views.radial_edges",
    "SplitPoints": "views.split_points",
    "Wing": "editing.wings",
}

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


def __getattr__(name: str) -> Any:
    if name not in _LATER:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LATER[name]}"), name)
