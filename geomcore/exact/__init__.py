"""Exact curves, surfaces, patches and solids, which are asked by 3D point.

The names in `__all__` are the public interface. Submodules are internal.
"""

from geomcore.exact.edges import Edge
from geomcore.exact.patches import Patch
from geomcore.exact.places import Place
from geomcore.exact.shapes import Circle, Cylinder, Line, Plane, Sphere
from geomcore.exact.solids import Solid, mesh_patches

__all__ = [
    "Circle",
    "Cylinder",
    "Edge",
    "Line",
    "Patch",
    "Place",
    "Plane",
    "Solid",
    "Sphere",
    "mesh_patches",
]
