"""How each node's time and memory grow with its input: `python -m benchmarks.scaling [NODE]...`.

Ten times the input should cost about ten times as much; a hundred times is quadratic. Times are
processor times with compiled kernels, adjacency included. A node's memory is what Python, NumPy
and Numba allocate; tracing that is slow, so it is compared at a tenth of the sizes.
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import pickle
import signal
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache
from pathlib import Path
from typing import NamedTuple

from benchmarks.scaling_shapes import Shape
from benchmarks.scaling_trials import Trial, graph_of, trials_of
from benchmarks.versus.row import GRID
from benchmarks.versus.rows import ROWS
from geomcore import Mesh, MeshloomError
from geomcore.runtime.kernel import all_kernels, forced
from nodes import evaluate
from nodes.declare.registry import NODE_TYPES
from nodes.evaluation.evaluator import Evaluator

#: Their work is done in another process, so only the clock on the wall sees it.
_ELSEWHERE = {"unwrap_uv"}
#: A ratio of shorter times than this says more about the processor's caches than about the node.
_TELLING_SECONDS = 0.1
_SUSPECT_RATIO = 25

#: Graphs, each with the faces of its result for one quad of the grid that it starts from.
_LARGE = {
    "extrude": 5,
    "subdivide": 4,
    "triangulate": 2,
    "dual": 1,
    "displace": 1,
    "inset": 5,
    "weld": 1,
}


class Growth(NamedTuple):
    seconds: float = math.inf
    time_ratio: float = math.inf
    memory_ratio: float = 0.0
    note: str = ""

    def __str__(self) -> str:
        if self.note:
            return self.note
        return (
            f"{self.seconds:7.3f} s  time x{self.time_ratio:<5.0f} memory x{self.memory_ratio:.0f}"
        )


@cache
def _shape(shape: Shape, count: int) -> Mesh:
    return shape(count)


def _cost(trial: Trial, count: int, folder: Path, limit: float, traced: bool = False) -> float:
    """Seconds, or peak bytes if `traced`. The process is ended when it runs over the limit."""
    graph, meshes = graph_of(trial, _shape(trial.shape, count), count, folder)
    meshes = pickle.loads(pickle.dumps(meshes))  # This leaves their adjacency behind.
    clock = time.perf_counter if trial.node in _ELSEWHERE else time.process_time
    if traced:
        tracemalloc.start()
    signal.setitimer(signal.ITIMER_REAL, limit)
    began = clock()
    error = Evaluator().run(graph, meshes).error
    cost = tracemalloc.get_traced_memory()[1] if traced else clock() - began
    signal.setitimer(signal.ITIMER_REAL, 0)
    tracemalloc.stop()
    if error:
        raise MeshloomError(str(error))
    return cost


def _growth(trial: Trial, count: int, folder: Path, limit: float) -> Growth:
    try:
        with forced("compiled"):
            _cost(trial, count // 100, folder, limit + 60)  # Imports, and loads the kernels.
            small, large = (_cost(trial, n, folder, limit) for n in (count // 10, count))
            if large > _SUSPECT_RATIO * small and large < 1:  # Fresh memory is slow at first touch.
                large = min(large, _cost(trial, count, folder, limit))
            few, many = (_cost(trial, count // n, folder, 5 * limit, True) for n in (100, 10))
    except MeshloomError as error:
        return Growth(0, 0, note=f"refused: {str(error)[:90]}")
    return Growth(large, large / small, many / few)


def _child() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def _growths(trials: list[Trial], count: int, limit: float) -> Iterator[tuple[Trial, Growth]]:
    child = _child()
    with tempfile.TemporaryDirectory() as folder:
        for trial in trials:
            try:
                yield trial, child.submit(_growth, trial, count, Path(folder), limit).result()
            except BrokenProcessPool:
                yield trial, Growth(note=f"stopped: over {limit:g} s, or out of memory")
                child = _child()
    child.shutdown()


def every_node(trials: list[Trial], count: int, limit: float) -> None:
    print(f"At {count:,} elements, and as a multiple of {count // 10:,}")
    results = []
    for trial, growth in _growths(trials, count, limit):
        print(f"{trial!s:56}{growth}", flush=True)
        results.append((trial, growth))
    timed = [row for row in results if row[1].seconds > _TELLING_SECONDS]
    for title, rows in (
        ("time", sorted(timed, key=lambda row: -row[1].time_ratio)[:20]),
        ("memory", sorted(results, key=lambda row: -row[1].memory_ratio)[:5]),
    ):
        print(f"\nThe steepest growth in {title}")
        for trial, growth in rows:
            print(f"{trial!s:56}{growth}")


def _large_cost(name: str, faces: int) -> tuple[int, float, float]:
    """Faces made, the better of two times, and the most megabytes allocated at once."""
    side, row = round(math.sqrt(faces / _LARGE[name])), ROWS[name]._replace(source=GRID)
    chain = row.chain(side, Path())
    graph = chain.graph
    if length := {"inset": "thickness", "weld": "distance"}.get(name):
        graph = graph.with_input(chain.last.node, length, 0.1 / side)
    with forced("compiled"):
        evaluate(row.chain(300, Path()).graph)
        times = []
        for _ in range(2):
            began = time.perf_counter()
            faces = evaluate(graph).face_count
            times.append(time.perf_counter() - began)
        tracemalloc.start()
        evaluate(graph)
    return faces, min(times), tracemalloc.get_traced_memory()[1] / 1e6


def large_graphs() -> None:
    print(f"{'':16}{'faces':>12}{'seconds':>9}{'peak MB':>9}{'ns a face':>11}{'bytes a face':>14}")
    for name in _LARGE:
        for wanted in (100_000, 1_000_000, 10_000_000):
            with _child() as child:
                faces, seconds, megabytes = child.submit(_large_cost, name, wanted).result()
            print(
                f"{name:16}{faces:12,}{seconds:9.3f}{megabytes:9.0f}"
                f"{seconds * 1e9 / faces:11.0f}{megabytes * 1e6 / faces:14.0f}",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nodes", nargs="*", metavar="NODE", help="the default is every node")
    parser.add_argument("--size", type=int, default=100_000, help="the larger number of elements")
    parser.add_argument("--limit", type=float, default=300, help="seconds allowed for a trial")
    parser.add_argument("--options", action="store_true", help="try choices and toggles too")
    parser.add_argument("--large", action="store_true", help="time graphs up to 10 million faces")
    given = parser.parse_args()
    if unknown := [name for name in given.nodes if name not in NODE_TYPES]:
        parser.error(f"there is no node {unknown[0]!r}")
    if given.size < 10_000:
        parser.error("--size must be at least 10000")
    # A kernel that only a large input reaches would otherwise be compiled within a trial's time.
    if missing := [kernel for kernel in all_kernels() if not kernel.is_ready]:
        print(f"Compiling {len(missing)} kernels", flush=True)
        for kernel in missing:
            kernel.compile()
    if given.large:
        large_graphs()
    else:
        trials = [t for name in given.nodes or NODE_TYPES for t in trials_of(name, given.options)]
        every_node(trials, given.size, given.limit)


if __name__ == "__main__":
    main()
