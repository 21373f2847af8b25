"""Immutable polygon meshes with attributes on every domain.

The names in `__all__` are the public interface. Submodules are internal.
"""

from geomcore.attributes import Attribute
from geomcore.draw import DrawBuffers
from geomcore.errors import MeshloomError, MeshloomWarning
from geomcore.io import read_mesh, write_mesh
from geomcore.mesh import Mesh

__all__ = [
    "Attribute",
    "DrawBuffers",
    "Mesh",
    "MeshloomError",
    "MeshloomWarning",
    "read_mesh",
    "write_mesh",
]
