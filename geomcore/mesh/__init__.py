"""The immutable `Mesh`: its topology, its attributes, and how those follow a change.

- `mesh`: `Mesh` itself. `navigable` gives it its views, and `ids` marks their element ids.
- `topology`: the face arrays, and the cached edges and half-edge adjacency. `topology_cache`
  shares that adjacency between equal topologies.
- `polylines`: curves, as chains of points.
- `attributes`: domains, value types and reserved names.
- `attribute_transfer`: attributes through a change of topology.
- `history`: the hidden attributes by which picks follow their elements. `curve_places` has
  the parameter that they give to the points of curves.
- `domain_conversion`: values of one domain, read on another.
- `curve_attributes`: one name, such as `color`, on both the curves and the faces.
- `join`, `winding`, `triangle_list`: concatenate meshes, reverse faces, index pure triangle meshes.

May import `geomcore.numeric`, `geomcore.runtime` and `geomcore.errors`, and on first use, in the
public methods of `Mesh` only, `geomcore.query` and `geomcore.editing`.
"""

from geomcore.mesh.mesh import Mesh

__all__ = ["Mesh"]
