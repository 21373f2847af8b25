from threading import Event

import numpy as np
import pytest

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, transfer_attributes
from geomcore.numeric.arrays import gather
from geomcore.runtime.cancel import Cancelled, cancellable
from geomcore.runtime.parallel import in_chunks

MANY = 200_001


@pytest.mark.parametrize("count", [0, 5, MANY])
def test_chunks_cover_the_range_in_order(count):
    chunks = in_chunks(count, range)
    assert [item for chunk in chunks for item in chunk] == list(range(count))


def test_chunks_may_nest():
    def total(start, stop):
        return sum(map(len, in_chunks(MANY, range))) * (stop - start)

    assert sum(in_chunks(MANY, total)) == MANY**2


@pytest.mark.parametrize("item", [0, MANY // 2, MANY - 1])
def test_an_error_in_any_chunk_reaches_the_caller(item):
    def work(start, stop):
        if start <= item < stop:
            raise MemoryError

    with pytest.raises(MemoryError):
        in_chunks(MANY, work)


def test_a_cancelled_job_stops_between_chunks():
    signal = Event()
    with pytest.raises(Cancelled), cancellable(signal):
        in_chunks(MANY, lambda start, stop: signal.set())


def test_a_long_gather_blanks_in_every_chunk():
    sources = np.arange(MANY) % 3 - 1
    picked = gather(np.array([[1, 2], [3, 4]]), sources, 9)
    assert np.array_equal(picked, np.tile([[9, 9], [1, 2], [3, 4]], (MANY // 3, 1)))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_long_blend_reaches_every_target(dtype):
    mesh = Mesh.from_faces([(0, 0, 0), (4, 8, 12)], [])
    mesh = mesh.with_attribute("weight", "point", np.array([0, 4], dtype))
    targets = np.arange(MANY)[::-1]
    blend = Blend.between(targets[:2], np.zeros(2, int), np.ones(2, int), np.array([0.25, 0.5]))
    points = Sources(np.zeros(MANY, int), blend._replace(targets=targets, rows=targets % 2))
    result = transfer_attributes(mesh, mesh.face_offsets, mesh.corner_points, points=points)
    expected = 1 + np.arange(MANY) % 2
    assert np.array_equal(result.attribute("weight").values, expected)
    assert np.array_equal(result.positions, np.outer(expected, (1, 2, 3)))
