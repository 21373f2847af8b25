"""Immutable polygon meshes with attributes on every domain, and the algorithms on them.

The names in `__all__` are the public interface. Submodules are internal, except `exact`. The
layers, from the bottom up:

- `errors`: errors and warnings for the user.
- `runtime`: kernels (loops that Numba may compile), threads, cancelling and size limits.
- `numeric`: arrays, vectors, containers and noise.
- `mesh`: `Mesh`, its adjacency, its attributes and attribute transfer.
- `query`: measures, tessellation, the BVH and validation.
- `scene`: instances, materials and images.
- `ops`: whole-mesh operations, such as extrude, bevel, boolean and remesh.
- `curves` and `editing`: curve operations; the editor for single edits.
- `building` and `exact`: building rules; exact curves, surfaces and solids.
- `io`: file formats.

May import neither `nodes` nor `app`, and no Qt or OpenGL.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geomcore.errors import MeshloomError, MeshloomWarning
from geomcore.io import read_mesh, write_mesh
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute

if TYPE_CHECKING:
    from geomcore.editing.compact import IdMaps
    from geomcore.editing.editor import Editor
    from geomcore.editing.views.half_edges import HalfEdges
    from geomcore.editing.views.polygons import Polygons
    from geomcore.editing.views.radial_edges import RadialEdges
    from geomcore.editing.views.split_points import SplitPoints
    from geomcore.editing.wings import Wing
    from geomcore.query.draw_buffers import DrawBuffers
    from geomcore.query.validation import Problem

#: Evaluating a graph needs none of these, so they are imported on first use.
_LAZY_IMPORTS = {
    "DrawBuffers": "query.draw_buffers",
    "Editor": "editing.editor",
    "HalfEdges": "editing.views.half_edges",
    "IdMaps": "editing.compact",
    "Polygons": "editing.views.polygons",
    "Problem": "query.validation",
    "RadialEdges": "editing.views.radial_edges",
    "SplitPoints": "editing.views.split_points",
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
    if name not in _LAZY_IMPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY_IMPORTS[name]}"), name)
