"""Command-line options that several commands share."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import get_args

from geomcore.io.output import Encoding, Up


def add_graph_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        dest="settings",
        type=setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="override a parameter; may be repeated",
    )
    parser.add_argument(
        "--params", type=Path, metavar="FILE", help="a JSON object of parameters; --set wins"
    )
    parser.add_argument("--node", metavar="ID", help="take this node's mesh, not the output")


def add_export_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that are named after the keywords of `write_mesh`."""
    add_space_options(parser, "", "the written file")
    parser.add_argument(
        "--encoding", choices=get_args(Encoding), default="binary", help="of PLY and STL files"
    )
    parser.add_argument(
        "--gpu-instancing",
        action="store_true",
        help="in glTF, list copies and their colours with EXT_mesh_gpu_instancing",
    )


def add_space_options(parser: argparse.ArgumentParser, prefix: str, subject: str) -> None:
    """Add the options for a file's up axis and scale."""
    parser.add_argument(
        f"--{prefix}up",
        type=str.lower,
        choices=get_args(Up),
        default="y",
        help=f"the up axis of {subject}",
    )
    parser.add_argument(
        f"--{prefix}scale",
        type=_factor,
        default=1.0,
        metavar="FACTOR",
        help=f"multiply the lengths of {subject}",
    )


def add_batch_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="GRAPH")
    add(
        "-o",
        "--output",
        dest="outputs",
        action="append",
        required=True,
        metavar="OUT",
        help="a mesh file, named with {NAME}, {NAME:03} or the number {#}; may be repeated",
    )
    add(
        "--vary",
        type=setting,
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="such as 1..100, 0..1:0.25 or oak,ash; repeat it for every combination",
    )
    add("--csv", dest="table", type=Path, metavar="FILE", help="a table with a variation a row")
    add_graph_options(parser)
    add_export_options(parser)
    add("--jobs", type=int, metavar="N", help="how many at once; default: one a core or worker")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--manifest", type=Path, metavar="FILE", help="default: manifest.jsonl with the outputs")
    add("--sheet", type=Path, metavar="FILE", help="draw a contact sheet to this PNG file")
    add("--force", action="store_true", help="also make what is up to date")


def setting(text: str) -> tuple[str, str]:
    """Split an argument of the form NAME=VALUE."""
    name, equals, value = text.partition("=")
    if not (equals and name.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} must look like NAME=VALUE")
    return name.strip(), value


def _factor(text: str) -> float:
    try:
        if 0 < (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} must be a number above 0, such as 100 or 0.01")
