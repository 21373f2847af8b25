"""Whole-process times: a small evaluation against importing Blender, and the first-run wait.

python -m benchmarks.start BLENDER_PYTHON
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from app.examples import FIRST_EXAMPLE, all_examples
from benchmarks.versus.rows import ROWS
from nodes import save_graph

_ROOT = Path(__file__).parent.parent
_LARGE = ("extrude", "dual", "subdivide", "weld", "bevel", "decimate")


def seconds(folder: Path, *command: str | Path) -> float:
    began = time.perf_counter()
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main(blender: str, folder: Path) -> None:
    def evaluation(graph: Path, output: str) -> float:
        return seconds(folder, sys.executable, "-m", "app", "eval", graph, "-o", output)

    def forget_kernels() -> None:
        for file in folder.rglob("*.nb[ic]"):
            file.unlink()

    # As pip leaves it: byte-compiled, and with no kernel compiled.
    for package in ("app", "geomcore", "nodes", "resources", "shaders"):
        shutil.copytree(_ROOT / package, folder / package, ignore=shutil.ignore_patterns("__py*"))
    seconds(folder, sys.executable, "-m", "compileall", "-q", ".")
    pairs = [
        (evaluation(FIRST_EXAMPLE, "out.obj"), seconds(folder, blender, "-c", "import bpy"))
        for _ in range(7)
    ]
    ours, theirs = map(min, zip(*pairs, strict=True))
    print(f"import bpy: {theirs:.2f} s")
    for title, value in (("on the first run", pairs[0][0]), ("at best", ours)):
        print(f"{FIRST_EXAMPLE.stem} to OBJ {title}: {value:.2f} s, {value / theirs:.2f} of that")

    print("\n| Graph | First run | Second run |\n|---|---|---|")
    graphs = {path.stem: (path, "out.glb") for path in all_examples()}
    for name in _LARGE:
        row = ROWS[name]
        save_graph(row.chain(row.large, folder).graph, path := folder / f"{name}.mloom")
        graphs[f"{row.title}, grid {row.large}"] = path, "out.ply"
    for title, task in graphs.items():
        forget_kernels()
        print(f"| {title} | {evaluation(*task):.1f} s | {evaluation(*task):.1f} s |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(str(Path(sys.argv[1]).absolute()), Path(scratch))
