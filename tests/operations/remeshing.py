"""Subdividing, decimating, remeshing and smoothing, and the spatial queries."""

from geomcore.spatial import Surface


def probe(mesh, _):
    surface = Surface(mesh)
    places = surface.nearest(mesh.positions + 0.3).positions
    return mesh.with_attribute("probed", "point", surface.ray_cast(places + 1, -places).positions)


KEEP_MANIFOLD = [probe]
OPERATIONS = [*KEEP_MANIFOLD]
