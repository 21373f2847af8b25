"""Time one row in Meshloom: `python -m benchmarks.versus.ours ROW FOLDER`."""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.versus.row import Row
from benchmarks.versus.rows import ROWS
from benchmarks.versus.timing import Task, report
from geomcore import Mesh
from geomcore.errors import collect_warnings
from geomcore.runtime.kernel import forced
from geomcore.scene.instances import instance_groups
from nodes import evaluate


def task_of(row: Row, folder: Path, size: int) -> Task:
    chain = row.chain(size, folder)
    graph = chain.graph
    results: list[Mesh] = []

    def work() -> None:
        results.append(evaluate(graph))
        chain.after(results[0])

    return Task(work, results.clear, lambda: figures_of(results[0]))


def figures_of(result: Mesh) -> dict[str, Any]:
    """What must agree with Blender's result. Instances count as copies, without their faces."""
    groups = instance_groups(result)
    plain = [group.mesh for group in groups if group.matrices is None]
    copies = sum(len(group.matrices) for group in groups if group.matrices is not None)
    out = [mesh.attributes["out"].values for mesh in plain if "out" in mesh.attributes]
    return {
        "counts": [sum(m.point_count for m in plain), sum(m.face_count for m in plain), copies],
        "uvs": any("uv" in mesh.attributes and mesh.face_count for mesh in plain),
        "out": float(np.abs(out[0], dtype=float).mean()) if out else 0.0,
    }


if __name__ == "__main__":
    chosen = ROWS[sys.argv[1]]
    with collect_warnings(), forced("compiled"):  # As they are once a window has warmed up.
        report(partial(task_of, chosen, Path(sys.argv[2])), chosen.sizes)
