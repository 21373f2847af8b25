"""Picks of copies, and of their faces."""

import numpy as np
import pytest

from geomcore.scene.instance_domain import instance_points
from geomcore.scene.instances import noting_realisations
from nodes import Expr, evaluate
from tests.nodes.picks.following import build, follow, near, outcome, pick, step

array, line, grid, scatter, realise = map(step, ("array", "line", "grid", "scatter", "realise"))
copy, along, move = map(step, ("copy_to_points", "array_along_curve", "transform"))
CUBE = ("box", {"size": (0.1, 0.1, 0.1)})
ROW, COLUMN = array(offset=(1, 0, 0)), array(offset=(0, 0, 1))
LONG_ROW, LONG_COLUMN = array(offset=(1, 0, 0), count=5), array(offset=(0, 0, 1), count=4)
FIVE = [line(end=(4, 0, 0), count=5)]
THIRD = near(2, 0, 0)
FIRST = {"domain": "instance", "selection": Expr("position.x < 0.5")}


def tiles(width, **more):
    wall = ("box", {"size": (width, 1, 1), "divisions": (3, 1, 1)})
    return [wall, ("fit_to_tiles", {"module": [CUBE], "selection": Expr("normal.z > 0.9"), **more})]


CASES = {
    "selection": (
        [CUBE, copy(points=FIVE)],
        [CUBE, copy(points=FIVE, selection=Expr("index > 0"))],
        THIRD,
    ),
    "moved points": (
        [CUBE, copy(points=FIVE)],
        [CUBE, copy(points=[line(end=(8, 0, 0), count=5)])],
        THIRD,
        near(4, 0, 0),
    ),
    "variants": (
        [CUBE, copy(points=FIVE)],
        [CUBE, copy(points=FIVE, mesh_2=[("cone", {})], variant=Expr("index"))],
        THIRD,
    ),
    "all": ([CUBE, copy(points=FIVE)], [CUBE, copy(points=[grid()])], near(None, 0, None)),
    "along a longer curve": (
        [CUBE, along(curve=FIVE, count=5)],
        [CUBE, along(curve=[line(end=(8, 0, 0))], count=5, scale=Expr("1.0 * (index > 0)"))],
        THIRD,
        near(4, 0, 0),
    ),
    "outer copy": ([CUBE, ROW, COLUMN], [CUBE, LONG_ROW, LONG_COLUMN], near(0, 0, 1)),
    "one level realised": (
        [CUBE, ROW, COLUMN, realise(levels=1)],
        [CUBE, LONG_ROW, LONG_COLUMN, realise(levels=1)],
        near(2, 0, 1),
    ),
    "transform": ([CUBE, ROW], [CUBE, LONG_ROW, move(translate=(0, 3, 0))], THIRD, near(2, 3, 0)),
    "delete": ([CUBE, ROW], [CUBE, ROW, ("delete", FIRST)], THIRD),
    "colour": ([CUBE, ROW], [CUBE, LONG_ROW, ("set_color", FIRST)], THIRD),
    "join": ([CUBE, ROW], [CUBE, ROW, ("join", {"mesh_2": [("cone", {}), COLUMN]})], THIRD),
    "tile": (
        tiles(3),
        tiles(6, variant=Expr("index"), module_2=[CUBE]),
        near(1, 0, 0.5),
        near(2, 0, 0.5),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_instances_follow(case):
    before, after, *rules = CASES[case]
    assert follow(before, after, "instance", *rules) == "right"


def test_a_face_of_a_copy_follows():
    top = near(2, 0.05, 1)
    assert follow([CUBE, ROW, COLUMN], [CUBE, LONG_ROW, LONG_COLUMN], "face", top) == "right"
    fewer = copy(points=FIVE, selection=Expr("index > 0"))
    assert follow([CUBE, copy(points=FIVE)], [CUBE, fewer], "face", near(2, 0.05, 0)) == "right"


def test_other_numbers_for_the_points_fall_back_to_place():
    nine = copy(points=[line(end=(4, 0, 0), count=9)])
    assert follow([CUBE, copy(points=FIVE)], [CUBE, nine], "instance", THIRD) == "right, warns"
    five, nine = (along(curve=FIVE, count=count) for count in (5, 9))
    assert "warns" in follow([CUBE, five], [CUBE, nine], "instance", THIRD)


@pytest.mark.parametrize("mode", ["count", "density"])
def test_scattered_copies_stay_when_there_are_more(mode):
    def strewn(amount, **more):
        return [CUBE, copy(points=[grid(), scatter(mode=mode, **{mode: amount}, **more)])]

    rule = near(*instance_points(evaluate(build(*strewn(10))[0])).positions[7])
    assert follow(strewn(10), strewn(50), "instance", rule) == "right"
    assert "warns" in follow(strewn(10), strewn(10, seed=1), "instance", rule)


def test_instances_are_not_realised():
    steps = [("icosphere", {}), copy(points=[line(end=(99_999, 0, 0), count=100_000)]), move()]
    with noting_realisations() as realised:
        assert outcome(pick(steps, "instance", THIRD), steps, THIRD) == "right"
        assert not np.any([*map(bool, realised)])
