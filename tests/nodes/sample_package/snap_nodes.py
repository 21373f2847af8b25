from geomcore import Mesh
from nodes import node


@node("Deform")
def snap_points(mesh: Mesh, step: float = 0.25) -> Mesh:
    """Move each point to the nearest multiple of a step."""
    return mesh.with_positions((mesh.positions / step).round() * step)
