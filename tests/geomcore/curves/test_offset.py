import itertools
import math

import numpy as np
import pytest

from geomcore.curves import primitives
from geomcore.curves.offset import offset_curves
from geomcore.curves.resampling import resample_by_count, reverse_curves
from geomcore.errors import MeshloomWarning
from geomcore.mesh.join import join_meshes
from tests import oracle, shapes


def ground(points, closed=False):
    return shapes.curve([(x, 0, -y) for x, y in points], closed)


def shifted(mesh, by):
    return mesh.with_positions(mesh.positions + by)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    ("arguments", "areas"),
    [
        ((0.25,), [6.25, -0.25]),
        ((-0.2,), [2.56, -1.96]),
        ((0.25, "round", 3), [4 + 2 + 3 / 16, -0.25]),
        ((0.75,), [12.25]),
        ((1, "round", 3), [4 + 8 + 3]),
    ],
)
def test_an_outline_grows_and_its_hole_shrinks(arguments, areas, scale):
    mesh = shapes.outline_with_hole()
    mesh = offset_curves(
        mesh.with_positions(mesh.positions * scale), arguments[0] * scale, *arguments[1:]
    )
    assert np.divide(oracle.enclosed_areas(mesh), scale**2) == pytest.approx(areas)


def test_the_way_that_outlines_run_does_not_matter():
    mesh = offset_curves(reverse_curves(shapes.outline_with_hole(), np.arange(8) == 0), 0.25)
    assert oracle.enclosed_areas(mesh) == pytest.approx([-6.25, -0.25])


def test_points_keep_their_order_and_values_where_nothing_crosses():
    mesh = shapes.decorated(resample_by_count(shapes.outline(), 8))
    result = offset_curves(mesh, 1)
    assert np.allclose(result.positions, 2 * mesh.positions)
    assert np.array_equal(result.attribute("place").values, mesh.positions)


def test_outlines_merge_only_within_a_plane():
    square = shapes.outline()
    mesh = join_meshes([square, shifted(square, (2.5, 0, 0)), shifted(square, (0, 1, 0))])
    assert oracle.enclosed_areas(offset_curves(mesh, 0.5)) == pytest.approx([16.5, 9])


def test_a_tilted_outline_stays_in_its_plane():
    axes = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    mesh = shapes.outline_with_hole()
    mesh = offset_curves(mesh.with_positions(mesh.positions @ axes), 1)
    assert np.allclose(np.abs(mesh.positions @ axes.T), (2, 0, 2))


def test_what_is_too_narrow_vanishes_with_a_warning():
    with pytest.warns(MeshloomWarning, match="nothing is left of 2 curves"):
        assert offset_curves(shapes.outline_with_hole(), -0.3).point_count == 0
    with pytest.warns(MeshloomWarning, match="nothing is left of 1 curve"):
        assert offset_curves(primitives.arc(1, 0, 180, 16), -1.5).point_count == 0


@pytest.mark.parametrize("way", [1, -1])
def test_an_open_curve_passes_over_a_notch_that_is_too_narrow(way):
    notched = [(0, 0), (3, 0), (3, 2), (4, 2), (4, 0), (7, 0)]
    mesh = offset_curves(ground([(x, way * y) for x, y in notched]), way)
    assert np.allclose(mesh.positions, [(0, 0, way), (7, 0, way)])


def test_a_helix_widens():
    mesh = offset_curves(helix := primitives.spiral(1, 1, 2, 3, 64), 0.5)
    assert np.allclose(mesh.positions[1:-1], helix.positions[1:-1] * (1.5, 1, 1.5), atol=1e-3)


@pytest.mark.parametrize(("corners", "area"), [("mitre", 8), ("round", 7.75 + 5 * math.pi / 16)])
def test_both_sides_outline_a_stroke(corners, area):
    mesh = offset_curves(ground([(0, 0), (4, 0), (4, 4)]), 0.5, corners, 64, both_sides=True)
    assert oracle.enclosed_areas(mesh) == pytest.approx([area], 1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_no_loop_is_left_and_every_point_keeps_its_distance(seed):
    rng, closed = np.random.default_rng(seed), seed % 2 == 0
    plan = rng.uniform(1, 3, 20) * np.exp(1j * np.arange(20) * math.tau / 20)
    distance = rng.uniform(0.1, 0.8) * rng.choice([-1, 1])
    source = ground(zip(plan.real, plan.imag, strict=True), closed)
    mesh = offset_curves(source, distance, "round", 16)

    def steps(mesh):
        points = mesh.positions[:, 0] + 1j * mesh.positions[:, 2]
        return [pair for curve in mesh.curves() for pair in itertools.pairwise(points[curve])]

    def separates(a, b, c, d):
        return ((c - a) / (b - a)).imag * ((d - a) / (b - a)).imag < -1e-12

    starts, ends = np.array(steps(source)).T
    for point, _ in steps(mesh):
        shares = ((point - starts) / (ends - starts)).real.clip(0, 1)
        gap = np.abs(starts + shares * (ends - starts) - point).min()
        assert gap == pytest.approx(abs(distance), 0.01)
    pairs = itertools.combinations(steps(mesh), 2)
    assert not any(separates(*one, *other) and separates(*other, *one) for one, other in pairs)
