"""Node graphs: load them, save them, and evaluate them to a mesh.

The names in `__all__` are the public interface. Submodules are internal.
"""

from nodes import library as _library  # noqa: F401  (registers the nodes)
from nodes.graph.document import Expr, Graph, Link
from nodes.graph.evaluator import NodeError, evaluate
from nodes.graph.load import load_graph
from nodes.graph.save import save_graph

__all__ = ["Expr", "Graph", "Link", "NodeError", "evaluate", "load_graph", "save_graph"]
