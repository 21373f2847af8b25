"""The built-in nodes. Importing a module registers its nodes, in the order that menus show."""

# isort: off
from nodes.library import sources, edges, faces, repair, arrange

__all__ = ["arrange", "edges", "faces", "repair", "sources"]
