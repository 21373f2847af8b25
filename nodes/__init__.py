"""Node graphs: load them, save them, evaluate them to a mesh, and declare new nodes.

The names in `__all__` are the public interface. Submodules are internal.
"""

from nodes.graph.document import Expr, Graph, Link
from nodes.graph.evaluator import evaluate
from nodes.graph.exports import write_exports
from nodes.graph.fields import Elements
from nodes.graph.load import load_graph
from nodes.graph.registry import field_node, node
from nodes.graph.reports import NodeError
from nodes.graph.save import save_graph
from nodes.graph.sockets import (
    Choice,
    Color,
    FilePath,
    Geometry,
    Integer,
    Number,
    Select,
    Text,
    Toggle,
    Vector,
)

__all__ = [
    "Choice",
    "Color",
    "Elements",
    "Expr",
    "FilePath",
    "Geometry",
    "Graph",
    "Integer",
    "Link",
    "NodeError",
    "Number",
    "Select",
    "Text",
    "Toggle",
    "Vector",
    "evaluate",
    "field_node",
    "load_graph",
    "node",
    "save_graph",
    "write_exports",
]
