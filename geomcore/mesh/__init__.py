"""TODO"""

from geomcore.mesh.mesh import Mesh

__all__ = ["Mesh"]
