import math

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError, MeshloomWarning
from geomcore.ops.create.primitives import line
from geomcore.ops.deform import deform
from geomcore.runtime.kernel import forced
from tests import oracle, shapes


def test_set_positions_moves_only_the_selection_and_shares_the_topology():
    box = shapes.box()
    mesh = deform.set_positions(box, np.arange(8) < 2, box.positions * 2, (0, 0, 1))
    assert mesh.positions[:2].tolist() == [[-1, -1, 0], [1, -1, 0]]
    assert np.array_equal(mesh.positions[2:], box.positions[2:])
    assert mesh.topology is box.topology


def test_displace_ignores_the_length_of_the_direction():
    mesh = deform.displace_points(shapes.box(), True, 3**0.5, shapes.box().positions * 1e300)
    assert oracle.volume(mesh) == pytest.approx(27)


@pytest.mark.parametrize("angle", [90, -200, 360])
def test_a_bent_line_is_an_arc_of_its_length(angle):
    mesh = deform.bend_points(line((1, 0, 0), (1, 2, 0), 9), angle=angle, towards=(0, 1, 1))
    turns, radius = np.linspace(0, math.radians(angle), 9), 2 / math.radians(angle)
    assert np.allclose(mesh.positions[:, 1], radius * np.sin(turns))
    assert np.allclose(mesh.positions[:, 2], radius * (1 - np.cos(turns)))


def test_sections_stay_square_to_the_arc():
    mesh = deform.bend_points(shapes.box(), angle=90)
    radius = 2 / math.pi
    assert np.allclose(mesh.positions[[6, 7]], [(radius, radius, 0.5), (radius, radius - 1, 0.5)])


@pytest.mark.parametrize("angle", [0, 1e-12])
def test_a_slight_bend_is_stable(angle):
    assert np.allclose(
        deform.bend_points(shapes.box(), angle=angle).positions, shapes.box().positions
    )


def test_outside_its_span_a_bend_is_straight():
    mesh = deform.bend_points(line((0, 0, 0), (0, 4, 0), 5), angle=180, span=(0.25, 0.75))
    assert np.allclose(mesh.positions[[0, 1, 4]], [(0, 0, 0), (0, 1, 0), (4 / math.pi, 0, 0)])


def test_twist_is_counter_clockwise_about_the_middle():
    box = shapes.box().with_positions(shapes.box().positions + 5)
    mesh = deform.twist_points(box, angle=90)
    assert np.allclose(mesh.positions, box.positions[[0, 1, 6, 2, 4, 5, 7, 3]])


@pytest.mark.parametrize("axis", [(0, 1, 0), (-5, 0, 0)])
def test_taper_makes_a_frustum(axis):
    assert oracle.volume(deform.taper_points(shapes.box(), True, 2, axis)) == pytest.approx(7 / 3)


@pytest.mark.parametrize("mode", ["interpreted", "compiled"])
def test_many_points_twist_taper_and_bend_as_the_formulas_say(mode):
    heights = np.linspace(0, 1, 70_001)
    sides = np.where(np.arange(70_001) % 2, 0.1, -0.1)
    mesh, turn = Mesh.from_faces(np.c_[sides, heights, 0 * sides], []), heights * 1.5 * math.pi
    arm = 1 / (1.5 * math.pi) - sides
    with forced(mode):
        twisted = deform.twist_points(mesh, True, 270).positions
        tapered = deform.taper_points(mesh, True, 3).positions
        bent = deform.bend_points(mesh, True, 270).positions
    assert np.allclose(twisted, np.c_[sides * np.cos(turn), heights, -sides * np.sin(turn)])
    assert twisted[-1].tolist() == [0, 1, -0.1]
    assert np.allclose(tapered[:, 0], sides * (1 + 2 * heights))
    assert np.allclose(bent[:, :2], np.c_[sides + arm * (1 - np.cos(turn)), arm * np.sin(turn)])


def test_what_cannot_deform_is_explained():
    with pytest.warns(MeshloomWarning, match="no length along the axis"):
        assert deform.twist_points(shapes.sheet()) == shapes.sheet()
    for arguments, message in (
        ({"axis": (0, 0, 0)}, "must not be zero"),
        ({"axis": (2, 0, 0)}, "away from the axis"),
        ({"span": (0.5, 0.5)}, "less than 'end'"),
    ):
        with pytest.raises(MeshloomError, match=message):
            deform.bend_points(shapes.box(), **arguments)


def test_islands_scale_about_their_own_centres():
    sheet = shapes.sheet()
    scales = np.repeat(np.arange(9.0)[:, None] / 16, 3, axis=1)
    mesh = deform.scale_elements(sheet, np.isin(np.arange(9), [0, 1, 8]), "face", scales)
    assert np.allclose(mesh.positions[15], (1.25, 0, 1.25))
    assert np.allclose(mesh.positions[0], (-0.5 - 1 / 32, 0, -1 - 0.5 / 32))
    assert np.array_equal(mesh.positions[[3, 12]], sheet.positions[[3, 12]])


def test_edges_scale_by_run():
    box = shapes.box()
    mesh = deform.scale_elements(box, shapes.edges_between(box, (0, 1), (6, 7)), "edge", (3, 3, 3))
    assert mesh.positions[[0, 7]].tolist() == [[-1.5, -0.5, -0.5], [1.5, 0.5, 0.5]]
