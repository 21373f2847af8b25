"""Exact (analytic) curves, surfaces, trimmed patches and solids, queried by 3D point.

The names in `__all__` are the public interface. Submodules are internal:

- `analytic` has lines, circles, planes, cylinders and spheres. `edges`, `patches` and `solids`
  bound them, as in a boundary representation (B-rep), and `_meshing` tessellates a patch.
- `classify`, `cutting`, `patch_from_curves` and `projection` do the like for meshes, on behalf of
  the nodes. `_bvh_kernels` and `_ray_grid` find the triangles that their rays cross.
- `point_location` has `Place`, the answer to every inside test.

May import `curves`, `editing`, `ops` and the layers below them, but not `building` or `io`.
"""

from geomcore.exact.analytic import Circle, Cylinder, Line, Plane, Sphere
from geomcore.exact.edges import Edge
from geomcore.exact.patches import Patch
from geomcore.exact.point_location import Place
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
