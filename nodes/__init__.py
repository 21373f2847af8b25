"""Node graphs: load them, save them, evaluate them to a mesh, and declare new nodes.

The names in `__all__` are the public interface. Submodules are internal. From the top layer down:

- `library`: the built-in nodes. `edits`: what the window's commands do to a graph.
  `reference`: the node reference.
- `evaluation`: the evaluator and its cache.
- `document`: the graph as an immutable value, and its `.mloom` file.
- `picks`: selections made by hand, and the history that they follow.
- `declare`: the `@node` decorator, the registry of node types, and sockets.
- `fields`: lazy per-element values, and expressions.
- `hashing` and `walk`: cache keys, and topological order.

May import `geomcore`; never `app`, Qt or OpenGL.
"""

from nodes.declare.registry import field_node, node
from nodes.declare.sockets import (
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
from nodes.document.graph import Expr, Graph, Link
from nodes.document.load import load_graph
from nodes.document.save import save_graph
from nodes.evaluation.evaluator import evaluate
from nodes.evaluation.exports import write_exports
from nodes.evaluation.probes.picking import make_pick
from nodes.evaluation.reports import NodeError
from nodes.fields.fields import Elements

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
    "make_pick",
    "node",
    "save_graph",
    "write_exports",
]
