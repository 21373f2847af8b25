from __future__ import annotations

from itertools import product
from threading import Event

import numpy as np
import pytest

from geomcore import kernel as kernels
from geomcore import read_mesh, write_mesh
from geomcore.arrays import Ints, IntsOut
from geomcore.cancel import Cancelled, cancellable
from geomcore.errors import collect_warnings
from geomcore.kernel import forced, kernel
from geomcore.ops import shorten_slivers
from geomcore.ops.boolean import combine_solids
from geomcore.ops.round_primitives import cone, uv_sphere
from geomcore.ops.transform import transform_points
from geomcore.spatial import Surface
from tests import shapes
from tests.operations import OPERATIONS


@kernel()
def _halved_squares(start: int, stop: int, values: Ints, out: IntsOut) -> None:
    for i in range(start, stop):
        out[i] = values[i] * values[i] // 1_000_000


@pytest.mark.parametrize("mode", ["interpreted", "compiled"])
def test_chunks_cover_the_range_and_products_do_not_wrap(mode):
    values, out = np.arange(200_000), np.zeros(200_000, np.int32)
    with forced(mode):
        _halved_squares.spread(len(out), values, out)
    assert np.array_equal(out, values**2 // 1_000_000)


def test_a_cancelled_job_stops_at_its_next_kernel():
    signal = Event()
    signal.set()
    with pytest.raises(Cancelled), cancellable(signal):
        shapes.box().draw_buffers()


def everything_from(mesh, folder):
    with collect_warnings() as warnings:
        results = [operation(mesh, seed) for operation in OPERATIONS for seed in (1, 2)]
        with mesh.edit() as e:
            e.split_points.create_face()
        results.append(e.mesh)
        files = []
        for suffix, encoding in product((".obj", ".ply", ".stl", ".off"), ("text", "binary")):
            write_mesh(mesh, path := folder / f"sample{suffix}", encoding=encoding)
            results.append(read_mesh(path))
            files.append(path.read_bytes())
    return results, warnings, files, mesh.draw_buffers().triangles


def from_slivers():
    fan = cone(segments=300, caps="fan").mesh
    ball = transform_points(uv_sphere(0.4, 24, 12).mesh, (0.45, -0.7, 0.4))
    nearest = Surface(cone(segments=1000, caps="fan").mesh).nearest(ball.positions)
    return combine_solids(fan, ball).mesh, nearest.faces.tolist()


def test_both_ways_to_run_agree_on_every_kernel(tmp_path, monkeypatch):
    ran = set()
    compile_kernel = kernels.Kernel.compile
    monkeypatch.setattr(kernels.Kernel, "compile", lambda k: ran.add(k) or compile_kernel(k))
    for make in shapes.ALL:
        with forced("interpreted"):
            meshes, *rest, triangles = everything_from(shapes.decorated(make()), tmp_path)
        with forced("compiled"):
            others, *other_rest, other_triangles = everything_from(
                shapes.decorated(make()), tmp_path
            )
        assert meshes == others, make.__name__
        assert rest == other_rest, make.__name__
        assert np.array_equal(triangles, other_triangles), make.__name__
    monkeypatch.setattr(shorten_slivers, "_MANY", 20)
    monkeypatch.setattr(shorten_slivers, "_BAGGY", 5)
    with forced("interpreted"):
        expected = from_slivers()
    with forced("compiled"):
        assert from_slivers() == expected
    unused = [
        k for k in kernels.all_kernels() if k not in ran and k.__module__.startswith("geomcore")
    ]
    assert not [k.__name__ for k in unused]
