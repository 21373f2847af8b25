"""Open any file that Meshloom knows as a graph."""

from __future__ import annotations

from pathlib import Path

from geomcore import MeshloomError
from geomcore.io import FORMATS, READABLE
from geomcore.io.files import check_readable
from nodes import Graph, load_graph
from nodes.document.load import SUFFIX


def is_graph_file(path: Path) -> bool:
    """Whether a file is a graph and not a mesh. Raises `MeshloomError` if it is neither."""
    suffix = path.suffix.lower()
    if suffix not in (SUFFIX, ".json", *FORMATS):
        check_readable(path)
        raise MeshloomError(
            f"{path}: this is not a kind of file that Meshloom reads; "
            f"use {', '.join([SUFFIX, *READABLE])}"
        )
    return suffix not in FORMATS


def open_as_graph(path: Path) -> Graph:
    """Load a graph file, or make a graph that imports a mesh file."""
    if is_graph_file(path):
        return load_graph(path)
    check_readable(path)
    return Graph(folder=path.absolute().parent).with_node("source", "import_mesh", path=path.name)
