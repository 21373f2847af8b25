"""What each command does. The window and the renderer are imported only by those that use them."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from app import examples as bundled
from app import summaries
from app.documents import is_graph_file
from geomcore import Mesh, MeshloomError, read_mesh, write_mesh
from geomcore.errors import warn
from geomcore.io import format_of
from nodes import Graph, load_graph
from nodes.graph.evaluator import Evaluator, Outcome, output_of
from nodes.graph.parameters import find_parameter, parameter_values
from nodes.graph.reference import by_category, describe_node
from nodes.graph.sockets import FilePath, Geometry

Command: TypeAlias = Callable[..., None]
Settings: TypeAlias = Sequence[tuple[str, str]]


class WrongCall(MeshloomError):
    """The arguments are at fault, and not the files."""


@contextmanager
def _blaming_the_call(option: str) -> Iterator[None]:
    try:
        yield
    except MeshloomError as error:
        raise WrongCall(f"{option}: {error}") from None


def window(file: Path | None) -> None:
    from app.window.launch import run

    run(file)


def evaluate(
    file: Path, outputs: list[Path], settings: Settings, node: str | None, as_json: bool
) -> None:
    """evaluate a graph, and write its mesh or print its figures"""
    _check_formats(outputs)
    outcome = _run_graph(file, settings, node)
    mesh = outcome.result()
    for output in outputs:
        write_mesh(mesh, output)
    if as_json:
        _print_json(summaries.mesh_figures(mesh) | {"nodes": summaries.node_reports(outcome)})
    elif not outputs:
        print(summaries.mesh_text(mesh))


def convert(file: Path, output: Path) -> None:
    """read a mesh file and write it as another"""
    _check_formats([output])
    if is_graph_file(file):
        raise WrongCall(f"{file} is a graph; use: meshloom eval {file} -o {output}")
    write_mesh(read_mesh(file), output)


def info(file: Path, as_json: bool) -> None:
    """print a mesh's figures, or a graph's parameters"""
    if is_graph_file(file):
        graph = load_graph(file)
        _print_json(summaries.graph_facts(graph)) if as_json else print(summaries.graph_text(graph))
    else:
        mesh = read_mesh(file)
        _print_json(summaries.mesh_figures(mesh)) if as_json else print(summaries.mesh_text(mesh))


def render(
    file: Path, output: Path, size: tuple[int, int], settings: Settings, node: str | None
) -> None:
    """draw a graph or a mesh to a PNG file; needs no display"""
    if output.suffix.lower() != ".png":
        raise WrongCall(f"-o: {output} must end in .png")
    if is_graph_file(file):
        mesh: Mesh = _run_graph(file, settings, node).result()
    elif settings or node is not None:
        raise WrongCall(f"--set and --node need a graph, but {file} is a mesh")
    else:
        mesh = read_mesh(file)
    from app.render.picture import write_picture

    write_picture(mesh, output, size)


def list_nodes(as_json: bool) -> None:
    """print the node reference"""
    entries = [describe_node(item) for members in by_category().values() for item in members]
    _print_json(entries) if as_json else print(summaries.nodes_text(entries))


def examples(folder: Path | None) -> None:
    """list the example graphs, or copy them to a folder"""
    if folder is None:
        print(summaries.table([(p.name, bundled.description(p)) for p in bundled.all_examples()]))
    else:
        print(*bundled.copy_examples(folder), sep="\n")


def _check_formats(outputs: list[Path]) -> None:
    with _blaming_the_call("-o"):
        for output in outputs:
            format_of(output)


def _run_graph(file: Path, settings: Settings, node: str | None) -> Outcome:
    graph = load_graph(file)
    with _blaming_the_call("--set"):
        overrides = {name: _typed(graph, name, text) for name, text in settings}
        parameter_values(graph.parameters, overrides)
    if node is not None:
        with _blaming_the_call("--node"):
            graph = graph.with_output(output_of(graph, node))
    outcome = Evaluator().run(graph, overrides)
    failed = getattr(outcome.error, "node_id", None)
    for node_id, report in outcome.reports.items():
        if report.error and node_id != failed:
            remark = "" if failed else " is not used, and has a fault"
            warn(f"node {node_id!r}{remark}: {report.error}")
    return outcome


def _typed(graph: Graph, name: str, text: str) -> Any:
    socket = find_parameter(graph.parameters, name).socket
    if isinstance(socket, Geometry):
        return read_mesh(text)
    if isinstance(socket, FilePath) and text:
        return str(Path(text).absolute())  # A path on the command line starts where the shell is.
    try:
        return socket.parse(text)
    except MeshloomError as error:
        raise MeshloomError(f"parameter {name!r} {error}") from None


def _print_json(value: Any) -> None:
    print(json.dumps(value, indent=2))
