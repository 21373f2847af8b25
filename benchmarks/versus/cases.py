"""What is timed, and how. Blender's Python imports this too, so it needs no other package."""

from __future__ import annotations

import gc
import json
import resource
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple


class Case(NamedTuple):
    title: str
    #: A "grid" of size by size quads; a "sphere" of size by size / 2 faces; or a "terrain", which
    #: is a grid that noise has displaced, with every third quad cut into triangles. All have UVs.
    source: str
    size: int
    steps: tuple[str, ...]
    #: By what share the counts may differ, where the result is not fixed by the task.
    slack: float = 0.0


CASES = {
    "extrude": Case("Extrude each face", "grid", 1000, ("extrude_each",)),
    "region": Case("Extrude as a region", "grid", 1000, ("extrude_region",)),
    "triangulate": Case("Triangulate", "grid", 1000, ("triangulate",)),
    "dual": Case("Dual", "grid", 1000, ("dual",)),
    "write": Case("Write OBJ", "grid", 1000, ("write_obj",)),
    "read": Case("Read OBJ", "grid", 1000, ("read_obj",)),
    "subdivide": Case("Catmull-Clark", "grid", 500, ("subdivide",)),
    "decimate": Case("Decimate to a tenth", "grid", 500, ("triangulate", "decimate"), 0.05),
    "weld": Case("Rip and weld", "grid", 700, ("rip", "weld")),
    "bevel": Case("Bevel", "grid", 200, ("bevel",)),
    "split": Case("Split every edge", "terrain", 400, ("split_edge",)),
    # Each side numbers edges its own way. A prime step keeps the chosen ones apart in both.
    "collapse": Case("Collapse 1 edge in 47", "sphere", 1000, ("collapse",), 0.01),
    "inset": Case("Inset each face", "terrain", 400, ("inset",)),
    "noise": Case("Displace by noise", "sphere", 1000, ("displace",)),
    "boolean": Case("Boolean difference", "sphere", 400, ("boolean",), 0.02),
    "scatter": Case("Scatter a million points", "sphere", 1000, ("scatter",), 0.01),
    "buffers": Case("Draw buffers", "terrain", 1000, ("draw_buffers",)),
    "extrude_terrain": Case("Extrude each face", "terrain", 700, ("extrude_each",)),
    "dual_sphere": Case("Dual", "sphere", 1000, ("dual",)),
    "subdivide_terrain": Case("Catmull-Clark", "terrain", 400, ("subdivide",)),
    "decimate_sphere": Case(
        "Decimate to a tenth", "sphere", 600, ("triangulate", "decimate"), 0.01
    ),
    "bevel_sphere": Case("Bevel", "sphere", 300, ("bevel",)),
}


def best_time(work: Callable[[], object], tidy: Callable[[], object] = lambda: None) -> float:
    """The best of three runs, or of more quick ones, after one to warm up. `tidy` is not timed."""
    times: list[float] = []
    while len(times) < (2 if sum(times) > 6 else 4) or (sum(times[1:]) < 1 and len(times) < 12):
        tidy()
        gc.collect()
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times[1:])


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def report(**figures: Any) -> None:
    print("\nfigures", json.dumps(figures), flush=True)
