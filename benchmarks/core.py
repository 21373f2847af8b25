"""The size of a topology, and what a single edit costs on a small mesh and on a large one."""

from __future__ import annotations

import time

import numpy as np

from geomcore import Mesh
from geomcore.ops.create.primitives import grid
from geomcore.runtime.kernel import compile_all

EDITS = 10_000


def edit_times(mesh: Mesh) -> tuple[float, float, float]:
    """Seconds to open a bracket, to make the edits at faces all over the mesh, and to close it."""
    faces = np.random.default_rng(0).permutation(mesh.face_count)[: EDITS // 4].tolist()
    began = time.perf_counter()
    with mesh.edit() as e:
        opened, view = time.perf_counter(), e.radial_edges
        for face in faces:
            edge = view.face_edges(face)[0]
            point = e.split_edge(edge)
            corners = view.face_points(face)
            opposite = corners[(corners.index(point) + len(corners) // 2) % len(corners)]
            e.split_face(face, point, opposite)
            cut = view.edge_between(point, opposite)
            assert cut is not None
            e.dissolve_edge(cut)
            e.collapse_edge(edge)
        edited = time.perf_counter()
    return opened - began, edited - opened, time.perf_counter() - edited


def main() -> None:
    large = grid(1, 1, 1000, 1000)
    size = sum(array.nbytes for array in large.topology.arrays())
    print(f"Topology before caches: {size / large.face_count:.2f} bytes a quad")

    compile_all()
    each = []
    for side in (100, 1000):
        runs = [edit_times(grid(1, 1, side, side)) for _ in range(3)]
        opening, editing, closing = np.min(runs, axis=0)
        each.append(editing / EDITS)
        print(
            f"{side * side:>9,} faces: {each[-1] * 1e6:.0f} µs an edit; "
            f"{opening * 1e3:.0f} ms to open and {closing * 1e3:.0f} ms to close the bracket"
        )
    print(f"An edit on the large mesh costs {each[1] / each[0]:.2f} of one on the small mesh")


if __name__ == "__main__":
    main()
