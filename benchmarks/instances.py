"""The peak memory of exporting 100,000 copies of 1,000 faces, and the speed of Scatter."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

from geomcore.ops.arrange.scatter import scatter_points
from geomcore.ops.create.primitives import grid
from nodes import Expr, Graph, Link, save_graph

BUDGET_MEGABYTES = 500


def forest() -> Graph:
    """100,000 tori of 1,000 faces, each with its own place, turn, size and colour."""
    return (
        Graph()
        .with_node("ring", "torus", segments=50, sides=20)
        .with_node("ground", "grid", width=500, depth=500)
        .with_node("spots", "scatter", mesh=Link("ground"), mode="count", count=100_000)
        .with_node("size", "random", minimum=0.5, maximum=1.5)
        .with_node(
            "copies",
            "copy_to_points",
            mesh=Link("ring"),
            points=Link("spots"),
            scale=Link("size", "vector"),
            rotate=Expr("[index, 137 * index, 0]"),
        )
        .with_node("gold", "set_material", mesh=Link("copies"), name="gold", metallic=1)
        .with_node("shade", "random", seed=1)
        .with_node(
            "paint",
            "set_color",
            mesh=Link("gold"),
            domain="instance",
            color=Link("shade", "vector"),
        )
        .with_output(Link("paint"))
    )


def cost_of(*arguments: str | Path) -> tuple[float, float]:
    """A command's seconds, and its whole process's peak memory in megabytes."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "app", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - began, usage.ru_maxrss * unit / 1e6


def main() -> None:
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        save_graph(forest(), graph := Path(folder, "forest.mloom"))
        for suffix, *flags in ([".glb"], [".glb", "--gpu-instancing"], [".usdc"]):
            output = graph.with_suffix(suffix)
            seconds, peak = cost_of("eval", graph, "-o", output, "--json", *flags)
            size = output.stat().st_size / 1e6
            target = " ".join([suffix, *flags])
            print(f"eval to {target}: {peak:.0f} MB at most, {seconds:.1f} s, a {size:.0f} MB file")
            peaks.append(peak)

    ground = grid(100, 100, 300, 300)
    for distance in (0, 0.05):
        run = partial(scatter_points, ground, density=100, distance=distance)
        count, seconds = run().point_count, min(timeit.repeat(run, number=1, repeat=3))
        print(f"Scatter, at least {distance} apart: {count:,} points in {seconds:.2f} s")
    if max(peaks) > BUDGET_MEGABYTES:
        sys.exit(f"over the budget of {BUDGET_MEGABYTES} MB")


if __name__ == "__main__":
    main()
