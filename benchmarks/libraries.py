"""Time decimation beside meshoptimizer: `python -m benchmarks.libraries`, where it is installed.

Both get the same bare triangles, and neither time includes making them. meshoptimizer works in
float32 and keeps a subset of the points, where Meshloom moves each merged point to its best place.
So the table also gives each result's mean distance from the input.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import meshoptimizer
import numpy as np

from benchmarks.versus.timing import Task, best_time
from geomcore import Mesh
from geomcore.mesh.topology import Topology
from geomcore.ops.remesh.decimate import decimate_faces
from geomcore.query import measure
from geomcore.runtime.kernel import forced
from nodes import Graph, Link, evaluate

RATIO = 0.1


def sphere_of_triangles(kind: str, **inputs: int) -> Mesh:
    graph = Graph().with_node("sphere", kind, **inputs)
    graph = graph.with_node("triangles", "triangulate", mesh=Link("sphere"))
    return evaluate(graph.with_output(Link("triangles")))


def ours(mesh: Mesh) -> Callable[[], Mesh]:
    """Each run gets a new topology, so that it finds the edges again."""
    faces = mesh.point_count, mesh.face_offsets, mesh.corner_points
    return lambda: decimate_faces(Mesh(mesh.positions, Topology(*faces)), RATIO)


def theirs(mesh: Mesh) -> Callable[[], Mesh]:
    corners, positions = mesh.corner_points.astype(np.uint32), mesh.positions.astype(np.float32)
    goal, kept = 3 * round(RATIO * mesh.face_count), np.empty_like(corners)
    simplify = partial(meshoptimizer.simplify, target_index_count=goal, target_error=1.0)

    def decimate() -> Mesh:
        count = simplify(kept, corners, positions)
        return Mesh(
            mesh.positions, Topology(len(positions), np.arange(0, count + 1, 3), kept[:count])
        )

    return decimate


def mean_error(mesh: Mesh) -> float:
    """How far the faces' centres lie from the unit sphere, weighted by area."""
    misses = np.abs(np.linalg.norm(measure.centres(mesh, "face"), axis=1) - 1)
    return float(np.average(misses, weights=measure.face_areas(mesh)))


def main() -> None:
    print("| Decimate to a tenth | Library | Seconds | Triangles left | Mean error |")
    print("|---|---|---|---|---|")
    for title, mesh in (
        ("UV sphere", sphere_of_triangles("uv_sphere", segments=600, rings=300)),
        ("Icosphere", sphere_of_triangles("icosphere", levels=7)),
    ):
        for library, work in (("Meshloom", ours(mesh)), ("meshoptimizer", theirs(mesh))):
            seconds, result = best_time(Task(work, lambda: None, dict), 0.4), work()
            print(
                f"| {title}, {mesh.face_count:,} triangles | {library} | {seconds:.3f} "
                f"| {result.face_count:,} | {mean_error(result):.1e} |"
            )


if __name__ == "__main__":
    with forced("compiled"):
        main()
