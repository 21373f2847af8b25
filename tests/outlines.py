"""Curves to make surfaces from."""

import numpy as np
import pytest

from geomcore import Mesh
from tests import oracle


def curves(*chains, closed=True):
    """A curve through each row of positions. The attribute `place` repeats them."""
    rows, count = [], 0
    for chain in chains:
        rows.append([*range(count, count + len(chain)), *([count] if closed else [])])
        count += len(chain)
    mesh = Mesh.from_faces(np.concatenate(chains), []).with_curves(rows)
    return mesh.with_attribute("place", "point", mesh.positions)


def ring(radius, sides, centre=(0, 0, 0)):
    angles = np.arange(sides) * 2 * np.pi / sides
    return radius * np.column_stack([np.cos(angles), 0 * angles, -np.sin(angles)]) + centre


def ring_area(radius, sides):
    return sides / 2 * radius**2 * np.sin(2 * np.pi / sides)


def square(size, centre=(0, 0, 0)):
    return np.array([(1, 0, 1), (1, 0, -1), (-1, 0, -1), (-1, 0, 1)]) * size / 2 + centre


def assert_solid(mesh, volume):
    oracle.assert_sound(mesh)
    assert oracle.is_solid(mesh)
    assert mesh.topology.used_points.all()
    assert oracle.volume(mesh) == pytest.approx(volume)
