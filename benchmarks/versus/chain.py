"""Build a Meshloom graph, a node at a time."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from geomcore import Mesh
from nodes import Graph, Link


class Chain:
    """A graph whose nodes follow each other. `last` is the mesh that the next one takes.

    `size` is the row's, and `folder` is for files, which Blender's side can read afterwards.
    """

    def __init__(self, size: int, folder: Path) -> None:
        self.size, self.folder = size, folder
        self._graph = Graph()
        self.last: Any = None
        #: Further work on the result, which is timed too.
        self.after: Callable[[Mesh], object] = lambda mesh: None

    def node(self, kind: str, output: str = "mesh", /, **inputs: Any) -> Link:
        """Add a node beside the chain, and return one of its outputs."""
        node_id = f"{kind}_{len(self._graph.nodes)}"
        self._graph = self._graph.with_node(node_id, kind, **inputs)
        return Link(node_id, output)

    def field(self, kind: str, /, **inputs: Any) -> Link:
        return self.node(kind, "value", **inputs)

    def start(self, kind: str, /, **inputs: Any) -> Chain:
        """Add a node whose mesh becomes `last`, without wiring the present one to it."""
        self.last = self.node(kind, **inputs)
        return self

    def then(self, kind: str, /, **inputs: Any) -> Chain:
        return self.start(kind, mesh=self.last, **inputs)

    def store(self, value: Any, domain: str = "point") -> Chain:
        """Compute a field, as the attribute `out`. Its mean is compared with Blender's."""
        return self.then("store_attribute", name="out", value=value, domain=domain)

    def group(self, build: Callable[[Chain], object], **parameters: str) -> str:
        """Add a group that starts from its parameter `mesh`, and return its name.

        `parameters` gives the type of any others, such as `piece="int"`.
        """
        body = Chain(self.size, self.folder)
        for name, kind in {"mesh": "mesh", **parameters}.items():
            body._graph = body._graph.with_parameter(name, kind)
        build(body.start("parameter", name="mesh"))
        name = f"group_{len(self._graph.groups) + len(body._graph.groups)}"
        self._graph = self._graph.with_group(name, body.graph)
        return name

    @property
    def graph(self) -> Graph:
        return self._graph.with_output(self.last)
