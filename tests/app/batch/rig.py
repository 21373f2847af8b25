"""Graphs, and nodes that misbehave on request, for tests that run real batches."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from tests import graphs

ROOT = Path(__file__).parents[3]

_NODES = '''
import os, signal, time
from pathlib import Path
from typing import Annotated

from geomcore import Mesh, MeshloomError
from nodes import Number, node


@node("Test")
def trap(mesh: Mesh, value: Annotated[float, Number("Names the files")] = 0.0) -> Mesh:
    """Sign the log, then obey the files in the folder TRAPS."""
    folder = Path(os.environ["TRAPS"])
    with (folder / f"log-{value:g}").open("a") as log:
        print(os.getpid(), os.getppid(), file=log)
    print("noise")
    while (folder / f"wait-{value:g}").exists():
        time.sleep(0.02)
    if (folder / f"die-{value:g}").exists():
        os.kill(os.getpid(), signal.SIGKILL)
    if (folder / f"fail-{value:g}").exists():
        raise MeshloomError("it was told to fail")
    return mesh
'''

#: Makes the folder FORBIDDEN unreadable to an interpreter and to those that it starts.
_GUARD = """
import os, sys

def guard(event, arguments):
    if event in ("open", "os.listdir") and str(arguments[0]).startswith(os.environ["FORBIDDEN"]):
        raise PermissionError(13, "forbidden")

if "FORBIDDEN" in os.environ:
    sys.addaudithook(guard)
"""


def environment(folder):
    """Install the nodes in `folder`, which also holds their logs and the workers' scratch."""
    info = folder / "traps-1.dist-info"
    info.mkdir(parents=True)
    (folder / "tmp").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: traps\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[meshloom.nodes]\ntraps = traps\n")
    (folder / "traps.py").write_text(_NODES)
    (folder / "sitecustomize.py").write_text(_GUARD)
    paths = os.pathsep.join(map(str, (folder, ROOT)))
    return os.environ | {"PYTHONPATH": paths, "TRAPS": str(folder), "TMPDIR": str(folder / "tmp")}


def trapped_tower():
    """The tower, with trap 0 in the work that is shared, and trap `height` at the end."""
    document = graphs.tower() | {"output": "own.mesh"}
    nodes = document["nodes"]
    nodes["shared"] = {"type": "trap", "inputs": {"mesh": {"link": "base.mesh"}}}
    nodes["tower"]["inputs"]["mesh"] = {"link": "shared.mesh"}
    inputs = {"mesh": {"link": "tower.mesh"}, "value": {"expr": "height"}}
    nodes["own"] = {"type": "trap", "inputs": inputs}
    return document


def visitors(folder, value):
    """The process and its parent, for each time that a trap ran."""
    log = folder / f"log-{value}"
    lines = log.read_text().splitlines() if log.exists() else []
    return [tuple(map(int, line.split())) for line in lines]


@contextmanager
def started(env, *words, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-m", *map(str, words)]
    # A shell's background job ignores Ctrl+C, and its children would too.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        process = subprocess.Popen(command, env=env, **pipes | options)
    finally:
        signal.signal(signal.SIGINT, before)
    with process:
        try:
            yield process
        finally:
            process.kill()


def ended(process):
    output, errors = process.communicate(timeout=120)
    assert "Traceback" not in errors, errors
    return process.returncode, output, errors


def batch(env, line):
    with started(env, "app", "batch", *line.split()) as process:
        return ended(process)


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def records(folder="out"):
    path = Path(folder, "manifest.jsonl")
    lines = path.read_text(encoding="utf-8").split("\n")[:-1] if path.exists() else []
    return [json.loads(line) for line in lines]


def made(folder="out"):
    files = (p for p in Path(folder).rglob("*") if p.is_file() and p.name != "manifest.jsonl")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
