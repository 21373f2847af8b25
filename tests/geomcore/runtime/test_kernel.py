from __future__ import annotations

from itertools import product
from threading import Event
from typing import NamedTuple

import numpy as np
import pytest

from geomcore import read_mesh, write_mesh
from geomcore.errors import collect_warnings
from geomcore.ops.boolean import _presplit_slivers
from geomcore.ops.boolean.boolean import combine_solids
from geomcore.ops.create.round_primitives import cone, uv_sphere
from geomcore.ops.deform.transform import transform_points
from geomcore.query import bvh
from geomcore.query.bvh import TriangleBVH
from geomcore.runtime import kernel as kernels
from geomcore.runtime.array_types import Floats, FloatsOut, Ints, IntsOut
from geomcore.runtime.cancel import Cancelled, cancellable
from geomcore.runtime.kernel import forced, kernel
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


class _Samples(NamedTuple):
    keys: Ints
    values: Floats
    scale: float


class _Totals(NamedTuple):
    sums: FloatsOut
    squares: FloatsOut


class _Survey(NamedTuple):
    samples: _Samples
    totals: _Totals


@kernel()
def _sum_samples(survey: _Survey) -> None:
    keys, values, scale = survey.samples
    for i in range(len(keys)):
        survey.totals.sums[keys[i]] += values[i] * scale
        survey.totals.squares[keys[i]] += values[i] ** 2


@pytest.mark.parametrize("mode", ["interpreted", "compiled"])
def test_arrays_in_named_tuples_are_converted_and_written_to(mode):
    values, totals = np.array([1.0, 2, 3]), _Totals(np.zeros(2), np.zeros(2))
    with forced(mode):
        _sum_samples(_Survey(_Samples(np.array([0, 1, 0], np.int64), values, 2), totals))
    assert [each.tolist() for each in totals] == [[8, 4], [10, 4]]
    assert values.flags.writeable


def test_a_named_tuple_that_would_lose_writes_or_mix_fields_up_is_refused():
    samples = _Samples(np.zeros(1), np.ones(1), 1)
    with pytest.raises(TypeError, match="expected FloatsOut, got float32"):
        _sum_samples(_Survey(samples, _Totals(np.zeros(1, np.float32), np.zeros(1))))
    with pytest.raises(TypeError, match="expected _Totals, got tuple"):
        _sum_samples(_Survey(samples, (np.zeros(1), np.zeros(1))))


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
    nearest = TriangleBVH(cone(segments=1000, caps="fan").mesh).nearest(ball.positions)
    return combine_solids(fan, ball).mesh, nearest.faces.tolist()


def test_both_ways_to_run_agree_on_every_kernel(tmp_path, monkeypatch):
    ran = set()
    convert = kernels.Kernel._converted
    monkeypatch.setattr(
        kernels.Kernel, "_converted", lambda k, args: ran.add(k) or convert(k, args)
    )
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
    monkeypatch.setattr(bvh, "_MANY_QUERIES", 0)
    monkeypatch.setattr(_presplit_slivers, "_MIN_SLIVERS", 20)
    monkeypatch.setattr(_presplit_slivers, "_SLIVER_RATIO", 5)
    with forced("interpreted"):
        expected = from_slivers()
    with forced("compiled"):
        assert from_slivers() == expected
    unused = [
        k for k in kernels.all_kernels() if k not in ran and k.__module__.startswith("geomcore")
    ]
    assert not [k.__name__ for k in unused]
