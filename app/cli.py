"""The `meshloom` command: its arguments, its messages and its exit status.

Status 0 is success, warnings included; 1 is a failed file or node; 2 is a wrong call.
"""

from __future__ import annotations

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from app import commands
from app.options import add_batch_options, add_export_options, add_graph_options, add_space_options
from app.settings import UsageError
from geomcore.errors import collect_warnings, nearest
from nodes.evaluation.reports import describe_error

_LARGEST_PICTURE = 16384


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A name must not fail for the terminal's sake.
            stream.reconfigure(errors="backslashreplace")
    options = vars(_parse(words))
    command = options.pop("command")
    status, failure = 0, None
    with collect_warnings() as warnings:
        try:
            command(**options)
            if sys.stdout:
                sys.stdout.flush()
        except KeyboardInterrupt:
            status = 130
        except BrokenPipeError:  # The reader, such as `head`, has seen enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except Exception as error:
            status, failure = 2 if isinstance(error, UsageError) else 1, describe_error(error)
    for message in warnings:
        print(f"warning: {message}", file=sys.stderr)
    if failure:
        print(f"error: {failure}", file=sys.stderr)
    return status


def _parse(words: list[str]) -> argparse.Namespace:
    parser, names = _command_parser()
    if words and (words[0] in names or words[0].startswith("-")):
        return parser.parse_args(words)
    if words and not Path(words[0]).suffix and not os.path.lexists(words[0]):
        hint = f"; did you mean {meant!r}?" if (meant := nearest(words[0], names)) else ""
        parser.error(f"there is no command or file {words[0]!r}{hint}")
    if len(words) > 1:
        parser.error(f"the window opens one file; to evaluate it, run: meshloom eval {words[0]}")
    return argparse.Namespace(command=commands.window, file=Path(words[0]) if words else None)


def _command_parser() -> tuple[argparse.ArgumentParser, list[str]]:
    parser = argparse.ArgumentParser(
        prog="meshloom",
        usage="meshloom [FILE]\n       meshloom COMMAND ...",
        description="A procedural polygon modeller. Without a command, it opens the window.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--version",
        action=_Version,
        nargs=0,
        default=argparse.SUPPRESS,
        help="show the version and exit",
    )
    group = parser.add_subparsers(
        title="commands", metavar="COMMAND", prog="meshloom", required=True
    )

    def command(name: str, function: commands.Command) -> argparse.ArgumentParser:
        text = function.__doc__
        sub = group.add_parser(name, help=text, description=text, allow_abbrev=False)
        sub.set_defaults(command=function)
        return sub

    def add_output(sub: argparse.ArgumentParser, text: str) -> None:
        sub.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=text)

    def add_json(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("--json", dest="as_json", action="store_true", help="print JSON")

    sub = command("eval", commands.evaluate)
    sub.add_argument("file", type=Path, metavar="GRAPH")
    sub.add_argument(
        "-o",
        "--output",
        dest="outputs",
        type=Path,
        action="append",
        default=[],
        metavar="OUT",
        help="a mesh file to write; may be repeated",
    )
    add_graph_options(sub)
    add_export_options(sub)
    sub.add_argument("--exports", action="store_true", help="write the Export Mesh nodes' files")
    sub.add_argument("--watch", action="store_true", help="do it again whenever a file changes")
    add_json(sub)

    sub = command("convert", commands.convert)
    sub.add_argument("file", type=Path, metavar="MESH")
    add_output(sub, "the mesh file to write")
    add_space_options(sub, "from-", "the file that is read")
    add_export_options(sub)

    sub = command("info", commands.info)
    sub.add_argument("file", type=Path, metavar="FILE")
    add_json(sub)

    sub = command("render", commands.render)
    sub.add_argument("file", type=Path, metavar="FILE")
    add_output(sub, "the PNG file to write")
    sub.add_argument(
        "--size", type=_size, default=(1280, 960), metavar="WxH", help="default: 1280x960"
    )
    add_graph_options(sub)

    add_batch_options(command("batch", commands.batch))
    sub = command("upgrade", commands.upgrade)
    sub.add_argument("file", type=Path, metavar="GRAPH")
    add_output(sub, "the graph file to write; it may be GRAPH itself")
    command("compile", commands.compile_kernels)
    add_json(command("nodes", commands.list_nodes))
    command("examples", commands.examples).add_argument(
        "folder", type=Path, nargs="?", metavar="FOLDER"
    )
    return parser, list(group.choices)


class _Version(argparse.Action):
    """Looks the version up only when asked, which keeps every other start quick."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"Meshloom {version('meshloom')}")
        parser.exit()


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,9})\s*[xX\N{MULTIPLICATION SIGN}]\s*(\d{1,9})\s*", text)
    if not match or not all(1 <= int(side) <= _LARGEST_PICTURE for side in match.groups()):
        raise argparse.ArgumentTypeError(
            f"{text!r} must look like 800x600, with sides from 1 to {_LARGEST_PICTURE}"
        )
    return int(match[1]), int(match[2])
