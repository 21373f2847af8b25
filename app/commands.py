"""A function for each command. A function's docstring is the command's line in `--help`.

The window and the renderer are imported only by the commands that use them.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from app import summaries
from app.documents import is_graph_file
from app.evaluating import GraphCommand
from app.progress import progress_bar
from app.settings import Settings, UsageError, as_usage_error
from geomcore import Mesh, read_mesh, write_mesh
from geomcore.errors import counted, warn
from geomcore.io import format_of
from geomcore.io.output import Up
from geomcore.runtime.kernel import all_kernels
from nodes import load_graph, save_graph
from nodes.document.load import SUFFIX
from nodes.reference import by_category, describe_node

Command: TypeAlias = Callable[..., None]


def window(file: Path | None) -> None:
    from app.window.launch import run

    run(file)


def evaluate(
    file: Path,
    outputs: list[Path],
    settings: Settings,
    params: Path | None,
    node: str | None,
    exports: bool,
    watch: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """evaluate a graph, and write its mesh or print its figures"""
    check_formats(outputs)
    call = GraphCommand(file, settings, params, node)
    (call.watch if watch else call.run)(outputs, options, exports, as_json)


def convert(file: Path, output: Path, from_up: Up, from_scale: float, **options: Any) -> None:
    """read a mesh file and write it as another"""
    check_formats([output])
    if is_graph_file(file):
        raise UsageError(f"{file} is a graph; use: meshloom eval {file} -o {output}")
    with progress_bar(2, f"Reading {file.name}") as bar:
        mesh = read_mesh(file, up=from_up, scale=from_scale)
        bar.title, bar.done = f"Writing {output.name}", 1
        write_mesh(mesh, output, **options)


def info(file: Path, as_json: bool) -> None:
    """print a mesh's figures, or a graph's parameters"""
    if is_graph_file(file):
        graph = load_graph(file)
        _print_json(summaries.graph_facts(graph)) if as_json else print(summaries.graph_text(graph))
    else:
        mesh = read_mesh(file)
        _print_json(summaries.mesh_figures(mesh)) if as_json else print(summaries.mesh_text(mesh))


def render(
    file: Path,
    output: Path,
    size: tuple[int, int],
    settings: Settings,
    params: Path | None,
    node: str | None,
) -> None:
    """draw a graph or a mesh to a PNG file; needs no display"""
    if output.suffix.lower() != ".png":
        raise UsageError(f"-o: {output} must end in .png")
    if is_graph_file(file):
        mesh: Mesh = GraphCommand(file, settings, params, node).outcome().result()
    elif settings or params or node is not None:
        raise UsageError(f"--set, --params and --node need a graph, but {file} is a mesh")
    else:
        mesh = read_mesh(file)
    from app.render.picture import write_picture

    write_picture(mesh, output, size)


def batch(**arguments: Any) -> None:
    """evaluate a graph for many sets of parameters, and write each one's mesh"""
    from app.batch.run import run_batch

    run_batch(**arguments)


def upgrade(file: Path, output: Path) -> None:
    """give the picks that version 1 saved their history"""
    from nodes.edits.picks import upgrade_picks

    if output.suffix.lower() != SUFFIX:
        raise UsageError(f"-o: {output} must end in {SUFFIX}")
    graph, upgraded, left = upgrade_picks(load_graph(file))
    save_graph(graph, output)
    print(f"Upgraded {counted(upgraded, 'pick')}")
    for line in left:
        warn(f"not upgraded: {line}")


def compile_kernels() -> None:
    """compile now what large models would otherwise compile on their first run"""
    waiting = [item for item in all_kernels() if not item.is_ready]
    with progress_bar(len(waiting), "Kernels") as bar:
        for item in waiting:
            item.compile()
            bar.advance()


def list_nodes(as_json: bool) -> None:
    """print the node reference"""
    entries = [describe_node(item) for members in by_category().values() for item in members]
    _print_json(entries) if as_json else print(summaries.nodes_text(entries))


def examples(folder: Path | None) -> None:
    """list the example graphs, or copy them to a folder"""
    from app import examples as bundled

    if folder is None:
        print(summaries.table([(p.name, bundled.description(p)) for p in bundled.all_examples()]))
    else:
        print(*bundled.copy_examples(folder), sep="\n")


def check_formats(outputs: list[Path]) -> None:
    """Raise `UsageError` for an output whose extension is no mesh format."""
    with as_usage_error("-o"):
        for output in outputs:
            format_of(output)


def _print_json(value: Any) -> None:
    print(json.dumps(value, indent=2))
